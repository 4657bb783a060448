"""The ways in which people write one number."""

import re
import unicodedata
from enum import IntEnum
from typing import NamedTuple

from bayesmix.data.reading.cells import Cell, cell_text, key
from bayesmix.data.reading.rows import Format


class Kind(IntEnum):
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


_MISSING = Number(float("nan"), Kind.MISSING)
_UNREADABLE = Number(float("nan"), Kind.UNREADABLE)
_SIDES = {"<": -1, "≤": -1, ">": 1, "≥": 1}
_PLAIN = re.compile(r"-?[0-9]+(?:([.,])[0-9]+)?")
_EITHER = re.compile(r"-?[1-9][0-9]{0,2}[.,][0-9]{3}")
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
        rf"|[1-9][0-9]?(?:,[0-9]{{2}})+,[0-9]{{3}})(?:[{mark}](?P<fraction>[0-9]*))?"
    )
    for mark, other in (".,", ",.")
}


def parse_number(cell: Cell, form: Format) -> Number:
    """One cell's number, as far as it can be told without the rest of its column."""
    if not isinstance(cell, str):
        is_code = form.missing is not None and key(cell_text(cell)) in form.missing_keys
        return _MISSING if is_code else Number(cell, Kind.CLEAR)
    if form.missing is None and (plain := _PLAIN.fullmatch(cell)):  # the usual case, quickly
        if (mark := plain[1]) is None:
            return Number(float(cell), Kind.CLEAR)
        if form.decimal is None:
            kind = Kind.POINT if mark == "." else Kind.COMMA
            if _EITHER.fullmatch(cell):
                kind = Kind.EITHER_POINT if mark == "." else Kind.EITHER_COMMA
            return Number(float(cell.replace(",", ".")), kind)
    text = cell_text(cell)
    if key(text) in form.missing_keys:
        return _MISSING
    return _parse_dressed(text, form.decimal)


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
