"""Workbooks: xlsx, xls and ods."""

import io
import os
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import chain, count, islice
from pathlib import Path
from threading import Lock, Thread
from typing import Any
from xml.etree.ElementTree import ParseError

from bayesmix.core.errors import InputError
from bayesmix.core.limits import MAX_FILE_BYTES, MAX_SHEET_CELLS
from bayesmix.core.text import listing
from bayesmix.data.reading.cells import Cell, as_cell, quoted
from bayesmix.data.reading.formats.blank_cells import column_number, hidden_contents
from bayesmix.data.reading.formats.sheets import choose_sheets
from bayesmix.data.reading.rows import Format, Row, Rows
from bayesmix.warnings import BayesmixWarning, ReadingWarning

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_STATED_EXTENT = re.compile(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"')
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>(?!</c>)')
_POLL_SECONDS = 0.1
_BLOCK_ROWS = 500
_REDIRECTING = Lock()
_DAMAGE = (zipfile.BadZipFile, zlib.error, OSError, RuntimeError, ParseError, KeyError)


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def workbook_candidates(content: bytes, name: str, form: Format) -> list[Rows]:
    """The rows of the chosen sheet, or of every sheet that is not hidden."""
    import python_calamine as calamine

    try:
        _check_unpacked_size(content, name)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        is_shown = {
            sheet.name: sheet.visible == calamine.SheetVisibleEnum.Visible
            for sheet in book.sheets_metadata
            if sheet.typ == calamine.SheetTypeEnum.WorkSheet
        }
        chosen, notes, warnings = choose_sheets(is_shown, form.sheet)
        candidates = []
        for title in chosen:
            sheet = _interruptibly(book.get_sheet_by_name, title)
            rows = Rows(
                name=name if len(is_shown) == 1 else f"sheet {quoted(title)} of {name}",
                read=partial(_read_sheet, sheet, name, [*hidden_contents(content, title)]),
                needs_bom=None,
                line_word="row",
                header_line=form.header_line,
                notes=notes,
                warnings=(*warnings, *_merge_warnings(sheet)),
            )
            candidates.append(rows)
    except (calamine.CalamineError, *_DAMAGE) as error:
        raise InputError(
            f"Cannot open {name} as a workbook ({error}). If it has a password, is damaged or is "
            "a zip archive, save the table again as plain xlsx or CSV."
        ) from error
    return candidates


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
    if stated and column_number(stated[1].decode()) * int(stated[2]) <= MAX_SHEET_CELLS:
        return
    # The stated extent includes cells that are only formatted.
    last_column, last_row = b"A", 1
    for cell in _FILLED_CELL.finditer(archive.read(member)):
        last_column = max(last_column, cell[1], key=lambda letters: (len(letters), letters))
        last_row = max(last_row, int(cell[2]))
    if column_number(last_column.decode()) * last_row > MAX_SHEET_CELLS:
        raise InputError(
            f"A sheet of {name} reaches to column {last_column.decode()} and row {last_row:,}, "
            f"over the limit of {MAX_SHEET_CELLS:,} cells. Clear stray cells, or save it as CSV."
        )


def _merged_down(sheet: Any) -> list[tuple[int, int, int]]:
    """The top, the bottom and the column of each range of cells that is merged over rows."""
    ranges = sheet.merged_cell_ranges or ()
    return [(top, bottom, left) for (top, left), (bottom, _) in ranges if bottom > top]


def _merge_warnings(sheet: Any) -> Iterator[BayesmixWarning]:
    if merged := _merged_down(sheet):
        yield ReadingWarning(
            f"Cells merged down a column (from row {listing(top + 1 for top, _, _ in merged)}) "
            "were read as holding for every row that they span. Unmerge them if that is wrong."
        )


def _read_sheet(sheet: Any, name: str, restored: list[tuple[int, int, str]]) -> Iterator[Row]:
    if sheet.start is None:
        return
    spans, texts = defaultdict(list), defaultdict(list)
    for top, bottom, column in _merged_down(sheet):
        spans[top].append((column, bottom))
    for row, column, text in restored:
        texts[row].append((column, text))
    carried: dict[int, tuple[Cell, int]] = {}
    width = sheet.end[1] + 1
    below: Iterator[list[Any]] = ([] for _ in range(sheet.end[0], max(texts, default=0)))
    for index, values in enumerate(chain(_values(sheet, name), below)):
        # Empty columns on the left are not delivered.
        cells = [as_cell(value) for value in [""] * (width - len(values)) + values]
        for column, text in texts.get(index, ()):
            cells[column : column + 1] = [text] * (column < width)
        for column, bottom in spans.get(index, ()):
            if column < width:
                carried[column] = cells[column], bottom
        for column, (cell, bottom) in carried.items():
            if index <= bottom:
                cells[column] = cell
        yield index + 1, cells


def _values(sheet: Any, name: str) -> Iterator[list[Any]]:
    rows = sheet.iter_rows()
    for n_read in count(0, _BLOCK_ROWS):
        block: list[list[Any]] = []
        try:
            with _without_standard_error():
                block.extend(islice(rows, _BLOCK_ROWS))
        except BaseException as error:
            # A panic in Rust is no `Exception`, and its class cannot be imported.
            if not isinstance(error, OverflowError) and type(error).__name__ != "PanicException":
                raise
            raise InputError(
                f"Row {n_read + len(block) + 1} of sheet {quoted(sheet.name)} in {name} has a cell "
                "that is formatted as a date or a duration, but whose number is too large to be "
                "one. Clear that cell or format it as a number, or save the sheet as CSV."
            ) from None
        if not block:
            return
        yield from block


@contextmanager
def _without_standard_error() -> Iterator[None]:
    """A panic prints its own trace, straight to the process's standard error."""
    with _REDIRECTING, ExitStack() as restore:
        with suppress(OSError):  # a process may have none
            kept = os.dup(2)
            restore.callback(os.close, kept)
            restore.callback(os.dup2, kept, 2)
            with Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), 2)
        yield
