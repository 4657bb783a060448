"""Numbered rows of cells, whatever they came from, and the options that say how to read them."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

from bayesmix.core.errors import InputError, check_whole_number
from bayesmix.core.limits import MAX_FILE_BYTES
from bayesmix.core.text import listing
from bayesmix.data.reading.cells import Cell, as_cell, as_texts, key, option, word_key
from bayesmix.warnings import BayesmixWarning

Row = tuple[int, Sequence[Cell]]

# A lookup gives #N/A for what is not known. These say that something was lost.
SPREADSHEET_ERRORS = (
    *("#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!", "#SPILL!", "#CALC!"),
    *("#BEZUG!", "#WERT!", "#ZAHL!", "#VALEUR!", "#NOM?", "#NOMBRE!", "#¡REF!", "#¡VALOR!"),
    *("#¡DIV/0!", "#¿NOMBRE?", "#RIF!", "#VALORE!", "#NOME?", "#VALOR!", "#VERW!", "#WAARDE!"),
    *("#NAAM?", "#ССЫЛКА!", "#ЗНАЧ!", "#ДЕЛ/0!", "#ИМЯ?"),
)
FAILED_LOOKUPS = ("#N/A", "#NV", "#N/D", "#N/B", "#Н/Д")
# "ND" is absent on purpose: it often means "not detected", which is not missing at random.
MISSING_CODES = (
    *("NA", "N/A", "N.A.", "<NA>", "NaN", "null", "\\N", "None", "missing"),
    *SPREADSHEET_ERRORS,
    *FAILED_LOOKUPS,
    *("?", ".", "-", "--", "–", "—"),
)
UNKNOWN_CODES = (
    *MISSING_CODES,
    *("unknown", "unk", "U", "unlabelled", "unlabeled", "unsexed", "undetermined"),
)
ALL_TABLES = "all"
BLOCK_ROWS = 480  # that are handled together: few enough to stay in the cache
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
    table: int | str | None = None
    recode: Mapping[Any, Any] | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f'The decimal mark must be "." or ",", not {self.decimal!r}.')
        if self.header_line is not None:
            check_whole_number("The header line", self.header_line, 1, MAX_FILE_BYTES)
        if self.table not in (None, ALL_TABLES) and not re.fullmatch(
            r"[1-9]\d{0,8}", str(self.table)
        ):
            raise InputError(
                f'{option("table")} takes a number from 1, or "{ALL_TABLES}", not {self.table!r}.'
            )
        if self.recode is not None and not isinstance(self.recode, Mapping):
            raise InputError('recode must map words to what they stand for, as {"ND": "<0.5"}.')

    @cached_property
    def meanings(self) -> dict[str, Cell]:
        """What each word in a column of measurements stands for, by its key."""
        return {word_key(as_cell(word)): as_cell(to) for word, to in (self.recode or {}).items()}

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
    # Whether a copy in UTF-8 needs a byte-order mark to open as this does. None: if not ASCII.
    needs_bom: bool | None = False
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

    def place(self, lines: Collection[int], *, most: int = _MOST_PLACES) -> str:
        """Such as "line 5" or "lines 5, 9 and 12"."""
        word = self.line_word if len(lines) == 1 else f"{self.line_word}s"
        return f"{word} {listing(lines, most=most, total=len(lines))}"


def is_blank(cells: Sequence[Cell]) -> bool:
    for cell in cells:
        if not isinstance(cell, str) or cell.strip(" \t\r\n\xa0\x1a\ufeff"):
            return False
    return True
