"""A mixture of multivariate t distributions: drawing from it, its density, and refitting it."""

import math
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.core.jit import kernel, subroutine
from bayesmix.core.vector_math import exp, log

_TILE = 256  # draws whose scratch fits the L1 cache


class TMixture(NamedTuple):
    weights: FloatArray
    means: FloatArray
    roots: FloatArray  # lower triangular; root·rootᵀ is a component's scale matrix
    dfs: FloatArray
    whiteners: FloatArray  # the inverses of the roots
    log_heights: FloatArray  # each weighted component's log density at its mean


class Batch(NamedTuple):
    """Draws from a mixture."""

    theta: FloatArray
    log_density: FloatArray


def t_mixture(
    weights: FloatArray, means: FloatArray, roots: FloatArray, dfs: FloatArray
) -> TMixture:
    weights, size = weights / weights.sum(), means.shape[1]
    roots = np.linalg.qr(roots.swapaxes(1, 2), mode="r").swapaxes(1, 2)
    constants = [math.lgamma((df + size) / 2) - math.lgamma(df / 2) for df in dfs]
    log_heights = np.log(weights) + constants - size / 2 * np.log(np.pi * dfs)
    log_heights -= np.log(np.abs(np.einsum("cii->ci", roots))).sum(axis=1)
    arrays = (weights, means, roots, dfs, np.linalg.inv(roots), log_heights)
    return TMixture(*map(np.ascontiguousarray, arrays))


def draw(mixture: TMixture, template: FloatArray, n: int, rng: np.random.Generator) -> Batch:
    """Copies of ``template`` whose leading parameters are drawn from the mixture."""
    picks = np.cumsum(mixture.weights[:-1]).searchsorted(rng.random(n))
    gammas = rng.standard_gamma(mixture.dfs[picks] / 2)
    normals = rng.standard_normal((n, mixture.means.shape[1]))
    batch = Batch(np.empty((n, len(template))), np.empty(n))
    _place(mixture, template, picks, gammas, normals, new_tile(mixture, _TILE), batch)
    return batch


def new_tile(mixture: TMixture, width: int) -> FloatArray:
    """Scratch for `fill_log_density`: rows for the parameters, a spare, then two per component."""
    n_components, size = mixture.means.shape
    return np.empty((size + 1 + 2 * n_components, width))


def closeness(mixture: TMixture, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Squared distances and responsibilities, each of shape (component, draw)."""
    tile = new_tile(mixture, len(theta))
    fill_log_density(mixture, theta, tile, np.empty(len(theta)))
    distances, heights = np.split(tile[mixture.means.shape[1] + 1 :], 2)
    return distances, heights / heights.sum(axis=0)


def refitted(mixture: TMixture, batch: Batch, importance: FloatArray) -> TMixture:
    """One EM step towards weighted draws. The last component is a safety net, and stays as it is.

    A component that few draws speak for keeps most of its old shape.
    """
    size = mixture.means.shape[1]
    dfs, old_means, old_roots = mixture.dfs[:-1, None], mixture.means[:-1], mixture.roots[:-1]
    distances, responsibilities = closeness(mixture, batch.theta)
    claims = importance * responsibilities[:-1] + 1e-100
    claimed = claims.sum(axis=1)
    pulls = claims * (dfs + size) / (dfs + distances[:-1])
    # In each component's own whitened coordinates, where the old scale matrix is the identity.
    white = mixture.whiteners[:-1] @ (batch.theta[:, :size].T - old_means[..., None])
    weighted = white * pulls[:, None]
    shift = weighted.sum(axis=2) / pulls.sum(axis=1)[:, None]
    scatter = weighted @ white.swapaxes(1, 2) - weighted.sum(axis=2)[..., None] * shift[:, None]
    n_effective = claimed**2 / (claims**2).sum(axis=1)
    trust = np.where(claimed > 1e-6, n_effective / (n_effective + 3 * size), 0.0)[:, None, None]
    scales = trust * scatter / claimed[:, None, None] + (1 - trust) * np.eye(size)
    means = old_means + (old_roots @ (trust * shift[..., None]))[..., 0]
    weights = (0.95 * claimed / claimed.sum() + 0.05 / len(claimed)) * (1 - mixture.weights[-1])
    return t_mixture(
        np.append(weights, mixture.weights[-1]),
        np.vstack([means, mixture.means[-1:]]),
        np.vstack([old_roots @ np.linalg.cholesky(scales), mixture.roots[-1:]]),
        mixture.dfs,
    )


@kernel
def fill_log_density(
    mixture: TMixture, theta: FloatArray, tile: FloatArray, out: FloatArray
) -> None:
    """The log density of each row. Loops run across the rows, so that they vectorise."""
    (n_components, size), n = mixture.means.shape, len(out)
    spare = tile[size]
    for j in range(size):
        for i in range(n):
            tile[j, i] = theta[i, j]
    for i in range(n):
        out[i] = -np.inf
    for c in range(n_components):
        distance, height = tile[size + 1 + c], tile[size + 1 + n_components + c]
        for i in range(n):
            distance[i] = 0.0
        for row in range(size):
            for i in range(n):
                spare[i] = 0.0
            for j in range(row + 1):
                weight, mean = mixture.whiteners[c, row, j], mixture.means[c, j]
                for i in range(n):
                    spare[i] += weight * (tile[j, i] - mean)
            for i in range(n):
                distance[i] += spare[i] * spare[i]
        df, peak = mixture.dfs[c], mixture.log_heights[c]
        for i in range(n):
            height[i] = peak - 0.5 * (df + size) * log(1 + distance[i] / df)
            out[i] = out[i] if out[i] > height[i] else height[i]
    for i in range(n):
        spare[i] = 0.0
    for c in range(n_components):
        height = tile[size + 1 + n_components + c]
        for i in range(n):
            height[i] = exp(height[i] - out[i])
            spare[i] += height[i]
    for i in range(n):
        out[i] += log(spare[i])


@subroutine
def displace(
    origin: FloatArray, root: FloatArray, normals: FloatArray, radius: float, out: FloatArray
) -> None:
    for i in range(len(normals)):
        move = 0.0
        for j in range(i + 1):
            move += root[i, j] * normals[j]
        out[i] = origin[i] + radius * move


@kernel
def _place(
    mixture: TMixture,
    template: FloatArray,
    picks: IntArray,
    gammas: FloatArray,
    normals: FloatArray,
    tile: FloatArray,
    batch: Batch,
) -> None:
    for n in range(len(picks)):
        c, row = picks[n], batch.theta[n]
        radius = math.sqrt(mixture.dfs[c] / (2 * gammas[n]))
        displace(mixture.means[c], mixture.roots[c], normals[n], radius, row)
        for j in range(normals.shape[1], len(row)):
            row[j] = template[j]
    for first in range(0, len(picks), _TILE):
        rows = slice(first, first + _TILE)
        fill_log_density(mixture, batch.theta[rows], tile, batch.log_density[rows])
