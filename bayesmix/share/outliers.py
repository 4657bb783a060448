"""Rows that are far from every labelled group, as when cm were typed for mm.

A classifier gives them to the nearest group with great confidence, so they need a flag.
"""

from collections.abc import Sequence

import numpy as np

from bayesmix.core.arrays import BoolArray, FloatArray, IntArray
from bayesmix.core.text import counted
from bayesmix.data.sample import Sample, as_table
from bayesmix.warnings import BayesmixWarning, ExtremeValuesWarning

_WIDTHS = 1.0  # of a group's range, that a row may lie outside it
_FEW = 10  # labelled rows, whose range is doubtful enough to allow twice as much
_LEAST_WIDTH = 0.1  # of the range of all the groups, for one that hardly varies


def outliers(groups: Sequence[Sample], table: FloatArray, censoring: IntArray) -> BoolArray:
    """Whether, for every group, some value of the row lies far outside its range.

    A long tail is no fault, so a value must be far in logs too, if it is above positive ones.
    """
    groups = [group for group in groups if group.size]
    lows, highs = (
        np.array([extreme.reduce(as_table(group.values)) for group in groups])
        for extreme in (np.fmin, np.fmax)
    )
    least = _LEAST_WIDTH * (np.fmax.reduce(highs) - np.fmin.reduce(lows))
    is_far = np.ones(len(table), dtype=bool)
    for group, low, high in zip(groups, lows, highs, strict=True):
        reach = _WIDTHS * (1 + _FEW / group.size)
        margin = reach * np.maximum(high - low, least)
        with np.errstate(over="ignore"):
            ratio = np.divide(high, low, out=np.ones(len(low)), where=low > 0) ** reach
            ceiling = np.fmax(high + margin, high * ratio)
        # A limit says nothing of how far the value lies towards the group.
        is_low = (table < low - margin) & (censoring <= 0)[:, None] & ~(group.censoring < 0).any()
        is_high = (table > ceiling) & (censoring >= 0)[:, None] & ~(group.censoring > 0).any()
        is_far &= (is_low | is_high).any(axis=1)
    return is_far


def outlier_warning(where: str, n_rows: int) -> BayesmixWarning:
    return ExtremeValuesWarning(
        f"Found {counted(n_rows, 'row')} far from every labelled group ({where}). The "
        "probabilities of such a row mean nothing. Check its units and its digits."
    )
