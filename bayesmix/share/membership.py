"""Each row's probability of each group, with no family assumed.

The classifier's odds are multiplied by one factor for each group: its share's posterior mean under
a uniform prior, which is never 0 or 1. The mixture's rows then correct the factors. Where every
share is clear of 0, their probabilities average to just the estimates. After a conflict, rows
beyond every group may be of any group.
"""

from collections.abc import Sequence

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray, softmax
from bayesmix.data.censoring import ABOVE, BELOW, comparable_range
from bayesmix.data.sample import Sample, as_table, weighted_counts
from bayesmix.data.turnbull import Distribution
from bayesmix.data.units import effective_size
from bayesmix.share.checks.beyond import lie_beyond
from bayesmix.share.draws import SharePosterior
from bayesmix.share.score.classifier import Score
from bayesmix.share.score.missing_patterns import Classifiers

_LEAST_PROBABILITY = 1e-12
_MAX_STEPS, _TOLERANCE = 100, 1e-10
_CLEAR_OF_ZERO = (3.0, 4.5)  # SDs of the least share, over which the prior ceases to matter
_FEWEST_STRAYS = 3  # one or two extreme rows are no sign of another group
_STIFFNESS = 4.0  # the prior precision of a correction to the log factors


class Membership:
    """A subsample's factors start from its labelled rows, which may have been picked by value."""

    def __init__(
        self,
        groups: Sequence[Sample],
        mixture: Sample,
        posterior: SharePosterior,
        score: Score,
        *,
        is_subsample: bool,
    ) -> None:
        draws, size = posterior.draws, effective_size(mixture)
        shares = _mean_under_uniform(draws, size)
        start = np.array([group.size + 0.5 for group in groups]) if is_subsample else shares
        self._has_labels = np.array([group.size > 0 for group in groups])
        groups = [group for group in groups if group.size]
        self._within = comparable_range(groups, mixture)
        self._classifiers = Classifiers([self._within.tie(group) for group in groups], score)
        is_belied = posterior.is_centred and _n_beyond(groups, mixture) >= _FEWEST_STRAYS
        self._belied = groups if is_belied else []
        self._mixture = Distribution(self._within.tie(mixture))
        logits = self._logits(as_table(mixture.values), mixture.censoring)
        # The posterior mean counts one imagined row of each group, and the real rows hold the rest.
        held = (shares * (size + len(shares)) - 1).clip(1e-3)
        clearance = (posterior.estimate / (draws.std(axis=1) + 1e-12)).min()
        doubt = 1.0 if posterior.bounds else float(np.interp(clearance, _CLEAR_OF_ZERO, (1, 0)))
        target = doubt * held / held.sum() + (1 - doubt) * posterior.estimate
        weights, stiffness = weighted_counts(mixture) / mixture.size, doubt * _STIFFNESS / size
        self._doubt, self._counts = doubt, 1 + size * target[:, None]
        self._offsets = _offsets(logits, weights, target, np.log(start), stiffness)

    def __call__(self, table: FloatArray, censoring: IntArray) -> FloatArray:
        """One row for each of the table's, and one column for each group."""
        if not len(table):
            return np.zeros((0, len(self._offsets)))
        logits = self._logits(table, censoring) + self._offsets
        # A row is no witness to its own prior, which in a small mixture would make it too sure.
        of_others = (self._counts - softmax(logits)).clip(1) / self._counts
        probabilities = softmax(logits + self._doubt * np.log(of_others))
        if self._belied:
            is_stray = lie_beyond(self._belied, table) & (censoring == 0)
            probabilities[:, is_stray] = 1 / len(probabilities)
        return probabilities.T

    def _logits(self, table: FloatArray, censoring: IntArray) -> FloatArray:
        probabilities = self._probabilities(table)
        for side in (BELOW, ABOVE):
            if (rows := censoring == side).any():
                probabilities[:, rows] = self._beyond(table[rows, 0], side)
        return np.log(probabilities.clip(_LEAST_PROBABILITY))

    def _probabilities(self, table: FloatArray) -> FloatArray:
        # A group that no row of a subsample showed is as likely at one value as at another.
        probabilities = np.full((len(self._has_labels), len(table)), 1 / len(self._has_labels))
        if self._has_labels.sum() < 2:
            return probabilities
        if np.isfinite(self._within).any():
            table = table.clip(*np.nextafter(self._within, [-np.inf, np.inf]))
        for classifier, rows in self._classifiers.patterns(table):
            probabilities[np.ix_(self._has_labels, rows)] = classifier.probabilities(table[rows])
        return probabilities

    def _beyond(self, limits: FloatArray, side: int) -> FloatArray:
        """The mean for the mixture's values beyond each limit, or else that at the limit."""
        values, counts = self._mixture.values[::-side], self._mixture.counts[::-side]
        n_beyond = np.searchsorted(-side * values, -side * limits)
        sums = (self._probabilities(values[:, None]) * counts).cumsum(axis=1)[:, n_beyond - 1]
        nearest = self._probabilities(np.nextafter(limits, side * np.inf)[:, None])
        return np.where(n_beyond > 0, sums / sums.sum(axis=0), nearest)


def _n_beyond(groups: Sequence[Sample], mixture: Sample) -> int:
    return int(lie_beyond(groups, as_table(mixture.values)) @ mixture.counts)


def _mean_under_uniform(draws: FloatArray, size: float) -> FloatArray:
    """Leaving out the draws that were projected to 0 or 1 truncates the posterior instead.

    The draws imagine one row in all, where a uniform prior imagines one of each group.
    """
    is_inside = (draws > 1e-9) & (draws < 1 - 1e-9)
    means = ((draws * is_inside).sum(axis=1) + draws.mean(axis=1)) / (is_inside.sum(axis=1) + 1)
    counts = (size + 1) * means / means.sum() + 1 - 1 / len(draws)
    return counts / counts.sum()


def _offsets(
    logits: FloatArray, weights: FloatArray, shares: FloatArray, start: FloatArray, stiffness: float
) -> FloatArray:
    """The log factors, by Newton's method on the convex function whose slope is the shortfall."""
    offsets, longest, before = start.copy(), 4.0, np.zeros(len(shares))
    for _ in range(_MAX_STEPS):
        probabilities = softmax(logits + offsets[:, None])
        mean = probabilities @ weights
        shortfall = shares - mean - stiffness * (offsets - start)
        if np.abs(shortfall).max() < _TOLERANCE:
            break
        curvature = (
            np.diag(mean + stiffness + 1e-14) - probabilities * weights @ probabilities.T + 1
        )
        step = np.linalg.solve(curvature, shortfall)
        if before @ shortfall < 0 and np.abs(before).max() >= 0.99 * longest:
            longest /= 2  # the last step was cut short, and still went too far
        before = step / max(1.0, np.abs(step).max() / longest)
        offsets += before
    return offsets[:, None]
