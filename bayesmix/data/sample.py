"""One sample: sorted distinct values with counts, and optionally censoring and clusters."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayesmix.core.arrays import BoolArray, FloatArray, IntArray, as_floats
from bayesmix.core.errors import InputError, check_choice
from bayesmix.core.limits import MAX_OBSERVATIONS
from bayesmix.core.text import counted, listing

NanPolicy = Literal["raise", "omit"]


class Clusters(NamedTuple):
    """Cluster ``labels[cluster[i]]`` holds ``counts[i]`` observations of ``values[row[i]]``."""

    labels: NDArray[np.str_]
    cluster: IntArray
    row: IntArray
    counts: IntArray


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Sample:
    """Observations, held as sorted distinct values with counts so that order never matters.

    Parameters
    ----------
    values
        One row per observation. With several columns, a row may lack some of its measurements
        (NaN), and is used for those that it has.
    counts
        How many observations each row stands for.
    censoring
        For each row: -1 if the true value is below the one given (``<0.5``), 1 if it is above,
        and 0 if it is exact.
    inclusive
        Whether a censored value may also equal its limit (``<=0.5``), for each row or for all.
    clusters
        For each row, the label of its cluster (a haul, a household). A label means the same
        cluster in every sample.
    nan_policy
        Whether a row with no measurement is an error (``"raise"``) or is left out (``"omit"``)
        and counted in ``n_omitted``.

    Examples
    --------
    >>> Sample([3, 1, 3], counts=[1, 5, 2]).counts.tolist()
    [5, 3]
    """

    values: FloatArray
    counts: IntArray
    censoring: IntArray
    clusters: Clusters | None
    n_omitted: int
    inclusive: BoolArray | None = None  # None if no limit is

    def __init__(
        self,
        values: ArrayLike,
        *,
        counts: ArrayLike | None = None,
        censoring: ArrayLike | None = None,
        inclusive: ArrayLike = False,
        clusters: ArrayLike | None = None,
        nan_policy: NanPolicy = "raise",
    ) -> None:
        check_choice("nan_policy", nan_policy, ("raise", "omit"))
        rows = _checked_values(values)
        weights = _checked_counts(counts, len(rows))
        sides = _checked_censoring(censoring, rows)
        closed = _checked_inclusive(inclusive, sides)
        missing = np.isnan(rows).all(axis=1)
        n_omitted = int(weights[missing].sum())
        if n_omitted and nan_policy == "raise":
            raise InputError(
                f"The sample has {counted(n_omitted, 'missing value')} ({_where(missing)}). "
                'Remove them, or pass nan_policy="omit".'
            )
        kept = ~missing & (weights > 0)
        labels = None if clusters is None else _checked_clusters(clusters, len(rows))[kept]
        rows, weights, sides, closed = rows[kept], weights[kept], sides[kept], closed[kept]
        first, index, totals = _merge_ties(
            [*np.where(np.isnan(rows), np.inf, rows).T, sides, *[closed] * bool(closed.any())],
            weights,
        )
        distinct = rows[first, 0] if rows.shape[1] == 1 else rows[first]
        arrays = {"values": distinct, "counts": totals, "censoring": sides[first]}
        if closed.any():
            arrays["inclusive"] = closed[first]
        for name, array in arrays.items():
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        cells = None if labels is None else _cluster_cells(labels, index, weights)
        object.__setattr__(self, "clusters", cells)
        object.__setattr__(self, "n_omitted", n_omitted)

    @property
    def size(self) -> int:
        """The number of observations."""
        return int(self.counts.sum())

    @property
    def n_columns(self) -> int:
        return math.prod(self.values.shape[1:])

    @property
    def n_censored(self) -> int:
        return int(self.counts[self.censoring != 0].sum())

    def __repr__(self) -> str:
        return f"Sample({counted(self.size, 'observation')}, {len(self.values):,} distinct)"


def with_values(sample: Sample, values: FloatArray, are_exact: BoolArray) -> Sample:
    """The sample with a value in place of each distinct row's. Flagged rows become exact."""
    cells = sample.clusters
    rows = np.arange(len(values)) if cells is None else cells.row
    return Sample(
        values[rows],
        counts=sample.counts if cells is None else cells.counts,
        censoring=(sample.censoring * ~are_exact)[rows],
        inclusive=inclusive_flags(sample)[rows],
        clusters=None if cells is None else cells.labels[cells.cluster],
    )


def incomplete(sample: Sample) -> BoolArray:
    """Which distinct rows lack a measurement."""
    return np.isnan(as_table(sample.values)).any(axis=1)


def complete_rows(sample: Sample) -> Sample:
    return take_rows(sample, ~incomplete(sample))


def as_table(values: FloatArray) -> FloatArray:
    """The values with a second axis, even if there is one column."""
    return values[:, None] if values.ndim == 1 else values


def take_rows(sample: Sample, chosen: BoolArray) -> Sample:
    """The chosen distinct rows, which are in order already."""
    if chosen.all():
        return sample
    part = copy.copy(sample)
    for name in ("values", "counts", "censoring", "inclusive"):
        if (array := getattr(sample, name)) is not None:
            object.__setattr__(part, name, array[chosen])
    if (cells := sample.clusters) is not None:
        kept = chosen[cells.row]
        present, cluster = np.unique(cells.cluster[kept], return_inverse=True)
        rows = (np.cumsum(chosen) - 1)[cells.row[kept]]
        cells = Clusters(cells.labels[present], cluster, rows, cells.counts[kept])
        object.__setattr__(part, "clusters", cells)
    return part


def pooled(samples: Sequence[Sample]) -> Sample:
    """All the observations as one sample, without clusters."""
    rows = [(s.values, s.counts, s.censoring, inclusive_flags(s)) for s in samples]
    values, counts, censoring, inclusive = map(np.concatenate, zip(*rows, strict=True))
    return Sample(values, counts=counts, censoring=censoring, inclusive=inclusive)


def inclusive_flags(sample: Sample) -> BoolArray:
    return np.zeros(len(sample.values), bool) if sample.inclusive is None else sample.inclusive


def _merge_ties(keys: list[NDArray[Any]], counts: IntArray) -> tuple[IntArray, IntArray, IntArray]:
    """For sorted distinct key rows: one source row each, every row's place, and total counts."""
    if len(keys) > 2 and len(np.unique(keys[0])) == len(keys[0]):  # the first column decides
        keys = keys[:1]
    order = np.lexsort(keys[::-1])
    is_new = np.arange(len(order)) == 0
    for key in keys:
        ordered = key[order]
        is_new[1:] |= ordered[1:] != ordered[:-1]
    index = np.empty(len(order), dtype=np.int64)
    index[order] = np.cumsum(is_new) - 1
    return order[is_new], index, np.bincount(index, counts).astype(np.int64)


def _cluster_cells(labels: NDArray[np.str_], row: IntArray, counts: IntArray) -> Clusters:
    names, cluster = np.unique(labels, return_inverse=True)
    first, _, totals = _merge_ties([cluster, row], counts)
    return Clusters(names, cluster[first], row[first], totals)


def _where(flags: NDArray[np.bool_]) -> str:
    return f"at index {listing(np.flatnonzero(flags))}"


def _checked_values(values: ArrayLike) -> FloatArray:
    rows = as_floats("values", values)
    if rows.ndim not in (1, 2) or rows.shape[1:] == (0,):
        raise InputError(f"Give the values as one row per observation, not shape {rows.shape}.")
    rows = rows[:, None] if rows.ndim == 1 else rows
    if (infinite := np.isinf(rows).any(axis=1)).any():
        raise InputError(f"A value is infinite ({_where(infinite)}). Correct it or remove it.")
    return rows + 0.0  # -0.0 becomes 0.0


def _one_per_row(name: str, array: NDArray[Any], n_rows: int) -> NDArray[Any]:
    if array.shape != (n_rows,):
        raise InputError(f"Give {name} for each of the {n_rows} values, not shape {array.shape}.")
    return array


def _checked_counts(counts: ArrayLike | None, n_rows: int) -> IntArray:
    if counts is None:
        return np.ones(n_rows, dtype=np.int64)
    numbers = _one_per_row("one count", as_floats("counts", counts), n_rows)
    if (bad := ~((numbers >= 0) & (numbers == np.floor(numbers)))).any():
        raise InputError(
            f"Counts must be whole numbers, zero or more, not {listing(numbers[bad])} "
            f"({_where(bad)}). Survey weights are not supported."
        )
    if numbers.sum() > MAX_OBSERVATIONS:
        raise InputError(f"Counts add up to over {MAX_OBSERVATIONS:.0e}, the limit. Check them.")
    return numbers.astype(np.int64)


def _checked_censoring(censoring: ArrayLike | None, rows: FloatArray) -> IntArray:
    if censoring is None:
        return np.zeros(len(rows), dtype=np.int64)
    sides = _one_per_row("one censoring code", np.asarray(censoring), len(rows))
    # True would not say on which side the value lies.
    if sides.dtype.kind not in "iuf" or not np.isin(sides, (-1, 0, 1)).all():
        raise InputError("Code censoring as -1 (below the value), 0 (exact) or 1 (above it).")
    if rows.shape[1] > 1 and sides.any():
        raise InputError("Censored values need a single column of measurements. Choose one.")
    return sides.astype(np.int64)


def _checked_inclusive(inclusive: ArrayLike, sides: IntArray) -> BoolArray:
    flags = np.asarray(inclusive)
    if flags.dtype != bool or flags.shape not in ((), sides.shape):
        raise InputError("Give inclusive as True or False, once or for each value.")
    return flags & (sides != 0)


def _checked_clusters(clusters: ArrayLike, n_rows: int) -> NDArray[np.str_]:
    given = _one_per_row("one cluster label", np.asarray(clusters), n_rows)
    labels = given.astype(str)
    if given.dtype.kind in "fO":
        # Haul 1 is the same haul where a gap in its column has made it 1.0.
        is_float = given.dtype.kind == "f" or np.array([isinstance(x, float) for x in given], bool)
        is_whole = is_float & np.strings.endswith(labels, ".0")
        labels[is_whole] = [label.removesuffix(".0") for label in labels[is_whole].tolist()]
    if (missing := np.isin(labels, ("", "nan", "None", "<NA>", "NaT"))).any():
        raise InputError(f"A cluster label is missing ({_where(missing)}). Give each row one.")
    return labels
