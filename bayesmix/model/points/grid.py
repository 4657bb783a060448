"""A large sample of one column as a few hundred points that have all but the same likelihood.

Each bin is replaced by two points with its first three moments, which is Gauss's rule. Bins are
narrow beside each group's spread, and hold ever fewer values towards the ends, which stay exact.
"""

from collections.abc import Sequence

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray, quantiles
from bayesmix.model.points.points import COUNT, HIGH, LOW, VALUE

FEWEST_TO_BIN = 2000  # distinct values
_STEP = 1.5  # of a group's spread, over the fourth root of the size: the error is n·width⁴
_RANK_STEPS = 4  # how many such steps make one in the logit of the rank


def binned(points: FloatArray, groups: Sequence[FloatArray], fineness: float) -> FloatArray:
    """``groups`` are the labelled samples' points. Censored values are left as they are."""
    if points.shape[1] <= FEWEST_TO_BIN:
        return points
    is_censored = np.isinf(points[LOW]) | np.isinf(points[HIGH])
    rest = points[:, ~is_censored] if is_censored.any() else points
    if rest.shape[1] <= FEWEST_TO_BIN:
        return points
    values, counts = rest[VALUE], rest[COUNT]
    step = _STEP / fineness / counts.sum() ** 0.25
    if _RANK_STEPS / step > len(values):
        return points
    starts = _starts(values, counts, groups, step)
    nodes, weights = _gauss(values, counts, starts)
    ends = (np.interp(nodes, values, rest[end]) for end in (LOW, HIGH))  # if values were rounded
    return np.hstack([np.stack([nodes, weights, *ends]), points[:, is_censored]])


def _starts(
    values: FloatArray, counts: FloatArray, groups: Sequence[FloatArray], step: float
) -> IntArray:
    """The first index of each bin."""
    cumulative = np.cumsum(counts)
    widest = np.log(cumulative[-1])
    ranks = cumulative[-1] / (1 + np.exp(-np.arange(-widest, widest, _RANK_STEPS * step)))
    edges = [np.array([0, len(values) - 1]), np.searchsorted(cumulative, ranks)]
    for group in groups:
        low, middle, high = quantiles(group[VALUE], group[COUNT], [0.16, 0.5, 0.84])
        if spread := (high - low) / 2:
            first, last = np.arcsinh((values[[0, -1]] - middle) / spread)
            edges.append(
                np.searchsorted(values, middle + spread * np.sinh(np.arange(first, last, step)))
            )
    return np.unique(np.concatenate(edges))


def _gauss(
    values: FloatArray, counts: FloatArray, starts: IntArray
) -> tuple[FloatArray, FloatArray]:
    size = np.add.reduceat(counts, starts)
    mean = np.add.reduceat(counts * values, starts) / size
    offsets = values - mean.repeat(np.diff(starts, append=len(values)))
    squares = counts * offsets * offsets
    variance = np.add.reduceat(squares, starts) / size
    half_skew = np.add.reduceat(squares * offsets, starts) / (2 * size * variance + 1e-300)
    half_gap = np.sqrt(half_skew**2 + variance) + 1e-300
    nodes = mean + half_skew + np.array([[-1], [1]]) * half_gap
    weights = size * (1 + np.array([[1], [-1]]) * half_skew / half_gap) / 2
    return nodes.T.ravel(), weights.T.ravel()
