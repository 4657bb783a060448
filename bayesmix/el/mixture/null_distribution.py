"""Limit laws of the statistics when the groups are alike.

The shares are then unidentified, so twice the maximum is not chi-squared: it tends to the largest
score statistic over all shares. A penalised score statistic is a weighted sum of chi-squares.
"""

import functools
import math

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.el.hypothesis import simulated_pvalue
from bayesmix.el.solver.profile import chi2_tail

_N_DRAWS = 9999


def homogeneity_pvalue(statistic: float, sizes: FloatArray, n_terms: int) -> float:
    """``sizes`` are those of the two labelled samples, then of the mixtures."""
    if len(sizes) == 3 and n_terms == 1:
        from scipy.special import owens_t

        x, y, z = sizes.tolist()
        arc = math.atan2(math.sqrt(z * (x + y + z)), math.sqrt(x * y))
        edge = float(owens_t(math.sqrt(statistic), 1 / math.tan(arc / 2)))
        return min(arc / math.pi * math.exp(-statistic / 2) + 4 * edge, 1.0)
    # No choice of shares explains more than a separate mean for every sample does.
    ceiling = chi2_tail(statistic, n_terms * (len(sizes) - 1))
    if ceiling < 1 / (_N_DRAWS + 1):
        return ceiling
    return simulated_pvalue(statistic, _largest_scores(tuple(sizes.tolist()), n_terms))


def weighted_chi2_tail(statistic: float, weights: FloatArray, df: float = 1.0) -> float:
    """P(Σ weight·χ²/df > statistic), by a saddlepoint, which stays accurate far into the tail."""
    from scipy.optimize import brentq
    from scipy.special import chdtrc, ndtr

    mean = float(weights.sum())
    if statistic < 1.05 * mean:  # the saddlepoint formula is 0/0 at the mean: match two moments
        scale = weights @ weights / (df * mean)
        return float(chdtrc(mean / scale, statistic / scale))
    beyond = 1 / (2 * weights.max()) - 1 / (4 * statistic)
    at = brentq(lambda t: (weights / (1 - 2 * t * weights)).sum() - statistic, 0, beyond)
    root = math.sqrt(df * (2 * at * statistic + np.log1p(-2 * at * weights).sum()))
    wald = at * math.sqrt(2 * df * ((weights / (1 - 2 * at * weights)) ** 2).sum())
    return float(ndtr(-root - math.log(wald / root) / root))


@functools.lru_cache(maxsize=32)
def _largest_scores(sizes: tuple[float, ...], n_terms: int) -> FloatArray:
    """Draws from the limit law. The seed is fixed, as the nodes of a quadrature would be."""
    n = np.array(sizes)
    means = np.random.default_rng(0).normal(size=(_N_DRAWS, len(n), n_terms)) / np.sqrt(n)[:, None]
    means -= np.einsum("j,bjd->bd", n / n.sum(), means)[:, None]
    largest = np.zeros(_N_DRAWS)
    starts = [means[:, 1] - means[:, 0]]
    if n_terms > 1:
        starts += [means[:, j] for j in range(min(len(n), 5))]
    # Alternate between the best shares for a direction and the best direction for the shares.
    for direction in [sign * start for start in starts for sign in (1, -1)]:
        for _ in range(1 if n_terms == 1 else 4):
            contrast = _ordered_fit(np.einsum("bjd,bd->bj", means, direction), n)
            direction = np.einsum("bj,bjd->bd", contrast * n, means)
            spread = contrast**2 @ n
            largest = np.maximum(largest, (direction**2).sum(axis=1) / np.maximum(spread, 1e-300))
    return largest


def _ordered_fit(means: FloatArray, n: FloatArray) -> FloatArray:
    """Least squares for centred means, with every mixture between the first and second sample."""

    def lowest(first: int, signed: FloatArray) -> FloatArray:
        order = np.insert(signed[:, 2:].argsort(axis=1) + 2, 0, first, axis=1)
        sums = (np.take_along_axis(signed, order, axis=1) * n[order]).cumsum(axis=1)
        return (sums / n[order].cumsum(axis=1)).min(axis=1, keepdims=True)

    low, high = lowest(0, means), -lowest(1, -means)
    fit = np.hstack([low, high, np.clip(means[:, 2:], low, high)])
    return np.where(low < high, fit, 0.0)
