"""A posterior's distributions at given values, for a few hundred of its draws."""

import numpy as np

from bayesmix.bayes.posterior_fit import Fit
from bayesmix.core.arrays import FloatArray

_N_DRAWS = 400


def cdf_draws(fit: Fit, values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The groups' CDFs (draw, group, value), and the first group's shares (draw, sample)."""
    theta = fit.state.theta.reshape(-1, fit.state.theta.shape[-1])
    kept = np.linspace(0, len(theta) - 1, _N_DRAWS).astype(int)
    location, scale = fit.state.problem.locations_and_scales(theta[kept])
    standard = (fit.state.problem.transform.forward(values) - location[..., None]) / scale[
        ..., None
    ]
    mixed = fit.state.shares[..., 0].reshape(len(theta), len(fit.proportions))[kept]
    return fit.family.cdf(standard), np.hstack([np.tile([1.0, 0.0], (_N_DRAWS, 1)), mixed])


def components(cdfs: FloatArray, shares: FloatArray) -> FloatArray:
    """Each group's part of each sample's CDF, with shape (draw, sample, group, value)."""
    return np.stack([shares, 1 - shares], axis=-1)[..., None] * cdfs[:, None]
