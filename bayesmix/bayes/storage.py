"""Fits in NetCDF files. docs/pymc-and-arviz.md specifies the format."""

from dataclasses import replace

from bayesmix.bayes import groups
from bayesmix.bayes.record import DIMENSIONS, format_of, to_record
from bayesmix.bayes.state import FitState
from bayesmix.core import netcdf
from bayesmix.core.files import PathLike

FORMAT = netcdf.Format(attribute="bayesmix_format", version=3, dimensions=DIMENSIONS)


def save(state: FitState, path: PathLike) -> None:
    form = replace(FORMAT, version=format_of(state))
    netcdf.write(path, form, *to_record(state), groups.standard_groups(state))
