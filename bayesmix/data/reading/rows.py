"""Numbered rows of cells, whatever they came from, and the options that say how to read them."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from bayesmix.core.errors import InputError, check_whole_number
from bayesmix.core.limits import MAX_FILE_BYTES
from bayesmix.core.text import listing
from bayesmix.data.reading.cells import Cell, as_texts, key
from bayesmix.warnings import BayesmixWarning

Row = tuple[int, Sequence[Cell]]

# "ND" is absent on purpose: it often means "not detected", which is not missing at random.
MISSING_CODES = (
    *("NA", "N/A", "N.A.", "#N/A", "<NA>", "NaN", "null", "\\N", "None", "missing"),
    *("#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!"),
    *("?", ".", "-", "--", "–", "—"),
)
UNKNOWN_CODES = (
    *MISSING_CODES,
    *("unknown", "unk", "U", "unlabelled", "unlabeled", "unsexed", "undetermined"),
)
_HEAD_ROWS = 200
_MOST_PLACES = 4


@dataclass(frozen=True, kw_only=True)
class Format:
    """How a file is written. Whatever is ``None`` is worked out; `read_table` explains each."""

    sheet: str | int | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header_line: int | None = None
    missing: str | float | Collection[str | float] | None = None
    unknown: str | float | Collection[str | float] | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f'The decimal mark must be "." or ",", not {self.decimal!r}.')
        if self.header_line is not None:
            check_whole_number("The header line", self.header_line, 1, MAX_FILE_BYTES)

    @cached_property
    def missing_keys(self) -> frozenset[str]:
        """The keys of cells that hold no value."""
        codes = MISSING_CODES if self.missing is None else as_texts(self.missing)
        return frozenset(map(key, ("", *codes)))

    @cached_property
    def unknown_keys(self) -> frozenset[str]:
        """The keys of cells that name no group."""
        if self.unknown is None:
            return self.missing_keys | frozenset(map(key, UNKNOWN_CODES))
        return frozenset(map(key, ("", *as_texts(self.unknown))))


@dataclass(frozen=True, kw_only=True)
class Rows:
    """A source as ``(line, cells)`` pairs. Each iteration decodes afresh, which saves memory."""

    name: str
    read: Callable[[], Iterator[Row]]
    is_file: bool = True
    separator: str | None = None  # of a text file
    line_word: str = "line"
    header_line: int | None = None  # if it is known beforehand
    notes: tuple[str, ...] = ()  # how it was read, where that was not the plain way
    warnings: tuple[BayesmixWarning, ...] = ()

    def __iter__(self) -> Iterator[Row]:
        return self.read()

    def head(self) -> list[Row]:
        """The first rows that are not blank, from the header on if its line is known."""
        rows = (row for row in self if not is_blank(row[1]))
        if (first := self.header_line) is not None:
            rows = (row for row in rows if row[0] >= first)
        return list(islice(rows, _HEAD_ROWS))

    def place(self, lines: Collection[int]) -> str:
        """Such as "line 5" or "lines 5, 9 and 12"."""
        shown = [*islice(lines, _MOST_PLACES), *[""] * (len(lines) - _MOST_PLACES)]
        word = self.line_word if len(lines) == 1 else f"{self.line_word}s"
        return f"{word} {listing(shown, most=_MOST_PLACES)}"


def is_blank(cells: Sequence[Cell]) -> bool:
    for cell in cells:
        if not isinstance(cell, str) or cell.strip(" \t\r\n\xa0\x1a\ufeff"):
            return False
    return True
