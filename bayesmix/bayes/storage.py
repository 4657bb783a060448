"""Fits in NetCDF files. docs/pymc-and-arviz.md specifies the format."""

from dataclasses import replace

from bayesmix.bayes import groups
from bayesmix.bayes.record import DIMENSIONS, format_of, to_record
from bayesmix.bayes.state import FitState
from bayesmix.core import netcdf
from bayesmix.core.files import PathLike

FIRST_FORMAT = netcdf.Format(attribute="bayesmix_format", version=1, dimensions=DIMENSIONS)
FORMAT = replace(FIRST_FORMAT, version=3, dimensions={**DIMENSIONS, "value": ("row", "column")})


def save(state: FitState, path: PathLike) -> None:
    version = format_of(state)
    form = FIRST_FORMAT if version == 1 else replace(FORMAT, version=version)
    netcdf.write(path, form, *to_record(state), groups.standard_groups(state))
