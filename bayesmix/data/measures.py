"""What a column's name says of its measurement: the unit, or the word that it counts."""

import re
from collections.abc import Sequence

_IN_BRACKETS = re.compile(r".+?\s*[(\[]([^()\[\]]{1,12})[)\]]")
_AS_SUFFIX = re.compile(r".+[_ .](mm|cm|km|um|mg|kg|g|ml)")


def unit_of(column: str) -> str:
    """Such as "mm", from ``bill (mm)`` or ``bill_mm``. It is empty if the name shows none."""
    match = _IN_BRACKETS.fullmatch(column) or _AS_SUFFIX.fullmatch(column)
    return match[1] if match else ""


def with_unit(column: str, unit: str) -> str:
    return column if unit in ("", unit_of(column)) else f"{column} ({unit})"


def without_unit(column: str) -> str:
    return column.removesuffix(f" ({unit_of(column)})")


def indicator_names(column: str, words: Sequence[str]) -> list[str]:
    """Such as ``judge=PASS``, for each word but the first."""
    return [f"{column}={word}" for word in words[1:] or words]


def amount(value: float, column: str) -> str:
    """A difference in a measurement, to two digits, with its unit if that is known."""
    return f"{float(f'{value:.2g}'):,.12g} {unit_of(column)}".rstrip()
