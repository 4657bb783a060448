"""A fit as a JSON record and plain arrays, and back.

Each key is spelt out here, so that renaming a field elsewhere cannot change the file format.
"""

import numpy as np

from bayesmix.bayes.state import FitSettings, FitState
from bayesmix.core.diagnostics import Diagnostics
from bayesmix.core.estimate import Estimate
from bayesmix.core.netcdf import Arrays, Record
from bayesmix.data.record import DIMENSIONS as DATA_DIMENSIONS
from bayesmix.data.record import data_from_record, data_record, warnings_from_record
from bayesmix.model import densities
from bayesmix.model.family import FAMILIES, Family, student_t
from bayesmix.model.problem import standardised
from bayesmix.model.standard_member import StandardMember
from bayesmix.model.transforms import Transform

DIMENSIONS = {
    "draws": ("chain", "draw", "parameter"),
    "statistics": ("chain", "draw", "statistic"),
    **DATA_DIMENSIONS,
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
    data, arrays = data_record(problem.data)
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
    data = data_from_record(record["data"], arrays)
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
        warnings=warnings_from_record(record["warnings"]),
        problem=problem,
        theta=theta,
        statistics={
            name: arrays["statistics"][..., i].astype(dtype)
            for i, (name, dtype) in enumerate(record["statistics"].items())
        },
    )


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
