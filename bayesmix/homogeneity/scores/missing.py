"""Missing cells: labels move only among rows that lack the same ones.

So the test is exact even if one group lacks more cells than another.
"""

import numpy as np

from bayesmix.core.arrays import BoolArray, IntArray
from bayesmix.homogeneity.scores.shuffling import free_units, sizes_by_block
from bayesmix.share.score.missing_patterns import distinct_patterns

_WORTH_DROPPING = 1.5  # the factor by which dropping a column must raise the labels that can move


def missingness_patterns(present: BoolArray) -> IntArray:
    return (
        np.zeros(len(present), dtype=np.int64) if present.all() else distinct_patterns(present)[1]
    )


def useful_columns(present: BoolArray, counts: IntArray, group: IntArray) -> list[int]:
    """All but those whose missing cells keep most labels from moving. No value is looked at."""

    def n_free(columns: list[int]) -> float:
        patterns = missingness_patterns(present[:, columns])
        return float(free_units(sizes_by_block(counts, group, patterns)).min())

    columns = chosen = list(range(present.shape[1]))
    best, rates = n_free(chosen), counts / np.bincount(group, counts)[group] @ ~present
    while len(columns) > 1 and rates[columns].any():
        columns = np.delete(columns, rates[columns].argmax()).tolist()
        if (now := n_free(columns)) > _WORTH_DROPPING * best:
            chosen, best = columns, now
    return chosen
