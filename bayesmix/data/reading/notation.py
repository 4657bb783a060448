"""The ways in which people write one number."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.data.reading.cells import Cell, cell_text, key, plain_number, word_key
from bayesmix.data.reading.rows import Format


class Kind(IntEnum):
    """What a cell is, and what it shows of the decimal mark."""

    CLEAR = 0  # a number that says nothing of the decimal mark: 12
    POINT = 1  # one that shows a decimal point: 1.5, 1,234,567
    COMMA = 2  # one that shows a decimal comma: 1,5
    EITHER_POINT = 3  # 1.234, read for now as a decimal
    EITHER_COMMA = 4  # 1,234, likewise
    MISSING = 5
    UNREADABLE = 6


class Style(IntEnum):
    """How a number is written, where the rest of its column bears on what it means."""

    PLAIN = 0
    FLAGGED = 1  # *2.09
    TITRE = 2  # 1:40
    CLASS = 3  # 70-74
    OPEN_CLASS = 4  # 100+


class Number(NamedTuple):
    value: float
    kind: Kind
    side: int = 0
    unit: str = ""
    inclusive: bool = False
    style: Style = Style.PLAIN
    span: float = 0.0  # between the ends of a class, whose midpoint is the value


MISSING = Number(float("nan"), Kind.MISSING)
_UNREADABLE = Number(float("nan"), Kind.UNREADABLE)
_OTHER_SIGNS = str.maketrans("≦⩽≧⩾", "≤≤≥≥")
_SIDES = {"<": -1, "≤": -1, ">": 1, "≥": 1}
_RECORD = np.dtype(list(zip(Number._fields, ("f8", "i1", "i1", "O", "?", "i1", "f8"), strict=True)))
_FLAG = "*†‡"
_TITRE = re.compile(r"'?([<>≤≥]?=?) ?1 ?(?:[:/∶]|in) ?([1-9]\d*|[1-9]\d{0,2}(?:[., ]\d{3})+)")
_END = r"(-?\d+(?:[.,]\d+)?)"
_CLASSES = (
    re.compile(rf"'?{_END} ?(?:-|~|\.\.|to|bis|à) ?[<≤]? ?{_END} ?([^\W\d_]*)"),
    re.compile(rf"[\[(\]]{_END}(?: ?[;-] ?|, ?){_END}[\])\[] ?([^\W\d_]*)"),
)
_OPEN_CLASS = re.compile(rf"{_END} ?([^\W\d_]*) ?\+ ?([^\W\d_]*)")
_BLOCK = 10_000
_LONGEST_PLAIN = 40
_DRESSED = re.compile(
    r"""'?(?P<early_equal>=(?=[<>]))?(?P<side>[<>≤≥])?(?P<equal>=)?\ ?
    (?P<sign>[-+]?)\ ?(?P<currency>[$€£¥]?)\ ?(?P<late_sign>-?)
    (?P<digits>[0-9.,](?:[0-9.,'’ ]*[0-9.,])?)(?P<exponent>[eE][-+]?[0-9]+)?
    \ ?(?P<unit>[%‰$€£¥]|(?![eE]$)°?[^\W\d_]+(?:/[^\W\d_]+)?|°)?""",
    re.VERBOSE,
)
# Digits under each decimal mark. Thousands come in threes, or in the Indian way: 12,34,567.
_DIGITS = {
    mark: re.compile(
        rf"(?P<whole>[0-9]*|[1-9][0-9]{{0,2}}([{other}'’ ])(?:[0-9]{{3}}\2)*[0-9]{{3}}"
        rf"{indian})(?:[{mark}](?P<fraction>[0-9]*))?"
    )
    for mark, other, indian in ((".", ",", "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"), (",", ".", ""))
}


def parse_number(cell: Cell, form: Format) -> Number:
    """One cell's number, as far as it can be told without the rest of its column."""
    if form.meanings and (meaning := form.meanings.get(word_key(cell))) is not None:
        return parse_meaning(meaning, form)
    if not isinstance(cell, str):
        return Number(cell, Kind.CLEAR)
    text = cell_text(cell)
    return MISSING if key(text) in form.missing_keys else _parse_text(text, form.decimal)


def parse_meaning(meaning: Cell, form: Format) -> Number:
    """What a word was said to stand for. It shows nothing of how the file marks decimals."""
    number = parse_number(meaning, replace(form, recode=None, decimal=None))
    if number.kind in (Kind.EITHER_POINT, Kind.EITHER_COMMA) and form.decimal:
        number = parse_number(meaning, replace(form, recode=None))
    return number._replace(kind=Kind.CLEAR) if number.kind < Kind.MISSING else number


def parse_numbers(cells: Sequence[Cell], form: Format) -> NDArray[np.void]:
    """`parse_number` for each cell, as records. Plain numbers are done together, for speed."""
    records = np.zeros(len(cells), _RECORD)
    records["unit"] = ""
    is_plain = re.compile(rf" *-?(?:0|[1-9][0-9]*)(?:[{form.decimal or '.,'}][0-9]+)?").fullmatch
    has_recoded_numbers = any(plain_number(word) is not None for word in form.meanings)
    for start in range(0, len(cells), _BLOCK):
        block = cells[start : start + _BLOCK]
        plain = {}
        for position, cell in enumerate(block, start):
            is_quick = isinstance(cell, str) and len(cell) <= _LONGEST_PLAIN and is_plain(cell)
            if is_quick and not (has_recoded_numbers and word_key(cell) in form.meanings):
                plain[position] = str(cell)
            else:
                records[position] = parse_number(cell, form)
        if plain:
            positions = np.fromiter(plain, np.int64)
            values, kinds = _parse_plain(list(plain.values()))
            records["value"][positions] = values
            records["kind"][positions] = Kind.CLEAR if form.decimal else kinds
    return records


def _parse_plain(texts: list[str]) -> tuple[FloatArray, IntArray]:
    values = np.array(" ".join(texts).replace(",", ".").split(), dtype=float)
    array = np.array(texts, dtype=bytes)
    point, comma = np.strings.find(array, b"."), np.strings.find(array, b",")
    n_decimals = np.strings.str_len(array) - np.maximum(point, comma) - 1
    is_either = (n_decimals == 3) & (np.abs(values) >= 1) & (np.abs(values) < 1000)
    return values, np.select(
        [(point >= 0) & is_either, (comma >= 0) & is_either, point >= 0, comma >= 0],
        [Kind.EITHER_POINT, Kind.EITHER_COMMA, Kind.POINT, Kind.COMMA],
        Kind.CLEAR,
    )


def _parse_text(text: str, decimal: str | None) -> Number:
    if not text.isascii():
        text = re.sub("[−–‐‑]", "-", text)
        # Full-width digits become plain ones, but 10² must not become 102.
        text = re.sub("[！-～]", lambda wide: unicodedata.normalize("NFKC", wide[0]), text)
        text = text.translate(_OTHER_SIGNS)
    if (number := _parse_dressed(text, decimal)).kind != Kind.UNREADABLE:
        return number
    if (bare := text.strip(_FLAG).strip()) != text:
        return _parse_dressed(bare, decimal)._replace(style=Style.FLAGGED)
    if titre := _TITRE.fullmatch(text):
        reciprocal = titre[1] + re.sub(r"\D", "", titre[2])
        return _parse_dressed(reciprocal, decimal)._replace(style=Style.TITRE)
    if (top := _OPEN_CLASS.fullmatch(text)) and not (top[2] and top[3]):
        limit = _parse_dressed(f">={top[1]}{top[2]}{top[3]}", decimal)
        return limit._replace(style=Style.OPEN_CLASS)
    for pattern in _CLASSES:
        if ends := pattern.fullmatch(text):
            return _class(*(_parse_dressed(ends[k] + ends[3], decimal) for k in (1, 2)))
    return _UNREADABLE


def _class(low: Number, high: Number) -> Number:
    marks = {low.kind, high.kind} - {Kind.CLEAR}
    if not low.value < high.value or marks not in (set(), {Kind.POINT}, {Kind.COMMA}):
        return _UNREADABLE
    span, kind = high.value - low.value, max(low.kind, high.kind)
    # Without the last digits of binary arithmetic, so that it equals the midpoint as typed.
    middle = float(f"{low.value + span / 2:.14g}")
    return Number(middle, kind, unit=low.unit, style=Style.CLASS, span=span)


def _parse_dressed(text: str, decimal: str | None) -> Number:
    if text.lower().lstrip("+-") in ("inf", "infinity", "∞"):
        return Number(float("inf"), Kind.CLEAR)
    match = _DRESSED.fullmatch(text)
    if not match or not match["digits"].strip(".,") or (match["sign"] and match["late_sign"]):
        return _UNREADABLE
    if match["unit"] and match["unit"][0].isnumeric():  # 10² or 1½
        return _UNREADABLE
    readings = {}
    for mark in decimal or ".,":
        if digits := _DIGITS[mark].fullmatch(match["digits"]):
            whole = re.sub(r"\D", "", digits["whole"])
            sign = match["sign"] + match["late_sign"]
            readings[mark] = float(
                f"{sign}0{whole}.{digits['fraction'] or 0}{match['exponent'] or ''}"
            )
    if not readings:
        return _UNREADABLE
    mark = next((mark for mark in readings if mark in match["digits"]), next(iter(readings)))
    if decimal or (len(readings) == 2 and mark not in match["digits"]):
        kind = Kind.CLEAR
    elif len(readings) == 1 or match["exponent"]:
        kind = Kind.POINT if mark == "." else Kind.COMMA
    else:
        kind = Kind.EITHER_POINT if mark == "." else Kind.EITHER_COMMA
    unit = match["currency"] + (match["unit"] or "")
    side = _SIDES.get(match["side"], 0)
    is_inclusive = side and (match["side"] in "≤≥" or match["equal"] or match["early_equal"])
    return Number(readings[mark], kind, side, unit, bool(is_inclusive))
