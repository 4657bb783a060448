"""Workbooks made in memory."""

import io

import openpyxl
import xlwt

ROWS = [["group", "value"], ["A", 1], ["A", 2], ["B", 3], [None, 4]]


def workbook(sheets, edit=lambda sheet: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        edit(sheet)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def xls_with(error):
    """`ROWS`, with an error in place of the second label."""
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for row, cells in enumerate(ROWS):
        for column, cell in enumerate(cells):
            if (row, column) == (2, 0):
                sheet.row(row).set_cell_error(column, {"#N/A": 42, "#REF!": 23}[error])
            elif cell is not None:
                sheet.write(row, column, cell)
    book.save(stream := io.BytesIO())
    return stream.getvalue()
