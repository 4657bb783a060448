"""Summaries of a study's outcomes, each with its Monte Carlo error by the delta method."""

import math

import numpy as np

from bayesmix.core.arrays import FloatArray

N_OUTCOMES = {"mean": 1, "median": 1, "sd": 1, "variance": 1, "rms": 1, "ratio": 2}


def summarise(statistic: str, columns: FloatArray) -> tuple[float, float]:
    """The statistic and its error, from one row per outcome. NaN stands for "cannot be said"."""
    values = columns[0]
    if len(values) == 0:
        return math.nan, math.nan
    if statistic == "mean":
        return float(values.mean()), _error_of_mean(values)
    if statistic == "median":  # whose rank has an SD of √n / 2
        reach = min(0.5 / math.sqrt(len(values)), 0.5)
        low, median, high = np.quantile(values, [0.5 - reach, 0.5, 0.5 + reach]).tolist()
        return median, (high - low) / 2 if len(values) > 1 else math.nan
    if statistic == "ratio":
        if (divisor := columns[1].mean()) == 0:
            return math.nan, math.nan
        ratio = float(values.mean() / divisor)
        return ratio, _standard_error((values - ratio * columns[1]) / divisor)
    if statistic == "rms":
        return _root(float(np.mean(values**2)), _standard_error(values**2))
    if len(values) == 1:
        return math.nan, math.nan
    squares = (values - values.mean()) ** 2 * len(values) / (len(values) - 1)
    variance = float(squares.mean()), _standard_error(squares)
    return variance if statistic == "variance" else _root(*variance)


def _error_of_mean(values: FloatArray) -> float:
    n = len(values)
    if n > 1 and (np.all(values == 0) or np.all(values == 1)):
        # A rate of 0 or 1 is not known exactly: give it the error it would have with one exception.
        return 1 / n
    return _standard_error(values)


def _standard_error(values: FloatArray) -> float:
    return float(values.std(ddof=1)) / math.sqrt(len(values)) if len(values) > 1 else math.nan


def _root(value: float, error: float) -> tuple[float, float]:
    return math.sqrt(value), error / (2 * math.sqrt(value)) if value else error
