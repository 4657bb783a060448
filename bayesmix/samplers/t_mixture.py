"""A mixture of multivariate t distributions: drawing from it, its density, and refitting it."""

import math
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.jit import kernel, subroutine
from bayesmix.core.vector_math import exp, log, on_circle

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
    # QR's signs depend on rounding, and with them the draws would depend on the data's units.
    roots = roots * np.sign(np.einsum("cii->ci", roots))[:, None]
    constants = [math.lgamma((df + size) / 2) - math.lgamma(df / 2) for df in dfs]
    log_heights = np.log(weights) + constants - size / 2 * np.log(np.pi * dfs)
    log_heights -= np.log(np.einsum("cii->ci", roots)).sum(axis=1)
    arrays = (weights, means, roots, dfs, np.linalg.inv(roots), log_heights)
    return TMixture(*map(np.ascontiguousarray, arrays))


def draw(mixture: TMixture, template: FloatArray, n: int, rng: np.random.Generator) -> Batch:
    """Copies of ``template`` whose leading parameters are drawn from the mixture."""
    n_pairs = (mixture.means.shape[1] + 1) // 2
    uniforms = rng.random((-(-n // _TILE), 1 + 2 * n_pairs, _TILE))
    batch = Batch(np.empty((n, len(template))), np.empty(n))
    tile = new_tile(mixture, _TILE)
    _place(mixture, template, uniforms, tile, batch.theta)
    fill_log_density(mixture, batch.theta, tile, batch.log_density)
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


def refitted(mixture: TMixture, theta: FloatArray, importance: FloatArray) -> TMixture:
    """One EM step towards weighted draws. The last component is defensive, and stays as it is.

    A component that is responsible for few draws keeps most of its old shape.
    """
    size = mixture.means.shape[1]
    dfs, old_means, old_roots = mixture.dfs[:-1, None], mixture.means[:-1], mixture.roots[:-1]
    distances, responsibilities = closeness(mixture, theta)
    parts = importance * responsibilities[:-1] + 1e-100
    masses = parts.sum(axis=1)
    precisions = parts * (dfs + size) / (dfs + distances[:-1])
    # In each component's own whitened coordinates, where the old scale matrix is the identity.
    white = mixture.whiteners[:-1] @ (theta[:, :size].T - old_means[..., None])
    weighted = white * precisions[:, None]
    shift = weighted.sum(axis=2) / precisions.sum(axis=1)[:, None]
    scatter = weighted @ white.swapaxes(1, 2) - weighted.sum(axis=2)[..., None] * shift[:, None]
    n_effective = masses**2 / (parts**2).sum(axis=1)
    trust = np.where(masses > 1e-6, n_effective / (n_effective + 3 * size), 0.0)[:, None, None]
    scales = trust * scatter / masses[:, None, None] + (1 - trust) * np.eye(size)
    means = old_means + (old_roots @ (trust * shift[..., None]))[..., 0]
    weights = (0.95 * masses / masses.sum() + 0.05 / len(masses)) * (1 - mixture.weights[-1])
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
    """The log density of each row."""
    for first in range(0, len(out), tile.shape[1]):
        rows = slice(first, first + tile.shape[1])
        _fill_tile(mixture, theta[rows], tile, out[rows])


@subroutine
def _fill_tile(mixture: TMixture, theta: FloatArray, tile: FloatArray, out: FloatArray) -> None:
    """Loops run across the rows, so that they vectorise."""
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
        df, at_mean = mixture.dfs[c], mixture.log_heights[c]
        for i in range(n):
            height[i] = at_mean - 0.5 * (df + size) * log(1 + distance[i] / df)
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
def _to_standard_t(uniforms: FloatArray, dfs: FloatArray, spreads: FloatArray) -> None:
    """Overwrite each column of uniforms with a spherical t, by the polar method, which vectorises.

    Given the earlier coordinates, the next pair is a bivariate t with 2 more degrees of freedom,
    whose squared scale is in proportion to ``spreads``: df plus their squared length.
    """
    for i in range(len(dfs)):
        spreads[i] = dfs[i]
    for row in range(0, len(uniforms), 2):
        first, second = uniforms[row], uniforms[row + 1]
        for i in range(len(dfs)):
            growth = exp(-2.0 * log(1.0 - first[i]) / (dfs[i] + row))
            radius = math.sqrt(spreads[i] * abs(growth - 1.0))
            spreads[i] *= growth
            cosine, sine = on_circle(second[i] - 0.5)
            first[i], second[i] = radius * cosine, radius * sine


@subroutine
def _place_tile(
    mixture: TMixture,
    template: FloatArray,
    uniforms: FloatArray,
    tile: FloatArray,
    theta: FloatArray,
) -> None:
    """Turn columns of uniforms into rows of ``theta``. The first uniform picks the component."""
    n_components, size = mixture.means.shape
    levels, standard, dfs, picks = uniforms[0], uniforms[1:], tile[0], tile[1]
    edge = 0.0
    for c in range(n_components):
        df = mixture.dfs[c]
        for i in range(_TILE):
            picks[i] = c if levels[i] >= edge else picks[i]
            dfs[i] = df if levels[i] >= edge else dfs[i]
        edge += mixture.weights[c]
    _to_standard_t(standard, dfs, tile[2])
    for i in range(len(theta)):
        c = int(picks[i])
        for row in range(size):
            place = mixture.means[c, row]
            for j in range(row + 1):
                place += mixture.roots[c, row, j] * standard[j, i]
            theta[i, row] = place
        for j in range(size, len(template)):
            theta[i, j] = template[j]


@kernel
def _place(
    mixture: TMixture,
    template: FloatArray,
    uniforms: FloatArray,
    tile: FloatArray,
    theta: FloatArray,
) -> None:
    for number in range(len(uniforms)):
        rows = slice(number * _TILE, (number + 1) * _TILE)
        _place_tile(mixture, template, uniforms[number], tile, theta[rows])
