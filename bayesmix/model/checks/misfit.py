"""A predictive check of the family, under the posterior or under one estimate.

Under the model, each sample's values are uniform once put through its own CDF. The discrepancy is
Neyman's smooth statistic for that, summed over the samples: it responds to errors of location,
spread, skew and tails. For replicated data it is close to χ², so they need not be simulated.
With several columns each is checked so, and the distance from the group's centre too, and the
smallest p-value is adjusted for their number.

The average over the posterior is taken from its normal approximation and not from its draws, so
the same data always get the same finding.
"""

from collections.abc import Iterator

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.model.points.points import COUNT, HIGH, LOW, VALUE, columns_of, exact_points
from bayesmix.model.points.summaries import rank_bins, rows_at_ranks, thinned
from bayesmix.model.pointwise import distances, log_densities, normalised, sample_shares
from bayesmix.model.problem import Problem
from bayesmix.warnings import MisfitWarning

# The fit has already seen the data, so this flags far fewer than 1 in 10 sound fits.
MISFIT_LEVEL = 0.1
_MOST_STEPS = 47
_NUDGE, _WIDEST = 1e-4, 1e3  # in posterior SDs, and in standard units
_LEVELS = (np.arange(64) + 0.5) / 64
_N_TERMS = 4
_MAX_POINTS = 512
_SPREAD = np.sqrt(2 * np.arange(1, _N_TERMS + 1) + 1)  # makes Legendre's polynomials orthonormal
_NODES, _WEIGHTS = np.array([-(0.6**0.5), 0, 0.6**0.5]), np.array([5, 8, 5]) / 18  # Gauss's rule


def predictive_pvalue(problem: Problem, theta: FloatArray, root: FloatArray | None = None) -> float:
    """The probability that replicated data fit worse than the observed ones.

    It is at ``theta``, or averaged over a posterior with its mode there, whose normal approximation
    has a covariance with this root.
    """
    from scipy.special import chdtrc

    points = theta[None] if root is None else _nudged(theta, root)
    checks = [_of_column(problem, points, column) for column in range(problem.layout.n_columns)]
    if len(checks) > 1:
        checks.append(_of_distances(problem, points))
    tails = []
    for scores in (np.hstack([*check]) for check in checks):
        discrepancy = (
            (scores**2).sum() if root is None else _discrepancies(problem, scores, len(root))
        )
        tails.append(chdtrc(scores.shape[1], discrepancy))
    smallest = np.minimum(np.min(tails, axis=0), 1 - 1e-16)
    return float(-np.expm1(len(checks) * np.log1p(-smallest)).mean())


def _nudged(theta: FloatArray, root: FloatArray) -> FloatArray:
    """The mode, and then a small step along each axis of the posterior.

    Of many axes, several share a step. Their effects are nearly orthogonal, so the squares add up.
    """
    n_free, n_steps = len(root), min(len(root), _MOST_STEPS)
    steps = np.zeros((1 + n_steps, len(theta)))
    np.add.at(steps[1:, :n_free], np.arange(n_free) % n_steps, root.T.clip(-_WIDEST, _WIDEST))
    return theta + _NUDGE * steps


def _discrepancies(problem: Problem, scores: FloatArray, n_free: int) -> FloatArray:
    """Evenly spaced quantiles of its posterior, from the scores at the `_nudged` points.

    With scores linear in the parameters, what the posterior adds to the discrepancy is nearly a
    noncentral χ². A gamma with the same two moments stands for that (Patnaik's approximation).
    """
    from scipy.special import gammaincinv

    slopes, at_mode = (scores[1:] - scores[0]) / _NUDGE, scores[0] @ scores[0]
    spread = (slopes**2).sum() + 1e-100
    df = min(spread, n_free, scores.shape[1])  # a flat mode overstates the width without limit
    # With few labels the scores are far from linear. This factor matches an average of draws.
    sizes = np.array([max(group.size, 1) for group in problem.data.groups.values()])
    df /= 1 + np.mean((problem.layout.n_columns + 2) / sizes).clip(max=1)
    noncentrality = min(((slopes @ scores[0]) ** 2).sum() * df / spread, at_mode)
    mean, variance = df + noncentrality, 2 * df + 4 * noncentrality
    return at_mode - noncentrality + variance / mean * gammaincinv(mean**2 / variance, _LEVELS)


def _of_column(problem: Problem, theta: FloatArray, column: int) -> Iterator[FloatArray]:
    """Each sample's scores, by row of ``theta`` and term."""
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
        yield _scores(_mean_polynomials(2 * uniforms - 1), points[COUNT])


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
            responsibilities = normalised(
                log_densities(problem, points, theta) + np.log(shares)[..., None]
            )
        terms = (_mean_polynomials(2 * uniforms[None] - 1) * responsibilities).sum(axis=2)
        # A part of a large sample is judged as the rows that it is, not as all that they stand for.
        yield _scores(terms, points[COUNT] if points is sample else np.ones(points.shape[1]))


def _scores(terms: FloatArray, counts: FloatArray) -> FloatArray:
    """Standard normal under the model. The discrepancy is the sum of their squares."""
    return np.einsum("tdn,n->dt", terms, counts) * _SPREAD / np.sqrt(counts.sum())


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
