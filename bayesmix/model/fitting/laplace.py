"""Normal approximations to the posterior around its peaks."""

from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.model.fitting.em import Peaks
from bayesmix.model.likelihood import with_logits

_FLATTEST = 1e-12  # relative to the curvature along each axis


class Laplace(NamedTuple):
    """Arrays lead with the peaks' own axes."""

    theta: FloatArray  # all parameters, with shares as logits
    root: FloatArray  # root·rootᵀ is the covariance of the free ones
    log_mass: FloatArray  # up to a constant

    @property
    def main(self) -> tuple[FloatArray, FloatArray]:
        """The parameters and the root at the peak of most mass, of one data set."""
        best = np.argsort(-self.log_mass, kind="stable")[0]  # NaN comes last
        return self.theta[best], self.root[best]


def laplace(peaks: Peaks, n_free: int) -> Laplace:
    free = peaks.theta[..., :n_free]
    slope = np.where(np.arange(n_free) < 4, 1.0, free * (1 - free))  # dλ/d logit λ
    precision = peaks.information[..., :n_free, :n_free] * slope[..., None] * slope[..., None, :]
    return around(with_logits(peaks.theta), peaks.value, precision)


def around(theta: FloatArray, value: FloatArray, precision: FloatArray) -> Laplace:
    """From the height of each peak, and its curvature in the leading parameters."""
    unit = np.sqrt(np.abs(np.einsum("...ii->...i", precision))) + 1e-150
    # These are correlations at a true peak. Beside a flat axis they could otherwise be of any size.
    with np.errstate(over="ignore"):
        scaled = np.clip(np.nan_to_num(precision / unit[..., None] / unit[..., None, :]), -1, 1)
    try:
        whitener = np.linalg.cholesky(scaled)
    except np.linalg.LinAlgError:
        # A run that stopped on a saddle or at a bound still says how wide the posterior is there.
        values, vectors = np.linalg.eigh(scaled)
        values = np.maximum(np.abs(values), _FLATTEST)[..., None, :]
        whitener = np.linalg.cholesky((vectors * values) @ vectors.swapaxes(-1, -2))
    root = np.linalg.inv(whitener).swapaxes(-1, -2) / unit[..., None]
    log_volume = np.log(np.einsum("...ii->...i", root)).sum(axis=-1)
    return Laplace(theta, root, value + log_volume)
