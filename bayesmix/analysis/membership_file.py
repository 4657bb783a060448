"""The user's rows written back, each with its probability of being from each group."""

from collections.abc import Iterable

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.files import PathLike
from bayesmix.core.result import quoted_groups
from bayesmix.data.reading import Layout, Reading, Table
from bayesmix.data.writing import write_rows
from bayesmix.share.result import ProportionEstimate


def write_membership(
    path: PathLike,
    table: Table,
    layout: Layout,
    results: Iterable[tuple[Reading, ProportionEstimate]],
) -> list[str]:
    """Write the table with new columns, and return their names.

    Of two groups, only the first has a column. A labelled row gets 1 or 0, and a row that was not
    analysed an empty cell. A table with one column per sample gets new columns for each mixture.
    """
    added: dict[str, FloatArray] = {}
    for reading, result in results:
        for name, (rows, values, censoring, _) in reading.observations.items():
            if name not in result.names:
                probabilities = result.membership(values, mixture=name, censoring=censoring)
            elif layout.group:
                probabilities = np.array([[name == group for group in result.names]], dtype=float)
            else:
                continue
            for group, own in zip(quoted_groups(result.names), probabilities.T, strict=False):
                column = f"probability_{group}" + ("" if layout.group else f"_in_{name}")
                added.setdefault(column, np.full(len(table.all_lines), np.nan))[rows] = own
    return write_rows(path, table, added)
