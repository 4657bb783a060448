"""Posteriors of shares in NetCDF files. docs/pymc-and-arviz.md specifies the format."""

from dataclasses import fields
from functools import partial

import numpy as np

from bayesmix.core import netcdf
from bayesmix.core.arrays import FloatArray
from bayesmix.core.estimate import Estimate
from bayesmix.core.files import PathLike
from bayesmix.data.record import DIMENSIONS, data_from_record, data_record, warnings_from_record
from bayesmix.data.samples import Samples
from bayesmix.share.accuracy import Accuracy, ColumnAccuracy
from bayesmix.share.assumptions import Assumptions
from bayesmix.share.bounds import drifted
from bayesmix.share.findings import Draws, Findings, ShareDraws
from bayesmix.share.precision import Precision, StudyDesign
from bayesmix.share.sensitivity import Flip, Ranges, Sensitivity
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
        "undrifted": ("whole_or_mixture", "kind", "end", "component", "draw"),
    },
)
_OF_MIXTURE = ("estimates", "draws", "loose_estimates", "loose")  # as `Findings` begins
_ASSUMED = ("drift", "trust", "threshold", "validation")


def save(state: ShareState, path: PathLike) -> None:
    netcdf.write(path, FORMAT, *to_record(state), {"posterior": posterior_group(state)})


def table_record(data: Samples) -> tuple[netcdf.Record, netcdf.Arrays]:
    record, arrays = data_record(data)
    arrays["value"] = arrays["value"].reshape(len(arrays["sample"]), -1)
    return {"data": {**record, "groups": len(data.names), "columns": data.columns}}, arrays


def to_record(state: ShareState) -> tuple[netcdf.Record, netcdf.Arrays]:
    assert state.saved_accuracy is not None
    record, arrays = table_record(state.data)
    record |= {
        "version": state.version,
        "level": state.level,
        "proportion_prior": state.assumed.prior,
        **{name: getattr(state.assumed, name) for name in _ASSUMED},
        "cut_off": state.threshold and state.threshold.to_dict(),
        "sensitivity": state.saved_sensitivity and state.saved_sensitivity.to_dict(),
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
    every = (state.total, *state.mixtures)
    if state.assumed.drift and any(each.bounds for each in every):
        arrays["undrifted"] = np.swapaxes([drifted(each, 0).ends for each in every], 1, 2)
    if not all(each.is_identified for each in every):
        arrays["total_bounds"] = np.swapaxes(state.total.ends, 0, 1)
        if state.mixtures:
            arrays["bounds"] = np.swapaxes([each.ends for each in state.mixtures], 1, 2)
    return record, arrays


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
    assumed = Assumptions(prior, **{name: record[name] for name in _ASSUMED})
    if "undrifted" in arrays:
        undrifted = partial(_with_bounds, assumed._replace(drift=0.0))
        total, *mixtures = map(undrifted, [total, *mixtures], arrays["undrifted"])
    if "total_bounds" in arrays:
        saved = [arrays["total_bounds"], *arrays.get("bounds", ())]
        total, *mixtures = map(partial(_with_bounds, assumed), [total, *mixtures], saved)
    level, cut_off, sensitivity = record["level"], record["cut_off"], record["sensitivity"]
    return ShareState(
        data=data,
        level=level,
        assumed=assumed,
        mixtures=mixtures,
        total=total,
        threshold=_threshold(cut_off, level) if cut_off else None,
        saved_sensitivity=_sensitivity(sensitivity) if sensitivity else None,
        design=_design(record["design"]),
        warnings=warnings_from_record(record["warnings"]),
        saved_accuracy=_accuracy(record["accuracy"], level),
        version=record["version"],
    )


def _with_bounds(assumed: Assumptions, found: Findings, saved: FloatArray) -> Findings:
    ends = ShareDraws(*map(Draws, *saved))
    if assumed.drift:
        return found._replace(drifted=ends)
    if not assumed.trust and (saved[0] == found.draws).all():
        return found
    return found._replace(bounds=ends, is_one_sided=bool(assumed.trust))


def _accuracy(record: netcdf.Record, level: float) -> Accuracy:
    columns = {
        own["name"]: ColumnAccuracy(alone=own["alone"], without=own["without"])
        for own in record["columns"]
    }
    return Accuracy(**{**record, "columns": columns}, level=level)


def _design(record: netcdf.Record) -> StudyDesign:
    def precision(own: netcdf.Record) -> Precision:
        return Precision(**{field.name: own[field.name] for field in fields(Precision)})

    return StudyDesign(
        labelled=record["labelled"],
        weighted=record["weighted"],
        n_strata=record["strata"],
        n_clusters=record["clusters"],
        total=precision(record) if record["standard_errors"] else None,
        mixtures={own["name"]: precision(own) for own in record["mixtures"]},
    )


def _sensitivity(record: netcdf.Record) -> Sensitivity:
    def ranges(own: netcdf.Record) -> Ranges:
        return {g: [*zip(ends["least"], ends["most"], strict=True)] for g, ends in own.items()}

    return Sensitivity(
        drifts=tuple(record["drifts"]),
        sd=record["sd"],
        shares={own["name"]: ranges(own["shares"]) for own in record["mixtures"]},
        total=ranges(record["total"]),
        flips=tuple(Flip(**own | {"mixtures": tuple(own["mixtures"])}) for own in record["flips"]),
    )


def _threshold(record: netcdf.Record, level: float) -> Threshold:
    def estimates(figures: netcdf.Record) -> dict[str, Estimate]:
        return {name: Estimate(**own, level=level) for name, own in figures.items()}

    return Threshold(
        value=record["value"],
        positive=record["positive"],
        sensitivity=Estimate(**record["sensitivity"], level=level),
        specificity=Estimate(**record["specificity"], level=level),
        apparent=estimates(record["apparent"]),
        uncut={mixture: estimates(own) for mixture, own in record["uncut"].items()},
    )
