"""Studies of the posterior test: its size, and its power beside other tests."""

import math
from functools import partial
from pathlib import Path

import numpy as np

from bayesmix import el
from bayesmix.data.samples import Samples
from bayesmix.homogeneity.likelihood_ratio import likelihood_ratio_pvalue
from bayesmix.homogeneity.main import homogeneity_test
from bayesmix.model.problem import prepare
from bayesmix.studies.engine.design import Outcomes, Study
from bayesmix.studies.named.outcomes import ALPHA
from bayesmix.studies.populations import Draw, Simulated, Sizes
from bayesmix.studies.resampling import grid

_RESAMPLES = 99
_SIZES = (14, 26, 168)
_SAMPLERS = ("independence", "metropolis", "gibbs", "abc", "pymc")
_FAMILIES = ("normal", "logistic")
# The first two have a standard deviation of 1.
_SHAPES: dict[str, Draw] = {
    "normal": lambda rng, size: rng.normal(size=size),
    "logistic": lambda rng, size: rng.logistic(0, math.sqrt(3) / math.pi, size),
    "t5": lambda rng, size: rng.standard_t(5, size),
    "log-normal": lambda rng, size: rng.lognormal(0, 0.5, size),
}
# The first group's shift, its stretch, and its share.
_DIFFERENCES = {
    "none": (0.0, 1.0, 0.36),
    "shift 0.85 SD": (0.85, 1.0, 0.36),
    "SD x 1.92": (0.0, 1.92, 0.36),
    "both, share 0.7": (0.64, 1.49, 0.7),
}
_NOTE = f"The data are simulated. Figures are the shares of tests that reject at {ALPHA:.0%}."


def size(folder: Path | None) -> Study:
    """False rejections of the three p-values, when the groups are identical."""
    cells = grid(_three, shape=("normal", "t5", "log-normal"), sizes=(_SIZES, (30, 30, 30)))
    return Study("Size of the normal test", cells, n_replicates=4000, notes=[_NOTE])


def tests(folder: Path | None) -> Study:
    """Size and power of the posterior test, beside four other tests."""
    cells = grid(_rivals, family=_FAMILIES, difference=[*_DIFFERENCES])
    return Study("Tests at sizes 14/26/168", cells, n_replicates=500, notes=[_NOTE])


def samplers(folder: Path | None) -> Study:
    """Size and power of the published posterior p-value, under each sampler. PyMC's is slow."""
    notes = [_NOTE, "All samplers meet the same data. The calibrated p-values use no sampler."]
    cells = grid(_by_sampler, family=_FAMILIES, difference=[*_DIFFERENCES])
    return Study("Samplers at sizes 14/26/168", cells, n_replicates=200, notes=notes)


def _draw(shape: str, difference: str, sizes: Sizes, rng: np.random.Generator) -> Samples:
    (shift, stretch, share), second = _DIFFERENCES[difference], _SHAPES[shape]
    population = Simulated(lambda rng, size: shift + stretch * second(rng, size), second)
    return population.draw(sizes, share, rng)


def _rejections(data: Samples, family: str, rng: np.random.Generator) -> dict[str, float]:
    test = homogeneity_test(
        data, family=family, n_resamples=_RESAMPLES, alpha=ALPHA, draws=500, rng=rng, workers=1
    )
    return {
        "posterior_pvalue": _rejects(test.posterior_pvalue),
        "pvalue": _rejects(test.pvalue),
        "differ": test.verdict == "differ",
    }


def _three(shape: str, sizes: Sizes, rng: np.random.Generator) -> Outcomes:
    return _rejections(_draw(shape, "none", sizes, rng), "normal", rng)


def _rivals(family: str, difference: str, rng: np.random.Generator) -> Outcomes:
    from scipy import stats

    data = _draw(family, difference, _SIZES, rng)
    problem, x, y = prepare(data, family, None), data.x.values, data.y.values
    pvalues = {
        "LR": likelihood_ratio_pvalue(problem, n_resamples=_RESAMPLES, rng=rng, workers=1),
        "Welch": stats.ttest_ind(x, y, equal_var=False).pvalue,
        "KS": stats.ks_2samp(x, y).pvalue,
        "EL linear": el.tilt(data, basis="linear").pvalue,
        "EL quadratic": el.tilt(data, basis="quadratic", penalty="none").pvalue,
    }
    return _rejections(data, family, rng) | {name: _rejects(p) for name, p in pvalues.items()}


def _by_sampler(family: str, difference: str, rng: np.random.Generator) -> Outcomes:
    data = _draw(family, difference, _SIZES, rng)
    test = partial(homogeneity_test, data, family=family, n_resamples=0, draws=500, chains=2)
    return {
        sampler: _rejects(test(sampler=sampler, rng=rng, workers=1).posterior_pvalue)
        for sampler in _SAMPLERS
        if sampler != "abc" or family == "normal"
    }


def _rejects(pvalue: float | None) -> bool:
    if pvalue is None:
        raise ValueError("a test gave no p-value")
    return pvalue <= ALPHA
