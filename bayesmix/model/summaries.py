"""Large samples reduced to a few hundred order statistics, for work that must not grow with n."""

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray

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
