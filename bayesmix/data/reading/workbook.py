"""Workbooks: xlsx, xls and ods."""

import io
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import Any

from bayesmix.core.errors import InputError
from bayesmix.core.limits import MAX_FILE_BYTES
from bayesmix.core.text import listing
from bayesmix.data.reading.cells import as_cell, cell_text, key, option, quoted, suggestion
from bayesmix.data.reading.rows import Format, Row, Rows
from bayesmix.warnings import ReadingWarning

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def workbook_candidates(content: bytes, name: str, form: Format) -> list[Rows]:
    """The rows of the chosen sheet, or of every sheet."""
    import python_calamine as calamine

    try:
        _check_unpacked_size(content, name)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        titles = book.sheet_names
        chosen = titles if form.sheet is None else [_chosen_sheet(titles, form.sheet)]
        sheets = [book.get_sheet_by_name(title) for title in chosen]
    except (calamine.CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"Cannot open {name} as a workbook ({error}). If it has a password, is damaged or is "
            "a zip archive, save the table again as plain xlsx or CSV."
        ) from error
    return [_sheet_rows(sheet, name, form, is_only=len(titles) == 1) for sheet in sheets]


def _check_unpacked_size(content: bytes, name: str) -> None:
    if not content.startswith(_ZIP):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(
                f"{name} unpacks to over {MAX_FILE_BYTES:,} bytes, the limit. "
                "Save the columns that you need as CSV."
            )


def _chosen_sheet(titles: list[str], sheet: str | int) -> str:
    wanted = cell_text(sheet)
    for title in titles:
        if key(cell_text(title)) == key(wanted):
            return title
    if wanted in map(str, range(1, len(titles) + 1)):
        return titles[int(wanted) - 1]
    raise InputError(
        f"There is no sheet {quoted(wanted)}.{suggestion(wanted, titles)} Give {option('sheet')} "
        f"one of {listing(map(quoted, titles), most=20)}, or its position counting from 1."
    )


def _sheet_rows(sheet: Any, name: str, form: Format, *, is_only: bool) -> Rows:
    merged = [
        (top, bottom, left)
        for (top, left), (bottom, _) in getattr(sheet, "merged_cell_ranges", None) or ()
        if bottom > top
    ]
    warning = ReadingWarning(
        f"Cells merged down a column (from row {listing(top + 1 for top, _, _ in merged)}) were "
        "read as holding for every row that they span. Unmerge them if that is wrong."
    )
    return Rows(
        name=name if is_only else f"sheet {quoted(sheet.name)} of {name}",
        read=partial(_read_sheet, sheet, merged),
        line_word="row",
        header_line=form.header_line,
        warnings=(warning,) if merged else (),
    )


def _read_sheet(sheet: Any, merged: list[tuple[int, int, int]]) -> Iterator[Row]:
    if sheet.start is None:
        return
    rows = sheet.to_python(skip_empty_area=False)
    for top, bottom, column in merged:
        for row in rows[top + 1 : bottom + 1]:
            if column < len(row):
                row[column] = rows[top][column]
    for number, row in enumerate(rows, start=1):
        yield number, [as_cell(value) for value in row]
