"""From numbered rows to the wanted columns of one table's data rows."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from bayesmix.core.errors import InputError
from bayesmix.core.text import counted
from bayesmix.data.reading.body import Body, SecondHeaderError
from bayesmix.data.reading.cells import cell_text
from bayesmix.data.reading.columns import collect_columns
from bayesmix.data.reading.header import column_position, find_header, header_test
from bayesmix.data.reading.identifiers import likely_identifiers
from bayesmix.data.reading.repeats import with_repeats
from bayesmix.data.reading.roles import NO_ROLES, Roles
from bayesmix.data.reading.rows import Format, Rows
from bayesmix.data.reading.sources import Source, read_rows
from bayesmix.data.reading.stacked import Choice, choose_table
from bayesmix.data.reading.subheaders import subheader_lines
from bayesmix.data.reading.summaries.removal import WholeRows, without_summaries
from bayesmix.data.reading.table import Table
from bayesmix.data.reading.unread_cells import require_calculated
from bayesmix.warnings import OmittedRowsWarning, ReadingWarning

_MOST_LINES = 20  # that a warning lists


def load_table(
    source: Source,
    columns: Iterable[str],
    form: Format | None = None,
    roles: Roles = NO_ROLES,
    where: Mapping[str, Any] | None = None,
) -> Table:
    """Read the named columns of a source's data rows, and choose those that match.

    Rows of units and of summaries are told from data only if ``roles`` names some numbers.
    """
    form, columns = form or Format(), [*columns, *(where or ())]
    table = tabulate(read_rows(source, form, columns=columns), columns, form, roles)
    return with_repeats(table.where(where))


def tabulate(rows: Rows, columns: Sequence[str], form: Format, roles: Roles = NO_ROLES) -> Table:
    wanted = [cell_text(name) for name in columns]
    header = find_header(rows, wanted)
    if header is None:
        beyond = f" from line {form.header_line} on" if form.header_line else ""
        raise InputError(f"There is nothing in {rows.name}{beyond}. It needs a header and rows.")
    if form.table is None:
        with suppress(SecondHeaderError):
            return _table(Choice(rows, header, []), columns, form, roles)
    return _table(choose_table(rows, header, wanted, form.table), columns, form, roles)


def _table(choice: Choice, columns: Sequence[str], form: Format, roles: Roles) -> Table:
    rows, header, headings = choice
    positions = {name: column_position(header, cell_text(name), rows) for name in columns}
    numeric = [positions[name] for name in roles.numbers]
    labels = [position for position in positions.values() if position not in numeric]
    subheaders = subheader_lines(rows, header, numeric, labels, form) if numeric else []
    body = Body(rows, header, [*numeric, *labels], header_test(header, [*map(cell_text, columns)]))
    whole = WholeRows(len(header.cells))
    blocks = map(whole.keep, body.blocks(max([header.line, *subheaders])))
    spare = likely_identifiers(rows, header, positions.values()) if roles.seeks_repeats else []
    unasked = {f"\n{position}": position for position in spare}  # names that no column can have
    lines, collected = collect_columns(
        blocks, positions | unasked, header, (*roles.measurements, *unasked)
    )
    identifiers = [*map(collected.pop, unasked)]
    if not len(lines):
        raise InputError(f"There are no rows under the header of {rows.name}. Add the data.")
    has_title = header.line > 1 and rows.header_line is None
    table = Table(
        source=rows,
        form=form,
        header=header,
        columns=collected,
        all_lines=lines,
        rows=np.arange(len(lines)),
        roles=roles,
        identifiers=identifiers,
        notes=rows.notes + ((f"header on {rows.place([header.line])}",) if has_title else ()),
        warnings=rows.warnings,
    )
    require_calculated(table)
    table, summaries = without_summaries(table, roles, positions, whole)
    return _with_account(table, body, sorted([*headings, *subheaders, *body.not_data, *summaries]))


def _with_account(table: Table, body: Body, not_data: list[int]) -> Table:
    rows, warnings = table.source, list(table.warnings)
    if not_data:
        warnings.append(
            OmittedRowsWarning(
                f"Left out {rows.place(not_data, most=_MOST_LINES)}, taken for a note, a mean or "
                "total of other rows, a row of units or a repeated header. Check that no data "
                "are there."
            )
        )
    if body.short:
        warnings.append(
            ReadingWarning(
                f"Cells are lacking at the end of {rows.place(body.short)}, and were read as "
                "empty. Check that the file was not cut short."
            )
        )
    sizes = {"blank row": body.n_blank, "non-data row": len(not_data)}
    left_out = tuple(counted(size, noun) for noun, size in sizes.items() if size)
    return replace(table, left_out=left_out, warnings=tuple(warnings))
