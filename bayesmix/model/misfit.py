"""A predictive check of the family, under draws from the posterior or under one estimate.

Under the model, each sample's values are uniform once put through its own CDF. The discrepancy is
Neyman's smooth statistic for that, summed over the samples: it responds to errors of location,
spread, skew and tails. For replicated data it is close to χ², so they need not be simulated.
With several columns each is checked so, and the distance from the group's centre too, and the
smallest p-value is adjusted for their number.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.model.likelihood import COUNT, HIGH, LOW, VALUE, columns_of, exact_points
from bayesmix.model.pointwise import distances, log_densities, normalised, sample_shares
from bayesmix.model.problem import Problem
from bayesmix.model.summaries import rank_bins, rows_at_ranks, thinned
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
    flat = theta.reshape(-1, theta.shape[-1])
    flat = flat[np.linspace(0, len(flat) - 1, min(len(flat), _N_DRAWS)).astype(int)]
    checks = [_of_column(problem, flat, column) for column in range(problem.layout.n_columns)]
    if checks[1:]:
        checks.append(_of_distances(problem, flat))
    smallest = np.min([_tail(discrepancies) for discrepancies in checks], axis=0)
    return float(-np.expm1(len(checks) * np.log1p(-smallest.clip(max=1 - 1e-16))).mean())


def _tail(discrepancies: Iterable[FloatArray]) -> FloatArray:
    from scipy.special import chdtrc

    each = list(discrepancies)
    return chdtrc(_N_TERMS * len(each), np.sum(each, axis=0))


def _of_column(problem: Problem, theta: FloatArray, column: int) -> Iterator[FloatArray]:
    """The discrepancy in each sample, for each draw."""
    layout = problem.layout
    location, scale = layout.locations(theta)[..., [column]], layout.scales(theta)[..., [column]]
    for sample, shares in zip(
        problem.samples, sample_shares(layout, theta).swapaxes(0, 1), strict=True
    ):
        if layout.n_columns > 1:
            values = columns_of(sample)[column]
            order = np.argsort(values, kind="stable")[: np.count_nonzero(~np.isnan(values))]
            sample = exact_points(values[order], sample[COUNT, order])[0]
        if not sample.size:
            continue
        points, groups = _grouped(sample), shares.any(axis=0)
        ends = points[[LOW, HIGH]] if (points[LOW] < points[HIGH]).any() else points[[LOW]]
        cdf = problem.family.cdf((ends[:, None, None] - location[:, groups]) / scale[:, groups])
        uniforms = (shares[:, groups, None] * cdf).sum(axis=2)
        yield _discrepancy(_mean_polynomials(2 * uniforms - 1), points[COUNT])


def _of_distances(problem: Problem, theta: FloatArray) -> Iterator[FloatArray]:
    """Likewise, of each row's Mahalanobis distance from its group, averaged over its membership."""
    from scipy.special import chdtr, fdtr

    df, layout = problem.family.standard.density.df, problem.layout
    for sample, shares in zip(
        problem.samples, sample_shares(layout, theta).swapaxes(0, 1), strict=True
    ):
        points = thinned(sample, _MAX_POINTS)
        n_seen, squares, _ = distances(problem, points, theta)
        uniforms = fdtr(n_seen, df, squares / n_seen) if df else chdtr(n_seen, squares)
        with np.errstate(divide="ignore"):
            chances = normalised(log_densities(problem, points, theta) + np.log(shares)[..., None])
        terms = (_mean_polynomials(2 * uniforms[None] - 1) * chances).sum(axis=2)
        # A part of a large sample is judged as the rows that it is, not as all that they stand for.
        yield _discrepancy(terms, points[COUNT] if points is sample else np.ones(points.shape[1]))


def _discrepancy(terms: FloatArray, counts: FloatArray) -> FloatArray:
    sums = np.einsum("tdn,n->dt", terms, counts) * _SPREAD
    return (sums**2).sum(axis=1) / counts.sum()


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
