"""Normal approximations to the posterior around its modes."""

from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.model.layout import below_diagonal
from bayesmix.model.likelihood.gradient import evaluate
from bayesmix.model.likelihood.target import Target

_FLATTEST = 1e-12  # relative to the curvature along each axis
_STEP = 1e-6  # of a finite difference, in units of the group's scale


class Laplace(NamedTuple):
    """Arrays lead with the axes of the modes."""

    theta: FloatArray  # all parameters, with shares as logits
    root: FloatArray  # root·rootᵀ is the covariance of the free ones
    log_mass: FloatArray  # up to a constant

    @property
    def main(self) -> tuple[FloatArray, FloatArray]:
        """The parameters and the root at the mode of most mass, of one data set."""
        best = np.argsort(-self.log_mass, kind="stable")[0]  # NaN comes last
        return self.theta[best], self.root[best]


def observed_information(target: Target, theta: FloatArray, n_free: int) -> FloatArray:
    """Minus the Hessian, by differences of the gradient, at each (data set, point) of ``theta``."""
    layout, leading = target.layout, theta.shape[:-1]
    diagonal = np.einsum("...ii->...i", layout.roots(theta))
    a, b = below_diagonal(layout.n_columns)
    units = np.ones_like(theta)
    units[..., layout.of_locations] = diagonal.reshape(*leading, -1)
    ratios = (diagonal[..., a] / diagonal[..., b])[..., : layout.n_scales, :]
    units[..., layout.of_loadings] = ratios.reshape(*leading, layout.n_scales * len(a))
    nudged = theta[..., None, :] + _STEP * units[..., None, :] * np.eye(n_free + 1, layout.size, -1)
    gradients = evaluate(target, nudged.reshape(len(theta), -1, layout.size))[1]
    gradients = gradients.reshape(nudged.shape)[..., :n_free]
    slopes = (gradients[..., :1, :] - gradients[..., 1:, :]) / (_STEP * units[..., :n_free, None])
    return (slopes + slopes.mT) / 2


def laplace(theta: FloatArray, value: FloatArray, precision: FloatArray) -> Laplace:
    """From the log density at each mode, and its curvature in the leading parameters."""
    unit = np.sqrt(np.abs(np.einsum("...ii->...i", precision))) + 1e-150
    # These are correlations at a true mode. Beside a flat axis they could otherwise be of any size.
    with np.errstate(over="ignore"):
        scaled = np.clip(np.nan_to_num(precision / unit[..., None] / unit[..., None, :]), -1, 1)
    try:
        whitener = np.linalg.cholesky(scaled)
    except np.linalg.LinAlgError:
        # A run that stopped on a saddle or at a bound still says how wide the posterior is there.
        values, vectors = np.linalg.eigh(scaled)
        values = np.maximum(np.abs(values), _FLATTEST)[..., None, :]
        whitener = np.linalg.cholesky((vectors * values) @ vectors.mT)
    root = np.linalg.inv(whitener).mT / unit[..., None]
    log_volume = np.log(np.einsum("...ii->...i", root)).sum(axis=-1)
    return Laplace(theta, root, value + log_volume)
