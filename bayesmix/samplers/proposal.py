"""Warm-up for the independence sampler: fitting a mixture of t's to the posterior.

It begins with a component on each mode, and others along the ridges and funnels of `ladder`.
Importance sampling then reshapes them, and adds more wherever weight piles up.
"""

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.parallel import map_in_order
from bayesmix.model.fitting.laplace import Laplace
from bayesmix.samplers.base import Posterior, chunk_size
from bayesmix.samplers.ladder import funnels, ladder
from bayesmix.samplers.t_mixture import TMixture, closeness, refitted, t_mixture
from bayesmix.samplers.weights import (
    Weighted,
    cost_of_weighting,
    n_proposed,
    sums_out_shares,
    weighted_draws,
)

GOOD_EFFICIENCY = 0.6  # effective draws per proposal
_DF = 12.0
_NET_DF, _NET_WEIGHT = 2.0, 0.02
_PILOT, _MAX_PILOTS = 2000, 6
_SCOUT, _MAX_SCOUTS, _FOUND = 512, 16, 0.3
_PATCHES, _MOST_MENDING_DRAWS = 6, 8000
_NEGLIGIBLE = 10.0  # in log mass


def fit_proposal(
    posterior: Posterior, rng: np.random.Generator, workers: int | None
) -> tuple[TMixture, float]:
    """The proposal, and its efficiency when last measured."""
    mixture = _first_guess(posterior)
    # With many shares summed out, the bulk can lie far from the joint mode. Small pilots find it.
    n_scouts = _MAX_SCOUTS if sums_out_shares(posterior) else 0
    n_pilots = _MAX_PILOTS
    while n_pilots:
        size = _SCOUT if n_scouts else _PILOT
        theta, _, log_weights = _pilot(posterior, mixture, size, rng, workers)
        weights = np.exp(log_weights - log_weights.max())
        efficiency = float(weights.mean() ** 2 / (weights**2).mean())
        # Capping the largest weights stops a single draw from determining a component.
        capped = np.minimum(weights, np.partition(weights, -10)[-10]) + 1e-100
        mixture = refitted(mixture, theta, capped / capped.sum())
        if efficiency > GOOD_EFFICIENCY:
            break
        if n_scouts:
            n_scouts = n_scouts - 1 if efficiency < _FOUND else 0
        else:
            n_pilots -= 1
        if n_pilots:
            mixture = _with_gaps_filled(mixture, theta[np.argsort(-weights, kind="stable")[:2]])
    return mixture, efficiency


def mended(mixture: TMixture, theta: FloatArray, log_weights: FloatArray) -> TMixture:
    """The proposal refitted to a run's draws, with components where its weights were largest."""
    heaviest = theta[np.unique(-log_weights, return_index=True)[1][:_PATCHES]]
    spaced = theta[:: -(-len(theta) // _MOST_MENDING_DRAWS)]
    mixture = refitted(mixture, spaced, np.full(len(spaced), 1 / len(spaced)))
    return _with_gaps_filled(mixture, heaviest)


def _pilot(
    posterior: Posterior, mixture: TMixture, n: int, rng: np.random.Generator, workers: int | None
) -> Weighted:
    size = chunk_size(cost_of_weighting(posterior))
    if size >= n:
        return weighted_draws(posterior, mixture, n, rng)
    pieces = map_in_order(
        lambda child: weighted_draws(posterior, mixture, size, child),
        rng.spawn(-(-n // size)),
        workers,
    )
    return Weighted._make(map(np.concatenate, zip(*pieces, strict=True)))


def _first_guess(posterior: Posterior) -> TMixture:
    """The last component is defensive: roughly the labels' posterior, with heavy tails."""
    size, problem, normals = n_proposed(posterior), posterior.problem, posterior.modes
    layout, n_of_groups = problem.layout, problem.layout.n_component_parameters
    labelled = posterior.labelled_estimates
    if posterior.n_free > n_of_groups:
        normals = _joined(normals, ladder(posterior, size))
    normals = _joined(normals, funnels(posterior, normals))
    kept = np.flatnonzero(normals.log_mass > normals.log_mass.max() - _NEGLIGIBLE)
    weights = np.exp(normals.log_mass[kept] - normals.log_mass.max()) + 0.02
    net_mean, net_sd = np.zeros(size), np.full(size, 2.0)
    errors = 1.5 / np.sqrt([group.size for group in problem.data.groups.values()])
    net_mean[:n_of_groups] = labelled
    net_sd[:n_of_groups] = np.append(
        layout.scales(labelled)[:, 0] * errors, errors[: layout.n_scales]
    )
    net_root = np.eye(size, posterior.n_free) * net_sd[:, None]
    return t_mixture(
        np.append(weights / weights.sum() * (1 - _NET_WEIGHT), _NET_WEIGHT),
        np.vstack([normals.theta[kept, :size], net_mean]),
        np.vstack([normals.root[kept, :size], net_root[None]]),
        np.append(np.full(len(weights), _DF), _NET_DF),
    )


def _joined(first: Laplace, second: Laplace) -> Laplace:
    return Laplace._make(map(np.concatenate, zip(first, second, strict=True)))


def _with_gaps_filled(mixture: TMixture, theta: FloatArray) -> TMixture:
    """Add a component at each of these draws, shaped like the one nearest to it."""
    nearest, n = closeness(mixture, theta)[0][:-1].argmin(axis=0), len(theta)
    return t_mixture(
        np.concatenate([np.full(n, 0.1 / n), 0.9 * mixture.weights[:-1], [_NET_WEIGHT]]),
        np.vstack([theta[:, : mixture.means.shape[1]], mixture.means]),
        np.vstack([1.3 * mixture.roots[nearest], mixture.roots]),
        np.append(np.full(n, _DF), mixture.dfs),
    )
