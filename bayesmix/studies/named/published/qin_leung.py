"""Tables 2 and 3 of Qin and Leung (2005), Biometrics, as numbered in the 2004 working paper."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.el.attributable.fit import compound
from bayesmix.el.attributable.result import CompoundFit
from bayesmix.el.solver.profile import chi2_cutoff
from bayesmix.studies.engine.design import Cell, Outcomes, Study

_Key = tuple[str, float, str]  # the method, the diseased mean and the design
SIZES = (264, 144)  # of the mixture and the training sample
DESIGNS = {"I": (0.2, 0.5), "II": (0.3, 0.6), "III": (0.4, 0.5)}  # p and λ
_ESTIMATES = ("lambda", "lambda*", "p", "alpha", "beta")
_OUR_DEFAULT = "EL with ridge"
_LEVELS = {"coverage 90%": 0.9, "coverage 95%": 0.95}
_NOTE = (
    "The levels are simulated: N(0, 1), or N(mu, 1) with the disease. The chance of a zero without "
    "it, and the diseased share, are 0.2 and 0.5 (design I), 0.3 and 0.6 (II), or 0.4 and 0.5 "
    "(III). EL has no ridge, as published."
)
# The means of the estimates, and then their SDs. The binomial method has no tilt.
_TABLE_2: Mapping[_Key, tuple[tuple[float, ...], ...]] = {
    ("EL", 2, "I"): ((0.496, 0.551, 0.201, -2.424, 2.272), (0.069, 0.072, 0.028, 1.348, 0.860)),
    ("EL", 2, "II"): ((0.598, 0.679, 0.299, -2.226, 2.170), (0.059, 0.059, 0.034, 0.840, 0.598)),
    ("EL", 2, "III"): ((0.498, 0.622, 0.401, -2.359, 2.257), (0.062, 0.066, 0.035, 1.343, 0.933)),
    ("EL", 1.5, "I"): ((0.498, 0.552, 0.200, -1.371, 1.678), (0.085, 0.089, 0.027, 1.201, 0.795)),
    ("EL", 1.5, "II"): ((0.602, 0.683, 0.303, -1.222, 1.586), (0.066, 0.065, 0.033, 0.459, 0.407)),
    ("EL", 1.5, "III"): ((0.503, 0.626, 0.402, -1.244, 1.604), (0.066, 0.070, 0.036, 0.525, 0.466)),
    ("EL", 1, "I"): ((0.491, 0.544, 0.199, -0.673, 1.146), (0.107, 0.112, 0.029, 0.826, 0.582)),
    ("EL", 1, "II"): ((0.599, 0.680, 0.303, -0.552, 1.060), (0.076, 0.076, 0.035, 0.258, 0.307)),
    ("EL", 1, "III"): ((0.501, 0.624, 0.402, -0.561, 1.068), (0.075, 0.080, 0.038, 0.284, 0.350)),
    ("normal", 2, "I"): ((0.500, 0.555, 0.201, -2.065, 2.053), (0.052, 0.053, 0.026, 0.424, 0.310)),
    ("normal", 2, "II"): (
        (0.599, 0.680, 0.299, -2.053, 2.051),
        (0.048, 0.047, 0.032, 0.379, 0.296),
    ),
    ("normal", 2, "III"): (
        (0.500, 0.624, 0.401, -2.059, 2.047),
        (0.048, 0.051, 0.033, 0.434, 0.333),
    ),
    ("normal", 1.5, "I"): (
        (0.503, 0.558, 0.201, -1.188, 1.551),
        (0.072, 0.075, 0.026, 0.357, 0.319),
    ),
    ("normal", 1.5, "II"): (
        (0.603, 0.685, 0.303, -1.161, 1.538),
        (0.059, 0.058, 0.032, 0.296, 0.285),
    ),
    ("normal", 1.5, "III"): (
        (0.503, 0.619, 0.402, -1.185, 1.556),
        (0.061, 0.093, 0.035, 0.351, 0.333),
    ),
    ("normal", 1, "I"): ((0.497, 0.550, 0.200, -0.580, 1.074), (0.099, 0.104, 0.029, 0.283, 0.326)),
    ("normal", 1, "II"): (
        (0.601, 0.681, 0.302, -0.536, 1.044),
        (0.074, 0.074, 0.037, 0.195, 0.262),
    ),
    ("normal", 1, "III"): (
        (0.501, 0.624, 0.402, -0.550, 1.058),
        (0.074, 0.079, 0.038, 0.236, 0.311),
    ),
    ("binomial", 2, "I"): ((0.483, 0.535, 0.197), (0.136, 0.145, 0.032)),
    ("binomial", 2, "II"): ((0.593, 0.672, 0.302), (0.089, 0.090, 0.037)),
    ("binomial", 2, "III"): ((0.493, 0.615, 0.401), (0.084, 0.092, 0.040)),
    ("binomial", 1.5, "I"): ((0.476, 0.527, 0.197), (0.135, 0.144, 0.032)),
    ("binomial", 1.5, "II"): ((0.594, 0.674, 0.302), (0.089, 0.090, 0.037)),
    ("binomial", 1.5, "III"): ((0.497, 0.619, 0.401), (0.085, 0.093, 0.040)),
    ("binomial", 1, "I"): ((0.476, 0.527, 0.197), (0.135, 0.144, 0.032)),
    ("binomial", 1, "II"): ((0.594, 0.674, 0.302), (0.089, 0.090, 0.037)),
    ("binomial", 1, "III"): ((0.497, 0.619, 0.401), (0.085, 0.093, 0.040)),
}
# At 90% and 95%, for each design. The paper prints one row of the normal model for every mean.
_TABLE_3 = {
    ("EL", 2): ((0.887, 0.938), (0.911, 0.955), (0.902, 0.948)),
    ("EL", 1.5): ((0.893, 0.944), (0.900, 0.961), (0.905, 0.951)),
    ("EL", 1): ((0.898, 0.946), (0.901, 0.962), (0.891, 0.950)),
    **{("normal", mu): ((0.893, 0.945), (0.887, 0.953), (0.892, 0.947)) for mu in (2, 1.5, 1)},
    ("binomial", 2): ((0.889, 0.947), (0.912, 0.961), (0.884, 0.938)),
    ("binomial", 1.5): ((0.892, 0.946), (0.913, 0.954), (0.889, 0.941)),
    ("binomial", 1): ((0.887, 0.945), (0.895, 0.961), (0.899, 0.938)),
}


def estimates(_: Path | None) -> Study:
    """Qin and Leung's Table 2: the mean and spread of the estimates, for a mixture with zeros."""
    published = {
        key: {
            f"{statistic} {name}": value
            for statistic, row in zip(("mean", "sd"), rows, strict=True)
            for name, value in zip(_ESTIMATES, row, strict=False)
        }
        for key, rows in _TABLE_2.items()
    }
    return Study(
        "Qin and Leung (2005), Table 2",
        _cells(published, _estimates),
        figures={f"{s} {name}": (s, name) for name in _ESTIMATES for s in ("mean", "sd")},
        published_replicates=1000,
        notes=[
            _NOTE,
            "A fit with an infinite slope has no alpha or beta, and is counted under failed. For "
            "the normal model with mu 1.5 in design III, the paper's lambda* repeats its binomial "
            "entry.",
        ],
    )


def coverage(_: Path | None) -> Study:
    """Qin and Leung's Table 3: coverage of the intervals for the diseased share."""
    published = {
        (method, mu, design): dict(zip(_LEVELS, rates, strict=True))
        for (method, mu), row in _TABLE_3.items()
        for design, rates in zip(DESIGNS, row, strict=True)
    }
    ours: dict[_Key, Outcomes] = {
        (_OUR_DEFAULT, mu, design): {} for method, mu, design in published if method == "EL"
    }
    return Study(
        "Qin and Leung (2005), Table 3",
        _cells({**published, **ours}, _coverage),
        if_failed=dict.fromkeys(_LEVELS, 0),
        published_replicates=1000,
        notes=[_NOTE, "The paper prints the same row of the normal model for every mu."],
    )


def _cells(
    published: Mapping[_Key, Outcomes], measure: Callable[[CompoundFit, float], Outcomes]
) -> list[Cell]:
    """Both tables have the same labels, and so the same samples."""
    return [
        Cell(
            {"method": method, "mu": mu, "design": design},
            partial(_replicate, measure, method, mu, design),
            published=values,
        )
        for (method, mu, design), values in published.items()
    ]


def _replicate(
    measure: Callable[[CompoundFit, float], Outcomes],
    method: str,
    mu: float,
    design: str,
    rng: np.random.Generator,
) -> Outcomes:
    p, fraction = DESIGNS[design]
    mixture, training = normal_levels(SIZES, p, mu, fraction, rng)
    if method == _OUR_DEFAULT:
        fit = compound(mixture, training, basis="linear", n_resamples=0)
    else:
        method = "semiparametric" if method == "EL" else method
        fit = compound(mixture, training, method=method, basis="linear", ridge=0, n_resamples=0)
    return measure(fit, fraction)


def normal_levels(
    sizes: tuple[int, int], p: float, mu: float, fraction: float, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """The mixture and the training sample."""

    def levels(size: int, diseased: float) -> FloatArray:
        is_diseased = rng.random(size) < diseased
        return rng.normal(mu * is_diseased) * (is_diseased | (rng.random(size) >= p))

    return levels(sizes[0], fraction), levels(sizes[1], 0.0)


def _estimates(fit: CompoundFit, _: float) -> Outcomes:
    values = [fit.proportion.estimate, fit.nonzero_proportion.estimate, fit.zero_probability]
    if fit.method != "binomial":
        values += [math.nan if value is None else value for value in (fit.intercept, fit.slope)]
    return dict(zip(_ESTIMATES, values, strict=False))


def _coverage(fit: CompoundFit, fraction: float) -> Outcomes:
    ratio = fit.profile([fraction])[0]
    return {name: ratio <= chi2_cutoff(level) for name, level in _LEVELS.items()}
