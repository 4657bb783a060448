"""Workbooks: xlsx, xls and ods."""

import io
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from functools import partial
from threading import Thread
from typing import Any

from bayesmix.core.errors import InputError
from bayesmix.core.limits import MAX_FILE_BYTES, MAX_SHEET_CELLS
from bayesmix.core.text import listing
from bayesmix.data.reading.cells import Cell, as_cell, cell_text, key, option, quoted, suggestion
from bayesmix.data.reading.rows import Format, Row, Rows
from bayesmix.warnings import ReadingWarning

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_STATED_EXTENT = re.compile(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"')
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>(?!</c>)')
_POLL_SECONDS = 0.1


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def workbook_candidates(content: bytes, name: str, form: Format) -> list[Rows]:
    """The rows of the chosen sheet, or of every sheet."""
    import python_calamine as calamine

    try:
        _check_unpacked_size(content, name)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        kind = calamine.SheetTypeEnum.WorkSheet
        titles = [sheet.name for sheet in book.sheets_metadata if sheet.typ == kind]
        chosen = titles if form.sheet is None else [_chosen_sheet(titles, form.sheet)]
        sheets = [_interruptibly(book.get_sheet_by_name, title) for title in chosen]
    except (calamine.CalamineError, zipfile.BadZipFile, zlib.error, OSError, RuntimeError) as error:
        raise InputError(
            f"Cannot open {name} as a workbook ({error}). If it has a password, is damaged or is "
            "a zip archive, save the table again as plain xlsx or CSV."
        ) from error
    return [_sheet_rows(sheet, name, form, is_only=len(titles) == 1) for sheet in sheets]


def _interruptibly(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call compiled code in another thread, so that Ctrl-C does not have to wait for it."""
    outcome: Future[Any] = Future()

    def call() -> None:
        try:
            outcome.set_result(function(*arguments))
        except BaseException as error:
            outcome.set_exception(error)

    thread = Thread(target=call, daemon=True)
    thread.start()
    while thread.is_alive():
        thread.join(_POLL_SECONDS)
    return outcome.result()


def _check_unpacked_size(content: bytes, name: str) -> None:
    if not content.startswith(_ZIP):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(
                f"{name} unpacks to over {MAX_FILE_BYTES:,} bytes, the limit. "
                "Save the columns that you need as CSV."
            )
        for member in archive.namelist():
            if member.startswith("xl/worksheets/") and member.endswith(".xml"):
                _check_extent(archive, member, name)


def _check_extent(archive: zipfile.ZipFile, member: str, name: str) -> None:
    """A sheet is held as a full rectangle, so one stray cell far away could exhaust the memory."""
    with archive.open(member) as stream:
        stated = _STATED_EXTENT.search(stream.read(4096))
    if stated and _column_number(stated[1]) * int(stated[2]) <= MAX_SHEET_CELLS:
        return
    # The stated extent includes cells that are only formatted.
    last_column, last_row = b"A", 1
    for cell in _FILLED_CELL.finditer(archive.read(member)):
        last_column = max(last_column, cell[1], key=lambda letters: (len(letters), letters))
        last_row = max(last_row, int(cell[2]))
    if _column_number(last_column) * last_row > MAX_SHEET_CELLS:
        raise InputError(
            f"A sheet of {name} reaches to column {last_column.decode()} and row {last_row:,}, "
            f"over the limit of {MAX_SHEET_CELLS:,} cells. Clear stray cells, or save it as CSV."
        )


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**i for i, letter in enumerate(reversed(letters)))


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
    spans = defaultdict(list)
    for top, bottom, column in merged:
        spans[top].append((column, bottom))
    carried: dict[int, tuple[Cell, int]] = {}
    for index, row in enumerate(sheet.iter_rows()):
        # Empty columns on the left are not delivered.
        cells = [as_cell(value) for value in [""] * (sheet.end[1] + 1 - len(row)) + row]
        for column, bottom in spans.get(index, ()):
            if column < len(cells):
                carried[column] = cells[column], bottom
        for column, (cell, bottom) in carried.items():
            if index <= bottom:
                cells[column] = cell
        yield index + 1, cells
