"""The user's rows written back, each with its probability of each group and its likeliest one."""

from collections.abc import Mapping

import numpy as np

from bayesmix.core.files import PathLike
from bayesmix.core.result import quoted_groups
from bayesmix.data.reading.parts import Loaded
from bayesmix.data.writing import write_rows
from bayesmix.share.result import ProportionEstimate, classifier_of
from bayesmix.share.score.outliers import outlier_warnings
from bayesmix.warnings import BayesmixWarning


def write_membership(
    path: PathLike, loaded: Loaded, results: Mapping[str, ProportionEstimate]
) -> tuple[list[str], list[BayesmixWarning]]:
    """Write the table with new columns, and return their names and any warning.

    Of two groups, only the first has a probability. A labelled row gets 1 or 0, and a row that was
    not analysed an empty cell. A table with one column per sample gets new columns for each
    mixture. If any row is far from every group, a last column has 1 for it, and it gets no group.
    """
    n_rows, is_long = (
        len(loaded.table.all_lines),
        loaded.layout.group or loaded.layout.has_no_labels,
    )
    added: dict[str, np.ndarray] = {}
    flags: dict[str, np.ndarray] = {}
    for part, result in results.items():
        for name, (rows, values, censoring, _, records) in loaded.readings[
            part
        ].observations.items():
            suffix, is_far = "" if is_long else f"_in_{name}", np.zeros(len(rows), dtype=bool)
            if name not in result.names:
                probabilities = classifier_of(result, name)(values, censoring, records)
                is_far = result.outliers(values, censoring=censoring)
            elif is_long:
                probabilities = np.array([[name == group for group in result.names]], dtype=float)
            else:
                continue
            for group, column in zip(quoted_groups(result.names), probabilities.T, strict=False):
                added.setdefault(f"probability_{group}{suffix}", np.full(n_rows, np.nan))[rows] = (
                    column
                )
            ordered = np.sort(probabilities)
            is_unclear = is_far | (ordered[:, -1] - ordered[:, -2] < 1e-9)
            likeliest = np.where(
                is_unclear, "", np.take(result.names, probabilities.argmax(axis=1))
            )
            added.setdefault(f"assigned_group{suffix}", np.full(n_rows, "", object))[rows] = (
                likeliest
            )
            if is_far.any():
                flags.setdefault(f"far_from_all_groups{suffix}", np.zeros(n_rows, int))[rows] = (
                    is_far
                )
    names = write_rows(path, loaded.table, added | flags)
    is_far = np.any([np.zeros(n_rows), *flags.values()], axis=0)
    return names, [*outlier_warnings(is_far, loaded.table.whole.place(is_far))]
