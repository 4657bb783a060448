"""The ways in which people write one number."""

import re
import unicodedata
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.data.reading.cells import Cell, cell_text, key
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


class Number(NamedTuple):
    value: float
    kind: Kind
    side: int = 0
    unit: str = ""


MISSING = Number(float("nan"), Kind.MISSING)
_UNREADABLE = Number(float("nan"), Kind.UNREADABLE)
_SIDES = {"<": -1, "≤": -1, ">": 1, "≥": 1}
_RECORD = np.dtype([("value", "f8"), ("kind", "i1"), ("side", "i1"), ("unit", "O")])
_BLOCK = 10_000
_LONGEST_PLAIN = 40
_DRESSED = re.compile(
    r"""'?(?P<side>[<>≤≥])?=?\ ?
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
    if not isinstance(cell, str):
        return Number(cell, Kind.CLEAR)
    text = cell_text(cell)
    return MISSING if key(text) in form.missing_keys else _parse_dressed(text, form.decimal)


def parse_numbers(cells: Sequence[Cell], form: Format) -> NDArray[np.void]:
    """`parse_number` for each cell, as records. Plain numbers are done together, for speed."""
    records = np.empty(len(cells), _RECORD)
    records["side"], records["unit"] = 0, ""
    is_plain = re.compile(rf" *-?(?:0|[1-9][0-9]*)(?:[{form.decimal or '.,'}][0-9]+)?").fullmatch
    for start in range(0, len(cells), _BLOCK):
        block = cells[start : start + _BLOCK]
        plain = {}
        for position, cell in enumerate(block, start):
            if isinstance(cell, str) and len(cell) <= _LONGEST_PLAIN and is_plain(cell):
                plain[position] = cell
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


def _parse_dressed(text: str, decimal: str | None) -> Number:
    if not text.isascii():
        text = re.sub("[−–‐‑]", "-", text)
        # Full-width digits become plain ones, but 10² must not become 102.
        text = re.sub("[！-～]", lambda wide: unicodedata.normalize("NFKC", wide[0]), text)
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
    return Number(readings[mark], kind, _SIDES.get(match["side"], 0), unit)
