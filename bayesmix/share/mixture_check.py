"""Whether any share of the two groups can explain a mixture.

A true mixture holds λ × x's proportion + (1 − λ) × y's in every range of values, with one λ for
all ranges. We look for a λ at which no range is far from that.
"""

from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray, quantiles
from bayesmix.data.turnbull import Distribution
from bayesmix.share.means import effective_size

# Standard errors. Set by simulation, so that over all the ranges false alarms stay under 1%.
_FAR = 3.5
_GROUP_CUTS = np.array([0.1, 0.5, 0.9, 1.0])
_MIXTURE_CUTS = np.array([0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97])
_GRID = np.linspace(0, 1, 21)
_N_ZOOMS = 8  # each is tenfold, which resolves the standard error of the largest sample


class _Proportions(NamedTuple):
    """One sample's proportion in each range and each complement, with its margins."""

    observed: FloatArray
    below: FloatArray
    above: FloatArray


def is_explained(x: Distribution, y: Distribution, z: Distribution, estimate: float) -> bool:
    cuts = [quantiles(group.values, group.counts, _GROUP_CUTS) for group in (x, y)]
    cuts += [np.nextafter(group.values[:1], -np.inf) for group in (x, y)]
    edges = np.unique(np.concatenate([*cuts, quantiles(z.values, z.counts, _MIXTURE_CUTS)]))
    in_x, in_y, in_z = (_proportions(sample, edges) for sample in (x, y, z))

    def worst_excess(shares: FloatArray) -> FloatArray:
        first, second = shares[:, None], 1 - shares[:, None]
        excess = in_z.observed - first * in_x.observed - second * in_y.observed
        variance = in_z.below**2 + (first * in_x.above) ** 2 + (second * in_y.above) ** 2
        return (excess / np.sqrt(variance + 1e-30)).max(axis=1)

    if worst_excess(np.array([estimate]))[0] <= 1:
        return True
    shares = _GRID
    for _ in range(_N_ZOOMS):
        excess = worst_excess(shares)
        if excess[best := int(excess.argmin())] <= 1:
            return True
        low, high = shares[max(best - 1, 0)], shares[min(best + 1, len(shares) - 1)]
        shares = low + (high - low) * _GRID
    return False


def _proportions(sample: Distribution, edges: FloatArray) -> _Proportions:
    cumulative = np.concatenate([[0], sample.counts.cumsum()]) / sample.size
    cdf = np.concatenate([[0], cumulative[np.searchsorted(sample.values, edges, "right")], [1]])
    # Below the diagonal lies the proportion between two edges, and above it that outside them.
    observed = cdf[:, None] - cdf + ~np.tri(len(cdf), dtype=bool)
    # Where many rows are censored, fewer speak to which side of an edge a value lies on.
    inflation = np.concatenate([[1], sample.inflation(edges), [1]])
    below = _margin(
        observed, effective_size(sample.sample) / np.maximum.outer(inflation, inflation)
    )
    # A range's margin above is its complement's margin below.
    return _Proportions(observed.ravel(), below.ravel(), below.T.ravel())


def _margin(observed: FloatArray, n: FloatArray) -> FloatArray:
    """The distance down to a lower confidence limit, with a continuity correction.

    So far out in the tail, Wilson's limit is too high near 0 and the arcsine limit near 1. The
    lesser of them is close to the exact one, at a small part of its cost.
    """
    p = (observed - 0.5 / n).clip(0, 1)
    k = _FAR**2 / n
    wilson = (p + k / 2 - np.sqrt(k * p * (1 - p) + k * k / 4)) / (1 + k)
    arcsine = np.sin(np.maximum(np.arcsin(np.sqrt(p)) - np.sqrt(k) / 2, 0)) ** 2
    return observed - np.minimum(wilson, arcsine)
