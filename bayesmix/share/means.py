"""The posterior of each sample's mean score.

It has the moments of the Bayesian bootstrap, with a prior that imagines part of an observation at
each corner of the simplex. Each part of the score gets the Beta distribution with its moments,
which is skewed near 0 and 1 as the mean of a few nearly certain scores is, and a normal copula
joins the parts. So a draw costs the same for any number of rows.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtr

from bayesmix.core.arrays import FloatArray
from bayesmix.data.sample import Sample
from bayesmix.share.units import effective_size, jackknife_shifts

# A group's prior observations at its own corner. Each of the K − 1 others has this over √(K − 1).
_GROUP_WEIGHT = 1 / 4
_SQUARE_EXTRA = 3 / 8  # more if squares were let in, since they flatter the labels that chose them
# Fourteen clean controls do not show that none is ever misread. So a group with no misread row
# gets the variance of more weight, which reaches as far as the rule of three and moves no mean.
# This much is taken back for each misread row that is seen.
_CLEAN_WEIGHT, _PER_MISREAD = 0.6, 0.3
_DOUBT_SIZES = (6, 14)  # it fades in over these; below them the variance is large enough already
_STEP, _REACH = 0.5, 4.0
_GRID = np.arange(-_REACH, _REACH + _STEP, _STEP)  # normal deviates at which quantiles are exact


class Scored(NamedTuple):
    sample: Sample
    scores: FloatArray  # part, distinct row


def mean_score(scored: Scored) -> FloatArray:
    return (scored.scores @ scored.sample.counts / scored.sample.size).clip(0, 1)


class Means:
    """The groups come first and the mixture last. Each has a row, with a column for each part."""

    def __init__(
        self, samples: Sequence[Scored], square_weight: float, mixture_weight: float
    ) -> None:
        self.samples = samples
        self.sizes = n = np.array([effective_size(each.sample) for each in samples])
        self.observed = mean = np.array([mean_score(each) for each in samples])
        self.shifts: list[FloatArray] = []
        spread = np.array([self._spread(*each) for each in zip(samples, mean, n, strict=True)])

        corners = np.eye(len(samples) - 1)
        own = _GROUP_WEIGHT + square_weight * _SQUARE_EXTRA
        others = (1 - corners) / np.sqrt(len(corners) - 1)
        weight = np.vstack([own * (corners + others), np.full(len(corners), mixture_weight)])
        doubt = _CLEAN_WEIGHT - own - _PER_MISREAD * n[:-1] * (1 - mean.diagonal())
        doubt *= np.interp(n[:-1], _DOUBT_SIZES, (0, 1))
        total = n + weight.sum(axis=1)
        self.centre = centre = (n[:, None] * mean + weight) / total[:, None]
        shift, reach = mean - centre, corners - centre[:, None]
        squares = n[:, None, None] * (spread + shift[:, :, None] * shift[:, None])
        weight[:-1] += np.maximum(doubt, 0)[:, None] * others**2
        squares += (reach.mT * weight[:, None]) @ reach
        # The bootstrap divides by total + 1. This allows for the error of the spread, as t does.
        self.covariance = squares / (total * (total - 1))[:, None, None]

    def draw(self, samples: slice, normals: FloatArray) -> FloatArray:
        """Mean scores of these samples, from standard normals of shape (sample, part, draw)."""
        quantiles = self._quantiles[samples]
        place = self._to_grid[samples] @ normals + _REACH / _STEP
        floor = place.clip(0, len(_GRID) - 2)
        np.floor(floor, out=floor)
        place -= floor
        below = floor.astype(np.intp)
        below += np.arange(0, quantiles.size, len(_GRID)).reshape(*quantiles.shape[:2], 1)
        place *= np.diff(quantiles.ravel()).take(below, out=floor, mode="wrap")
        place += quantiles.take(below, out=floor, mode="wrap")  # that mode needs no buffer
        np.maximum(place, 1e-300, out=place)
        place /= place.sum(axis=1, keepdims=True)
        return place

    def _spread(self, scored: Scored, mean: FloatArray, size: float) -> FloatArray:
        """The covariance of the scores of one unit."""
        sample, residuals = scored.sample, scored.scores - mean[:, None]
        if sample.clusters is None:
            residuals *= np.sqrt(sample.counts / sample.size)
            return residuals @ residuals.T
        self.shifts.append(shifts := jackknife_shifts(sample.clusters, residuals))
        spread = shifts @ shifts.T * (size - 1)
        most = float(mean @ (1 - mean))
        return spread * min(most / max(np.trace(spread), 1e-300), 1.0)

    @cached_property
    def _to_grid(self) -> FloatArray:
        sd = np.sqrt(self.covariance.diagonal(axis1=1, axis2=2))
        return matrix_power(self.covariance, 0.5) / (sd[:, :, None] * _STEP)

    @cached_property
    def _quantiles(self) -> FloatArray:
        variance = self.covariance.diagonal(axis1=1, axis2=2)[:, :, None]
        centre = self.centre[:, :, None]
        # The side that is nearer to 0 keeps its digits, and the other is its mirror image.
        near = np.maximum(np.minimum(centre, 1 - centre), 1e-17)
        concentration = np.maximum(near * (1 - near) / variance - 1, 0.5)
        # Beyond this the Beta is normal, and SciPy's inverse slows down and loses accuracy.
        excess = np.maximum(near * concentration / 1e6, 1.0)
        concentration /= excess
        exact = betaincinv(near * concentration, (1 - near) * concentration, ndtr(_GRID))
        offsets = (exact - near) / np.sqrt(excess)
        return centre + np.where(centre > 0.5, -offsets[:, :, ::-1], offsets)


def matrix_power(matrices: FloatArray, power: float) -> FloatArray:
    """Of covariance matrices, within the directions in which they vary."""
    variances, axes = np.linalg.eigh(matrices)
    varies = variances > 1e-12 * variances[..., -1:]
    scales = np.where(varies, variances, 1.0) ** power * varies
    return (axes * scales[..., None, :]) @ axes.mT
