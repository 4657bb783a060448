"""Telling the data rows from the blank rows, comments and closing notes among them."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from bayesmix.core.errors import InputError
from bayesmix.core.text import counted
from bayesmix.data.reading.cells import Cell, cell_text, key, option, quoted
from bayesmix.data.reading.formats.delimited import SPACES
from bayesmix.data.reading.header import Header
from bayesmix.data.reading.rows import Row, Rows, is_blank

_DIGITS = frozenset("-0123456789")
_BLOCK_ROWS = 500  # few enough to stay in the cache
_MOST_FOOTER_ROWS = 20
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
        self.n_blank = 0
        self.short: list[int] = []  # lines that lack a wanted cell
        self.not_data: list[int] = []

    def blocks(self, header_line: int) -> Iterator[list[Row]]:
        """The rows after the last line of the header."""
        header = self._header.cells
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
