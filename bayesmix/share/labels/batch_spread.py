"""How one group's labelled rows differ between batches."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.data.sample import Sample, as_table, has_columns, total_weight
from bayesmix.data.turnbull import Distribution
from bayesmix.data.units import Units
from bayesmix.share.equation.stratum import Equation
from bayesmix.share.spread import standard_deviations

_ENOUGH_TO_PLACE = 5  # rows of a batch
_IMAGINED = 0.5  # squared error within batches, since rows that all score alike may not always
_LEAST_BETWEEN = 0.25  # of the spread that was seen, for weighting the batches


class BatchSpread(NamedTuple):
    """Under one score. Variances are summed over its parts."""

    mean: FloatArray  # of all the group's rows
    gaps: FloatArray  # part, batch: from that mean
    weights: FloatArray  # by batch: those that make the squared gaps a variance
    degrees: float
    noise: float  # what that variance would be from sampling error alone
    between: float  # the variance between batches, on the high side
    within: float  # that of one row within its batch


class BatchedGroup:
    """The group's rows, with the place of each one's batch among ``names``."""

    def __init__(self, group: Sample, names: Sequence[str]) -> None:
        assert group.batches is not None
        each = [*map(Distribution, group.batches.values())]
        places = np.searchsorted(names, list(group.batches))
        self._table = np.concatenate([as_table(batch.values) for batch in each])
        self._batch = places.repeat([len(batch.values) for batch in each])
        self._weights = np.concatenate([d.counts * total_weight(d.sample) / d.size for d in each])
        self._sizes = np.zeros(len(names))
        self._sizes[places] = [Units([batch.sample]).effective_rows for batch in each]
        self.parts = np.bincount(self._batch, self._weights, len(names)) / self._weights.sum()

    def with_columns(self, columns: Sequence[int]) -> tuple[FloatArray, FloatArray, IntArray]:
        """The rows that have them, each one's part of their weight, and its batch."""
        rows = has_columns(self._table, columns)
        return self._table[rows], self._weights[rows] / self._weights[rows].sum(), self._batch[rows]

    def spread(self, equation: Equation, scores: Sequence[FloatArray]) -> BatchSpread:
        """``scores`` has those of the rows for each of the equation's patterns."""
        each = [
            self._in_pattern(p.classifier.columns, of_pattern)
            for p, of_pattern in zip(equation.patterns, scores, strict=True)
        ]
        mean, gaps, squares = (
            np.tensordot(equation.weights, figure, 1) for figure in zip(*each, strict=True)
        )
        sizes, n_rows = self._sizes, float(self._sizes.sum())
        within = (float(squares) * n_rows + _IMAGINED) / max(n_rows - np.count_nonzero(sizes), 1.0)
        of_batch, noises = (gaps**2).sum(axis=0), within / np.maximum(sizes, 1e-300)
        between = float(of_batch[sizes > 0].mean())
        for _ in range(3):
            weights = 1 / (between + noises)
            weights /= weights.sum()
            degrees = max(1 / float(weights @ weights) - 1, 1.0)
            unbiased = weights * (1 + 1 / degrees)
            seen, noise = float(unbiased @ of_batch), float(weights @ noises)
            between = max(seen - noise, _LEAST_BETWEEN * seen)
        return BatchSpread(
            mean, gaps, unbiased, degrees, noise, between * (1 + 2 / degrees), within
        )

    def _in_pattern(
        self, columns: Sequence[int], scores: FloatArray
    ) -> tuple[FloatArray, FloatArray, float]:
        """The mean, each batch's gap from it, and the mean square of the rows about those."""
        _, weights, batch = self.with_columns(columns)
        mean = scores @ weights
        scores = scores - mean[:, None]
        whole, *sums = (
            np.bincount(batch, w, len(self._sizes)) for w in (weights, *scores * weights)
        )
        gaps = np.array(sums) / np.maximum(whole, 1e-300)
        return mean, gaps, float(((scores - gaps[:, batch]) ** 2).sum(axis=0) @ weights)


def spreads_of(groups: Sequence[BatchedGroup], equation: Equation) -> list[BatchSpread]:
    """Each batch is scored as if the fit had not seen it, since it has not seen a new one."""
    by_pattern = []
    for number, (classifier, _) in enumerate(equation.patterns):
        each = [batched.with_columns(classifier.columns) for batched in groups]
        table, weights, batch = map(np.concatenate, zip(*each, strict=True))
        group = np.arange(len(each)).repeat([len(rows) for rows, *_ in each])
        scores = equation.score_of(number, classifier.leaving_out(table, group, weights, batch))
        by_pattern.append([scores[:, group == k] for k in range(len(each))])
    return [
        batched.spread(equation, of_group)
        for batched, *of_group in zip(groups, *by_pattern, strict=True)
    ]


def largest_drift(group: Sample) -> float:
    """The furthest that any batch's mean lies from the group's, in SDs of any column."""

    def means(sample: Sample) -> FloatArray:
        table = np.ma.masked_invalid(as_table(sample.values))
        return np.ma.average(table, axis=0, weights=sample.counts)

    batches = [batch for batch in (group.batches or {}).values() if batch.size >= _ENOUGH_TO_PLACE]
    gaps = np.ma.abs(np.ma.array([means(rows) for rows in (group, *batches)]) - means(group))
    return float((gaps / standard_deviations(group)).filled(0).max())
