"""Several tables, one under another, each with the same header."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from bayesmix.core.errors import InputError
from bayesmix.core.text import counted, listing
from bayesmix.data.reading.cells import Cell, cell_text, key, option, plain_number, quoted
from bayesmix.data.reading.header import Header, header_test
from bayesmix.data.reading.rows import ALL_TABLES, Row, Rows, is_blank

_MOST_TITLE_ROWS = 5


class _Table(NamedTuple):
    titles: list[Row]
    header: Row
    rows: list[Row]
    is_set_apart: bool  # from the one above, by a title or a blank row


class Choice(NamedTuple):
    """A source that holds one table, its header, and the lines of the others' headings."""

    rows: Rows
    header: Header
    headings: list[int]


def choose_table(rows: Rows, header: Header, wanted: Sequence[str], choice: object) -> Choice:
    """The chosen table, or all as one. A header that merely recurs does not start a new table."""
    tables = _split(rows, header, header_test(header, wanted))
    if choice is None and any(map(_is_another, tables, tables[1:])):
        raise InputError(
            f"{rows.name} holds {len(tables):,} tables, one under another: "
            f"{_described(tables, rows)}. Choose one by its number with {option('table')}, or give "
            f'"{ALL_TABLES}" if they hold different individuals and should be pooled.'
        )
    if choice in (None, ALL_TABLES):
        return _pooled(rows, header, tables)
    if (number := int(str(choice))) > len(tables):
        raise InputError(
            f"{rows.name} holds {counted(len(tables), 'table')}: {_described(tables, rows)}. "
            f"Give {option('table')} a number from 1 to {len(tables)}."
        )
    _, (line, cells), body, _ = tables[number - 1]
    notes = (*rows.notes, f"table {number} of {len(tables)}")
    only = replace(rows, read=[(line, cells), *body].__iter__, notes=notes)
    return Choice(only, header._replace(line=line, cells=cells), [])


def _pooled(rows: Rows, header: Header, tables: list[_Table]) -> Choice:
    def names(table: _Table) -> str:
        return "\t".join(key(cell_text(cell)) for cell in table.header[1]).rstrip("\t")

    if odd := [table.header[0] for table in tables if names(table) != names(tables[0])]:
        raise InputError(
            f"The header on {rows.place(odd)} of {rows.name} has other columns than the first, so "
            f"the tables cannot be pooled. Choose one by its number with {option('table')}."
        )
    body = [tables[0].header, *(row for table in tables for row in table.rows)]
    headings = [line for table in tables[1:] for line, _ in (*table.titles, table.header)]
    return Choice(replace(rows, read=body.__iter__), header, headings)


def _split(rows: Rows, header: Header, is_header: Callable[[Sequence[Cell]], bool]) -> list[_Table]:
    above: list[Row] = []
    tables: list[_Table] = []
    for row in rows:
        if row[0] == header.line:
            titles = [title for title in above if not is_blank(title[1])]
            tables.append(_Table(titles[-_MOST_TITLE_ROWS:], row, [], False))
        elif not tables:
            above.append(row)
        elif is_header(row[1]):
            earlier = tables[-1].rows
            start = _start_of_heading(earlier, tables[0].titles)
            heading, earlier[start:] = earlier[start:], []
            titles = [title for title in heading if not is_blank(title[1])]
            tables.append(_Table(titles, row, [], bool(heading)))
        else:
            tables[-1].rows.append(row)
    return tables


def _start_of_heading(rows: list[Row], first_titles: list[Row]) -> int:
    """Where the titles and blank rows at the end of these rows begin."""
    wordings = {_wording(cells) for _, cells in first_titles}
    start = len(rows)
    for position in range(len(rows) - 1, max(len(rows) - 2 * _MOST_TITLE_ROWS, -1), -1):
        cells = rows[position][1]
        texts = list(_texts(cells))
        is_caption = len(texts) == 1 and plain_number(texts[0]) is None
        if is_blank(cells):
            # Whatever stands between a blank row and the header, as the first titles do.
            n_between = sum(not is_blank(later) for _, later in rows[position:])
            if start == position + 1 or n_between <= len(first_titles):
                start = position
        elif start == position + 1 and (is_caption or _wording(cells) in wordings):
            start = position
    return start


def _is_another(above: _Table, table: _Table) -> bool:
    """Whether it is set apart, or repeats a column of the table above, as the same rows would."""
    if table.is_set_apart:
        return True
    first, second = (zip(*(cells for _, cells in t.rows), strict=False) for t in (above, table))
    return any(a == b and len(set(a)) > 1 for a, b in zip(first, second, strict=False))


def _described(tables: list[_Table], rows: Rows) -> str:
    def described(number: int, table: _Table) -> str:
        title = " ".join(text for _, cells in table.titles for text in _texts(cells))
        named = f", {quoted(title)}" if title else ""
        return f"{number}{named} (header on {rows.place([table.header[0]])})"

    return listing((described(*pair) for pair in enumerate(tables, start=1)), most=12)


def _texts(cells: Sequence[Cell]) -> Iterator[str]:
    return filter(None, map(cell_text, cells))


def _wording(cells: Sequence[Cell]) -> str:
    """What "Plate 1" and "Plate 2" have in common."""
    return re.sub(r"\d+", "0", "\t".join(map(cell_text, cells)).rstrip("\t"))
