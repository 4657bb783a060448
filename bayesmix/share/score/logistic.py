"""Multinomial logistic regression under normal priors, and what leaving one unit out would do.

Rows lie along the last axis. Coefficients are contrasts between the groups, so no group is the
baseline. With two groups the one contrast is the usual log odds.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from itertools import pairwise, starmap
from typing import Self

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray, contrasts, softmax

_MAX_STEPS = 100
_TOLERANCE = 0.005  # in a coefficient; any score gives the right shares, so this can be loose
_EXACT = 1e-8  # for a fit whose probabilities are themselves the answer
_CHUNK = 4_000_000  # cells of a product that is formed at once


@dataclass(frozen=True)
class Labels:
    design: FloatArray  # feature, row
    members: FloatArray  # group, row: 1 for a row's own group
    weights: FloatArray

    def products(self, features: IntArray) -> Iterator[tuple[slice, FloatArray]]:
        """Those of each pair of the features, for some rows at a time."""
        (i, j), _ = _pairs(len(features))
        chunks = _chunks(len(self.weights), len(i))
        if len(chunks) < 2 and len(features) == len(self.design):
            yield chunks[0], self._all_products
            return
        for rows in chunks:
            yield rows, self.design[features[i], rows] * self.design[features[j], rows]

    @cached_property
    def _all_products(self) -> FloatArray:
        (i, j), _ = _pairs(len(self.design))
        return self.design[i] * self.design[j]


class Logistic:
    """The regression at some coefficients. A feature whose prior SD is 0 is left out."""

    def __init__(self, labels: Labels, prior_sd: FloatArray, coefficients: FloatArray) -> None:
        self.labels, self.prior_sd, self.coefficients = labels, prior_sd, coefficients
        self._basis = contrasts(len(labels.members)) / np.sqrt(2)
        self._used = np.flatnonzero(prior_sd)
        self.probabilities = softmax(self.logits(labels.design))
        self._residuals = self._basis.T @ (labels.members - self.probabilities)

    @classmethod
    def fit(
        cls,
        labels: Labels,
        prior_sd: FloatArray,
        start: FloatArray | None = None,
        *,
        exactly: bool = False,
    ) -> Self:
        """The posterior mode, by Newton's method."""
        if start is None:
            start = np.zeros((len(prior_sd), len(labels.members) - 1))
        fit = cls(labels, prior_sd, start * (prior_sd > 0)[:, None])
        for _ in range(_MAX_STEPS):
            step = fit._newton_step()
            if (length := np.abs(step).max()) < (_EXACT if exactly else _TOLERANCE):
                break
            # A long step can overshoot to where the likelihood is flat.
            longest = 2 * np.sqrt(len(labels.members) - 1)
            fit = cls(labels, prior_sd, fit.coefficients + step / max(1.0, length / longest))
        return fit

    def logits(self, design: FloatArray) -> FloatArray:
        return (self._basis @ self.coefficients.T) @ design

    def score_statistic(self, features: IntArray, precision: float) -> float:
        """The score statistic for adding these features, with a prior of this precision."""
        information, n = self._information(np.append(self._used, features)), len(self.covariance)
        shared = information[:n, n:]
        variance = information[n:, n:] - shared.T @ self.covariance @ shared
        variance += precision * np.eye(len(variance))
        gradient = self._gradient(features).ravel()
        return float(gradient @ np.linalg.solve(variance, gradient))

    def optimism(self, weights: FloatArray, units: IntArray) -> FloatArray:
        """What each row's logits owe to its own unit: a cluster, or one observation.

        ``units`` numbers the rows' units in rising order, and ``weights`` is what each row loses
        when its unit is left out. One Newton step from the full fit stands for a fit without it.
        """
        design, n_contrasts = self.labels.design[self._used], len(self._residuals)
        optimism = np.empty_like(self._residuals)
        starts = np.searchsorted(units, units[:: max(_CHUNK // len(self.covariance), 1)])
        for rows in starmap(slice, pairwise([*np.unique(starts), len(units)])):
            _, first, unit = np.unique(units[rows], return_index=True, return_inverse=True)
            gradients = _products(design[:, rows], self._residuals[:, rows] * weights[rows])
            if len(first) < len(unit):
                gradients = np.add.reduceat(gradients, first, axis=1)
            steps = self.covariance @ gradients
            by_feature = steps.reshape(len(design), n_contrasts, -1)[:, :, unit]
            moved = np.einsum("fr,fcr->cr", design[:, rows], by_feature)
            # Without the unit's own information, the likelihood is flatter and the step longer.
            of_unit = np.einsum("ar,abr,br->r", moved, self._curvature[:, :, rows], moved)
            whole = np.einsum("pu,pu->u", gradients, steps) + 1e-300
            kept = 1 - np.bincount(unit, of_unit * weights[rows]) / whole
            optimism[:, rows] = moved / np.maximum(kept, 0.01)[unit]
        return self._basis @ optimism

    def slope(
        self, design: FloatArray, probabilities: FloatArray, weights: FloatArray
    ) -> FloatArray:
        """How these rows' summed probabilities of each group change with each coefficient."""
        weighted, mean = design[self._used] * weights, self._basis.T @ probabilities
        return np.array(
            [
                (weighted @ (of_group * (contrast[:, None] - mean)).T).ravel()
                for of_group, contrast in zip(probabilities, self._basis, strict=True)
            ]
        )

    def influence(self, gain: FloatArray, weights: FloatArray) -> FloatArray:
        """Each row's influence on the coefficients, times ``gain``.

        A fit lies nearer to its own rows than the truth does. So each residual is taken halfway
        to what it would be if the row lost this weight, which makes its square about right.
        """
        n_rows, design = len(weights), self.labels.design[self._used]
        without = self.logits(self.labels.design) - self.optimism(weights, np.arange(n_rows)) / 2
        residuals = self._basis.T @ (self.labels.members - softmax(without))
        by_feature = gain.reshape(len(gain), len(design), -1).mT
        return np.array([((of_group @ design) * residuals).sum(axis=0) for of_group in by_feature])

    @cached_property
    def information(self) -> FloatArray:
        return self._information(self._used)

    @property
    def prior_precision(self) -> FloatArray:
        return 1 / self._scale.diagonal()

    def _newton_step(self) -> FloatArray:
        sd = self.prior_sd[self._used, None]
        slope = sd * self._gradient(self._used) - self.coefficients[self._used] / sd
        step = np.zeros_like(self.coefficients)
        step[self._used] = sd * np.linalg.solve(self._precision, slope.ravel()).reshape(slope.shape)
        return step

    def _gradient(self, features: IntArray) -> FloatArray:
        return (self.labels.design[features] * self.labels.weights) @ self._residuals.T

    @cached_property
    def _scale(self) -> FloatArray:
        sd = self.prior_sd[self._used].repeat(len(self._residuals))
        return sd[:, None] * sd

    @cached_property
    def _precision(self) -> FloatArray:
        """Of the coefficients in units of their prior SDs, which may be as small as they like."""
        scaled = self._scale * self.information
        return scaled + np.eye(len(scaled))

    @cached_property
    def covariance(self) -> FloatArray:
        return self._scale * np.linalg.inv(self._precision)

    @cached_property
    def _curvature(self) -> FloatArray:
        """Each row's covariance of the contrasts."""
        mean, n = self._basis.T @ self.probabilities, len(self._residuals)
        squares = _products(self._basis.T, self._basis.T) @ self.probabilities
        return (squares - _products(mean, mean)).reshape(n, n, -1)

    def _information(self, features: IntArray) -> FloatArray:
        n = len(self._residuals)
        curvature = self._curvature.reshape(n * n, -1) * self.labels.weights
        if n == 1:
            return (self.labels.design[features] * curvature) @ self.labels.design[features].T
        parts = (
            products @ curvature[:, rows].T for rows, products in self.labels.products(features)
        )
        total, pair = reduce(np.add, parts), _pairs(len(features))[1]
        return total[pair].reshape(*pair.shape, n, n).swapaxes(1, 2).reshape(len(features) * n, -1)


@cache
def _pairs(n: int) -> tuple[tuple[IntArray, IntArray], IntArray]:
    """Each unordered pair of n things, and the number of the pair for each two."""
    first, second = np.triu_indices(n)
    numbers = np.empty((n, n), dtype=np.int64)
    numbers[first, second] = numbers[second, first] = np.arange(len(first))
    return (first, second), numbers


def _products(first: FloatArray, second: FloatArray) -> FloatArray:
    return (first[:, None] * second).reshape(-1, first.shape[-1])


def _chunks(n_rows: int, cells_a_row: int) -> list[slice]:
    size = max(_CHUNK // cells_a_row, 1)
    return [slice(start, start + size) for start in range(0, n_rows, size)]
