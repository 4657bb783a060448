"""Finding the header among title rows, and a column in the header."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from bayesmix.core.errors import InputError
from bayesmix.core.text import listing
from bayesmix.data.reading.cells import (
    Cell,
    cell_text,
    key,
    option,
    plain_number,
    quoted,
    suggestion,
)
from bayesmix.data.reading.rows import Rows

_NUMBERED = re.compile(r"(.*)#([1-9]\d{0,5})")  # Sex#2 is the second column called Sex


class Header(NamedTuple):
    line: int
    cells: Sequence[Cell]
    n_found: int  # of the wanted columns
    regularity: float  # the share of the next rows that are as wide, if it has several cells

    @property
    def names(self) -> list[str]:
        return [cell_text(cell) for cell in self.cells]


def find_header(rows: Rows, wanted: Sequence[str]) -> Header | None:
    """The first row with the most wanted names, or failing any, the first that fills the table."""
    head = rows.head()
    if not head:
        return None
    choices = head if rows.header_line is None else head[:1]
    usual_width = Counter(len(cells) for _, cells in head).most_common(1)[0][0]
    best: tuple[tuple[int, int], int] = ((-1, 0), 0)
    for position, (_, cells) in enumerate(choices):
        names = [cell_text(cell) for cell in cells]
        n_found = sum(bool(_matches(names, name)) for name in wanted)
        if n_found < len(wanted) and _has_numbers(names):
            n_found = 0  # more likely a label among the data than a name
        n_filled = sum(map(bool, names))
        score = (n_found, n_filled > max(1, usual_width / 2))
        best = max(best, (score, -position))
        if score == (len(wanted), True):
            break
    (n_found, _), position = best[0], -best[1]
    line, cells = head[position]
    n_alike = sum(len(other) == len(cells) for _, other in head[position:])
    return Header(line, cells, n_found, n_alike / len(head) if len(cells) > 1 else 0)


def header_test(header: Header, wanted: Sequence[str]) -> Callable[[Sequence[Cell]], bool]:
    """A quick test of whether a row is the header again, perhaps with its columns rearranged."""
    names = header.names
    found = {names[j].casefold() for name in wanted for j in _matches(names, name)}
    # A header of numbers could recur as data.
    if all(not name or plain_number(name) is not None for name in names):
        return lambda cells: False
    if len(found) < 2 or _has_numbers(list(found)):
        return lambda cells: cells == header.cells
    return lambda cells: found <= {c.strip().casefold() for c in cells if isinstance(c, str)}


def column_position(header: Header, name: str, rows: Rows) -> int:
    names = header.names
    matches = _matches(names, name)
    if len(matches) == 1:
        return matches[0]
    place = f" ({rows.place([header.line])})" if header.line > 0 else ""
    if matches:
        raise InputError(
            f"{len(matches)} columns of {rows.name} are called {quoted(name)}{place}. Rename "
            f"them, or write {quoted(f'{name}#1')} for the first, {quoted(f'{name}#2')} for the "
            "second, and so on."
        )
    raise InputError(
        f"There is no column {quoted(name)} in {rows.name}.{suggestion(name, names)} The header"
        f"{place} has {listing(map(quoted, filter(None, names)), most=20)}.{_advice(header, rows)}"
    )


def _advice(header: Header, rows: Rows) -> str:
    if header.n_found or header.line < 0:
        return ""
    if _has_numbers(header.names):
        return " That looks like data: add a first line that names the columns."
    if rows.separator and len(header.cells) == 1:
        return f" If that is several columns, give {option('separator')}."
    if rows.separator and not "".join(header.names).isascii():
        return f" If letters look wrong, give {option('encoding')}."
    return f" If that is not the header, give {option('header_line')}."


def _has_numbers(names: list[str]) -> bool:
    return any(plain_number(name) is not None for name in names)


def _matches(names: list[str], wanted: str) -> list[int]:
    """The columns called this exactly, or else in another case or with other spacing."""
    for simplify in (str, key, _without_spacing):
        target = simplify(wanted)
        if found := [i for i, name in enumerate(names) if simplify(name) == target]:
            return found
    if numbered := _NUMBERED.fullmatch(wanted):
        return _matches(names, numbered[1])[int(numbered[2]) - 1 : int(numbered[2])]
    return []


def _without_spacing(name: str) -> str:
    return key(name).lstrip("#").replace("_", "").replace(" ", "")
