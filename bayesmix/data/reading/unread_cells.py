"""Refusing cells whose content a spreadsheet has lost, or has never worked out."""

from collections.abc import Iterable

import numpy as np

from bayesmix.core.errors import InputError
from bayesmix.data.reading.cells import UNCALCULATED, key, option, quoted
from bayesmix.data.reading.rows import FAILED_LOOKUPS, SPREADSHEET_ERRORS
from bayesmix.data.reading.table import Labels, Table

_ERRORS = frozenset(map(key, SPREADSHEET_ERRORS))


def require_calculated(table: Table) -> None:
    for column in table.columns.values():
        if UNCALCULATED in column.cells:
            codes = [code for code, cell in enumerate(column.cells) if cell == UNCALCULATED]
            raise InputError(
                f"Column {quoted(column.name)} has formulas that were never calculated, on "
                f"{table.place(np.isin(column.codes, codes))}, so their results are not in the "
                "file. Open the workbook in a spreadsheet program, and save it."
            )


def require_no_errors(table: Table, column: str, labels: Labels, unknown: Iterable[int]) -> None:
    """Refuse to take a label that was lost for one that was never known, unless told to."""
    unknown = list(unknown)
    if table.form.unknown is None and any(key(labels.texts[code]) in _ERRORS for code in unknown):
        errors = _ERRORS.union(map(key, FAILED_LOOKUPS))
        codes = [code for code in unknown if key(labels.texts[code]) in errors]
        raise InputError(
            f"Column {quoted(column)} has spreadsheet errors in place of labels: "
            f"{table.located(labels, codes)}. Mend their formulas. If those rows really are "
            f"unlabelled, list the errors with {option('unknown')}."
        )
