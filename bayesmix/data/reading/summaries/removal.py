"""Taking a table's rows of means and totals out of it."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.data.reading.cells import Cell, quoted
from bayesmix.data.reading.formats.grid import Grid
from bayesmix.data.reading.numbers import exact_values
from bayesmix.data.reading.roles import Roles
from bayesmix.data.reading.rows import BLOCK_ROWS, Row
from bayesmix.data.reading.summaries.captions import Captions, find_captions
from bayesmix.data.reading.summaries.search import Evidence, Summaries, find_summaries
from bayesmix.data.reading.table import Column, Table
from bayesmix.warnings import BayesmixWarning, OmittedRowsWarning, ReadingWarning

_MOST_CELLS = 200_000
_LAST_ROWS = 200
_MOST_LABEL_CELLS = 10_000  # a column with more is no column of labels


class WholeRows:
    """Every cell of a table that was made by hand, or of both ends of a larger one."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._first: list[list[Cell]] = [[] for _ in range(width)]  # by column
        self._last: deque[Row] = deque(maxlen=_LAST_ROWS)
        self._n_rows = 0

    def keep(self, block: list[Row] | Grid) -> list[Row] | Grid:
        if isinstance(block, Grid):
            n_blocks = math.ceil((_MOST_CELLS / self._width - self._n_rows) / BLOCK_ROWS)
            n_first = max(n_blocks, 0) * BLOCK_ROWS
            for position, cells in enumerate(self._first if n_first else ()):
                cells.extend(block[:n_first].column(position).texts())
            self._last.extend(block[n_first:][-_LAST_ROWS:].rows())
        elif block and self._n_rows * len(block[0][1]) < _MOST_CELLS:
            for position, cells in enumerate(self._first):
                cells.extend([row[position] for _, row in block])
        else:
            self._last.extend(block)
        self._n_rows += len(block)
        return block

    def positions(self) -> list[int]:
        return [*range(len(self._first[0])), *range(self._n_rows - len(self._last), self._n_rows)]

    def columns(self) -> Iterator[list[Cell]]:
        for position, cells in enumerate(self._first):
            yield cells + [row[position] for _, row in self._last]


def without_summaries(
    table: Table, roles: Roles, positions: Mapping[str, int], whole: WholeRows
) -> tuple[Table, list[int]]:
    """The table less its summary rows, and their lines."""
    if not roles.numbers:
        return table, []
    labels = [name for name in positions if name not in roles.numbers]
    numeric, labelled = ([positions[name] for name in names] for names in (roles.numbers, labels))
    captions = find_captions(whole.positions(), whole.columns(), numeric, labelled, table.form)
    values = {name: exact_values(table, name) for name in roles.numbers}
    found = _search(table, roles, values, labels, captions)
    rows = {row for row, caption in captions.by_row.items() if caption.is_plain}
    certain = set().union(*(each.certain for each in found.values()))
    warnings = list(table.warnings)
    if roles.are_apart:
        # One column's mean can stand beside another's data.
        shared = {
            row
            for row in certain
            if any(
                row not in found[name].certain and ~np.isnan(values[name][row]) for name in found
            )
        }
        columns = dict(table.columns)
        for name, each in found.items():
            if cells := sorted(each.certain & shared - rows):
                columns[name] = _emptied(columns[name], cells)
                warnings.append(_cells_warning(table, name, cells))
        table, certain = replace(table, columns=columns, parsed={}), certain - shared
    rows |= certain
    if doubtful := sorted(set().union(*(each.doubtful for each in found.values())) - rows):
        warnings.append(
            ReadingWarning(
                f"Kept {table.place(np.array(doubtful))} as data, though the numbers there equal "
                "a mean, a total or the like of other rows. If they are summaries, delete them."
            )
        )
    return _without(replace(table, warnings=tuple(warnings)), rows)


def _search(
    table: Table,
    roles: Roles,
    values: Mapping[str, FloatArray],
    labels: Sequence[str],
    captions: Captions,
) -> dict[str, Summaries]:
    few = [name for name in labels if len(table.columns[name].cells) <= _MOST_LABEL_CELLS]
    codes = [table.labels(name).codes for name in few]
    is_after_gap = np.append(False, np.diff(table.all_lines) > 1)
    weights = np.nansum([values[name] for name in roles.counts], axis=0) if roles.counts else None
    # Counts of no value are as good as captioned "Total".
    has_value = ~np.all([np.isnan(values[name]) for name in roles.measurements], axis=0)
    totals = captions._replace(
        by_row={
            row: caption._replace(statistic="sum")
            if caption.text in table.form.missing_keys and not has_value[row]
            else caption
            for row, caption in captions.by_row.items()
        }
    )
    found = {}
    for name, column in values.items():
        counts, known = (weights, captions) if name in roles.measurements else (None, totals)
        found[name] = find_summaries(Evidence(column, counts, codes, is_after_gap, known))
    return found


def _emptied(column: Column, rows: list[int]) -> Column:
    codes = column.codes.copy()
    codes[rows] = len(column.cells)
    return Column(column.name, (*column.cells, ""), codes)


def _cells_warning(table: Table, name: str, rows: list[int]) -> BayesmixWarning:
    return OmittedRowsWarning(
        f"In column {quoted(name)}, left out {table.place(np.array(rows))}, taken for a mean or "
        "total of the values above. Check that no data are there."
    )


def _without(table: Table, rows: Iterable[int]) -> tuple[Table, list[int]]:
    if not (rows := sorted(rows)):
        return table, []

    def shortened(column: Column) -> Column:
        return column._replace(codes=np.delete(column.codes, rows))

    lines = np.delete(table.all_lines, rows)
    rest = replace(
        table,
        columns={name: shortened(column) for name, column in table.columns.items()},
        identifiers=[*map(shortened, table.identifiers)],
        all_lines=lines,
        rows=np.arange(len(lines)),
    )
    return rest, table.all_lines[rows].tolist()
