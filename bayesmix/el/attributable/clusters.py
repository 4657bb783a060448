"""Allowing for clusters, such as villages, in a likelihood that takes rows as independent.

Likelihood ratios are divided by a design effect, as Rao and Scott divide chi-squared.
"""

from collections.abc import Callable, Sequence

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray, mid_ranks
from bayesmix.data.sample import Sample, cell_counts, cell_rows, pooled
from bayesmix.data.sampling_error import of_total, summed
from bayesmix.data.units import FEW_UNITS, Units
from bayesmix.el.solver.pool import drawn
from bayesmix.warnings import BayesmixWarning, ClustersWarning


def design_effect(
    training: Sample,
    mixture: Sample,
    fraction: float,
    membership: Callable[[FloatArray], FloatArray] | None,
) -> float:
    """How much clusters add to the variance of the estimate. It is at least 1.

    The estimate compares the two samples' means of having a level and, if levels are modelled, of
    the probability of disease. Ranks stand in for that when the fit has no disease. The largest
    of their effects is taken.
    """
    if not (training.clusters or mixture.clusters):
        return 1.0
    everyone = pooled([training, mixture])
    ranks = mid_ranks(everyone.counts)
    errors, of_rows = [], 0.0
    for sample, sign in ((training, fraction - 1), (mixture, 1.0)):
        scores = np.array([sample.values != 0], dtype=float)
        if membership:
            rank = ranks[everyone.values.searchsorted(sample.values)]
            scores = np.vstack([scores, rank, membership(sample.values)])
        scores -= np.average(scores, axis=1, weights=sample.counts, keepdims=True)
        scores *= sign / sample.size
        inflation = Units([sample]).inflation(np.inf) if sample.clusters else 1.0
        errors.append(of_total([sample], [scores]).scaled(inflation**0.5))
        of_rows += scores**2 @ sample.counts
    effects = summed(errors).covariance.diagonal() / np.maximum(of_rows, 1e-20)
    # One cluster shows no variance at all, so it counts as one row.
    lone = [s.size for s in (training, mixture) if s.clusters and Units([s]).number == 1]
    return float(max(1.0, *effects, *lone))


def few_clusters(samples: Sequence[Sample]) -> list[BayesmixWarning]:
    numbers = [(Units([s]).effective_number, s.size) for s in samples if s.clusters]
    if not (few := [number for number, size in numbers if number < min(FEW_UNITS, size) - 1e-9]):
        return []
    message = (
        f"There are few clusters (allowing for unequal sizes, {min(few):.2g} in one sample), so "
        "the intervals are rough. Sample more clusters, not more from each."
    )
    return [ClustersWarning(message)]


class Bootstrap:
    """Draws tables that have a row for each sample, the zeros in column 0, and then ``levels``.

    Without levels, all other values are in column 1. A cluster is drawn whole, for both samples.
    """

    def __init__(self, samples: Sequence[Sample], levels: FloatArray | None) -> None:
        self._table = np.zeros((2, 2 if levels is None else 1 + len(levels)), dtype=np.int64)
        cells = []
        for row, sample in enumerate(samples):
            values = sample.values[cell_rows(sample)]
            column = (values != 0) * (1 if levels is None else 1 + levels.searchsorted(values))
            np.add.at(self._table[row], column, cell_counts(sample))
            cells.append(row * self._table.shape[1] + column)
        self._rows = [row for row, sample in enumerate(samples) if sample.clusters]
        if self._rows:
            self._units = Units([samples[row] for row in self._rows])
            self._cells = np.concatenate([cells[row] for row in self._rows])

    @property
    def degrees_of_freedom(self) -> float:
        return max(self._units.degrees_of_freedom, 1.0) if self._rows else np.inf

    def draw(self, rng: np.random.Generator) -> IntArray:
        table = drawn(self._table, self._table.astype(float), rng)
        if self._rows:
            # One cluster fewer than there are makes the variance unbiased (Rao and Wu).
            number = self._units.number
            times = np.bincount(rng.integers(number, size=max(number - 1, 1)), minlength=number)
            counts = self._units.counts * times[self._units.cluster]
            whole = np.bincount(self._cells, counts, table.size).reshape(table.shape)
            table[self._rows] = whole[self._rows]
        return table
