"""Bins for a mixture that is too long to hold, within which its score hardly varies."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.data.reading.options import Format
from bayesmix.data.reading.tallies import BIN, COUNT, Bins, grouped
from bayesmix.data.samples import Samples, absent_groups
from bayesmix.share.assumptions import Assumptions
from bayesmix.share.score.accuracy import comparable_classifiers

_SUM, _LOW, _HIGH, _HASH = "\nsum", "\nlow", "\nhigh", "\nhash"
_MOST_KNOTS, _N_EDGES = 2000, 4096
_BEYOND = np.geomspace(1e-3, 1e9, 500)  # edges outside the labelled range, in widths of that range
_N_LEVELS, _N_BUCKETS = 64, 8192


def bins_for(labelled: Samples, assumed: Assumptions, form: Format) -> Bins:
    codes = {*form.missing_numbers, *map(_as_number, form.meanings), assumed.threshold}
    exact = [code for code in codes if code is not None]
    return (
        ValueBins(labelled, exact)
        if len(labelled.columns) == 1
        else ScoreBins(labelled, assumed, exact)
    )


class ValueBins:
    """For one column: thousands of narrow ranges, each standing for its rows by their mean.

    Labelled values, cut-offs and codes are bins of their own, so that ties with them are kept.
    """

    def __init__(self, labelled: Samples, exact: Iterable[float]) -> None:
        knots = np.unique(np.concatenate([g.values.ravel() for g in labelled.groups.values()]))
        low, high = knots[[0, -1]]
        width, steps = high - low or 1.0, np.linspace(0, len(knots) - 1, _N_EDGES)
        points = np.array([*knots[:: 1 + len(knots) // _MOST_KNOTS], *exact, -np.inf, np.inf])
        between = np.interp(steps, np.arange(len(knots)), knots), np.linspace(low, high, _N_EDGES)
        beyond = low - width * _BEYOND, high + width * _BEYOND
        with np.errstate(over="ignore"):
            edges = np.concatenate([points, np.nextafter(points, np.inf), *between, *beyond])
        self._edges = np.append(np.unique(edges), np.nan)  # missing values sort last

    def of(self, rows: pd.DataFrame, values: list[str], keys: list[str]) -> pd.DataFrame:
        column = rows[values[0]].to_numpy(float, na_value=np.nan)
        if keys or COUNT in rows:
            counts, bins = rows.get(COUNT, 1), self._edges.searchsorted(column, "right")
            figures = {BIN: bins, COUNT: counts, _SUM: column * counts, _LOW: column, _HIGH: column}
            return self.merged(rows[keys].assign(**figures), keys)
        # To sort the rows and place the edges is many times as fast as to place each row.
        column = np.sort(column)
        bounds = np.append(column.searchsorted(self._edges), len(column))
        bins = np.flatnonzero(np.diff(bounds))
        starts, stops = bounds[bins], bounds[bins + 1]
        figures = {BIN: bins + 1, COUNT: stops - starts, _SUM: np.add.reduceat(column, starts)}
        return pd.DataFrame(figures | {_LOW: column[starts], _HIGH: column[stops - 1]})

    def merged(self, binned: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
        ways = {COUNT: "sum", _SUM: "sum", _LOW: "min", _HIGH: "max"}
        return grouped(binned, [*keys, BIN]).agg(ways).reset_index()

    def as_rows(self, binned: pd.DataFrame, values: list[str]) -> pd.DataFrame:
        means = np.clip(binned[_SUM] / binned[COUNT].clip(1), binned[_LOW], binned[_HIGH])
        return binned.assign(**{values[0]: means.where(binned[_LOW].notna())})


class ScoreBins:
    """For several columns: a stratified sample, with one real row to stand for each bin.

    A bin has one level of the score, one missingness pattern, and one bucket of the rows' hashes.
    The row with the least hash stands for it, so that no order or division of the rows matters.
    """

    def __init__(self, labelled: Samples, assumed: Assumptions, exact: Iterable[float]) -> None:
        self._labelled, self._assumed, self._exact = labelled, assumed, [*exact]
        groups = [group.values for group in labelled.groups.values()]
        self._common = _hashes(np.concatenate(groups))  # a row that recurs often is likely here

    def of(self, rows: pd.DataFrame, values: list[str], keys: list[str]) -> pd.DataFrame:
        table = rows[values].to_numpy(float, na_value=np.nan)
        hashes, codes = _hashes(table), np.where(np.isin(table, self._exact), table, 0 * table)
        buckets = np.where(np.isin(hashes, self._common), hashes, hashes % _N_BUCKETS)
        marks = [self._levels(table), buckets, *codes.T, *np.isinf(table).T]
        figures = {BIN: _hashes(np.column_stack(marks)), _HASH: hashes, COUNT: rows.get(COUNT, 1)}
        return self.merged(rows.assign(**figures), keys)

    def merged(self, binned: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
        binned = binned.reset_index(drop=True)
        alike = grouped(binned, [*keys, BIN])
        return binned.iloc[alike[_HASH].idxmin()].assign(**{COUNT: alike[COUNT].sum().to_numpy()})

    def as_rows(self, binned: pd.DataFrame, values: list[str]) -> pd.DataFrame:
        return binned

    def _levels(self, table: FloatArray) -> IntArray:
        """The likeliest group, and how likely it is."""
        levels, n_groups = np.zeros(len(table), dtype=np.int64), len(self._labelled.names)
        if absent_groups(self._labelled):
            return levels
        score = self._assumed.score(self._labelled.columns)
        table = np.where(np.isinf(table), np.nan, table)
        for classifier, rows in comparable_classifiers(self._labelled, score).patterns(table):
            probabilities = classifier.probabilities(table[rows])
            steps = (probabilities.max(axis=0) * _N_LEVELS / (n_groups - 1)).round()
            levels[rows] = probabilities.argmax(axis=0) + n_groups * steps
        return levels


def _hashes(table: FloatArray) -> np.ndarray:
    return pd.util.hash_pandas_object(pd.DataFrame(table + 0.0), index=False).to_numpy()


def _as_number(text: str) -> float | None:
    number = pd.to_numeric(text, errors="coerce")
    return None if np.isnan(number) else float(number)
