"""The user's rows written back, each with its probability of being from each group."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.files import PathLike
from bayesmix.core.result import quoted_groups
from bayesmix.core.text import listing
from bayesmix.data.reading import Layout, Reading, Table
from bayesmix.data.writing import write_rows
from bayesmix.share.outliers import outlier_warning
from bayesmix.share.result import ProportionEstimate, classifier_of
from bayesmix.warnings import BayesmixWarning

OUTLIER = "far_from_all_groups"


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
    flagged: dict[str, list[int]] = defaultdict(list)
    for reading, result in results:
        for name, (rows, values, censoring, _) in reading.observations.items():
            if name not in result.names:
                probabilities = classifier_of(result, name)(values, censoring)
                if (is_far := result.outliers(values, censoring=censoring)).any():
                    flagged[OUTLIER + ("" if layout.group else f"_in_{name}")] += [*rows[is_far]]
            elif layout.group:
                probabilities = np.array([[name == group for group in result.names]], dtype=float)
            else:
                continue
            for group, own in zip(quoted_groups(result.names), probabilities.T, strict=False):
                column = f"probability_{group}" + ("" if layout.group else f"_in_{name}")
                added.setdefault(column, np.full(len(table.all_lines), np.nan))[rows] = own
    places = np.arange(len(table.all_lines))
    names = write_rows(
        path, table, added | {n: np.isin(places, own) * 1 for n, own in flagged.items()}
    )
    if not (
        lines := table.all_lines[sorted({row for own in flagged.values() for row in own})].tolist()
    ):
        return names, []
    return names, [outlier_warning(f"line {listing(lines)}", len(lines))]
