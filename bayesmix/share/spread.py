"""A labelled group's spread, which is the unit of a drift."""

import numpy as np

from bayesmix.core.arrays import FloatArray, matrix_power, mean_and_sd
from bayesmix.data.sample import Sample, as_table
from bayesmix.data.turnbull import Distribution
from bayesmix.data.units import effective_size

_NORMAL_KURTOSIS = 3.0


def standard_deviations(group: Sample) -> FloatArray:
    """Of each column, from the rows that have it. It is 0 if none has."""
    return _standardised(group)[0]


def spread_root(group: Sample) -> FloatArray:
    """Rows that are each a shift of one SD, along axes in which the group is uncorrelated."""
    sd, residuals, weights = _standardised(group)
    known = ~np.isnan(residuals)
    residuals = np.nan_to_num(residuals)
    pairs = np.maximum(known.T * weights @ known, 1e-300)
    return matrix_power(residuals.T * weights @ residuals / pairs, 0.5) * sd


def sd_allowance(group: Sample) -> float:
    """What to multiply a drift by, since the SD is itself an estimate: one standard error more.

    With several columns, a sample is also thinnest along just the axes that a score favours.
    """
    sd, residuals, weights = _standardised(group)
    fourth = weights @ np.nan_to_num(residuals) ** 4 / np.maximum(weights @ ~np.isnan(residuals), 1)
    size, kurtosis = max(effective_size(group), 2.0), max(float(fourth.max()), _NORMAL_KURTOSIS)
    thinness = size / max(size - len(sd) + 1, size / 2)
    return thinness * (1 + ((kurtosis - 1) / (4 * size)) ** 0.5)


def _standardised(group: Sample) -> tuple[FloatArray, FloatArray, FloatArray]:
    distribution = Distribution(group)
    table = as_table(distribution.values)
    moments = np.zeros((2, table.shape[1]))
    for number, column in enumerate(table.T):
        if (known := ~np.isnan(column)).any():
            moments[:, number] = mean_and_sd(column[known], distribution.counts[known])
    mean, sd = moments
    unbiased = np.sqrt(group.size / max(group.size - 1, 1))
    return sd * unbiased, (table - mean) / np.where(sd > 0, sd, 1.0), distribution.counts
