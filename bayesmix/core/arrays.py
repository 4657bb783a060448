"""Array types, conversion to them, and summaries of values that come with counts."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayesmix.core.errors import InputError

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]
PerColumn = Any  # a float for one column, and for several an array with an entry for each
_MOST_DECIMALS = 10


def as_floats(name: str, array: Any) -> FloatArray:
    try:
        if np.ma.isMaskedArray(array):
            return np.ma.filled(array.astype(float), np.nan)
        if np.asarray(array).dtype.kind in "cmM":
            raise TypeError("complex numbers, dates and durations are not measurements")
        if hasattr(array, "iloc"):  # pandas, whose own missing value is not a float
            return array.to_numpy(dtype=float, na_value=np.nan)
        return np.asarray(array, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"The {name} must be an array of numbers: {error}.") from error


def as_shares(shares: ArrayLike) -> FloatArray:
    grid = as_floats("shares", shares)
    if not ((grid >= 0) & (grid <= 1)).all():
        raise InputError("A share must be a number from 0 to 1.")
    return grid


def mean_and_sd(values: FloatArray, counts: ArrayLike) -> tuple[float, float]:
    """The mean and the standard deviation (divisor n), safe at any offset or magnitude."""
    origin = values[len(values) // 2]
    offsets = values - origin
    unit = float(np.abs(offsets).max()) or 1.0
    offsets /= unit
    weights = np.array(counts, dtype=float)
    weights /= weights.sum()
    mean = float((weights * offsets).sum())
    variance = float((weights * (offsets - mean) ** 2).sum())
    return float(origin + unit * mean), unit * variance**0.5


def quantiles(sorted_values: FloatArray, counts: ArrayLike, levels: ArrayLike) -> FloatArray:
    """The smallest values at which the empirical CDF reaches each level."""
    cumulative = np.cumsum(counts)
    return sorted_values[np.searchsorted(cumulative, np.asarray(levels) * cumulative[-1])]


def posterior_median(draws: FloatArray, level: float) -> FloatArray:
    """From draws by chain and draw, a last axis with the median and an equal-tailed interval."""
    levels = [0.5, (1 - level) / 2, (1 + level) / 2]
    return np.moveaxis(np.quantile(draws, levels, axis=(0, 1), method="nearest"), 0, -1)


def rounding_errors(values: FloatArray) -> FloatArray:
    """The most by which each value could have been rounded, going by its last digit."""
    errors = np.zeros(len(values))
    with np.errstate(over="ignore", invalid="ignore"):
        for decimals in range(_MOST_DECIMALS, -1, -1):
            errors[values.round(decimals) == values] = 0.5 * 10.0**-decimals
    return errors + 1e-9 * np.abs(values) + 1e-300


def mid_ranks(counts: ArrayLike) -> FloatArray:
    """The mid-rank of each sorted distinct value, scaled into (0, 1)."""
    weights = np.asarray(counts, dtype=float)
    cumulative = np.cumsum(weights)
    return (cumulative - weights / 2) / cumulative[-1]


def ranks_of(values: FloatArray, counts: FloatArray) -> FloatArray:
    """`mid_ranks` of values in any order. Of equal ones, the earlier ranks lower."""
    order, ranks = np.argsort(values, kind="stable"), np.empty(len(values))
    ranks[order] = mid_ranks(counts[order])
    return ranks


def systematic_sample(weights: FloatArray, size: int) -> IntArray:
    """So many places, evenly spaced through the cumulative weight. A heavy one may recur."""
    return weights.cumsum().searchsorted((np.arange(size) + 0.5) / size * weights.sum())


def softmax(logits: FloatArray) -> FloatArray:
    """Over the first axis."""
    odds = np.exp(logits - logits.max(axis=0))
    odds /= odds.sum(axis=0)
    return odds


@cache
def contrasts(n_groups: int) -> FloatArray:
    """Orthonormal columns that each add up to zero."""
    return np.linalg.qr(np.eye(n_groups)[:, 1:] - 1 / n_groups)[0]


def matrix_power(matrices: FloatArray, power: float) -> FloatArray:
    """Of covariance matrices, within the directions in which they vary.

    Of a difference between two, the power 1 is the part by which the first exceeds the second.
    """
    variances, axes = np.linalg.eigh(matrices)
    varies = variances > 1e-12 * np.abs(variances).max(axis=-1, keepdims=True)
    scales = np.where(varies, variances, 1.0) ** power * varies
    return (axes * scales[..., None, :]) @ axes.mT
