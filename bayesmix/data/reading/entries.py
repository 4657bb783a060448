"""The measurements of a table, each with its sample, from either layout."""

from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.core.errors import InputError
from bayesmix.core.text import listing
from bayesmix.data.reading.cells import option, quoted
from bayesmix.data.reading.groups import assign_samples
from bayesmix.data.reading.layout import Layout
from bayesmix.data.reading.numbers import read_numbers
from bayesmix.data.reading.table import Table
from bayesmix.warnings import BayesmixWarning, ReadingWarning


class Entries(NamedTuple):
    """Every cell that belongs to a sample, usable or not."""

    names: list[str]
    samples: IntArray
    positions: IntArray  # among the chosen rows
    values: FloatArray  # one column for each measurement
    censoring: IntArray
    warnings: list[BayesmixWarning]


def read_entries(table: Table, layout: Layout) -> Entries:
    if layout.group is None:
        return _wide_entries(table, layout)
    return _long_entries(table, layout, layout.group)


def _long_entries(table: Table, layout: Layout, group: str) -> Entries:
    names, samples, warnings = assign_samples(table, group, (*layout.groups, *layout.mixtures))
    columns = [read_numbers(table, name) for name in layout.values]
    for name, numbers in zip(layout.values, columns, strict=True):
        warnings += numbers.warnings
        if len(columns) > 1 and numbers.censoring.any():
            raise InputError(
                f"Censored values need a single column of measurements, and {quoted(name)} has "
                f"some ({table.place(numbers.censoring != 0)}). Choose one column."
            )
    values = np.column_stack([numbers.values for numbers in columns])
    return Entries(names, samples, np.arange(len(table)), values, columns[0].censoring, warnings)


def _wide_entries(table: Table, layout: Layout) -> Entries:
    names = [*layout.groups, *layout.mixtures]
    columns = [read_numbers(table, name) for name in names]
    # Below its last value a column is only padded to the length of the longest.
    lengths = [np.flatnonzero(~np.isnan(c.values)).max(initial=-1) + 1 for c in columns]
    warnings = [warning for column in columns for warning in column.warnings]
    used = {column.name for column in table.columns.values()}
    if not layout.mixtures and (unused := [n for n in table.header.names if n and n not in used]):
        warnings.append(
            ReadingWarning(
                f"Did not read {listing(map(quoted, unused))}. Name any column of unlabelled "
                f"values with {option('mixtures')}."
            )
        )
    return Entries(
        names,
        np.repeat(np.arange(len(names)), lengths),
        np.concatenate([np.arange(length) for length in lengths]),
        np.concatenate([c.values[:n] for c, n in zip(columns, lengths, strict=True)])[:, None],
        np.concatenate([c.censoring[:n] for c, n in zip(columns, lengths, strict=True)]),
        warnings,
    )
