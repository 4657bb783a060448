"""A posterior's distributions of one column at given values, for a few hundred of its draws."""

import numpy as np

from bayesmix.bayes.model_fit import ModelFit
from bayesmix.core.arrays import FloatArray
from bayesmix.display.plots.inputs import column_samples
from bayesmix.display.plots.view import View
from bayesmix.model.pointwise import sample_shares

_N_DRAWS = 400


def model_view(fit: ModelFit, column: int) -> View:
    """The axis of a column, on the scale that the model was fitted on."""
    transform = fit.state.problem.transform.of_column(column)
    return View.of(column_samples(fit.data, column).values(), transform, fit.data.resolution)


def cdf_parts(fit: ModelFit, column: int, values: FloatArray) -> FloatArray:
    """Each group's part of each sample's CDF, with shape (draw, sample, group, value)."""
    problem, theta = fit.state.problem, fit.state.theta.reshape(-1, fit.state.theta.shape[-1])
    theta = theta[np.linspace(0, len(theta) - 1, _N_DRAWS).astype(int)]
    location, scale = (
        np.atleast_3d(draws)[..., [column]] for draws in problem.locations_and_scales(theta)
    )
    cdfs = fit.family.cdf((problem.transform.of_column(column).forward(values) - location) / scale)
    return sample_shares(problem.layout, theta)[..., None] * cdfs[:, None]
