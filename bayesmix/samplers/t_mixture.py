"""A mixture of multivariate t distributions: drawing from it, its density, and refitting it."""

import math
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.core.jit import hot_subroutine, kernel


class TMixture(NamedTuple):
    weights: FloatArray
    means: FloatArray
    roots: FloatArray  # root·rootᵀ is a component's scale matrix
    dfs: FloatArray
    whiteners: FloatArray  # the inverses of the roots
    log_heights: FloatArray  # each weighted component's log density at its mean


class Batch(NamedTuple):
    """Draws from a mixture."""

    theta: FloatArray
    log_density: FloatArray
    parts: FloatArray  # (draw, 2, component): responsibilities, and squared distances


def t_mixture(
    weights: FloatArray, means: FloatArray, roots: FloatArray, dfs: FloatArray
) -> TMixture:
    weights, size = weights / weights.sum(), means.shape[1]
    constants = [math.lgamma((df + size) / 2) - math.lgamma(df / 2) for df in dfs]
    log_heights = np.log(weights) + constants - size / 2 * np.log(np.pi * dfs)
    log_heights -= np.linalg.slogdet(roots).logabsdet
    arrays = (weights, means, roots, dfs, np.linalg.inv(roots), log_heights)
    return TMixture(*map(np.ascontiguousarray, arrays))


def draw(mixture: TMixture, template: FloatArray, n: int, rng: np.random.Generator) -> Batch:
    """Copies of ``template`` whose leading parameters are drawn from the mixture."""
    picks = np.searchsorted(np.cumsum(mixture.weights[:-1]), rng.random(n))
    half_dfs = mixture.dfs[picks] / 2
    radii = np.sqrt(half_dfs / rng.standard_gamma(half_dfs))
    normals = rng.standard_normal((n, mixture.means.shape[1]))
    batch = Batch(np.tile(template, (n, 1)), np.empty(n), np.empty((n, 2, len(mixture.weights))))
    _place(mixture, picks, radii, normals, batch)
    return batch


def refitted(mixture: TMixture, batch: Batch, importance: FloatArray) -> TMixture:
    """One EM step towards weighted draws. The last component is a safety net, and stays as it is.

    A component that few draws speak for keeps most of its old shape.
    """
    size = mixture.means.shape[1]
    dfs, old_means, old_roots = mixture.dfs[:-1, None], mixture.means[:-1], mixture.roots[:-1]
    claims = importance * batch.parts[:, 0, :-1].T + 1e-100
    claimed = claims.sum(axis=1)
    pulls = claims * (dfs + size) / (dfs + batch.parts[:, 1, :-1].T)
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


@hot_subroutine
def log_density(mixture: TMixture, theta: FloatArray, parts: FloatArray) -> float:
    """The log density at ``theta``. Also fills ``parts`` as in `Batch`."""
    n_components, size = mixture.means.shape
    top = -np.inf
    for c in range(n_components):
        distance = 0.0
        for i in range(size):
            white = 0.0
            for j in range(size):
                white += mixture.whiteners[c, i, j] * (theta[j] - mixture.means[c, j])
            distance += white * white
        df = mixture.dfs[c]
        parts[0, c] = mixture.log_heights[c] - 0.5 * (df + size) * math.log(1 + distance / df)
        parts[1, c] = distance
        top = max(top, parts[0, c])
    total = 0.0
    for c in range(n_components):
        parts[0, c] = math.exp(parts[0, c] - top)
        total += parts[0, c]
    for c in range(n_components):
        parts[0, c] /= total
    return top + math.log(total)


@hot_subroutine
def displace(
    origin: FloatArray, root: FloatArray, normals: FloatArray, radius: float, out: FloatArray
) -> None:
    for i in range(len(normals)):
        move = 0.0
        for j in range(len(normals)):
            move += root[i, j] * normals[j]
        out[i] = origin[i] + radius * move


@kernel
def _place(
    mixture: TMixture, picks: IntArray, radii: FloatArray, normals: FloatArray, batch: Batch
) -> None:
    for n in range(len(picks)):
        c = picks[n]
        displace(mixture.means[c], mixture.roots[c], normals[n], radii[n], batch.theta[n])
        batch.log_density[n] = log_density(mixture, batch.theta[n], batch.parts[n])
