"""The factor of the default prior that draws the groups' shapes together. See `priors.Pooling`."""

import math

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.jit import subroutine
from bayesmix.core.linalg import cholesky, dot, solve_lower, solve_upper
from bayesmix.model.likelihood.target import Matrices, Target, Work


@subroutine
def add_pooling(
    target: Target, theta: FloatArray, work: Work, matrices: Matrices | None, gradient: FloatArray
) -> float:
    """Its log. The gradient goes to the scale matrices, and for their volumes to the log scales."""
    if matrices is None or not len(target.pooling.groups):
        return 0.0
    (n_groups, d, _, _), (groups, power, width) = target.layout, target.pooling
    mean, inverse, weights = matrices.squares[0], matrices.squares[1], work.spare[0]
    for a in range(d):
        for b in range(d):
            mean[a, b], inverse[a, b] = 0.0, 1.0 if a == b else 0.0
    for k in groups:
        root, log_volume = work.roots[k], 0.0
        for a in range(d):
            log_volume += theta[(n_groups + k) * d + a]
        weights[k] = math.exp(-2 * log_volume / d) / len(groups)
        for a in range(d):
            for b in range(a + 1):
                mean[a, b] += weights[k] * dot(root[a], root[b])
    if not cholesky(mean):
        return -np.inf
    heterogeneity = 0.0
    for a in range(d):
        heterogeneity += 2 * math.log(mean[a, a])
        solve_lower(mean, inverse[a])
        solve_upper(mean, inverse[a])
    for k in groups:
        root, slope, trace = work.roots[k], -weights[k] * power / (width + heterogeneity), 0.0
        for a in range(d):
            for b in range(d):
                work.by_covariance[k, a, b] += slope * inverse[a, b]
                trace += inverse[a, b] * dot(root[a], root[b])
        for a in range(d):
            gradient[(n_groups + k) * d + a] -= 2 * slope * trace / d
    return -power * math.log1p(heterogeneity / width)
