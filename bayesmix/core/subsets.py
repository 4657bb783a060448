"""Drawing without replacement from values with counts, at a cost that ignores the counts."""

import numpy as np

from bayesmix.core.arrays import IntArray

# Up to this many observations per distinct value, shuffling them all is faster than thinning.
_SHUFFLE_RATIO = 20


def draw_subsets(counts: IntArray, size: int, n_subsets: int, rng: np.random.Generator) -> IntArray:
    """Counts, one row per subset, of ``size`` observations drawn uniformly without replacement."""
    if counts.sum() <= _SHUFFLE_RATIO * len(counts):
        return rng.multivariate_hypergeometric(counts, size, n_subsets, method="count")
    return _thinned(np.broadcast_to(counts, (n_subsets, len(counts))), size, rng)


def draw_partitions(
    counts: IntArray, sizes: IntArray, n_partitions: int, rng: np.random.Generator
) -> IntArray:
    """Counts, by partition, part and value, of all the observations dealt into parts at random."""
    shape = (n_partitions, len(sizes), len(counts))
    if counts.sum() <= _SHUFFLE_RATIO * len(counts):
        parts = np.tile(np.arange(len(sizes)).repeat(sizes), (n_partitions, 1))
        parts = rng.permuted(parts, axis=1) + len(sizes) * np.arange(n_partitions)[:, None]
        cells = parts * len(counts) + np.arange(len(counts)).repeat(counts)
        return np.bincount(cells.ravel(), minlength=np.prod(shape)).reshape(shape)
    dealt, left = np.empty(shape, dtype=np.int64), np.tile(counts, (n_partitions, 1))
    for part, size in enumerate(sizes):
        dealt[:, part] = _thinned(left, size, rng)
        left -= dealt[:, part]
    return dealt


def _thinned(counts: IntArray, size: int, rng: np.random.Generator) -> IntArray:
    """A subset of each row of counts."""
    # NumPy's hypergeometric stops at a billion. Binomial thinning treats all observations alike,
    # so adding or removing at random until the size is right gives a uniform subset.
    chosen = np.zeros(counts.shape, dtype=np.int64)
    while (rows := np.flatnonzero(chosen.sum(axis=1) != size)).size:
        short = size - chosen[rows].sum(axis=1, keepdims=True)
        pool = np.where(short > 0, counts[rows] - chosen[rows], chosen[rows])
        rate = np.abs(short) / pool.sum(axis=1, keepdims=True)
        chosen[rows] += np.sign(short) * rng.binomial(pool, rate)
    return chosen
