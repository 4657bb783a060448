"""Drawing without replacement from values with counts, at a cost that ignores the counts."""

import numpy as np

from bayesmix.core.arrays import IntArray

# Up to this many observations per distinct value, shuffling them all is faster than thinning.
_SHUFFLE_RATIO = 20


def draw_subsets(counts: IntArray, size: int, n_subsets: int, rng: np.random.Generator) -> IntArray:
    """Counts, one row per subset, of ``size`` observations drawn uniformly without replacement."""
    if counts.sum() <= _SHUFFLE_RATIO * len(counts):
        return rng.multivariate_hypergeometric(counts, size, n_subsets, method="count")
    # NumPy's hypergeometric stops at a billion. Binomial thinning treats all observations alike,
    # so adding or removing at random until the size is right gives a uniform subset.
    chosen = np.zeros((n_subsets, len(counts)), dtype=np.int64)
    while (rows := np.flatnonzero(chosen.sum(axis=1) != size)).size:
        short = size - chosen[rows].sum(axis=1, keepdims=True)
        pool = np.where(short > 0, counts - chosen[rows], chosen[rows])
        rate = np.abs(short) / pool.sum(axis=1, keepdims=True)
        chosen[rows] += np.sign(short) * rng.binomial(pool, rate)
    return chosen
