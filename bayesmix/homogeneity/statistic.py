"""Q: the squared distance from "no difference" to the posterior of (μ₁ − μ₂, σ₁ − σ₂)."""

import math
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.estimate import SimulatedPValue


class Ellipse(NamedTuple):
    """The mean and covariance of the differences. Leading axes index data sets."""

    mean: FloatArray
    covariance: FloatArray

    def squared_distance(self, points: FloatArray) -> FloatArray:
        offset, s = points - self.mean, self.covariance
        a, b = offset[..., 0], offset[..., 1]
        determinant = np.maximum(s[..., 0, 0] * s[..., 1, 1] - s[..., 0, 1] ** 2, 1e-300)
        form = s[..., 1, 1] * a * a - 2 * s[..., 0, 1] * a * b + s[..., 0, 0] * b * b
        return form / determinant

    @property
    def statistic(self) -> FloatArray:
        return self.squared_distance(np.zeros(2))


def differences(theta: FloatArray) -> FloatArray:
    """(μ₁ − μ₂, σ₁ − σ₂) along the last axis."""
    scales = np.exp(np.minimum(theta[..., 2:4], 50))
    return np.stack([theta[..., 0] - theta[..., 1], scales[..., 0] - scales[..., 1]], axis=-1)


def ellipse(delta: FloatArray, weights: FloatArray | None = None) -> Ellipse:
    """The moments of draws of shape (..., draw, 2), with weights that add up to 1."""
    weights = np.full(delta.shape[:-1], 1 / delta.shape[-2]) if weights is None else weights
    mean = np.einsum("...n,...ni->...i", weights, delta)
    centred = delta - mean[..., None, :]
    return Ellipse(mean, (weights[..., None] * centred).swapaxes(-1, -2) @ centred)


def posterior_pvalue(theta: FloatArray, ess: float) -> tuple[float, SimulatedPValue]:
    """Q, and the posterior probability of lying further from the mean than the origin does."""
    delta = differences(theta).reshape(-1, 2)
    moments = ellipse(delta)
    statistic = float(moments.statistic)
    share = float((moments.squared_distance(delta) >= statistic).mean())
    resolution = 1 / (len(delta) + 1)
    value = max(share, resolution)
    mcse = math.sqrt(value * max(1 - value, resolution) / min(ess, len(delta)))
    return statistic, SimulatedPValue(value, mcse, is_bound=share == 0)
