"""The prior of the parameters as users see them: its log density, and draws from it.

A table is one of `Priors`. The densities of single groups are plain arithmetic, so they take
PyTensor's variables as well as arrays. An improper one has no constant.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bayesmix.core.arrays import BoolArray, FloatArray
from bayesmix.core.errors import InputError
from bayesmix.core.text import listing
from bayesmix.model.priors import CENTRE, SPREAD, Pooling
from bayesmix.model.problem import Problem


def log_location_prior(table: FloatArray, location: Any) -> Any:
    """Normal, or flat where the spread is infinite."""
    spread = table[SPREAD]
    constant = np.where(np.isinf(spread), 0.0, np.log(spread) + math.log(2 * math.pi) / 2)
    return -0.5 * ((location - table[CENTRE]) * (1 / spread)) ** 2 - constant


def log_scale_prior(table: FloatArray, log_scale: Any) -> Any:
    """A density in the scale itself: log-normal, or 1/σ where the spread is infinite."""
    return log_location_prior(_of_logs(table), log_scale) - log_scale


def log_correlation_prior(is_uniform: BoolArray, n_columns: int, log_determinant: Any) -> Any:
    """Uniform, or the invariant prior's |R|^−(d + 1)/2."""
    # The volume of the correlation matrices, as an integral over partial correlations.
    log_volume = sum(
        k * (math.lgamma(0.5) + math.lgamma((k + 1) / 2) - math.lgamma(k / 2 + 1))
        for k in range(1, n_columns)
    )
    return log_determinant * np.where(is_uniform, 0, -(n_columns + 1) / 2) - is_uniform * log_volume


def log_pooling(pooling: Pooling, roots: FloatArray) -> FloatArray:
    """The log of `Pooling` by group, in the parts of `pooling_parts`, from the matrices' roots."""
    if not len(pooling.groups):
        return np.zeros(roots.shape[:-2])
    shapes = roots[..., pooling.groups, :, :]
    shapes = (
        shapes / np.exp(np.log(np.einsum("...ii->...i", shapes)).mean(axis=-1))[..., None, None]
    )
    heterogeneity = np.linalg.slogdet((shapes @ shapes.mT).mean(axis=-3)).logabsdet
    total = -pooling.power * np.log1p(heterogeneity / pooling.width)
    return total[..., None] * pooling_parts(pooling, roots.shape[-3])


def pooling_parts(pooling: Pooling, n_groups: int) -> FloatArray:
    """The pooled groups count equal parts of the factor with their correlations."""
    return np.isin(np.arange(n_groups), pooling.groups) / len(pooling.groups)


def log_share_prior(counts: Sequence[float], log_shares: FloatArray) -> FloatArray:
    """Dirichlet, along the last axis."""
    constant = math.lgamma(sum(counts)) - sum(map(math.lgamma, counts))
    return log_shares @ (np.array(counts) - 1) + constant


def draw_locations(table: FloatArray, rng: np.random.Generator, shape: Sequence[int]) -> FloatArray:
    return rng.normal(table[CENTRE], table[SPREAD], shape)


def draw_scales(table: FloatArray, rng: np.random.Generator, shape: Sequence[int]) -> FloatArray:
    return np.exp(draw_locations(_of_logs(table), rng, shape))


def draw_correlations(n_columns: int, rng: np.random.Generator, shape: Sequence[int]) -> FloatArray:
    """Uniform ones: those of a Wishart matrix with d + 1 degrees of freedom."""
    rows = rng.standard_normal((*shape, n_columns, n_columns + 1))
    rows /= np.linalg.norm(rows, axis=-1, keepdims=True)
    return rows @ rows.mT


def draw_parameters(
    problem: Problem, shares: FloatArray, counts: Sequence[float] | None, rng: np.random.Generator
) -> FloatArray:
    """A draw from the prior for each draw of ``shares``. With no prior ``counts``, those stay."""
    draws = shares.shape[:2]
    priors, (n_groups, d, n_mixtures, n_scales) = problem.priors, problem.layout
    if not priors.is_proper:
        given = {"location_prior": priors.on_locations, "scale_prior": priors.on_scales}
        names = np.array(problem.data.names, dtype=object)
        lacking = [
            f"a {key} for {listing(names[~has])}" for key, has in given.items() if not has.all()
        ]
        raise improper(f"Fit again with {', and '.join(lacking)}.")
    locations = draw_locations(priors.location, rng, (*draws, n_groups, d))
    scales = draw_scales(priors.scale[:, :n_scales], rng, (*draws, n_scales, d))
    roots = np.linalg.cholesky(draw_correlations(d, rng, (*draws, n_scales)))
    if counts is not None:
        shares = rng.dirichlet(counts, (*draws, n_mixtures))
    return problem.layout.vector(
        (locations - problem.centre) / problem.unit,
        roots * (scales / problem.unit)[..., None],
        shares,
    )


def improper(remedy: str) -> InputError:
    return InputError(
        "Nothing can be drawn from the prior, because the default prior of a group's location "
        f"and scale is improper. {remedy}"
    )


def _of_logs(table: FloatArray) -> FloatArray:
    return np.array([np.log(table[CENTRE]), table[SPREAD]])
