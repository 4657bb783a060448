"""Writing CSV files that a spreadsheet will not take for formulas."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayesmix.core.files import PathLike, replacing
from bayesmix.data.names import unused_names
from bayesmix.data.reading.cells import as_cell, cell_text, key
from bayesmix.data.reading.table import Table

_FORMULA = re.compile(r"\s*[-=+@＝＋－＠]|[\t\r]")
_HARMLESS = re.compile(r" *[-+][-+]?([\d.,][\d.,' ]*([eE][-+]?\d+)?%?)? *")


def write_csv(
    path: PathLike, header: Sequence[str], rows: Iterable[Sequence[Any]], *, bom: bool = False
) -> None:
    """Write UTF-8 CSV, whole or not at all. ``None`` and NaN become empty cells."""
    encoding = "utf-8-sig" if bom else "utf-8"
    with (
        replacing(path) as scratch,
        scratch.open("w", encoding=encoding, errors="backslashreplace", newline="") as stream,
    ):
        writer = csv.writer(stream)
        writer.writerow(map(_inert, header))
        writer.writerows(map(_inert, row) for row in rows)


def write_rows(
    path: PathLike, table: Table, added: Mapping[str, Sequence[Any] | NDArray[Any]]
) -> list[str]:
    """Write every data row of the table's source back, chosen or not, with new columns after it.

    Each new column has one entry for each of ``table.all_lines``. Returns the new columns' names,
    which get a number where the table has such a name already.
    """
    source = table.source
    header = [cell if isinstance(cell, str) else cell_text(cell) for cell in source.header.cells]
    names = unused_names(added, map(cell_text, header), key)
    columns = [c.tolist() if isinstance(c, np.ndarray) else c for c in added.values()]
    if (bom := source.needs_bom) is None:
        every = chain([header], (cells for _, cells in source))
        bom = not all(str(cell).isascii() for cells in every for cell in cells)
    rows = zip(source, *columns, strict=True)
    write_csv(path, header + names, ([*cells, *new] for (_, cells), *new in rows), bom=bom)
    return names


def _inert(value: Any) -> str:
    """The cell's text, after an apostrophe if a spreadsheet would run it."""
    if not isinstance(value, str) and not isinstance(value := as_cell(value), str):
        return cell_text(value)
    if _FORMULA.match(value) and not _HARMLESS.fullmatch(value):
        return f"'{value}"
    return value
