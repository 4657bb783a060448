"""A fit as a JSON record and plain arrays, and back.

Each key is spelt out here, so that renaming a field elsewhere cannot change the file format.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from bayesmix.bayes.state import FitSettings, FitState
from bayesmix.core.diagnostics import Diagnostics
from bayesmix.core.estimate import Estimate
from bayesmix.data.sample import Sample
from bayesmix.data.three_samples import ThreeSamples
from bayesmix.model import densities
from bayesmix.model.family import FAMILIES, Family, student_t
from bayesmix.model.problem import standardised
from bayesmix.model.standard_member import StandardMember
from bayesmix.model.transforms import Transform
from bayesmix.warnings import BayesmixWarning

Record = dict[str, Any]
Arrays = dict[str, np.ndarray]

DIMENSIONS = {
    "draws": ("chain", "draw", "parameter"),
    "statistics": ("chain", "draw", "statistic"),
    **dict.fromkeys(("sample", "value", "count", "censoring", "cluster"), ("row",)),
    "log_density": ("cell", "power"),
}
_FORMS = {
    densities.NORMAL: "normal",
    densities.LOGISTIC: "logistic",
    densities.STUDENT_T: "student_t",
    densities.GUMBEL: "gumbel",
    densities.TABULATED: "table",
}
_GRID = ("first_knot", "step", "centre", "width")


def to_record(state: FitState) -> tuple[Record, Arrays]:
    problem, settings, diagnostics = state.problem, state.settings, state.diagnostics
    data, arrays = _data_record(problem.data)
    family, table = _family_record(problem.family)
    stats = {name: np.asarray(values) for name, values in state.statistics.items()}
    if stats:
        arrays["statistics"] = np.stack(list(stats.values()), axis=-1, dtype=float)
    record = {
        "version": settings.version,
        "seed": settings.seed,
        "level": settings.level,
        "proportion": settings.proportion,
        "proportion_prior": settings.proportion_prior,
        "sampler": dict(state.sampler),
        "family": family,
        "transform": {
            key: getattr(problem.transform, key) for key in ("name", "power", "centre", "unit")
        },
        "data": data,
        "draws": {"centre": problem.centre, "unit": problem.unit},
        "statistics": {name: values.dtype.name for name, values in stats.items()},
        "proportions": [share.to_dict() for share in state.proportions.values()],
        "diagnostics": {
            key: getattr(diagnostics, key) for key in ("r_hat", "ess_bulk", "ess_tail")
        },
        "predictive_pvalue": state.predictive_pvalue,
        "warnings": [warning.to_dict() for warning in state.warnings],
    }
    return record, {"draws": state.theta, **arrays, **table}


def from_record(record: Record, arrays: Arrays) -> FitState:
    data = _data(record["data"], arrays)
    problem = standardised(
        data, _family(record["family"], arrays), Transform(**record["transform"])
    )
    # This changes no bit unless the standard units have changed since the file was written.
    theta, ratio = arrays["draws"].copy(), record["draws"]["unit"] / problem.unit
    theta[..., :2] *= ratio
    theta[..., :2] += (record["draws"]["centre"] - problem.centre) / problem.unit
    theta[..., 2:4] += np.log(ratio)
    return FitState(
        proportions={
            name: Estimate(**share, level=record["level"])
            for name, share in zip(data.mixtures, record["proportions"], strict=True)
        },
        sampler=record["sampler"],
        diagnostics=Diagnostics(**record["diagnostics"]),
        predictive_pvalue=record["predictive_pvalue"],
        settings=FitSettings(
            proportion=record["proportion"],
            proportion_prior=tuple(record["proportion_prior"]),
            level=record["level"],
            seed=record["seed"],
            version=record["version"],
        ),
        warnings=_warnings(record["warnings"]),
        problem=problem,
        theta=theta,
        statistics={
            name: arrays["statistics"][..., i].astype(dtype)
            for i, (name, dtype) in enumerate(record["statistics"].items())
        },
    )


def _data_record(data: ThreeSamples) -> tuple[Record, Arrays]:
    samples, tables = [], []
    for index, (name, sample) in enumerate(data.samples.items()):
        cells = sample.clusters
        rows = np.arange(len(sample.values)) if cells is None else cells.row
        labels = None if cells is None else cells.labels.tolist()
        samples.append({"name": name, "omitted": sample.n_omitted, "clusters": labels})
        if sample.inclusive is not None:
            samples[-1]["inclusive"] = np.flatnonzero(sample.inclusive[rows]).tolist()
        tables.append(
            {
                "sample": np.full(len(rows), index),
                "value": sample.values[rows],
                "count": sample.counts if cells is None else cells.counts,
                "censoring": sample.censoring[rows].astype(np.int8),
                **({} if cells is None else {"cluster": cells.cluster}),
            }
        )
    record = {
        "samples": samples,
        "resolution": data.resolution,
        "variable": data.variable,
        "warnings": [warning.to_dict() for warning in data.warnings],
    }
    return record, {key: np.concatenate([table[key] for table in tables]) for key in tables[0]}


def _data(record: Record, arrays: Arrays) -> ThreeSamples:
    samples = {}
    for index, about in enumerate(record["samples"]):
        rows, labels = arrays["sample"] == index, about["clusters"]
        # One missing value, counted as many times as values were omitted, restores `n_omitted`.
        samples[about["name"]] = Sample(
            np.append(arrays["value"][rows], np.nan),
            counts=np.append(arrays["count"][rows], about["omitted"]),
            censoring=np.append(arrays["censoring"][rows], 0),
            inclusive=np.isin(np.arange(rows.sum() + 1), about.get("inclusive", [])),
            clusters=labels and np.array(labels)[np.append(arrays["cluster"][rows], 0)],
            nan_policy="omit",
        )
    names = list(samples)[:2]
    x, y = (samples.pop(name) for name in names)
    options = {"resolution": record["resolution"], "variable": record["variable"]}
    data = ThreeSamples(x, y, samples, names=names, **options)
    # Passed as an option, they would be joined by a second warning about omitted values.
    object.__setattr__(data, "warnings", _warnings(record["warnings"]))
    return data


def _family_record(family: Family) -> tuple[Record, Arrays]:
    density = family.standard.density
    record: Record = {"name": family.name, "form": _FORMS[density.code]}
    if density.code == densities.STUDENT_T:
        record["df"] = density.df
    if density.code != densities.TABULATED:
        return record, {}
    grid = dict(zip(_GRID, density.log_pdf[0].tolist(), strict=True))
    return record | grid, {"log_density": density.log_pdf[1:]}


def _family(record: Record, arrays: Arrays) -> Family:
    if record["form"] == "student_t":
        return student_t(record["df"])
    if record["form"] != "table":
        return FAMILIES[record["form"]]
    table = np.vstack([[record[key] for key in _GRID], arrays["log_density"]], dtype=float)
    if len(table) < 2 or not np.isfinite(table).all() or min(record["step"], record["width"]) <= 0:
        raise ValueError("Kernels would read outside this table.")
    density = densities.Density(densities.TABULATED, log_pdf=table)
    return Family(record["name"], StandardMember(density))


def _warnings(records: Iterable[Mapping[str, str]]) -> tuple[BayesmixWarning, ...]:
    """A kind that a later release added comes back as the base class."""
    classes = {cls.kind: cls for cls in BayesmixWarning.__subclasses__()}
    return tuple(classes.get(w["kind"], BayesmixWarning)(w["message"]) for w in records)
