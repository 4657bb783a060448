"""Distributions on the simplex with given moments, as functions of standard normal numbers.

Each part gets the Beta distribution with its moments, which is skewed near 0 and 1 as the mean of
a few nearly certain scores is, and a normal copula joins the parts. So a draw costs the same for
any number of rows.
"""

from functools import cached_property

import numpy as np
from scipy.special import betaincinv, ndtr

from bayesmix.core.arrays import FloatArray, matrix_power

_STEP, _REACH = 0.5, 4.0
_GRID = np.arange(-_REACH, _REACH + _STEP, _STEP)  # normal deviates at which quantiles are exact


class Marginals:
    """One distribution for each of several samples, which lie along the first axis."""

    def __init__(self, centre: FloatArray, covariance: FloatArray) -> None:
        self.centre, self.covariance = centre, covariance

    def draw(self, samples: slice, normals: FloatArray) -> FloatArray:
        """For these samples, from standard normals of shape (sample, part, draw)."""
        quantiles = self._quantiles[samples]
        place = self._to_grid[samples] @ normals + _REACH / _STEP
        floor = place.clip(0, len(_GRID) - 2)
        np.floor(floor, out=floor)
        place -= floor
        below = floor.astype(np.intp)
        below += np.arange(0, quantiles.size, len(_GRID)).reshape(*quantiles.shape[:2], 1)
        place *= np.diff(quantiles.ravel()).take(below, out=floor, mode="clip")
        place += quantiles.take(below, out=floor, mode="clip")  # that mode needs no buffer
        np.maximum(place, 1e-300, out=place)
        place /= place.sum(axis=1, keepdims=True)
        return place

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
