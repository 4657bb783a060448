"""Proposals for the independence sampler, with their importance weights.

One proposal for many shares at once would seldom be accepted. So for two groups and several
mixtures only the groups' parameters are proposed, and each share is summed out and drawn by itself.
"""

from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.model.likelihood.marginal import count_nodes, sum_out_shares
from bayesmix.samplers.base import Posterior
from bayesmix.samplers.t_mixture import TMixture, draw

_MOST_PROPOSED_SHARES = 3


class Weighted(NamedTuple):
    theta: FloatArray
    log_posterior: FloatArray
    log_weight: FloatArray


def sums_out_shares(posterior: Posterior) -> bool:
    problem = posterior.problem
    return problem.is_pair and posterior.held is None and problem.n_mixtures > _MOST_PROPOSED_SHARES


def n_proposed(posterior: Posterior) -> int:
    """The number of parameters that the proposal covers, which come first."""
    layout = posterior.problem.layout
    return layout.n_component_parameters if sums_out_shares(posterior) else posterior.n_free


def cost_of_weighting(posterior: Posterior) -> int:
    """Roughly, in nanoseconds for each proposal."""
    problem = posterior.problem
    if not sums_out_shares(posterior):
        return problem.cost * (problem.layout.n_groups - 1)
    per_node = 3 * problem.model.points.shape[2] // 4 + 12 * problem.n_mixtures
    return problem.cost + count_nodes(posterior.prior) * per_node


def weighted_draws(
    posterior: Posterior, mixture: TMixture, n: int, rng: np.random.Generator
) -> Weighted:
    model, layout = posterior.problem.model, posterior.problem.layout
    theta, log_proposal = draw(mixture, posterior.modes.theta[0], n, rng)
    if not sums_out_shares(posterior):
        marginal = joint = posterior.log_density(theta)
    else:
        uniforms = rng.random((2, layout.n_mixtures, n))
        marginal, joint = sum_out_shares(model, theta, posterior.prior, uniforms)
    return Weighted(theta, joint, marginal - log_proposal)
