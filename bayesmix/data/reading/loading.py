"""Telling the data rows from the titles, notes and totals around them."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, islice

import numpy as np

from bayesmix.core.errors import InputError
from bayesmix.core.text import counted
from bayesmix.data.reading.cells import Cell, cell_text, key, option, quoted
from bayesmix.data.reading.delimited import SPACES
from bayesmix.data.reading.header import Header, column_position, find_header
from bayesmix.data.reading.rows import Format, Row, Rows, is_blank
from bayesmix.data.reading.sources import Source, read_rows
from bayesmix.data.reading.table import Column, Table
from bayesmix.warnings import BayesmixWarning, OmittedRowsWarning, ReadingWarning

_BLOCK_ROWS = 5000
_MOST_FOOTER_ROWS = 20
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|median|sd|std\.? ?dev\.?):?", re.I)
_PROSE = re.compile(r"#.*|.*[^\W\d]{3}.* .*|.* .*[^\W\d]{4}.*")


def load_table(source: Source, columns: Iterable[str], form: Format | None = None) -> Table:
    """Read the named columns of every data row of a source."""
    form = form or Format()
    wanted = {name: cell_text(name) for name in columns}
    rows = read_rows(source, form, columns=list(wanted.values()))
    header = find_header(rows, list(wanted.values()))
    if header is None:
        beyond = f" from line {form.header_line} on" if form.header_line else ""
        raise InputError(f"There is nothing in {rows.name}{beyond}. It needs a header and rows.")
    positions = {name: column_position(header, text, rows) for name, text in wanted.items()}
    body = _Body(rows, header, last_wanted=max(positions.values(), default=0))
    lines, collected = _collect(iter(body), positions, header)
    if not len(lines):
        raise InputError(f"There are no rows under the header of {rows.name}. Add the data.")
    has_title = header.line > 1 and rows.header_line is None
    return Table(
        source=rows,
        form=form,
        header=header,
        columns=collected,
        all_lines=lines,
        rows=np.arange(len(lines)),
        notes=rows.notes + ((f"header on {rows.place([header.line])}",) if has_title else ()),
        left_out=body.left_out(),
        warnings=(*rows.warnings, *body.warnings()),
    )


def _collect(
    body: Iterator[Row], positions: dict[str, int], header: Header
) -> tuple[np.ndarray, dict[str, Column]]:
    empty = np.empty(0, dtype=np.int64)
    lines = [empty]
    cells: dict[str, list[Cell]] = {name: [] for name in positions}
    codes = {name: [empty] for name in positions}
    while block := list(islice(body, _BLOCK_ROWS)):
        lines.append(np.array([line for line, _ in block]))
        for name, position in positions.items():
            # Repeats are found block by block: one dictionary of a million values is costly.
            seen: dict[Cell, int] = defaultdict(count(len(cells[name])).__next__)
            codes[name].append(np.array([seen[row[position]] for _, row in block]))
            cells[name] += seen
    return np.concatenate(lines), {
        name: Column(header.names[position], cells[name], np.concatenate(codes[name]))
        for name, position in positions.items()
    }


class _Body:
    """The data rows under a header, each as wide as it, and an account of the other rows."""

    def __init__(self, rows: Rows, header: Header, *, last_wanted: int) -> None:
        self._rows = rows
        self._header = header
        self._last_wanted = last_wanted
        self._n_blank = 0
        self._short: list[int] = []
        self._not_data: list[int] = []

    def __iter__(self) -> Iterator[Row]:
        header_line, header = self._header.line, self._header.cells
        is_file = self._rows.is_file
        held: list[Row] = []  # the last of these may turn out to be a footer
        gap: list[Row] = []
        for row in self._rows:
            line, cells = row
            if line <= header_line:
                continue
            if is_blank(cells):
                self._n_blank += 1
                # With just two columns, this is also how a row without label or value looks.
                if len(cells) == len(header) == 2:
                    gap.append(row)
            elif cells == header or (is_file and _is_comment(cells)):
                self._not_data.append(line)
            else:
                if gap and not _is_footer(cells):
                    self._n_blank -= len(gap)
                    held += gap
                gap.clear()
                held.append(row)
                if len(held) >= _BLOCK_ROWS:
                    yield from map(self._fitted, held[:-_MOST_FOOTER_ROWS])
                    del held[:-_MOST_FOOTER_ROWS]
        yield from map(self._fitted, self._without_footer(held) if is_file else held)

    def _without_footer(self, rows: list[Row]) -> list[Row]:
        """The rows less any closing notes and totals. A label that recurs is no such thing."""
        uses = Counter(key(_first_text(cells)) for _, cells in rows)
        end = len(rows)
        while end > max(1, len(rows) - _MOST_FOOTER_ROWS):
            line, cells = rows[end - 1]
            if not _is_footer(cells) or uses[key(_first_text(cells))] > 1:
                break
            self._not_data.append(line)
            end -= 1
        return rows[:end]

    def _fitted(self, row: Row) -> Row:
        line, cells = row
        width = len(self._header.cells)
        if len(cells) == width or (len(cells) > width and is_blank(cells[width:])):
            return row
        if len(cells) > width or self._rows.separator == SPACES:
            raise InputError(self._misfit(row))
        if len(cells) <= self._last_wanted:
            self._short.append(line)
        return line, [*cells, *[""] * (width - len(cells))]

    def _misfit(self, row: Row) -> str:
        line, cells = row
        remedy = "Quote cells that hold the separator, or name every column"
        if self._rows.separator == SPACES:
            remedy = "Where spaces separate cells, write NA in empty ones and quote any with spaces"
        elif self._rows.separator == ",":
            remedy += ". If numbers have commas, save the file with semicolons or tabs"
        return (
            f"Line {line} of {self._rows.name} has {counted(len(cells), 'cell')} but the header "
            f"has {len(self._header.cells)}: {quoted(' | '.join(map(cell_text, cells)))}. {remedy}. "
            f"If the separator was misjudged, give {option('separator')}."
        )

    def left_out(self) -> tuple[str, ...]:
        sizes = {"blank row": self._n_blank, "non-data row": len(self._not_data)}
        return tuple(counted(size, noun) for noun, size in sizes.items() if size)

    def warnings(self) -> Iterator[BayesmixWarning]:
        if self._not_data:
            yield OmittedRowsWarning(
                f"Left out {self._rows.place(sorted(self._not_data))}, taken for a note, a total "
                "or a repeated header. Check that no data are there."
            )
        if self._short:
            yield ReadingWarning(
                f"Cells are lacking at the end of {self._rows.place(self._short)}, and were read "
                "as empty. Check that the file was not cut short."
            )


def _first_text(cells: Sequence[Cell]) -> str:
    return next(filter(None, map(cell_text, cells)), "")


def _is_comment(cells: Sequence[Cell]) -> bool:
    first = cells[0]
    return isinstance(first, str) and first[:2] == "# " and is_blank(cells[1:])


def _is_footer(cells: Sequence[Cell]) -> bool:
    first = _first_text(cells)
    is_note = is_blank(cells[1:]) and _PROSE.fullmatch(first[:200])
    return bool(is_note or _SUMMARY.fullmatch(first))
