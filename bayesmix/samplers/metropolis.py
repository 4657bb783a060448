"""The published random-walk Metropolis–Hastings sampler, one parameter at a time.

Each μ gets a normal proposal and each σ a gamma one, both centred on the current value. A free
share gets a normal proposal on its logit. A rejection repeats the state: the paper's wording,
which retries without recording a draw, would sample another distribution.
"""

import math

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.jit import kernel
from bayesmix.model.likelihood.gradient import log_posterior
from bayesmix.model.likelihood.target import Target, Work, new_work
from bayesmix.samplers.base import Chain, Draws, Posterior, Settings, require_pair, run_chains

_WARM_UP = 500
_SWEEPS_PER_DRAW = 4
_BEST_ACCEPTANCE = 0.44  # for a walk in one dimension
_WIDEST_GAMMA = 1.0  # as a coefficient of variation


def sample(posterior: Posterior, settings: Settings, rng: np.random.Generator) -> Draws:
    require_pair(posterior.problem, "Metropolis")
    starts, children = posterior.em_starts(settings.chains), rng.spawn(settings.chains)
    chains = [_chain(posterior, *pair) for pair in zip(starts, children, strict=True)]
    cost = posterior.problem.cost * posterior.n_free * _SWEEPS_PER_DRAW
    theta, lp, accepted = run_chains(chains, settings, warm_up=_WARM_UP, cost_per_draw=cost)
    info = {
        "name": "metropolis",
        "exact": True,
        "acceptance_rate": float(accepted.mean()),
        "thinning": _SWEEPS_PER_DRAW,
    }
    return Draws(theta, {"lp": lp, "acceptance_rate": accepted}, info)


def _chain(posterior: Posterior, state: FloatArray, rng: np.random.Generator) -> Chain:
    conditional_sd = 1 / np.linalg.norm(np.linalg.inv(posterior.modes.root[0]), axis=0)
    steps, n_done = 2.4 * conditional_sd, 0
    scratch = new_work(posterior.problem.layout), np.empty(len(state))

    def advance(n_draws: int) -> tuple[FloatArray, ...]:
        nonlocal n_done
        out = (np.empty((n_draws, len(state))), np.empty(n_draws), np.zeros(n_draws))
        _walk(posterior.target, state, steps, n_done, rng, *scratch, *out)
        n_done += n_draws
        return out

    return advance


@kernel
def _walk(
    target: Target,
    state: FloatArray,
    steps: FloatArray,
    n_done: int,
    rng: np.random.Generator,
    work: Work,
    gradient: FloatArray,
    draws: FloatArray,
    lp: FloatArray,
    accepted: FloatArray,
) -> None:
    value = log_posterior(target, 0, state, work, gradient)
    n_updates = _SWEEPS_PER_DRAW * len(steps)
    for n in range(len(draws)):
        for update in range(n_updates):
            i = update % len(steps)
            current, correction = state[i], 0.0
            if i == 2 or i == 3:
                shape = min(steps[i], _WIDEST_GAMMA) ** -2
                ratio = rng.standard_gamma(shape) / shape
                state[i] += math.log(ratio)
                # Hastings' ratio for the gamma, as a density in log σ like the posterior's.
                correction = shape * (ratio - 1 / ratio - 2 * math.log(ratio))
            else:
                state[i] += steps[i] * rng.standard_normal()
            reached = log_posterior(target, 0, state, work, gradient)
            accept = math.log(rng.random()) < reached - value + correction
            if accept:
                value = reached
                accepted[n] += 1 / n_updates
            else:
                state[i] = current
            if n_done + n < _WARM_UP:
                steps[i] *= math.exp((accept - _BEST_ACCEPTANCE) / math.sqrt(10 + 4 * (n_done + n)))
        lp[n] = value
        for i in range(len(state)):
            draws[n, i] = state[i]
