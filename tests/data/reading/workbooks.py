"""Workbooks made in memory."""

import io

import openpyxl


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
