"""From a table to three samples."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayesmix.core.arrays import BoolArray, FloatArray, IntArray
from bayesmix.core.errors import InputError
from bayesmix.core.result import distinct_warnings
from bayesmix.core.text import counted, listing, printable
from bayesmix.data.reading.cells import key, option, quoted
from bayesmix.data.reading.groups import assign_samples, find_groups, require_labels
from bayesmix.data.reading.layout import Layout
from bayesmix.data.reading.numbers import read_counts, read_numbers
from bayesmix.data.reading.table import Table
from bayesmix.data.sample import Sample
from bayesmix.data.three_samples import UNLABELLED, ThreeSamples, describe_sizes
from bayesmix.warnings import BayesmixWarning, OmittedRowsWarning, ReadingWarning


class Observations(NamedTuple):
    """One sample in the order of the table. ``rows`` are positions among all its data rows."""

    rows: IntArray
    values: FloatArray
    censoring: IntArray


@dataclass(frozen=True, kw_only=True, eq=False)
class Reading:
    """Samples, with the rows that each came from and a one-line account of the reading."""

    data: ThreeSamples
    observations: Mapping[str, Observations]  # by sample; a row in none of them was left out
    statement: str


class _Entries(NamedTuple):
    """Every cell that belongs to a sample, usable or not."""

    names: list[str]
    samples: IntArray
    positions: IntArray  # among the chosen rows
    values: FloatArray  # one column for each measurement
    censoring: IntArray
    warnings: list[BayesmixWarning]


def read_samples(table: Table, layout: Layout) -> Reading:
    """Sort a table's rows into samples."""
    return _read(table, _settled(table, layout))


def read_parts(table: Table, layout: Layout, by: str) -> dict[str, Reading | InputError]:
    """Read the rows with each value of a column apart, as the same two groups.

    A part that cannot be read gives its error, and one that lacks a mixture goes without it.
    """
    if by in layout.columns and by != layout.cluster:
        raise InputError(f"Column {quoted(by)} is in use already. Split by another.")
    layout = _settled(table, layout)
    parts: dict[str, Reading | InputError] = {}
    for value, part in table.split(by).items():
        try:
            parts[value] = _read(part, layout)
        except InputError as error:
            parts[value] = error
    return parts


def _settled(table: Table, layout: Layout) -> Layout:
    """The layout with its two groups named, and with every label known to be in the table."""
    if layout.group is None:
        return layout
    groups = layout.groups or find_groups(table, layout.group, layout.mixtures)
    require_labels(table, layout.group, (*groups, *layout.mixtures))
    return replace(layout, groups=groups)


def _read(table: Table, layout: Layout) -> Reading:
    entries = _wide_entries(table, layout) if layout.group is None else _long_entries(table, layout)
    counts = (
        np.ones(len(table), np.int64) if layout.count is None else read_counts(table, layout.count)
    )
    counts = counts[entries.positions]
    is_missing = np.isnan(entries.values).any(axis=1)
    is_used = ~is_missing & (counts > 0)
    clusters = _cluster_labels(table, layout.cluster, entries.positions, is_used)
    omitted, omission_warnings = _omissions(table, entries, counts * is_missing)
    warnings = [*table.warnings, *entries.warnings, *omission_warnings]
    values = entries.values[:, 0] if entries.values.shape[1] == 1 else entries.values
    samples, observations = [], {}
    for number, name in enumerate(entries.names):
        members = (entries.samples == number) & ~is_missing
        if not (used := members & is_used).any():
            warnings += _empty_sample(
                name, layout, is_group=number < 2, n_rows=int((entries.samples == number).sum())
            )
            continue
        sample = Sample(
            values[used],
            counts=counts[used],
            censoring=entries.censoring[used],
            clusters=None if clusters is None else clusters[used],
        )
        if name in observations:
            raise InputError(f'"{name}" is the name for rows without a label. Rename that group.')
        if layout.mixtures and name not in (*layout.groups, *layout.mixtures):
            warnings.append(_unnamed_mixture(table, entries.positions[used]))
        samples.append((name, sample))
        rows = table.rows[entries.positions[members]]
        observations[name] = Observations(rows, values[members], entries.censoring[members])
    data = ThreeSamples(
        samples[0][1],
        samples[1][1],
        dict(samples[2:]),
        names=layout.groups,
        resolution=layout.resolution,
        variable=", ".join(table.columns[name].name for name in layout.values) or "value",
        warnings=distinct_warnings(warnings),
    )
    return Reading(
        data=data, observations=observations, statement=table.statement(_found(data), omitted)
    )


def _long_entries(table: Table, layout: Layout) -> _Entries:
    assert layout.group is not None
    names, samples, warnings = assign_samples(
        table, layout.group, (*layout.groups, *layout.mixtures)
    )
    columns = [read_numbers(table, name) for name in layout.values]
    for name, numbers in zip(layout.values, columns, strict=True):
        warnings += numbers.warnings
        if len(columns) > 1 and numbers.censoring.any():
            raise InputError(
                f"Censored values need a single column of measurements, and {quoted(name)} has "
                f"some ({table.place(numbers.censoring != 0)}). Choose one column."
            )
    values = np.column_stack([numbers.values for numbers in columns])
    return _Entries(names, samples, np.arange(len(table)), values, columns[0].censoring, warnings)


def _wide_entries(table: Table, layout: Layout) -> _Entries:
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
    return _Entries(
        names,
        np.repeat(np.arange(len(names)), lengths),
        np.concatenate([np.arange(length) for length in lengths]),
        np.concatenate([c.values[:n] for c, n in zip(columns, lengths, strict=True)])[:, None],
        np.concatenate([c.censoring[:n] for c, n in zip(columns, lengths, strict=True)]),
        warnings,
    )


def _cluster_labels(
    table: Table, column: str | None, positions: IntArray, is_used: BoolArray
) -> NDArray[np.str_] | None:
    if column is None:
        return None
    texts, codes = table.labels(column)
    is_absent = np.array([key(text) in table.form.missing_keys for text in texts])
    if (bad := is_absent[codes[positions]] & is_used).any():
        raise InputError(
            f"Column {quoted(column)} has no cluster on {table.place(np.unique(positions[bad]))}. "
            "Give each row one: a row that stands alone can have a label of its own."
        )
    return np.array(texts)[codes[positions]]


def _omissions(
    table: Table, entries: _Entries, n_missing: IntArray
) -> tuple[tuple[str, ...], list[BayesmixWarning]]:
    """What to say of missing values in the statement, and in a warning."""
    if not n_missing.any():
        return (), []
    sizes = np.bincount(entries.samples, n_missing, len(entries.names))
    numbers = ", ".join(
        f"{n:,.0f} {name}" for name, n in zip(entries.names, sizes, strict=True) if n
    )
    text = printable(f"{counted(int(sizes.sum()), 'missing value')} ({numbers})")
    place = table.place(np.unique(entries.positions[n_missing > 0]))
    return (text,), [
        OmittedRowsWarning(
            f"Left out {text}, on {place}. If these were too low or too high to measure, write "
            "them as limits, such as <0.5: leaving them out biases the share."
        )
    ]


def _empty_sample(
    name: str, layout: Layout, *, is_group: bool, n_rows: int
) -> list[BayesmixWarning]:
    cause = (
        f"none of its {counted(n_rows, 'row')} gives an observation" if n_rows else "it has no rows"
    )
    if is_group:
        raise InputError(printable(f"Group {name} is empty: {cause}. Add observations of it."))
    if name == UNLABELLED and name not in layout.mixtures:
        return []
    return [OmittedRowsWarning(printable(f"Mixture {name} gets no share here: {cause}."))]


def _unnamed_mixture(table: Table, positions: IntArray) -> BayesmixWarning:
    return ReadingWarning(
        f"Besides the named mixtures, found {counted(len(positions), 'row')} without a label "
        f'({table.place(positions)}), kept as the mixture "{UNLABELLED}". To leave such rows out, '
        f"list the labels you want with {option('where')}."
    )


def _found(data: ThreeSamples) -> str:
    n_censored = sum(sample.n_censored for sample in data.samples.values())
    return describe_sizes(data) + (f", of which {n_censored:,} censored" if n_censored else "")
