"""The user's rows written back, each with its probability of being from each group."""

from collections.abc import Iterable

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.core.files import PathLike
from bayesmix.core.result import quoted_groups
from bayesmix.data.reading import Layout, Reading, Table
from bayesmix.data.writing import write_rows
from bayesmix.share.outliers import outlier_warnings
from bayesmix.share.result import ProportionEstimate, classifier_of
from bayesmix.warnings import BayesmixWarning


def write_membership(
    path: PathLike,
    table: Table,
    layout: Layout,
    results: Iterable[tuple[Reading, ProportionEstimate]],
) -> tuple[list[str], list[BayesmixWarning]]:
    """Write the table with new columns, and return their names and any warning.

    Of two groups, only the first has a column. A labelled row gets 1 or 0, and a row that was not
    analysed an empty cell. A table with one column per sample gets new columns for each mixture.
    If any row is far from every group, a last column has 1 for it.
    """
    added: dict[str, FloatArray] = {}
    flags: dict[str, IntArray] = {}
    for reading, result in results:
        for name, (rows, values, censoring, _) in reading.observations.items():
            if name not in result.names:
                probabilities = classifier_of(result, name)(values, censoring)
                if (is_far := result.outliers(values, censoring=censoring)).any():
                    column = "far_from_all_groups" + ("" if layout.group else f"_in_{name}")
                    flags.setdefault(column, np.zeros(len(table.all_lines), int))[rows] = is_far
            elif layout.group:
                probabilities = np.array([[name == group for group in result.names]], dtype=float)
            else:
                continue
            for group, own in zip(quoted_groups(result.names), probabilities.T, strict=False):
                column = f"probability_{group}" + ("" if layout.group else f"_in_{name}")
                added.setdefault(column, np.full(len(table.all_lines), np.nan))[rows] = own
    names = write_rows(path, table, added | flags)
    is_far = np.any([np.zeros(len(table.all_lines)), *flags.values()], axis=0)
    return names, [*outlier_warnings(is_far, table.whole.place(is_far))]
