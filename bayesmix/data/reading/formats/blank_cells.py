"""Cells that calamine gives as empty, though they are not: errors, and formulas with no result."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from xml.etree import ElementTree

from bayesmix.data.reading.cells import UNCALCULATED

Found = Iterator[tuple[int, int, str]]  # row and column, from 0, and text

_MAY_HAVE_ANY = re.compile(rb"""t=["']e["']|<(?:\w+:)?f[ >/]""")
_REFERENCE = re.compile(r"([A-Z]{1,3})\d+")
_ERROR = "#VALUE!"  # for one that does not say which it is


def hidden_contents(content: bytes, title: str) -> Found:
    if not zipfile.is_zipfile(stream := io.BytesIO(content)):
        yield from _in_xls(content, title)
        return
    with zipfile.ZipFile(stream) as archive:
        if "xl/workbook.xml" in archive.namelist():
            yield from _in_xlsx(archive, title)
        elif "content.xml" in archive.namelist():
            yield from _in_ods(archive.read("content.xml"), title)


def column_number(letters: str) -> int:
    """From 1, for A."""
    return sum((ord(letter) - ord("A") + 1) * 26**i for i, letter in enumerate(reversed(letters)))


def _in_xlsx(archive: zipfile.ZipFile, title: str) -> Found:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    sheet = next(sheet for sheet in book.iterfind(".//{*}sheet") if sheet.get("name") == title)
    target = next(link.attrib["Target"] for link in links if link.get("Id") == _get(sheet, "id"))
    xml = archive.read(posixpath.normpath(posixpath.join("/xl", target)).lstrip("/"))
    if not _MAY_HAVE_ANY.search(xml):
        return
    zeros, has_result = [], False
    for row, column, cell in _xlsx_cells(xml):
        result = cell.findtext("{*}v")
        if cell.get("t") == "e":
            yield row, column, result or _ERROR
        elif cell.find("{*}f") is not None:
            if not result and (result is None or cell.get("t") != "str"):
                yield row, column, UNCALCULATED
            elif result == "0":
                zeros.append((row, column, UNCALCULATED))
            else:
                has_result = True
    # Some libraries store 0 for every formula, and ask for the book to be calculated on opening.
    if not has_result and book.find("{*}calcPr[@fullCalcOnLoad='1']") is not None:
        yield from zeros


def _xlsx_cells(xml: bytes) -> Iterator[tuple[int, int, ElementTree.Element]]:
    """A row or a cell that gives no place follows the one before."""
    row = 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.endswith("}row"):
            row, column = int(element.get("r", row + 1)), 0
            for cell in element.iterfind("{*}c"):
                place = _REFERENCE.fullmatch(cell.get("r", ""))
                column = column_number(place[1]) if place else column + 1
                yield row - 1, column - 1, cell
            element.clear()


def _in_ods(xml: bytes, title: str) -> Found:
    if b"formula=" not in xml:
        return
    tables = ElementTree.fromstring(xml).iterfind(".//{*}table")
    row = 0
    for cells in next(t for t in tables if _get(t, "name") == title).iterfind(".//{*}table-row"):
        column = 0
        for cell in cells:
            kinds = [kind for name, kind in cell.attrib.items() if name.endswith("}value-type")]
            if "error" in kinds:
                yield row, column, "".join(cell.itertext()).strip() or _ERROR
            elif _get(cell, "formula") and not kinds and not len(cell):
                yield row, column, UNCALCULATED
            column += int(_get(cell, "number-columns-repeated") or 1)
        row += int(_get(cells, "number-rows-repeated") or 1)


def _in_xls(content: bytes, title: str) -> Found:
    import xlrd

    # calamine has read the book, and forgives more. Without xlrd's view, errors stay empty cells.
    with suppress(xlrd.XLRDError, xlrd.compdoc.CompDocError):
        book = xlrd.open_workbook(file_contents=content, on_demand=True, logfile=io.StringIO())
        for row, cells in enumerate(book.sheet_by_name(title).get_rows()):
            for column, cell in enumerate(cells):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    yield row, column, xlrd.error_text_from_code.get(cell.value, _ERROR)


def _get(element: ElementTree.Element, name: str) -> str | None:
    """An attribute in whatever namespace."""
    return next((text for tag, text in element.attrib.items() if tag.endswith(f"}}{name}")), None)
