"""The chance of each group at any values, learnt from labelled rows that have all of them.

It is a logistic regression on each column's value, which is flat across a group that stands clear
of the others. Ranks and their squares follow skew and unequal spread. With two groups they join
only where they narrow the interval a good deal: they magnify small differences within a tight
group, and so would count a slight drift as a share.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray, mid_ranks
from bayesmix.data.sample import (
    Sample,
    as_table,
    cell_counts,
    cell_rows,
    cell_weights,
    total_weight,
)
from bayesmix.data.turnbull import Distribution
from bayesmix.data.units import effective_size, is_simple
from bayesmix.share.features import interpolated, standardised, standardised_column
from bayesmix.share.logistic import Labels, Logistic, softmax

_INTERCEPT_SD = 10.0
_PRIOR_SD = np.array([2.5, 2.5, 1.0])  # of one column's value, rank and squared rank
# A feature fades in as its gain, roughly the part of the variance that it saves, crosses a range.
_RANK_GAIN = (0.05, 0.2)
_SQUARE_GAIN = (0.15, 0.4)
# The square can follow noise, so it also needs evidence: a χ² with one degree of freedom.
_SQUARE_EVIDENCE = (3.0, 8.0)
_MAX_WEIGHT = 1e6  # per group; more labels would add only rounding error to the fit
_CHUNK = 50_000  # rows


class _Column(NamedTuple):
    """The winsorised value and the rank among the labelled values, both standardised."""

    knots: FloatArray
    values: FloatArray
    ranks: FloatArray


class Classifier:
    """Chances have the groups along their first axis, and take all groups as equally common."""

    def __init__(
        self, groups: Sequence[Distribution], columns: Sequence[int], *, with_ranks: bool = True
    ) -> None:
        self.groups, self.columns = groups, list(columns)
        self.sizes = np.array([effective_size(group.sample) for group in groups])
        self._lengths = [len(group.values) for group in groups]
        table = np.concatenate([as_table(group.values) for group in groups])
        self._counts = np.concatenate([group.counts for group in groups])
        self._features = [_column(table[:, column], self._counts) for column in columns]
        totals = np.minimum(self.sizes, _MAX_WEIGHT)
        self._row_weight = (totals / [group.size for group in groups]).repeat(self._lengths)
        self._offset = np.log(totals)[:, None]
        members = np.eye(len(groups)).repeat(self._lengths, axis=1)
        labels = Labels(self._design(table), members, self._counts * self._row_weight)
        self._fit, self.square_weight = _fit(labels, with_ranks)
        self.is_informed = any(len(feature.knots) > 1 for feature in self._features)

    def chances(self, values: FloatArray) -> FloatArray:
        table = as_table(values)
        chances = np.empty((len(self.groups), len(table)))
        for start in range(0, len(table), _CHUNK):
            rows = slice(start, start + _CHUNK)
            chances[:, rows] = softmax(self._fit.logits(self._design(table[rows])) - self._offset)
        return chances

    @cached_property
    def labelled(self) -> list[FloatArray]:
        """The chances of each group's own rows, which must not flatter the fit.

        The steepness of a score cancels from the shares, so one column's fit is no flattery. Only
        the choice among columns is, and only that part of the optimism is taken off.
        """
        return self._without_optimism(1 - 1 / max(len(self.columns), 1))

    @cached_property
    def held_out(self) -> list[FloatArray]:
        """The chances that each labelled row would get if the fit had not seen it."""
        return self._without_optimism(1.0)

    def apart(
        self, table: FloatArray, group: IntArray, counts: FloatArray, units: IntArray
    ) -> FloatArray:
        """Like `labelled`, with each unit left out. These rows are all the labelled ones."""
        if not self.columns[1:]:
            return self.chances(table)
        order, members = np.argsort(units, kind="stable"), np.eye(len(self.groups))[:, group]
        weights = counts * (np.minimum(self.sizes, _MAX_WEIGHT) / (members @ counts))[group]
        labels = Labels(self._design(table[order]), members[:, order], weights[order])
        fit = Logistic(labels, self._fit.prior_sd, self._fit.coefficients)
        owed = (1 - 1 / len(self.columns)) * fit.optimism(labels.weights, units[order])
        return softmax(fit.logits(labels.design) - self._offset - owed)[:, np.argsort(order)]

    def _without_optimism(self, part: float) -> list[FloatArray]:
        logits = self._fit.logits(self._fit.labels.design) - self._offset
        if part:
            logits -= part * self._optimism
        return np.split(softmax(logits), np.cumsum(self._lengths)[:-1], axis=1)

    @cached_property
    def _optimism(self) -> FloatArray:
        fit, n_rows = self._fit, len(self._counts)
        samples = [group.sample for group in self.groups]
        if all(map(is_simple, samples)) or any(group.is_censored for group in self.groups):
            weights = self._row_weight * np.minimum(self._counts, 1)
            owed = fit.optimism(weights, np.arange(n_rows))
        else:
            starts = np.cumsum([0, *self._lengths])
            cells = map(_cells, samples, starts)
            names, rows, counts, lost = map(np.concatenate, zip(*cells, strict=True))
            units = np.unique(names, return_inverse=True)[1]
            order = np.argsort(units, kind="stable")
            rows, counts, lost = rows[order], counts[order], lost[order]
            weights = counts * self._row_weight[rows]
            labels = Labels(fit.labels.design[:, rows], fit.labels.members[:, rows], weights)
            by_cell = Logistic(labels, fit.prior_sd, fit.coefficients).optimism(
                lost * self._row_weight[rows], units[order]
            )
            owed = np.array([np.bincount(rows, counts * each) for each in by_cell]) / self._counts
        # A group is rarer without the unit, and the offset would have allowed for that.
        return owed + np.log1p(-1 / np.maximum(self.sizes, 2))[:, None] * fit.labels.members

    def _design(self, table: FloatArray) -> FloatArray:
        """The constant, then every column's value, every rank, and every squared rank."""
        n = len(self.columns)
        design = np.ones((1 + 3 * n, len(table)))
        for row, (column, feature) in enumerate(zip(self.columns, self._features, strict=True), 1):
            design[row] = interpolated(table[:, column], feature.knots, feature.values)
            design[row + n] = interpolated(table[:, column], feature.knots, feature.ranks)
        design[1 + 2 * n :] = design[1 + n : 1 + 2 * n] ** 2 - 1
        return design


class Cutoff(Classifier):
    """Of two groups, the one that more often reaches the cut-off gets every row that does."""

    def __init__(
        self, groups: Sequence[Distribution], columns: Sequence[int], cutoff: float
    ) -> None:
        self.groups, self.columns, self._cutoff = groups, list(columns), cutoff
        self.sizes = np.array([effective_size(group.sample) for group in groups])
        self.square_weight, self.is_informed = 0.0, True
        rates = [group.counts @ (group.values >= cutoff) / group.size for group in groups]
        self.positive = int(np.argmax(rates))
        self.labelled = self.held_out = [self.chances(group.values) for group in groups]

    def chances(self, values: FloatArray) -> FloatArray:
        is_positive = (np.arange(2) == self.positive)[:, None]
        return (is_positive == (as_table(values)[:, 0] >= self._cutoff)).astype(float)


Fitter = Callable[[Sequence[Distribution], Sequence[int]], Classifier]
# It follows the values alone, so a drift within a tight group disturbs it least.
without_ranks: Fitter = partial(Classifier, with_ranks=False)


def _cells(sample: Sample, start: int) -> tuple[np.ndarray, ...]:
    """Each cell's unit, its row, its weighted count, and the part of that which its unit holds."""
    of_one = cell_weights(sample) * (sample.size / total_weight(sample))
    rows, counts = start + cell_rows(sample), of_one * cell_counts(sample)
    if (cells := sample.clusters) is not None:
        return cells.labels[cells.cluster], rows, counts, counts
    return np.strings.add(f"\n{start} ", np.arange(len(rows)).astype(str)), rows, counts, of_one


def _column(labelled: FloatArray, counts: FloatArray) -> _Column:
    knots, totals, values = standardised_column(labelled, counts)
    return _Column(knots, values, standardised(mid_ranks(totals), totals))


def _fit(labels: Labels, with_ranks: bool) -> tuple[Logistic, float]:
    """The regression, and how far the squares were admitted by evidence, from 0 to 1."""
    n_columns, n_contrasts = len(labels.design) // 3, len(labels.members) - 1
    # More columns share the same total effect, and more groups leave narrower gaps to resolve.
    full_sd = _PRIOR_SD * np.sqrt(n_contrasts / max(n_columns, 1))

    def fitted(ranks: float, squares: float, start: Logistic | None = None) -> Logistic:
        prior_sd = np.append(_INTERCEPT_SD, (full_sd * [1, ranks, squares]).repeat(n_columns))
        return Logistic.fit(labels, prior_sd, start.coefficients if start else None)

    def added(fit: Logistic, block: int, precision: float) -> tuple[float, float]:
        """The evidence for one more block of features, and its ratio to the χ² of the fit."""
        features = 1 + block * n_columns + np.arange(n_columns)
        evidence = fit.evidence(features, precision) - (n_columns - 1)
        own = labels.members * labels.weights
        r_squared = float((fit.chances * own / own.sum(axis=1, keepdims=True)).sum()) - 1
        return evidence, evidence / (float(labels.weights.sum()) * max(r_squared, 1e-9))

    if not with_ranks or not n_columns:
        return fitted(0, 0), 0.0
    if n_contrasts > 1:  # a group that lies between two others cannot do without them
        return fitted(1, 1), 0.0
    fit = fitted(0, 0)
    if ranks := float(np.interp(added(fit, 1, full_sd[1] ** -2)[1], _RANK_GAIN, (0, 1))):
        fit = fitted(ranks, 0, fit)
    evidence, gain = added(fit, 2, 1e-6)
    squares = np.interp(evidence, _SQUARE_EVIDENCE, (0, 1)) * np.interp(gain, _SQUARE_GAIN, (0, 1))
    return (fitted(ranks, float(squares), fit) if squares else fit), float(squares)
