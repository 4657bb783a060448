"""Telling the data rows from the blank rows, comments and closing notes among them."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from bayesmix.core.errors import InputError
from bayesmix.core.text import counted
from bayesmix.data.reading.cells import Cell, cell_text, key, option, quoted
from bayesmix.data.reading.formats.delimited import SPACES, Text
from bayesmix.data.reading.formats.grid import Grid
from bayesmix.data.reading.header import Header
from bayesmix.data.reading.rows import BLOCK_ROWS, Row, Rows, is_blank

_DIGITS = frozenset("-0123456789")
_MOST_FOOTER_ROWS = 20
_SHORTEST_RUN = 2 * (BLOCK_ROWS + _MOST_FOOTER_ROWS)  # that is sure to hold a whole block
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|median|std\.? ?dev\.?):?", re.I)
_MAYBE_SUMMARY = ("sd", "se", "n", "count", "min", "max")  # only next to a clear one
_PROSE = re.compile(r"#.*|```|[-=_*]{3,}|.*[^\W\d]{3}.* .*|.* .*[^\W\d]{4}.*")


class SecondHeaderError(Exception):
    """The header recurs, so the source may hold several tables."""


class Body:
    """The data rows under a header, each as wide as it, and an account of the other rows."""

    def __init__(
        self,
        rows: Rows,
        header: Header,
        wanted: list[int],
        is_header: Callable[[Sequence[Cell]], bool],
    ) -> None:
        self._rows = rows
        self._header = header
        self._wanted = wanted or [0]
        self._is_header = is_header
        self._gap: list[Row] = []
        self._held: list[Row] = []  # the last of these may turn out to be a footer
        self.n_blank = 0
        self.short: list[int] = []  # lines that lack a wanted cell
        self.not_data: list[int] = []

    def blocks(self, header_line: int) -> Iterator[list[Row] | Grid]:
        """The rows after the last line of the header. A grid stands for some whole blocks."""
        read = self._rows.read
        for stretch in read.stretches() if isinstance(read, Text) else [read()]:
            if isinstance(stretch, Grid):
                yield from self._in_bulk(stretch, header_line)
            else:
                yield from self._one_by_one(stretch, header_line)
        if held := self._held:
            yield self._all_fitted(self._without_footer(held) if self._rows.is_file else held)

    def _in_bulk(self, grid: Grid, header_line: int) -> Iterator[list[Row] | Grid]:
        """The blocks of `_one_by_one`, which is spared the middle of each run of ordinary rows."""
        done = 0
        for start, stop in self._ordinary_runs(grid, header_line):
            # Go on until a block has just ended, and all the rows that are held are of this run.
            first = start + _MOST_FOOTER_ROWS
            yield from self._one_by_one(grid[done:first].rows(), header_line)
            n_lacking = (_MOST_FOOTER_ROWS - len(self._held)) % BLOCK_ROWS
            yield from self._one_by_one(grid[first : first + n_lacking].rows(), header_line)
            self._held.clear()
            start += n_lacking
            done = start + (stop - _MOST_FOOTER_ROWS - start) // BLOCK_ROWS * BLOCK_ROWS
            yield grid[start:done]
        yield from self._one_by_one(grid[done:].rows(), header_line)

    def _ordinary_runs(self, grid: Grid, header_line: int) -> list[list[int]]:
        """The start and the stop of each long run of rows that are data just as they stand."""
        header, probe = self._header.cells, self._wanted[0]
        if len(grid) < _SHORTEST_RUN or str(header[probe])[:1] in _DIGITS:
            return []
        is_ordinary = grid.widths == len(header)
        is_ordinary[: max(header_line + 1 - grid.first_line, 0)] = False
        unsure = np.flatnonzero(is_ordinary & ~grid.column(probe).begin_with("".join(_DIGITS)))
        is_ordinary[unsure] = [
            not (is_blank(cells) or self._is_header(cells) or _is_comment(cells))
            for _, cells in grid.rows(unsure)
        ]
        runs = np.flatnonzero(np.diff(is_ordinary, prepend=False, append=False)).reshape(-1, 2)
        return runs[runs[:, 1] - runs[:, 0] >= _SHORTEST_RUN].tolist()

    def _one_by_one(self, rows: Iterable[Row], header_line: int) -> Iterator[list[Row]]:
        header, held = self._header.cells, self._held
        width, probe = len(header), self._wanted[0]
        for row in rows:
            line, cells = row
            if line <= header_line:
                continue
            # Most rows pass this one quick test.
            is_plain = len(cells) == width and cells != header and not self._gap
            if is_plain and (not isinstance(cell := cells[probe], str) or cell[:1] in _DIGITS):
                held.append(row)
            else:
                held += self._sifted(row)
            if len(held) >= BLOCK_ROWS + _MOST_FOOTER_ROWS:
                yield self._all_fitted(held[:-_MOST_FOOTER_ROWS])
                del held[:-_MOST_FOOTER_ROWS]

    def _sifted(self, row: Row) -> list[Row]:
        """The data rows that this row brings: none, itself, or empty ones before it too."""
        line, cells = row
        if is_blank(cells):
            self.n_blank += 1
            # With just two columns, this is also how a row without label or value looks.
            if len(cells) == len(self._header.cells) == 2:
                self._gap.append(row)
            return []
        if self._rows.is_file and self._is_header(cells):
            raise SecondHeaderError
        if self._rows.is_file and _is_comment(cells):
            self.not_data.append(line)
            return []
        gap, self._gap = self._gap, []
        if gap and _is_footer(cells):
            return [row]
        self.n_blank -= len(gap)
        return [*gap, row]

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
        self.not_data += [line for line, _ in rows[end:]]
        return rows[:end]

    def _fitted(self, row: Row) -> Row:
        line, cells = row
        width = len(self._header.cells)
        if len(cells) > width and is_blank(cells[width:]):
            return row
        if len(cells) > width or self._rows.separator == SPACES:
            raise InputError(self._misfit(row))
        if len(cells) <= max(self._wanted):
            self.short.append(line)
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
