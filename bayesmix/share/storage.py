"""Posteriors of shares in NetCDF files. docs/pymc-and-arviz.md specifies the format."""

from bayesmix.core import netcdf
from bayesmix.core.files import PathLike
from bayesmix.data.record import DIMENSIONS, data_from_record, data_record, warnings_from_record
from bayesmix.share.accuracy import Accuracy
from bayesmix.share.state import ShareState, posterior_group

FORMAT = netcdf.Format(
    attribute="bayesmix_share_format",
    version=1,
    dimensions={
        **DIMENSIONS,
        "value": ("row", "column"),
        "estimates": ("mixture", "component"),
        "draws": ("mixture", "component", "draw"),
        "loose": ("mixture", "component", "draw"),
    },
)


def save(state: ShareState, path: PathLike) -> None:
    assert state.saved_accuracy is not None
    data, arrays = data_record(state.data)
    arrays["value"] = arrays["value"].reshape(len(arrays["sample"]), -1)
    record = {
        "version": state.version,
        "level": state.level,
        "proportion_prior": state.prior,
        "data": {**data, "groups": len(state.data.names), "columns": state.data.columns},
        "alike": state.alike,
        "accuracy": state.saved_accuracy.to_dict(),
        "warnings": [warning.to_dict() for warning in state.warnings],
    }
    arrays |= {"estimates": state.estimates, "draws": state.draws, "loose": state.loose}
    netcdf.write(path, FORMAT, record, arrays, {"posterior": posterior_group(state)})


def from_record(record: netcdf.Record, arrays: netcdf.Arrays) -> ShareState:
    return ShareState(
        data=data_from_record(record["data"], arrays),
        level=record["level"],
        prior=record["proportion_prior"] and tuple(record["proportion_prior"]),
        estimates=arrays["estimates"],
        draws=arrays["draws"],
        loose=arrays["loose"],
        alike=record["alike"],
        warnings=warnings_from_record(record["warnings"]),
        saved_accuracy=Accuracy.from_dict(record["accuracy"], record["level"]),
        version=record["version"],
    )
