"""Array types, and summaries of values that come with counts."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]


def mean_and_sd(values: FloatArray, counts: ArrayLike) -> tuple[float, float]:
    """The mean and the standard deviation (divisor n), safe at any offset or magnitude."""
    origin = values[len(values) // 2]
    offsets = values - origin
    unit = float(np.abs(offsets).max()) or 1.0
    offsets /= unit
    weights = np.asarray(counts, dtype=float) / np.sum(counts)
    mean = float((weights * offsets).sum())
    variance = float((weights * (offsets - mean) ** 2).sum())
    return float(origin + unit * mean), unit * variance**0.5


def quantiles(sorted_values: FloatArray, counts: ArrayLike, levels: ArrayLike) -> FloatArray:
    """The smallest values at which the empirical CDF reaches each level."""
    cumulative = np.cumsum(counts)
    return sorted_values[np.searchsorted(cumulative, np.asarray(levels) * cumulative[-1])]


def mid_ranks(counts: ArrayLike) -> FloatArray:
    """The mid-rank of each sorted distinct value, scaled into (0, 1)."""
    weights = np.asarray(counts, dtype=float)
    cumulative = np.cumsum(weights)
    return (cumulative - weights / 2) / cumulative[-1]
