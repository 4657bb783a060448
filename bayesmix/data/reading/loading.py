"""Telling the data rows from the titles, notes and totals around them."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, count

import numpy as np

from bayesmix.core.arrays import IntArray
from bayesmix.core.errors import InputError
from bayesmix.core.text import counted
from bayesmix.data.reading.cells import Cell, cell_text, key, option, plain_number, quoted
from bayesmix.data.reading.delimited import SPACES
from bayesmix.data.reading.header import Header, column_position, find_header
from bayesmix.data.reading.rows import Format, Row, Rows, is_blank
from bayesmix.data.reading.sources import Source, read_rows
from bayesmix.data.reading.table import Column, Table
from bayesmix.warnings import BayesmixWarning, OmittedRowsWarning, ReadingWarning

_DIGITS = frozenset("-0123456789")
_BLOCK_ROWS = 500  # few enough to stay in the cache
_MOST_FOOTER_ROWS = 20
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|median|std\.? ?dev\.?):?", re.I)
_MAYBE_SUMMARY = ("sd", "se", "n", "count", "min", "max")  # only next to a clear one
_PROSE = re.compile(r"#.*|```|[-=_*]{3,}|.*[^\W\d]{3}.* .*|.* .*[^\W\d]{4}.*")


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
    body = _Body(rows, header, list(positions.values()))
    lines, collected = _collect(body.blocks(), positions, header)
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
    blocks: Iterator[list[Row]], positions: dict[str, int], header: Header
) -> tuple[IntArray, dict[str, Column]]:
    empty = np.empty(0, dtype=np.int64)
    lines = [empty]
    # Tuples, because the garbage collector would walk a growing list again and again.
    cells: dict[str, list[tuple[Cell, ...]]] = {name: [] for name in positions}
    codes = {name: [empty] for name in positions}
    n_cells = dict.fromkeys(positions, 0)
    for block in blocks:
        lines.append(np.array([line for line, _ in block]))
        for name, position in positions.items():
            # Repeats are found block by block: one dictionary of a million values is costly.
            seen: dict[Cell, int] = defaultdict(count(n_cells[name]).__next__)
            codes[name].append(np.array([seen[row[position]] for _, row in block]))
            cells[name].append(tuple(seen))
            n_cells[name] += len(seen)
    return np.concatenate(lines), {
        name: Column(
            header.names[position], tuple(chain(*cells[name])), np.concatenate(codes[name])
        )
        for name, position in positions.items()
    }


class _Body:
    """The data rows under a header, each as wide as it, and an account of the other rows."""

    def __init__(self, rows: Rows, header: Header, wanted: list[int]) -> None:
        self._rows = rows
        self._header = header
        self._wanted = wanted or [0]
        self._gap: list[Row] = []
        self._n_blank = 0
        self._short: list[int] = []
        self._not_data: list[int] = []

    def blocks(self) -> Iterator[list[Row]]:
        header_line, header = self._header.line, self._header.cells
        width, probe = len(header), self._wanted[0]
        held: list[Row] = []  # the last of these may turn out to be a footer
        for row in self._rows:
            line, cells = row
            if line <= header_line:
                continue
            # Most rows pass this one quick test.
            is_plain = len(cells) == width and cells != header and not self._gap
            if is_plain and (not isinstance(cell := cells[probe], str) or cell[:1] in _DIGITS):
                held.append(row)
            else:
                held += self._sifted(row)
            if len(held) >= _BLOCK_ROWS:
                yield self._all_fitted(held[:-_MOST_FOOTER_ROWS])
                del held[:-_MOST_FOOTER_ROWS]
        if held:
            yield self._all_fitted(self._without_footer(held) if self._rows.is_file else held)

    def _sifted(self, row: Row) -> list[Row]:
        """The data rows that this row brings: none, itself, or empty ones before it too."""
        line, cells = row
        if is_blank(cells):
            self._n_blank += 1
            # With just two columns, this is also how a row without label or value looks.
            if len(cells) == len(self._header.cells) == 2:
                self._gap.append(row)
            return []
        if self._rows.is_file and (_is_comment(cells) or self._is_header_again(cells)):
            self._not_data.append(line)
            return []
        gap, self._gap = self._gap, []
        if gap and _is_footer(cells):
            return [row]
        self._n_blank -= len(gap)
        return [*gap, row]

    def _is_header_again(self, cells: Sequence[Cell]) -> bool:
        # A header of numbers could recur as data.
        return cells == self._header.cells and any(
            name and plain_number(name) is None for name in self._header.names
        )

    def _all_fitted(self, rows: list[Row]) -> list[Row]:
        width = len(self._header.cells)
        return [row if len(row[1]) == width else self._fitted(row) for row in rows]

    def _without_footer(self, rows: list[Row]) -> list[Row]:
        """The rows less any closing notes and totals. A label that recurs is no such thing."""
        captions = [key(_caption(cells)) for _, cells in rows]
        uses = Counter(captions)
        end = len(rows)
        for position in reversed(range(max(1, len(rows) - _MOST_FOOTER_ROWS), len(rows))):
            is_footer = _is_footer(rows[position][1])
            if uses[captions[position]] > 1 or not (
                is_footer or captions[position] in _MAYBE_SUMMARY
            ):
                break
            end = position if is_footer else end
        self._not_data += [line for line, _ in rows[end:]]
        return rows[:end]

    def _fitted(self, row: Row) -> Row:
        line, cells = row
        width = len(self._header.cells)
        if len(cells) > width and is_blank(cells[width:]):
            return row
        if len(cells) > width or self._rows.separator == SPACES:
            raise InputError(self._misfit(row))
        if len(cells) <= max(self._wanted):
            self._short.append(line)
        return line, [*cells, *[""] * (width - len(cells))]

    def _misfit(self, row: Row) -> str:
        line, cells = row
        remedy = "Quote cells that hold the separator, or name every column"
        if self._rows.separator == SPACES:
            remedy = "Where spaces separate cells, write NA in empty ones and quote any with spaces"
        elif self._rows.separator == ",":
            remedy += ". If numbers have commas, save the file with semicolons or tabs"
        shown = quoted(" | ".join(map(cell_text, cells)))
        return (
            f"Line {line} of {self._rows.name} has {counted(len(cells), 'cell')} but the header "
            f"has {len(self._header.cells)}: {shown}. {remedy}. "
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


def _caption(cells: Sequence[Cell]) -> str:
    """The text that says what a row is: "Total" wherever it stands, or else its first."""
    texts = [text for cell in cells if (text := cell_text(cell))]
    return next((text for text in texts if key(text) == "total"), texts[0] if texts else "")


def _is_comment(cells: Sequence[Cell]) -> bool:
    first = cells[0]
    return isinstance(first, str) and first[:2] == "# " and is_blank(cells[1:])


def _is_footer(cells: Sequence[Cell]) -> bool:
    caption = _caption(cells)
    is_note = is_blank(cells[1:]) and _PROSE.fullmatch(caption[:200])
    return bool(is_note or _SUMMARY.fullmatch(caption))
