"""A column of measurements as a regression sees it."""

from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray

_WINSORISED = 0.05  # of the values, at each end
_FURTHEST = 10.0  # SDs, which a small group can pass only beside a huge and tight one
_KNOT = 1.5  # normal scores beyond which a curve is straight


class Column(NamedTuple):
    """The distinct values, the count of each, and each one winsorised and standardised."""

    knots: FloatArray
    totals: FloatArray
    values: FloatArray


def standardised_column(values: FloatArray, counts: FloatArray) -> Column:
    order = values.argsort()
    ordered = values[order]
    starts = np.flatnonzero(np.append(True, ordered[1:] != ordered[:-1]))
    knots, totals = ordered[starts], np.add.reduceat(counts[order], starts)
    cumulative = totals.cumsum()
    tail = np.floor(_WINSORISED * cumulative[-1].round())
    lowest = knots[cumulative.searchsorted(tail, "right")]
    highest = knots[::-1][totals[::-1].cumsum().searchsorted(tail, "right")]
    winsorised = (knots.clip(lowest, highest) - lowest) / (highest - lowest or 1.0)
    return Column(knots, totals, standardised(winsorised, totals))


def interpolated(values: FloatArray, knots: FloatArray, curve: FloatArray) -> FloatArray:
    # The slope overflows between the stand-ins for "below 0" and "above 0".
    return np.interp(values, knots, curve).clip(curve.min(), curve.max())


def standardised(feature: FloatArray, counts: FloatArray) -> FloatArray:
    weights = counts / counts.sum()
    centred = feature - feature @ weights
    return (centred / np.sqrt(centred**2 @ weights + 1e-24)).clip(-_FURTHEST, _FURTHEST)


def square_and_cube(score: FloatArray) -> FloatArray:
    """Of a normal score. Each holds in the middle, and goes on as a straight line."""
    inner = score.clip(-_KNOT, _KNOT)
    beyond = score - inner
    square, cube = inner**2 + 2 * inner * beyond, inner**3 + 3 * inner**2 * beyond
    return np.array([square - 1, (cube - 2.6 * score) / 1.5])
