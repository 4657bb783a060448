"""Rows that are far from every labelled group, as when cm were typed for mm.

A classifier gives them to the nearest group with great confidence, so they need a flag.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bayesmix.core.arrays import BoolArray
from bayesmix.core.text import counted, listing
from bayesmix.data.new_rows import checked_rows
from bayesmix.data.sample import as_table
from bayesmix.data.samples import Samples
from bayesmix.warnings import BayesmixWarning, ExtremeValuesWarning

_FEW = 10  # labelled rows; with so few, a row may lie two widths of their range outside it, not one
_LEAST_WIDTH = 0.1  # of the range of all the groups, for one that hardly varies


def outliers(data: Samples, values: Any, sides: Any) -> BoolArray:
    """Whether, for every group, some value of the row lies far outside its range.

    A long tail is no fault, so a value must be far in logs too, if it is above positive ones.
    """
    table, censoring = checked_rows(values, sides, data.columns)
    groups = [group for group in data.groups.values() if group.size]
    lows, highs = (
        np.array([extreme.reduce(as_table(group.values)) for group in groups])
        for extreme in (np.fmin, np.fmax)
    )
    least = _LEAST_WIDTH * (np.fmax.reduce(highs) - np.fmin.reduce(lows))
    is_far = np.ones(len(table), dtype=bool)
    for group, low, high in zip(groups, lows, highs, strict=True):
        reach = 1 + _FEW / group.size
        margin = reach * np.maximum(high - low, least)
        with np.errstate(over="ignore"):
            ratio = np.divide(high, low, out=np.ones(len(low)), where=low > 0) ** reach
            ceiling = np.fmax(high + margin, high * ratio)
        # A limit says nothing of how far the value lies towards the group.
        is_low = (table < low - margin) & (censoring <= 0)[:, None] & ~(group.censoring < 0).any()
        is_high = (table > ceiling) & (censoring >= 0)[:, None] & ~(group.censoring > 0).any()
        is_far &= (is_low | is_high).any(axis=1)
    return is_far


def outlier_warnings(is_far: BoolArray, place: str = "") -> Iterator[BayesmixWarning]:
    if rows := np.flatnonzero(is_far).tolist():
        yield ExtremeValuesWarning(
            f"Found {counted(len(rows), 'row')} far from every labelled group, at "
            f"{place or f'index {listing(rows)}'}. The probabilities of such a row mean nothing. "
            "Check its units and its digits."
        )
