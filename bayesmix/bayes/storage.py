"""Fits in NetCDF files. docs/pymc-and-arviz.md specifies the format."""

from bayesmix.bayes import groups
from bayesmix.bayes.record import DIMENSIONS, to_record
from bayesmix.bayes.state import FitState
from bayesmix.core import netcdf
from bayesmix.core.files import PathLike

FORMAT = netcdf.Format(attribute="bayesmix_format", version=1, dimensions=DIMENSIONS)


def save(state: FitState, path: PathLike) -> None:
    netcdf.write(path, FORMAT, *to_record(state), groups.standard_groups(state))
