"""Names that stand for times or doses, as numbers on one axis."""

import datetime
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from bayesmix.core.errors import InputError
from bayesmix.core.text import listing

_NUMBER = r"[-+]?(?:\d+(?:[.,]\d+)?|[.,]\d+)"
_MONTHS = "january february march april may june july august september october november december"


class Axis(NamedTuple):
    times: tuple[float, ...]
    unit: str  # empty for plain numbers


def as_axis(names: Sequence[str]) -> Axis | None:
    """None unless all are written alike, and no two are the same time."""
    for pattern, unit, convert in _FORMS:
        matches = [re.fullmatch(pattern, name.strip(), re.IGNORECASE) for name in names]
        found = [match for match in matches if match]
        if len(found) == len(names) and (times := convert(found)):
            return Axis(times, unit) if len(set(times)) == len(times) else None
    return None


def require_axis(names: Sequence[str], noun: str) -> Axis:
    if len(names) < 2:
        raise InputError(
            f"A trend needs two or more periods, not {len(names)}. Name their column with --by, or "
            "make each a mixture of its own."
        )
    if (axis := as_axis(names)) is None:
        raise InputError(
            f"A trend needs periods in order, and the {noun} are {listing(names)}. Name each by a "
            "different number, or by a date such as 2021-03-28."
        )
    return axis


_Matches = Sequence[re.Match[str]]
_Times = tuple[float, ...] | None


def _each(convert: Callable[..., float]) -> Callable[[_Matches], _Times]:
    def converted(matches: _Matches) -> _Times:
        try:
            return tuple(float(convert(*match.groups())) for match in matches)
        except ValueError:
            return None

    return converted


def _day(year: str, month: str | int, day: str, clock: str | None = None) -> float:
    time = datetime.time.fromisoformat(clock or "00:00")
    seconds = 3600 * time.hour + 60 * time.minute + time.second
    return datetime.date(int(year), int(month), int(day)).toordinal() + seconds / 86400


def _days_either_way(matches: _Matches) -> _Times:
    """Only if the dates themselves show whether the day or the month comes first."""
    ways = {
        _each(lambda day, month, year: _day(year, month, day))(matches),
        _each(lambda month, day, year: _day(year, month, day))(matches),
    } - {None}
    return ways.pop() if len(ways) == 1 else None


def _week(year: str, week: str) -> float:
    return datetime.date.fromisocalendar(int(year), int(week), 1).toordinal() // 7


def _month(name: str) -> int:
    numbers = [n for n, month in enumerate(_MONTHS.split(), 1) if month.startswith(name.lower())]
    if len(numbers) != 1:
        raise ValueError(name)
    return numbers[0]


def _numbered(matches: _Matches) -> _Times:
    """Such as wave1 and wave2, with the same words round each number."""
    if len({(match[1].casefold(), match[3].casefold()) for match in matches}) > 1:
        return None
    return tuple(float(match[2].replace(",", ".")) for match in matches)


_FORMS: tuple[tuple[str, str, Callable[[_Matches], _Times]], ...] = (
    (f"({_NUMBER})", "", _each(lambda number: number.replace(",", "."))),
    (r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[ T](\d\d:\d\d(?::\d\d)?))?", "day", _each(_day)),
    (r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})", "day", _days_either_way),
    (r"(\d{4})-?W(\d\d?)", "week", _each(_week)),
    (r"(\d{4})[-/](0?[1-9]|1[0-2])", "month", _each(lambda year, n: 12 * int(year) + int(n))),
    (r"(\d{4})[- ]?Q([1-4])", "quarter", _each(lambda year, n: 4 * int(year) + int(n))),
    (r"([a-z]{3,9})[- ](\d{4})", "month", _each(lambda name, year: 12 * int(year) + _month(name))),
    (r"(\d\d?)[- ]([a-z]{3,9})[- ](\d{4})", "day", _each(lambda d, m, y: _day(y, _month(m), d))),
    (r"([a-z]{3,9}) (\d\d?),? (\d{4})", "day", _each(lambda m, d, y: _day(y, _month(m), d))),
    (r"(\D*)(\d+(?:[.,]\d+)?)(\D*)", "", _numbered),
)
