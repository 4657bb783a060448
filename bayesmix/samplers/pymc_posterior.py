"""The log posterior in PyTensor, as a density in the vector that samplers move.

It mirrors `model.general.gradient`, and is tested on it. Importing this module imports PyTensor.
"""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayesmix.model.general.target import MEAN, PRECISION
from bayesmix.model.layout import Layout
from bayesmix.model.priors import pooling_of
from bayesmix.model.problem import Problem
from bayesmix.samplers import pymc_graph
from bayesmix.samplers.base import Posterior
from bayesmix.samplers.pymc_graph import Arrays, Tensor


class Form(NamedTuple):
    """What decides the graph. The number of mixtures does not."""

    structure: pymc_graph.Structure
    layout: Layout
    has_priors: bool
    pooled: tuple[int, ...]


def form_of(problem: Problem) -> Form:
    layout, priors = problem.layout._replace(n_mixtures=0), problem.priors
    return Form(pymc_graph.structure_of(problem), layout, priors.is_informative, priors.pooled)


def arrays_of(posterior: Posterior) -> dict[str, np.ndarray]:
    """The inputs of the posterior's graph, and no others."""
    problem, target = posterior.problem, posterior.target
    arrays = pymc_graph.arrays_of(problem) | {"share_counts": target.share_counts}
    if problem.priors.is_informative:
        arrays["location_prior"] = target.location_prior.reshape(2, -1)
        arrays["scale_prior"] = target.log_scale_prior[:, : problem.layout.n_scales].reshape(2, -1)
    return arrays


def log_posterior(form: Form, arrays: Arrays, theta: Tensor) -> Tensor:
    layout, d = form.layout, form.layout.n_columns
    location, log_diagonal = theta[layout.of_locations], theta[layout.of_log_scales]
    log_shares = _log_shares(layout, theta)
    total = pt.add(*(arrays["share_counts"][k] * own for k, own in enumerate(log_shares))).sum()
    by_group, spread, log_scale = location, log_diagonal, log_diagonal
    if d > 1:
        roots = _roots(layout, theta)
        by_group, spread = location.reshape((layout.n_groups, d)), pymc_graph.product(roots, roots)
        log_scale = 0.5 * pt.log((roots * roots).sum(axis=-1)).ravel()
        # The invariant prior, |Σ|^−(d + 1)/2, times the Jacobian of Σ.
        total += (np.tile(d - 1.0 - 2 * np.arange(d), layout.n_scales) * log_diagonal).sum()
    if form.pooled:
        total += pymc_graph.log_pooling(pooling_of(form.pooled, d), spread, d)
    if form.has_priors:
        total += _normal(arrays["location_prior"], location)
        total += _normal(arrays["scale_prior"], log_scale)
        # Beside a prior on the scales, the correlations are uniform: |R|^−(d + 1)/2 is undone.
        has_one = arrays["scale_prior"][PRECISION] > 0
        total += (d + 1) * (has_one * (log_diagonal - log_scale)).sum()
    if layout.has_equal_scales:
        spread = pt.concatenate([spread] * layout.n_groups)
    log_shares = pymc_graph.with_labelled(log_shares)
    return total + pymc_graph.log_likelihood(form.structure, arrays, by_group, spread, log_shares)


def _log_shares(layout: Layout, theta: Tensor) -> list[Tensor]:
    """For each group, over the mixtures."""
    first, step = layout.n_component_parameters, layout.n_groups - 1
    logits = [*(theta[first + k :: step] for k in range(step)), 0.0]
    whole = pymc_graph.log_sum_exp(logits)
    return [logit - whole for logit in logits]


def _roots(layout: Layout, theta: Tensor) -> Tensor:
    """`Layout.roots`, with one for each scale matrix."""
    n_scales, d = layout.n_scales, layout.n_columns
    loadings = theta[layout.of_loadings].reshape((n_scales, -1))
    unit_triangle = pymc_graph.placed(loadings, np.tril_indices(d, -1), d) + np.eye(d)
    return unit_triangle * pt.exp(theta[layout.of_log_scales]).reshape((n_scales, 1, d))


def _normal(prior: Tensor, value: Tensor) -> Tensor:
    return -0.5 * (prior[PRECISION] * (value - prior[MEAN]) ** 2).sum()
