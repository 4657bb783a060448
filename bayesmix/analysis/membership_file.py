"""The user's rows written back, each with its probability of being from the first group."""

from collections.abc import Iterable

import numpy as np

from bayesmix.bayes.posterior_fit import Fit
from bayesmix.core.arrays import FloatArray
from bayesmix.core.files import PathLike
from bayesmix.data.reading import Layout, Reading, Table
from bayesmix.data.writing import write_rows


def write_membership(
    path: PathLike, table: Table, layout: Layout, fits: Iterable[tuple[Reading, Fit]]
) -> list[str]:
    """Write the table with new columns, and return their names.

    A labelled row gets 1 or 0, and a row that was not analysed an empty cell. A table with one
    column per sample gets one new column per mixture.
    """
    added: dict[str, FloatArray] = {}
    for reading, fit in fits:
        for name, (rows, values, censoring) in reading.observations.items():
            column = f"probability_{fit.names[0]}"
            if name not in fit.names:
                column += "" if layout.group else f"_in_{name}"
                probabilities = fit.membership(values, mixture=name, censoring=censoring)
            elif layout.group:
                probabilities = np.full(len(rows), float(name == fit.names[0]))
            else:
                continue
            added.setdefault(column, np.full(len(table.all_lines), np.nan))[rows] = probabilities
    return write_rows(path, table, added)
