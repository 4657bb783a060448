"""Posteriors of shares in NetCDF files. docs/pymc-and-arviz.md specifies the format."""

import numpy as np

from bayesmix.core import netcdf
from bayesmix.core.files import PathLike
from bayesmix.data.record import DIMENSIONS, data_from_record, data_record, warnings_from_record
from bayesmix.share.accuracy import Accuracy
from bayesmix.share.findings import Findings
from bayesmix.share.precision import design_from_dict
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
        "loose_estimates": ("mixture", "component"),
        "total_estimate": ("component",),
        "total_draws": ("component", "draw"),
    },
)
_OF_MIXTURE = ("estimates", "draws", "loose_estimates", "loose")  # as `Findings` begins


def save(state: ShareState, path: PathLike) -> None:
    assert state.saved_accuracy is not None
    data, arrays = data_record(state.data)
    arrays["value"] = arrays["value"].reshape(len(arrays["sample"]), -1)
    record = {
        "version": state.version,
        "level": state.level,
        "proportion_prior": state.prior,
        "data": {**data, "groups": len(state.data.names), "columns": state.data.columns},
        "alike": [each.alike for each in state.mixtures],
        "total_alike": state.total.alike,
        "design": state.design.to_dict(),
        "accuracy": state.saved_accuracy.to_dict(),
        "warnings": [warning.to_dict() for warning in state.warnings],
    }
    arrays |= {"total_estimate": state.total.estimate, "total_draws": state.total.draws}
    if state.mixtures:
        arrays |= {
            key: np.array(own) for key, *own in zip(_OF_MIXTURE, *state.mixtures, strict=False)
        }
    netcdf.write(path, FORMAT, record, arrays, {"posterior": posterior_group(state)})


def from_record(record: netcdf.Record, arrays: netcdf.Arrays) -> ShareState:
    data = data_from_record(record["data"], arrays)
    mixtures = [
        Findings(estimate, draws, loose_estimate, loose, alike)
        for place, alike in enumerate(record["alike"])
        for estimate, draws, loose_estimate, loose in [[arrays[key][place] for key in _OF_MIXTURE]]
    ]
    estimate, draws = arrays["total_estimate"], arrays["total_draws"]
    return ShareState(
        data=data,
        level=record["level"],
        prior=record["proportion_prior"] and tuple(record["proportion_prior"]),
        mixtures=mixtures,
        total=Findings(estimate, draws, estimate, draws, record["total_alike"]),
        design=design_from_dict(record["design"]),
        warnings=warnings_from_record(record["warnings"]),
        saved_accuracy=Accuracy.from_dict(record["accuracy"], record["level"]),
        version=record["version"],
    )
