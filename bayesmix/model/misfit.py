"""A predictive check of the family, under draws from the posterior or under one estimate.

Under the model, each sample's values are uniform once put through its own CDF. The discrepancy is
Neyman's smooth statistic for that, summed over the samples: it responds to errors of location,
spread, skew and tails. For replicated data it is close to χ², so they need not be simulated.
"""

from collections.abc import Iterator

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.model.likelihood import COUNT, HIGH, LOW, VALUE, expit
from bayesmix.model.problem import Problem
from bayesmix.model.summaries import rank_bins, rows_at_ranks
from bayesmix.warnings import MisfitWarning

# The fit has already seen the data, so this flags far fewer than 1 in 10 sound fits.
MISFIT_LEVEL = 0.1
_N_DRAWS = 48
_N_TERMS = 4
_MAX_POINTS = 512
_SPREAD = np.sqrt(2 * np.arange(1, _N_TERMS + 1) + 1)  # makes Legendre's polynomials orthonormal
_NODES, _WEIGHTS = np.array([-(0.6**0.5), 0, 0.6**0.5]), np.array([5, 8, 5]) / 18  # Gauss's rule


def predictive_pvalue(problem: Problem, theta: FloatArray) -> float:
    """The probability, over these draws, that replicated data fit worse than the observed ones."""
    from scipy.special import chdtrc

    flat = theta.reshape(-1, theta.shape[-1])
    flat = flat[np.linspace(0, len(flat) - 1, min(len(flat), _N_DRAWS)).astype(int)]
    location, rate = flat[:, :2, None], np.exp(-flat[:, 2:4, None])
    discrepancy = np.zeros(len(flat))
    for index, sample in enumerate(problem.samples):
        points = _grouped(sample)
        ends = points[[LOW, HIGH]] if (points[LOW] < points[HIGH]).any() else points[[LOW]]
        groups = slice(index, index + 1) if index < 2 else slice(2)
        cdf = problem.family.cdf((ends[:, None, None] - location[:, groups]) * rate[:, groups])
        share = expit(flat[:, 2 + index, None]) if index >= 2 else 1.0
        uniforms = share * cdf[:, :, 0] + (1 - share) * cdf[:, :, -1]
        sums = np.einsum("tdn,n->dt", _mean_polynomials(2 * uniforms - 1), points[COUNT]) * _SPREAD
        discrepancy += (sums**2).sum(axis=1) / points[COUNT].sum()
    return float(chdtrc(_N_TERMS * len(problem.samples), discrepancy).mean())


def misfit_warnings(problem: Problem, pvalue: float) -> Iterator[MisfitWarning]:
    if pvalue < MISFIT_LEVEL:
        shown = f"p = {pvalue:.2g}" if pvalue >= 0.001 else "p < 0.001"
        yield MisfitWarning(
            f"The model ({problem.description}) does not reproduce the shape of the data "
            f"(predictive {shown}), so do not quote the model's share, which can be far off. "
            "The distribution-free share does not rest on it. Another family or a transform may "
            "fit better."
        )


def _mean_polynomials(ends: FloatArray) -> FloatArray:
    """Legendre's polynomials at each value, or averaged over each interval."""
    if len(ends) == 1:
        return np.moveaxis(np.polynomial.legendre.legvander(ends[0], _N_TERMS), -1, 0)[1:]
    middle, half = ends.mean(axis=0), (ends[1] - ends[0]) / 2
    terms = (_mean_polynomials((middle + node * half)[None]) for node in _NODES)
    return np.tensordot(_WEIGHTS, list(terms), axes=1)


def _grouped(points: FloatArray) -> FloatArray:
    """A large sample with its uncensored values merged into a few hundred intervals."""
    if points.shape[1] <= _MAX_POINTS:
        return points
    censored = np.isinf(points[LOW]) | np.isinf(points[HIGH])
    rest = points[:, ~censored]
    if rest.shape[1] <= _MAX_POINTS:
        return points
    sizes = rank_bins(int(rest[COUNT].sum()))[1]
    last = np.unique(rows_at_ranks(rest[COUNT], np.cumsum(sizes)))
    first = np.append(0, last[:-1] + 1)
    counts = np.add.reduceat(rest[COUNT], first)
    merged = np.stack([rest[VALUE, first], counts, rest[LOW, first], rest[HIGH, last]])
    return np.hstack([merged, points[:, censored]])
