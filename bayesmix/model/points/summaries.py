"""Large samples reduced to a few points, for work that must not grow with n."""

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray, matrix_power, systematic_sample
from bayesmix.model.points.points import COUNT, columns_of, points_of

_MAX_BINS = 256


def rank_bins(size: int) -> tuple[IntArray, IntArray]:
    """The middle rank (from 1) and the size of each bin of a sorted sample.

    Small samples stay whole. In large ones, bins narrow towards the ends, where shapes differ.
    """
    if size <= _MAX_BINS:
        edges = np.arange(size + 1)
    else:
        log_odds = np.linspace(-1, 1, _MAX_BINS - 1) * np.log(size)
        edges = np.unique([0, *np.rint(size / (1 + np.exp(-log_odds))), size]).astype(np.int64)
    return (edges[:-1] + edges[1:] + 1) // 2, np.diff(edges)


def rows_at_ranks(counts: FloatArray | IntArray, ranks: IntArray) -> IntArray:
    """Which sorted distinct value holds each rank."""
    return np.searchsorted(np.cumsum(counts), ranks)


def uniform_order_statistics(
    size: int, ranks: IntArray, n_samples: int, rng: np.random.Generator
) -> FloatArray:
    """The values at these ranks in uniform samples of this size, drawn from their spacings."""
    gaps = np.diff(ranks, prepend=0, append=size + 1)
    cumulative = rng.standard_gamma(gaps, (n_samples, len(gaps))).cumsum(axis=1)
    return cumulative[:, :-1] / cumulative[:, -1:]


def thinned(points: FloatArray, most: int) -> FloatArray:
    """At most so many points, evenly spaced through the sample, that share its size."""
    if points.shape[1] <= most:
        return points
    kept = points[:, systematic_sample(points[COUNT], most)]
    kept[COUNT] = points[COUNT].sum() / most
    return kept


def with_same_moments(points: FloatArray) -> FloatArray:
    """Two points for each column in place of the complete rows, with the same normal likelihood.

    Points are by (data set, row, point), and the data sets have the same counts and missing cells.
    """
    is_complete = ~np.isnan(points[0]).any(axis=0)
    values, counts = columns_of(points[..., is_complete]), points[0, COUNT, is_complete]
    if len(counts) < 2 * (d := values.shape[1]):
        return points
    mean = (values @ counts / counts.sum())[..., None]
    offsets = values - mean
    unit = np.abs(offsets).max(axis=-1, keepdims=True) + 1e-300
    offsets /= unit
    axes = unit * matrix_power(d * (offsets * counts) @ offsets.mT / counts.sum(), 0.5)
    summary = points_of(mean + np.concatenate([-axes, axes], axis=-1), counts.sum() / (2 * d))
    return np.concatenate([summary, points[..., ~is_complete]], axis=-1)
