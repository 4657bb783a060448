"""A column of numbers: what one cell leaves open, the others may settle."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayesmix.core.arrays import BoolArray, FloatArray, IntArray
from bayesmix.core.errors import InputError
from bayesmix.core.limits import MAX_OBSERVATIONS
from bayesmix.core.text import listing
from bayesmix.data.reading.cells import as_cell, key, option, plain_number, quoted
from bayesmix.data.reading.notation import (
    MISSING,
    Kind,
    Records,
    Style,
    parse_meaning,
    parse_number,
    parse_numbers,
)
from bayesmix.data.reading.rows import Format
from bayesmix.data.reading.sentinels import find_sentinels
from bayesmix.data.reading.styles import Styled, class_width, style_warnings
from bayesmix.data.reading.table import Table
from bayesmix.data.row_checks import WEIGHT_REMEDY, are_weights
from bayesmix.warnings import BayesmixWarning, ReadingWarning

_MARKS = {Kind.EITHER_POINT: (".", ","), Kind.EITHER_COMMA: (",", ".")}
_SHOWN = {Kind.POINT: ".", Kind.COMMA: ","}
_OTHER_COLUMNS = object()  # its place in `Table.parsed`
_MOST_SHOWN = 4
_MOST_WORDS = 8
_LEAST_WEIGHT_CODE = 999  # weights have long tails
_NO_COUNT = ("", "-", "–", "—", ".")
_TIME_OR_DATE = re.compile(r"\d\d:\d\d:00|\d{4}-\d\d-\d\d")


class Numbers(NamedTuple):
    """One entry for each row of a table. A missing value is NaN; ``<0.5`` has censoring -1."""

    values: FloatArray
    censoring: IntArray
    inclusive: BoolArray
    warnings: tuple[BayesmixWarning, ...]
    resolution: float | None  # the width of its classes, if it is in classes


def read_numbers(table: Table, name: str) -> Numbers:
    """A column of measurements."""
    for word, meaning in (table.form.recode or {}).items():
        if parse_meaning(as_cell(meaning), table.form).kind == Kind.UNREADABLE:
            raise InputError(
                f"{option('recode')} makes {quoted(str(word))} stand for {quoted(str(meaning))}. "
                "Give a number, a limit such as <0.5, or NA."
            )
    column = _NumberColumn(table, name)
    column.require_readable()
    width = class_width(_parsed(table, name)[0])
    warnings = (
        *column.settle_marks(),
        *style_warnings(Styled(column.title, column.records, column.examples), width),
        *column.check_units(),
    )
    column.require_no_codes(table.form)
    return Numbers(column.values, column.sides, column.records["inclusive"], warnings, width)


def require_no_codes(table: Table, name: str) -> None:
    """Refuse a column of measurements that holds a code such as -999."""
    column = _NumberColumn(table, name)
    with suppress(InputError):  # which is left to the reading itself
        column.settle_marks()
    column.require_no_codes(table.form)


def exact_values(table: Table, name: str) -> FloatArray:
    """The column at face value, with NaN for whatever is not a finite, exact number."""
    records, _ = _parsed(table, name)
    values = records["value"].take(codes := table.codes(name))
    values[(records["side"].take(codes) != 0) | np.isinf(values)] = np.nan
    return values


def read_counts(table: Table, name: str, *, empty_is_zero: bool = False) -> IntArray:
    """A column that says how many observations each row stands for."""
    column = _NumberColumn(_without_recoding(table), name)
    column.settle_marks(are_counts=True)
    counts = column.values
    if empty_is_zero:
        labels = table.labels(name)
        counts[np.isin(labels.texts, _NO_COUNT)[labels.codes]] = 0
    is_whole = (counts >= 0) & (counts == np.floor(counts)) & (counts <= MAX_OBSERVATIONS)
    if (bad := ~is_whole | ~column.is_plain).any():
        raise InputError(
            f"Counts must be whole numbers, zero or more (up to {MAX_OBSERVATIONS:.0e}), but "
            f"column {column.title} has {column.examples(bad)}. Give a survey's weights with "
            f"{option('weight')}."
        )
    return counts.astype(np.int64)


def read_weights(
    table: Table, name: str, used: IntArray
) -> tuple[FloatArray, list[BayesmixWarning]]:
    """A survey's weights, with NaN where there is none, and in every row that is not used."""
    column = _NumberColumn(_without_recoding(replace(table, rows=table.rows[used])), name)
    warnings = column.settle_marks()
    is_absent = np.isnan(column.values) & (column.kinds != Kind.UNREADABLE)
    if (bad := ~is_absent & ~(are_weights(column.values) & column.is_plain)).any():
        raise InputError(
            f"Weights must be numbers above 0, but column {column.title} has "
            f"{column.examples(bad)}. {WEIGHT_REMEDY}"
        )
    if len(used) and (column.values == 0).all():
        raise InputError(f"Every weight in column {column.title} is 0. {WEIGHT_REMEDY}")
    weights = np.full(len(table), np.nan)
    weights[used] = column.values
    column.require_no_codes(table.form, "weight", least=_LEAST_WEIGHT_CODE)
    return weights, warnings


def _without_recoding(table: Table) -> Table:
    """Which is for measurements."""
    if not table.form.recode:
        return table
    return replace(table, form=replace(table.form, recode=None), parsed={})


def _parsed(table: Table, name: str) -> tuple[Records, set[str]]:
    """Each cell's number, and the decimal marks that any of them shows, chosen or not."""
    if name not in table.parsed:
        records = parse_numbers(table.columns[name].cells, table.form)
        codes = [n for code in table.form.missing_keys if (n := plain_number(code)) is not None]
        is_code = np.flatnonzero(np.isin(records["value"], codes) & (records["side"] == 0))
        for field, entry in MISSING._asdict().items():
            records[field][is_code] = entry or 0
        table.parsed[name] = records, _marks_shown(records["kind"])
    return table.parsed[name]


def _marks_shown(kinds: NDArray[np.int8]) -> set[str]:
    return {mark for kind, mark in _SHOWN.items() if kind in kinds}


def _mark_of_other_columns(table: Table) -> str | None:
    """The one decimal mark, if there is one, that most of the first rows show."""
    if _OTHER_COLUMNS not in table.parsed:
        head = [cells for line, cells in table.source.head() if line > table.header.line]
        kinds = parse_numbers([cell for cells in head for cell in cells], table.form)["kind"]
        by_row = np.split(kinds, np.cumsum([len(cells) for cells in head], dtype=np.int64))
        n_rows = Counter(mark for own in by_row for mark in _marks_shown(own))
        is_clear = len(n_rows) == 1 and n_rows.total() > len(head) / 2
        table.parsed[_OTHER_COLUMNS] = next(iter(n_rows)) if is_clear else None
    return table.parsed[_OTHER_COLUMNS]


class _NumberColumn:
    """The numbers in the chosen rows of one column."""

    def __init__(self, table: Table, name: str) -> None:
        records, self.marks_shown = _parsed(table, name)
        codes = table.codes(name)
        self.records = {field: array.take(codes) for field, array in records.items()}
        self.table, self.name, self.title = table, name, quoted(table.columns[name].name)
        self.values: FloatArray = self.records["value"].copy()
        self.sides: IntArray = self.records["side"].astype(np.int64)
        self.kinds, self.units = self.records["kind"], self.records["unit"]

    @property
    def is_plain(self) -> BoolArray:
        return (self.sides == 0) & (self.units == 0) & (self.records["style"] == Style.PLAIN)

    def examples(self, flags: BoolArray, most: int = _MOST_SHOWN) -> str:
        """The flagged cells with their places."""
        positions = np.flatnonzero(flags)
        shown = (
            f"{quoted(self.table.text(self.name, i))} ({self.table.place(np.array([i]))})"
            for i in map(int, positions)
        )
        return listing(shown, most=most, total=len(positions))

    def require_readable(self) -> None:
        if (bad := self.kinds == Kind.UNREADABLE).any():
            raise InputError(self._words_refusal(bad))
        if (bad := np.isinf(self.values)).any():
            raise InputError(
                f"Column {self.title} has an infinite value: {self.examples(bad)}. Correct it or "
                "remove it. Write a value beyond an instrument's range as >100."
            )

    def _words_refusal(self, bad: BoolArray) -> str:
        """Each word, how often and where, and the ways to say what it means."""
        part = replace(self.table, rows=self.table.rows[bad])
        labels = part.labels(self.name)
        words = labels.spellings()
        shown = []
        for word, codes in islice(words.items(), _MOST_WORDS):
            flags = np.isin(labels.codes, codes)
            times = f"{flags.sum():,} times, " * bool(flags.sum() > 1)
            shown.append(f"{quoted(word)} ({times}{part.place(flags)})")
        found = listing(shown, most=_MOST_WORDS, total=len(words))
        problem = f"Column {self.title} should hold numbers, but has {found}."
        if all(map(_TIME_OR_DATE.match, words)):
            return (
                f"{problem} A spreadsheet turns titres such as 1:40, and classes such as 5-9, into "
                "times and dates. If it did, format the column as text and enter them again."
            )
        decimal = f"check {option('decimal')}, " if self.table.form.decimal else ""
        return (
            f"{problem} Such words usually stand for censored values, beyond a detection limit, "
            f"and leaving those out biases the share. Say what each stands for with "
            f"{option('recode')}, as in --recode 'ND=<0.5'. Otherwise correct them, {decimal}or "
            f"list the codes for a missing value with {option('missing')}."
        )

    def settle_marks(self, *, are_counts: bool = False) -> list[BayesmixWarning]:
        """Decide whether the mark in cells such as 1,234 is for decimals or thousands."""
        warnings: list[BayesmixWarning] = []
        open_kinds = [kind for kind in _MARKS if kind in self.kinds]
        for kind in open_kinds:
            mark, other = _MARKS[kind]
            if self.marks_shown == {mark}:
                continue
            flags = self.kinds == kind
            is_decimal = None
            if self.marks_shown or len(open_kinds) == 1:
                is_decimal = self._is_decimal(mark, flags, are_counts=are_counts)
            first = int(flags.argmax())
            as_decimal, as_thousands = self.values[first], round(1000 * self.values[first])
            if is_decimal is None:
                raise InputError(
                    f"In column {self.title}, {self.examples(flags, 1)} could be read in two ways, "
                    f"such as {as_decimal:g} or {as_thousands}. Give {option('decimal')} "
                    f'as "{mark}" for {as_decimal:g}, or as "{other}" for {as_thousands}.'
                )
            if not is_decimal:
                self.values[flags] = np.round(1000 * self.values[flags])
            if not (is_decimal and mark == "." and self._is_point_usual()):
                warnings.append(
                    ReadingWarning(
                        f"In column {self.title}, read {quoted(self.table.text(self.name, first))} "
                        f"as {self.values[first]:g}, and others like it in the same way. If that "
                        f'is wrong, give {option("decimal")} as "{other if is_decimal else mark}".'
                    )
                )
        return warnings

    def _is_decimal(self, mark: str, flags: BoolArray, *, are_counts: bool) -> bool | None:
        """Whether the flagged cells' mark is decimal, or None if that cannot be told."""
        separator = self.table.source.separator
        sizes = np.abs(self.values[flags])
        largest_other = np.abs(self.values[~flags & ~np.isnan(self.values)]).max(initial=0)
        if self.marks_shown:
            # The other mark is the decimal one, but a slip of the finger looks the same.
            is_plausible = 1000 * sizes.min() <= 10 * largest_other
            return False if is_plausible and mark not in self.marks_shown else None
        suggests_thousands = largest_other > 10 * sizes.max()  # 950 beside 1,250
        guess: bool | None
        if mark == ".":
            guess = True if separator == "," or not (suggests_thousands or are_counts) else None
        elif separator == ";":  # chosen because the comma is taken
            guess = None if suggests_thousands or are_counts else True
        else:
            guess = False if suggests_thousands or (are_counts and separator == ",") else None
        if (elsewhere := _mark_of_other_columns(self.table)) is None:
            return guess
        return elsewhere == mark if guess in (None, elsewhere == mark) else None

    def _is_point_usual(self) -> bool:
        """Not so beside semicolons, nor in a cell that a spreadsheet did not take for a number."""
        return self.table.source.separator not in (";", None)

    def check_units(self) -> Iterator[BayesmixWarning]:
        has_unit = self.units != 0
        if not has_unit.any():
            return
        first = int(has_unit.argmax())
        is_alike = self.units == self.units[first]
        if (others := has_unit & ~is_alike).any():
            raise InputError(
                f"Column {self.title} mixes units: {self.examples(is_alike, 1)} against "
                f"{self.examples(others, 1)}. Convert them to one, and write plain numbers."
            )
        cell = self.table.columns[self.name].cells[self.table.codes(self.name)[first]]
        unit = parse_number(cell, self.table.form).unit
        bare = self.values[~has_unit & ~np.isnan(self.values)]
        dressed = self.values[has_unit]
        overlap = not len(bare) or (dressed.min() <= bare.max() and bare.min() <= dressed.max())
        if not overlap and key(unit) not in key(self.title).replace("_", " ").strip('"').split():
            raise InputError(
                f"In column {self.title}, {self.examples(has_unit)} may not be in the unit of the "
                "plain numbers. Convert them to one unit, and write plain numbers."
            )
        if len(bare):
            yield ReadingWarning(
                f"In column {self.title}, dropped the unit from {self.examples(has_unit, 2)}. "
                f"Check that the plain numbers are in {quoted(unit)} too."
            )

    def require_no_codes(self, form: Format, noun: str = "measurement", least: float = 0) -> None:
        """Whether 999 is missing, above a limit or real decides the share, so it is asked."""
        meant = {parse_meaning(meaning, form).value for meaning in form.meanings.values()}
        codes = find_sentinels(self.values, self.sides == 0)
        if not (codes := [code for code in codes if code not in meant and abs(code) >= least]):
            return
        flags = np.isin(self.values, codes) & (self.sides == 0)
        text = f"{self.values[flags.argmax()]:.15g}"
        raise InputError(
            f"In column {self.title}, {self.examples(flags, 2)} may be a code for a missing value, "
            f"being far from the other values. If it is, list it with {option('missing')}, beside "
            f"any others such as NA. If it is a real {noun}, say so with {option('recode')}, as in "
            f"--recode {quoted(f'{text}={text}')}."
        )
