"""Putting users' text and numbers into messages."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

# Control characters, and the marks that reorder text on screen.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_NUMBER = re.compile(r"[-+]?[\d.,]+")


def printable(text: object, *, keep_newlines: bool = False) -> str:
    """The text with anything that a terminal would obey written as an escape."""

    def escape(match: re.Match[str]) -> str:
        character = match.group()
        return character if keep_newlines and character == "\n" else ascii(character)[1:-1]

    return _UNPRINTABLE.sub(escape, str(text))


def listing(items: Iterable[object], *, most: int = 6, total: int | None = None) -> str:
    """Items joined as in a sentence: "a, b and c", or "a, b and 40 more".

    If their ``total`` is given, those that are not shown are never asked for.
    """
    rest = iter(items)
    words = [str(item) for item in islice(rest, most)]
    if n_more := sum(1 for _ in rest) if total is None else total - len(words):
        words.append(f"{n_more:,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def tally(counts: Mapping[str, Any]) -> str:
    """Such as "30 M, 28 F", or "785 labelled 1" where a bare number would run into the count."""
    return ", ".join(
        f"{count:,.0f} {'labelled ' * _is_numeric(name)}{name}" for name, count in counts.items()
    )


def spoken(name: str, noun: str = "group") -> str:
    """A name for a sentence, in which a bare number would read as a figure."""
    return f"{noun} {name}" if _is_numeric(name) else name


def _is_numeric(name: str) -> bool:
    return bool(_NUMBER.fullmatch(name))


def rounded(value: float) -> str:
    """Four significant digits, without an exponent where a reader would not expect one."""
    return f"{float(f'{value:.4g}'):,.9g}"


def screen_width(text: str) -> int:
    """The number of terminal columns that the text fills."""
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return len(text) + wide - sum(unicodedata.combining(character) > 0 for character in text)


def pad(text: str, width: int) -> str:
    return text + " " * (width - screen_width(text))


def columns(rows: Iterable[Sequence[object]]) -> str:
    """Rows of cells, aligned for a terminal. A short row's last cell runs on across the rest."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [
        max((screen_width(row[i]) for row in cells if i < len(row) - 1), default=0)
        for i in range(max(map(len, cells)))
    ]
    return "\n".join("  ".join(map(pad, row, widths)).rstrip() for row in cells)
