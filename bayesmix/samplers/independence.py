"""Independence Metropolis–Hastings with local moves: the default for the published model.

Proposals do not depend on the state, so they are drawn and evaluated in batches. Occasional
random-walk steps free a chain that has landed where the proposal is too thin.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.core.jit import kernel
from bayesmix.model.batch_likelihood import log_posteriors
from bayesmix.model.likelihood import Model, log_posterior, new_scratch
from bayesmix.samplers.base import Chain, Draws, Posterior, Settings, require_pair, run_chains
from bayesmix.samplers.proposal import GOOD_EFFICIENCY, fit_proposal
from bayesmix.samplers.t_mixture import TMixture, displace, draw, fill_log_density, new_tile

_WARM_UP = 100
_MAX_THINNING = 12
_CHEAP = 2000  # nanoseconds; below this, a second proposal is the cheapest way to a better draw
_THINNING_BUDGET = 200_000  # nanoseconds of likelihood for each draw


class _Jumps(NamedTuple):
    """Independent proposals, with what deciding on each needs."""

    theta: FloatArray
    log_posterior: FloatArray
    log_proposal: FloatArray
    thresholds: FloatArray  # logs of uniforms


class _LocalMoves(NamedTuple):
    """Random-walk steps, each in the shape of a component picked without regard to the state."""

    picks: IntArray
    normals: FloatArray
    thresholds: FloatArray
    interval: int


def sample(posterior: Posterior, settings: Settings, rng: np.random.Generator) -> Draws:
    require_pair(posterior.problem, "independence")
    mixture, efficiency = fit_proposal(posterior, rng, settings.workers)
    cost = posterior.problem.cost
    thinning, local_interval = 2 if cost < _CHEAP else 1, 32
    if efficiency < GOOD_EFFICIENCY:
        affordable = max(1, min(_MAX_THINNING, _THINNING_BUDGET // cost))
        thinning, local_interval = min(math.ceil(1.3 / efficiency), affordable), 4
    chains = [
        _chain(posterior, mixture, thinning, local_interval, child)
        for child in rng.spawn(settings.chains)
    ]
    per_draw = thinning * (cost + 10 * len(mixture.weights)) * (1 + 1 / local_interval)
    theta, lp, accepted = run_chains(chains, settings, warm_up=_WARM_UP, cost_per_draw=per_draw)
    info = {
        "name": "independence",
        "exact": True,
        "acceptance_rate": float(accepted.mean()),
        "thinning": thinning,
    }
    return Draws(theta, {"lp": lp, "acceptance_rate": accepted}, info)


def _chain(
    posterior: Posterior,
    mixture: TMixture,
    thinning: int,
    local_interval: int,
    rng: np.random.Generator,
) -> Chain:
    model, prior = posterior.problem.model, posterior.prior
    # Twice as far from a component's centre as a proposal would be, so that chains start apart.
    state = posterior.modes.theta[0].copy()
    home = rng.integers(len(mixture.weights) - 1)
    spread = 2 * mixture.roots[home] @ rng.standard_normal(posterior.n_free)
    state[: posterior.n_free] = mixture.means[home] + spread
    buffers = (new_scratch(), new_tile(mixture, 1), state[None].copy(), np.empty(1))

    def advance(n_draws: int) -> tuple[FloatArray, ...]:
        n = n_draws * thinning
        batch = draw(mixture, state, n, rng)
        values = log_posteriors(model, batch.theta[None], prior)[0]
        jumps = _Jumps(batch.theta, values, batch.log_density, -rng.standard_exponential(n))
        n_local = -(-n // local_interval)
        local = _LocalMoves(
            rng.integers(len(mixture.weights) - 1, size=n_local),
            rng.standard_normal((n_local, posterior.n_free)),
            -rng.standard_exponential(n_local),
            local_interval,
        )
        out = (np.empty((n_draws, len(state))), np.empty(n_draws), np.zeros(n_draws))
        _walk(model, prior, mixture, jumps, local, state, *buffers, *out)
        return out

    return advance


@kernel
def _walk(
    model: Model,
    prior: tuple[float, float],
    mixture: TMixture,
    jumps: _Jumps,
    local: _LocalMoves,
    state: FloatArray,
    scratch: FloatArray,
    tile: FloatArray,
    row: FloatArray,
    log_proposal: FloatArray,
    draws: FloatArray,
    lp: FloatArray,
    accepted: FloatArray,
) -> None:
    size, thinning = mixture.means.shape[1], len(jumps.theta) // len(draws)
    value = log_posterior(model, state, prior, scratch)
    candidate = row[0]
    for i in range(size):
        candidate[i] = state[i]
    fill_log_density(mixture, row, tile, log_proposal)
    weight = value - log_proposal[0]
    step = move = 0
    for n in range(len(draws)):
        for _ in range(thinning):
            if step == move * local.interval:
                root = mixture.roots[local.picks[move]]
                displace(state, root, local.normals[move], 2 / math.sqrt(size), candidate)
                reached = log_posterior(model, candidate, prior, scratch)
                if local.thresholds[move] < reached - value:
                    fill_log_density(mixture, row, tile, log_proposal)
                    value, weight = reached, reached - log_proposal[0]
                    for i in range(size):
                        state[i] = candidate[i]
                move += 1
            proposed = jumps.log_posterior[step] - jumps.log_proposal[step]
            if jumps.thresholds[step] < proposed - weight:
                value, weight = jumps.log_posterior[step], proposed
                accepted[n] += 1 / thinning
                for i in range(size):
                    state[i] = jumps.theta[step, i]
            step += 1
        lp[n] = value
        for i in range(len(state)):
            draws[n, i] = state[i]
