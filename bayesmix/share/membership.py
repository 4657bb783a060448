"""Each row's probability of each group, with no family assumed.

The classifier's odds are multiplied by one factor for each group. Those are chosen so that the
probabilities of the mixture's own rows average to its estimated shares.
"""

from collections.abc import Sequence

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.data.censoring import ABOVE, BELOW, comparable_range
from bayesmix.data.sample import Sample, as_table, weighted_counts
from bayesmix.data.turnbull import Distribution
from bayesmix.share.logistic import softmax
from bayesmix.share.patterns import Classifiers

_LEAST_CHANCE = 1e-12
_MAX_STEPS, _TOLERANCE = 100, 1e-10


class Membership:
    def __init__(self, groups: Sequence[Sample], mixture: Sample, shares: FloatArray) -> None:
        self._has_labels = np.array([group.size > 0 for group in groups])
        groups = [group for group in groups if group.size]
        self._within = comparable_range(groups, mixture)
        self._classifiers = Classifiers([self._within.tie(group) for group in groups])
        self._mixture, self._is_present = Distribution(self._within.tie(mixture)), shares > 1e-12
        logits = self._logits(as_table(mixture.values), mixture.censoring)
        self._offsets = _offsets(
            logits, weighted_counts(mixture) / mixture.size, shares[self._is_present]
        )

    def __call__(self, table: FloatArray, censoring: IntArray) -> FloatArray:
        """One row for each of the table's, and one column for each group."""
        probabilities = np.zeros((len(table), len(self._is_present)))
        if len(table):
            logits = self._logits(table, censoring) + self._offsets
            probabilities[:, self._is_present] = softmax(logits).T
        return probabilities

    def _logits(self, table: FloatArray, censoring: IntArray) -> FloatArray:
        chances = self._chances(table)
        for side in (BELOW, ABOVE):
            if (rows := censoring == side).any():
                chances[:, rows] = self._beyond(table[rows, 0], side)
        return np.log(chances[self._is_present].clip(_LEAST_CHANCE))

    def _chances(self, table: FloatArray) -> FloatArray:
        # A group that no row of a subsample showed is as likely at one value as at another.
        chances = np.full((len(self._is_present), len(table)), 1 / len(self._is_present))
        if self._has_labels.sum() < 2:
            return chances
        if np.isfinite(self._within).any():
            table = table.clip(*np.nextafter(self._within, [-np.inf, np.inf]))
        for classifier, rows in self._classifiers.patterns(table):
            chances[np.ix_(self._has_labels, rows)] = classifier.chances(table[rows])
        return chances

    def _beyond(self, limits: FloatArray, side: int) -> FloatArray:
        """The mean chances of the mixture's values beyond each limit, or else at the limit."""
        values, counts = self._mixture.values[::-side], self._mixture.counts[::-side]
        n_beyond = np.searchsorted(-side * values, -side * limits)
        sums = (self._chances(values[:, None]) * counts).cumsum(axis=1)[:, n_beyond - 1]
        nearest = self._chances(np.nextafter(limits, side * np.inf)[:, None])
        return np.where(n_beyond > 0, sums / sums.sum(axis=0), nearest)


def _offsets(logits: FloatArray, weights: FloatArray, shares: FloatArray) -> FloatArray:
    """The log factors, by Newton's method on the convex function whose slope is the shortfall."""
    offsets, longest, before = np.log(shares)[:, None], 4.0, np.zeros(len(shares))
    for _ in range(_MAX_STEPS):
        chances = softmax(logits + offsets)
        mean = chances @ weights
        if np.abs(shares - mean).max() < _TOLERANCE:
            break
        curvature = np.diag(mean + 1e-14) - chances * weights @ chances.T + 1
        step = np.linalg.solve(curvature, shares - mean)
        if before @ (shares - mean) < 0 and np.abs(before).max() >= 0.99 * longest:
            longest /= 2  # the last step was cut short, and still went too far
        before = step / max(1.0, np.abs(step).max() / longest)
        offsets += before[:, None]
    return offsets
