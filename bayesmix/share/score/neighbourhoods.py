"""Nested sets of values that hold most of one group, and as little as may be of anything else."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayesmix.core.arrays import BoolArray, FloatArray, matrix_power, quantiles
from bayesmix.data.sample import as_table
from bayesmix.data.turnbull import Distribution
from bayesmix.share.posterior.rates import AT_QUANTILE, JEFFREYS, Rates
from bayesmix.share.score.classifier import Classifier

PARTS = (0.5, 0.8, 0.95, 1.0)  # of the group, that each set holds
# Of the way from a group to the others. A tight group often moves this far between plates, which
# is many of its own SDs, and does not make it another group.
FINE = 0.03
SURE = 0.005  # the p-value at which a group is said to have moved
_FAR_SIDE = 0.1  # of the group
_SELDOM = 0.25
_RIDGE = 0.1  # on the correlations, so that a column that hardly varies cannot rule the distance


class Sets:
    """A row is in a set if some distance from the group is within that set's edge."""

    edges: FloatArray  # by kind of distance, and set
    of_group: BoolArray  # by set: which of the group's own rows it holds
    prior = AT_QUANTILE  # of the part of the group that each holds

    def distances(self, values: FloatArray) -> FloatArray:
        """By kind and row."""
        raise NotImplementedError

    def leaving_out(self, table: FloatArray, *labels: Any) -> FloatArray:
        """The distances of all the labelled rows, as in `Classifier.leaving_out`."""
        return self.distances(table)

    def of(self, values: FloatArray) -> BoolArray:
        """By set and row."""
        return self.within(self.distances(values))

    def within(self, distances: FloatArray) -> BoolArray:
        inside = distances[:, None] <= self.edges[:, :, None]
        return inside.reshape(self.edges.size, -1)


class SideOfCutoff(Sets):
    """One set: the side on which the group outnumbers any others, or else has most of its rows."""

    prior = JEFFREYS

    def __init__(self, groups: Sequence[Distribution], column: int, cutoff: float) -> None:
        self._column = column
        first, *others = (
            group.counts @ (as_table(group.values)[:, column] >= cutoff) / group.size
            for group in groups
        )
        self._sign = -1 if first > (np.mean(others) if others else 0.5) else 1
        self.edges = np.array([[np.nextafter(cutoff, -np.inf) if self._sign > 0 else -cutoff]])
        self.of_group = self.of(groups[0].values)

    def distances(self, values: FloatArray) -> FloatArray:
        return self._sign * as_table(values)[None, :, self._column]


class Beside(Sets):
    """The sets on the side of a group that is away from the other labelled groups.

    Those only orient the sets, so their labels need not be typical. The distance is the log odds
    of the others.
    """

    def __init__(self, classifier: Classifier, group: int, *, is_relaxed: bool = False) -> None:
        """A relaxed set reaches at least `FINE` of the way to the others."""
        self._classifier, self._group = classifier, group
        log_odds = [*map(self._log_odds, classifier.labelled)]
        counts = [each.counts for each in classifier.groups]
        medians = np.array([_quantiles(*pair, 0.5) for pair in zip(log_odds, counts, strict=True)])
        gap = max(np.delete(medians, group).min() - medians[group], 0.0)
        # Held out, a tied row can seem further away than its twins in a mixture, which must be in.
        both = log_odds[group], self.distances(classifier.groups[group].values)[0]
        nearest, furthest = np.maximum(*both), np.minimum(*both)
        self._far = _quantiles(furthest, counts[group], _FAR_SIDE) - 1e-9
        least = medians[group] + is_relaxed * FINE * gap
        self.edges = np.maximum(_quantiles(nearest, counts[group], PARTS), least)[None] + 1e-9
        self.of_group, self._group_beyond = self.within(nearest[None]), furthest < self._far

    def distances(self, values: FloatArray) -> FloatArray:
        return self._log_odds(self._classifier.probabilities(values))[None]

    def leaving_out(self, table: FloatArray, *labels: Any) -> FloatArray:
        return self._log_odds(self._classifier.leaving_out(table, *labels))[None]

    def of_probabilities(self, probabilities: FloatArray) -> BoolArray:
        return self.within(self._log_odds(probabilities)[None])

    def is_outdone(
        self, mixture: Distribution, probabilities: FloatArray, slack: float = 0
    ) -> bool:
        """Whether more of a mixture lies at the group's far end than if it were all that group."""
        group = self._classifier.groups[self._group]
        beyond = self._log_odds(probabilities) + slack < self._far
        of_group = Rates(group, self._group_beyond[None], AT_QUANTILE[::-1]).draws(0)
        return bool((Rates(mixture, beyond[None]).draws(1) <= of_group).mean() < SURE)

    def has_moved(self, mixture: Distribution, probabilities: FloatArray, slack: float = 0) -> bool:
        """Whether the group looks unlike its labelled rows in a mixture, by more than ``slack``.

        Either its far end is too full, or its core is too empty for the rows that lie nearest to
        it. Other groups seldom do that, unless their own labelled rows reach well into its range.
        """
        if self.is_outdone(mixture, probabilities, slack):
            return True
        classifier, group = self._classifier, self._classifier.groups[self._group]
        pairs = zip(classifier.groups, map(self.of_probabilities, classifier.labelled), strict=True)
        reached = sorted(each.counts @ inside[-1] / each.size for each, inside in pairs)
        if reached[-2] > _SELDOM:
            return False
        ratios = Rates(mixture, self.within(self._log_odds(probabilities)[None] - slack)).draws(1)
        ratios /= Rates(group, self.of_group, AT_QUANTILE).draws(0)
        nearest = mixture.counts @ (probabilities.argmax(axis=0) == self._group) / mixture.size
        return bool(
            (2 * ratios[0] >= np.maximum(ratios[-1] - reached[-2], nearest / 4)).mean() < SURE
        )

    def _log_odds(self, probabilities: FloatArray) -> FloatArray:
        k = self._group
        rest = probabilities[:k].sum(axis=0) + probabilities[k + 1 :].sum(axis=0)
        return np.log((rest + 1e-300) / (probabilities[k] + 1e-300))


class Around(Sets):
    """With no other group to go by: sets open below its main axis, open above, and ellipses."""

    def __init__(self, group: Distribution, columns: Sequence[int]) -> None:
        self._columns, weights = list(columns), group.counts / group.size
        table = as_table(group.values)[:, self._columns]
        self._origin = table[len(table) // 2]
        self._unit = (
            np.abs(table - self._origin).max(axis=0) + 1e-12 * np.abs(self._origin) + 1e-290
        )
        self._centre = weights @ ((table - self._origin) / self._unit)
        residuals = self._residuals(group.values)
        sd = np.sqrt(weights @ residuals**2 + 1e-12)
        correlation = (residuals / sd).T * weights @ (residuals / sd) + _RIDGE * np.eye(len(sd))
        axis = np.linalg.eigh(correlation)[1][:, -1]
        self._axis = np.copysign(1.0, axis.sum()) * axis / sd
        self._whitener = matrix_power(correlation, -0.5) / sd
        distances = self.distances(group.values)
        if len(columns) > 1:  # each row drew the ellipse towards itself, as a new one would not
            leverage = (1 + distances[-1] ** 2) / max(group.size, 2)
            distances[-1] /= np.sqrt(np.maximum(1 - leverage, 0.01))
        self.edges = np.array([_quantiles(kind, group.counts, PARTS) for kind in distances]) + 1e-9
        self.of_group = self.within(distances)

    def distances(self, values: FloatArray) -> FloatArray:
        residuals = self._residuals(values)
        along = residuals @ self._axis
        return np.array([along, -along, np.linalg.norm(residuals @ self._whitener.T, axis=1)])

    def closed(self, inside: BoolArray) -> BoolArray:
        """Of all the sets, the closed ones: ranges, or with several columns, ellipses."""
        below, above, ellipses = inside.reshape(3, len(PARTS), -1)
        return ellipses if len(self._columns) > 1 else below & above

    def _residuals(self, values: FloatArray) -> FloatArray:
        with np.errstate(over="ignore"):
            scaled = (as_table(values)[:, self._columns] - self._origin) / self._unit
        return (scaled - self._centre).clip(-1e100, 1e100)


def _quantiles(
    values: FloatArray, counts: FloatArray, levels: float | Sequence[float]
) -> FloatArray:
    order = values.argsort()
    return quantiles(values[order], counts[order], levels)
