"""Rows that a user gives a result to classify."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray, as_floats
from bayesmix.core.errors import InputError
from bayesmix.core.text import counted, listing
from bayesmix.data.sample import Sample


def checked_rows(
    values: Any, censoring: Any, columns: Sequence[str]
) -> tuple[FloatArray, IntArray]:
    """Values to classify as a table, with a censoring code for each row."""
    if columns[1:] and set(columns) <= set(getattr(values, "columns", ())):
        values = values[list(columns)]
    table = as_floats("values", values)
    table = np.atleast_2d(table) if columns[1:] or table.ndim > 1 else table.reshape(-1, 1)
    if table.shape[1:] != (len(columns),):
        raise InputError(
            f"Give one row for each observation, with {counted(len(columns), 'column')} "
            f"({listing(columns)}), not shape {table.shape}."
        )
    Sample(table, censoring=censoring, nan_policy="omit")  # which checks them
    return table, np.zeros(len(table), np.int64) if censoring is None else np.asarray(censoring)
