"""Quick statistics of two groups and one column, for many data sets at once.

A calibration is exact however rough its statistic, provided that the data and every replicate get
the same one. So these are plain functions of the values: no random numbers, and no warm starts.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.homogeneity.statistic import differences, ellipse
from bayesmix.model.batch_likelihood import log_posteriors
from bayesmix.model.families.family import Family
from bayesmix.model.fitting import em
from bayesmix.model.fitting.laplace import laplace
from bayesmix.model.likelihood import NO_PRIOR, Model, pack
from bayesmix.model.problem import Problem

# In units of the labelled values' SD. It stops a group from collapsing onto tied values.
LOWEST_LOG_SCALE = math.log(0.02)
_TOLERANCE = 1e-7
_N_NODES, _NODE_DF = 96, 7.0
_SHARE_GRID = (np.arange(8) + 0.5) / 8


def best_fit(family: Family, model: Model, held: FloatArray | None = None) -> em.Peaks:
    """The highest of the peaks that a few fixed starts lead to, for each data set."""
    starts = em.starting_points(family, model, em.QUICK_STARTS)
    if held is not None:
        starts[..., 4:] = held
    return em.highest(_climb(family, model, starts, hold_shares=held is not None))


def likelihood_ratio(problem: Problem, samples: Sequence[FloatArray]) -> FloatArray:
    """Twice the log-likelihood that two groups gain over one."""
    family = problem.family
    separate = best_fit(family, pack(family.standard.density, samples)).value
    pooled = np.concatenate(samples, axis=-1)
    twice_null = best_fit(family, pack(family.standard.density, [pooled, pooled])).value
    return 2 * separate - twice_null


def rough_statistic(
    problem: Problem, samples: Sequence[FloatArray], *, known: FloatArray | None, free: bool
) -> FloatArray:
    """Q by importance sampling at fixed nodes around the best fit.

    A free share is summed over a grid, with the groups refitted at each of its points.
    """
    family, layout = problem.family, problem.layout
    model = pack(family.standard.density, samples)
    fits = best_fit(family, model, None if known is None else known[:, 0]).at(np.s_[:, None])
    if free and len(samples) > 2:
        starts = np.repeat(fits.theta, len(_SHARE_GRID), axis=1)
        shares = starts[..., 4:] - starts[..., 4:].mean(axis=-1, keepdims=True)
        starts[..., 4:] = np.clip(shares + _SHARE_GRID[:, None], 0, 1)
        fits = _climb(family, model, starts, hold_shares=True)
    normals, (nodes, log_proposal) = laplace(fits, 4), _nodes()
    theta = np.repeat(normals.theta[:, :, None], len(nodes), axis=2)
    theta[..., :4] += nodes @ normals.root.swapaxes(-1, -2)
    log_volume = (normals.log_mass - fits.value)[..., None]
    theta = theta.reshape(len(theta), -1, theta.shape[-1])
    log_weights = (log_volume - log_proposal).reshape(theta.shape[:2])
    log_weights = np.maximum(log_weights + log_posteriors(model, theta, NO_PRIOR), -1e300)
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    # A few nodes must not carry all the weight, or their covariance would be singular.
    weights = np.minimum(weights, np.partition(weights, -6, axis=1)[:, -6, None]) + 1e-300
    delta = differences(
        layout, layout.locations(theta), np.exp(theta[..., 2:4, None, None].clip(max=50))
    )
    return ellipse(delta, weights / weights.sum(axis=1, keepdims=True)).statistic


def _climb(family: Family, model: Model, starts: FloatArray, *, hold_shares: bool) -> em.Peaks:
    slots = em.free_slots(starts.shape[-1] - 4, hold_shares=hold_shares)
    return em.climb(
        family, model, starts, slots, lowest_log_scale=LOWEST_LOG_SCALE, tolerance=_TOLERANCE
    )


@functools.cache
def _nodes() -> tuple[FloatArray, FloatArray]:
    """Evenly spread points of a four-dimensional t, in opposite pairs, and their log density."""
    from scipy.special import fdtri, ndtri

    half = _N_NODES // 2
    lattice = (np.arange(1, half + 1)[:, None] * np.sqrt([2, 3, 5, 7])) % 1
    directions = ndtri(lattice)
    directions = directions @ np.linalg.inv(np.linalg.cholesky(directions.T @ directions)).T
    squared_radii = 4 * fdtri(4, _NODE_DF, (np.arange(half) + 0.5) / half)
    nodes = directions * np.sqrt(squared_radii / (directions**2).sum(axis=1))[:, None]
    log_density = -(_NODE_DF + 4) / 2 * np.log1p(squared_radii / _NODE_DF)
    return np.vstack([nodes, -nodes]), np.tile(log_density, 2)
