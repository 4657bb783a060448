"""Nested sets of values that hold most of one group, and as little as may be of anything else."""

from collections.abc import Sequence

import numpy as np

from bayesmix.core.arrays import BoolArray, FloatArray, matrix_power, quantiles
from bayesmix.data.sample import as_table
from bayesmix.data.turnbull import Distribution
from bayesmix.share.classifier import Classifier
from bayesmix.share.rates import AT_QUANTILE, Rates

PARTS = (0.5, 0.8, 0.95, 1.0)  # of the group, that each set holds
# Of the way from a group to the others. A tight group often moves this far between plates, which
# is many of its own SDs, and does not make it another group.
FINE = 0.03
SURE = 0.005  # the chance at which a group is said to have moved
_FAR_SIDE = 0.1  # of the group
_SELDOM = 0.25
_RIDGE = 0.1  # on the correlations, so that a column that hardly varies cannot rule the distance


class Beside:
    """The sets on the side of a group that is away from the other labelled groups.

    Those only orient the sets, so their labels need not be typical.
    """

    def __init__(self, classifier: Classifier, group: int, *, is_loose: bool = False) -> None:
        """A loose set reaches at least `FINE` of the way to the others."""
        self._classifier, self._group = classifier, group
        nearness = [self._nearness(chances) for chances in classifier.labelled]
        counts = [each.counts for each in classifier.groups]
        medians = np.array([_quantiles(*own, 0.5) for own in zip(nearness, counts, strict=True)])
        gap = max(np.delete(medians, group).min() - medians[group], 0.0)
        # Held out, a tied row can seem further away than its twins in a mixture, which must be in.
        both = nearness[group], self._nearness(classifier.chances(classifier.groups[group].values))
        own, furthest = np.maximum(*both), np.minimum(*both)
        self._far = _quantiles(furthest, counts[group], _FAR_SIDE) - 1e-9
        self._edges = np.maximum(
            _quantiles(own, counts[group], PARTS), medians[group] + is_loose * FINE * gap
        )
        self.own, self._own_beyond = self._inside(own), furthest < self._far

    def of(self, values: FloatArray) -> BoolArray:
        """By set and row."""
        return self.of_chances(self._classifier.chances(values))

    def of_chances(self, chances: FloatArray) -> BoolArray:
        return self._inside(self._nearness(chances))

    def is_outdone(self, mixture: Distribution, chances: FloatArray) -> bool:
        """Whether more of a mixture lies at the group's far end than if it were all that group."""
        group, beyond = self._classifier.groups[self._group], self._nearness(chances) < self._far
        of_group = Rates(group, self._own_beyond[None], AT_QUANTILE[::-1]).draws(0)
        return bool((Rates(mixture, beyond[None]).draws(1) <= of_group).mean() < SURE)

    def has_moved(self, mixture: Distribution, chances: FloatArray) -> bool:
        """Whether the group itself looks unlike its labelled rows in a mixture with these chances.

        Either its far end is too full, or its core is too empty for the rows that lie nearest to
        it. Other groups seldom do that, unless their own labelled rows reach well into its range.
        """
        if self.is_outdone(mixture, chances):
            return True
        classifier, group = self._classifier, self._classifier.groups[self._group]
        pairs = zip(classifier.groups, classifier.labelled, strict=True)
        reached = sorted(g.counts @ self.of_chances(own)[-1] / g.size for g, own in pairs)
        if reached[-2] > _SELDOM:
            return False
        ratios = Rates(mixture, self.of_chances(chances)).draws(1)
        ratios /= Rates(group, self.own, AT_QUANTILE).draws(0)
        nearest = mixture.counts @ (chances.argmax(axis=0) == self._group) / mixture.size
        return bool(
            (2 * ratios[0] >= np.maximum(ratios[-1] - reached[-2], nearest / 4)).mean() < SURE
        )

    def _nearness(self, chances: FloatArray) -> FloatArray:
        """To the other groups, as log odds."""
        rest = chances[: self._group].sum(axis=0) + chances[self._group + 1 :].sum(axis=0)
        return np.log((rest + 1e-300) / (chances[self._group] + 1e-300))

    def _inside(self, nearness: FloatArray) -> BoolArray:
        return nearness <= self._edges[:, None] + 1e-9


class Around:
    """With no other group to go by: sets on each side of its main axis, and round its centre."""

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
        distances = self._distances(group.values)
        if columns[1:]:  # each row drew the ellipse towards itself, as a new one would not
            pull = (1 + distances[-1] ** 2) / max(group.size, 2)
            distances[-1] /= np.sqrt(np.maximum(1 - pull, 0.01))
        self._edges = np.array([_quantiles(own, group.counts, PARTS) for own in distances])
        self.own = self._inside(distances)

    def of(self, values: FloatArray) -> BoolArray:
        """By set and row. The first `PARTS` are open below, and the next open above."""
        return self._inside(self._distances(values))

    def holding(self, inside: BoolArray) -> BoolArray:
        """Of all the sets, the closed ones: ranges, or with several columns, ellipses."""
        below, above, ellipses = np.split(inside, 3)
        return ellipses if self._columns[1:] else below & above

    def along(self, values: FloatArray) -> FloatArray:
        """The place of each row on the main axis, from the group's centre."""
        return self._distances(values)[0]

    def _residuals(self, values: FloatArray) -> FloatArray:
        with np.errstate(over="ignore"):
            scaled = (as_table(values)[:, self._columns] - self._origin) / self._unit
        return (scaled - self._centre).clip(-1e100, 1e100)

    def _distances(self, values: FloatArray) -> FloatArray:
        residuals = self._residuals(values)
        along = residuals @ self._axis
        return np.array([along, -along, np.linalg.norm(residuals @ self._whitener.T, axis=1)])

    def _inside(self, distances: FloatArray) -> BoolArray:
        inside = distances[:, None] <= self._edges[:, :, None] + 1e-9
        return inside.reshape(self._edges.size, -1)


def _quantiles(
    values: FloatArray, counts: FloatArray, levels: float | Sequence[float]
) -> FloatArray:
    order = values.argsort()
    return quantiles(values[order], counts[order], levels)
