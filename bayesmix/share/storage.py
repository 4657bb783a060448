"""Posteriors of shares in NetCDF files. docs/pymc-and-arviz.md specifies the format."""

import numpy as np

from bayesmix.core import netcdf
from bayesmix.core.files import PathLike
from bayesmix.data.record import DIMENSIONS, data_from_record, data_record, warnings_from_record
from bayesmix.share.accuracy import Accuracy
from bayesmix.share.assumptions import Assumptions
from bayesmix.share.findings import Draws, Findings
from bayesmix.share.precision import design_from_dict
from bayesmix.share.sensitivity import Sensitivity
from bayesmix.share.state import ShareState, posterior_group
from bayesmix.share.threshold import Threshold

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
        "bounds": ("mixture", "kind", "end", "component", "draw"),
        "total_bounds": ("kind", "end", "component", "draw"),
    },
)
_OF_MIXTURE = ("estimates", "draws", "loose_estimates", "loose")  # as `Findings` begins
_ASSUMED = ("drift", "trust", "threshold", "validation")


def save(state: ShareState, path: PathLike) -> None:
    assert state.saved_accuracy is not None
    data, arrays = data_record(state.data)
    arrays["value"] = arrays["value"].reshape(len(arrays["sample"]), -1)
    record = {
        "version": state.version,
        "level": state.level,
        "proportion_prior": state.assumed.prior,
        **{name: getattr(state.assumed, name) for name in _ASSUMED},
        "cut_off": state.threshold and state.threshold.to_dict(),
        "sensitivity": state.saved_sensitivity and state.saved_sensitivity.to_dict(),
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
    if state.total.bounds:
        arrays["total_bounds"] = np.array(state.total.bounds)
        arrays["bounds"] = np.array([each.bounds for each in state.mixtures])
    netcdf.write(path, FORMAT, record, arrays, {"posterior": posterior_group(state)})


def from_record(record: netcdf.Record, arrays: netcdf.Arrays) -> ShareState:
    data = data_from_record(record["data"], arrays)
    mixtures = [
        Findings(estimate, draws, loose_estimate, loose, alike)
        for place, alike in enumerate(record["alike"])
        for estimate, draws, loose_estimate, loose in [[arrays[key][place] for key in _OF_MIXTURE]]
    ]
    estimate, draws = arrays["total_estimate"], arrays["total_draws"]
    total = Findings(estimate, draws, estimate, draws, record["total_alike"])
    prior = record["proportion_prior"] and tuple(record["proportion_prior"])
    assumed = Assumptions(prior, **{name: record[name] for name in _ASSUMED if name in record})
    if "bounds" in arrays:
        total, *mixtures = (
            own._replace(bounds=Draws(*ends), is_one_sided=bool(assumed.trust))
            for own, ends in zip(
                [total, *mixtures], [arrays["total_bounds"], *arrays["bounds"]], strict=True
            )
        )
    cut_off, sensitivity = record.get("cut_off"), record.get("sensitivity")
    return ShareState(
        data=data,
        level=record["level"],
        assumed=assumed,
        mixtures=mixtures,
        total=total,
        threshold=Threshold.from_dict(cut_off, record["level"]) if cut_off else None,
        saved_sensitivity=Sensitivity.from_dict(sensitivity) if sensitivity else None,
        design=design_from_dict(record["design"]),
        warnings=warnings_from_record(record["warnings"]),
        saved_accuracy=Accuracy.from_dict(record["accuracy"], record["level"]),
        version=record["version"],
    )
