"""Independence Metropolis–Hastings: the default for one column.

Proposals do not depend on the state, so they are drawn and weighted in batches, and a chain only
picks among them. It sticks where the proposal's density is too low, which shows where to add more.
"""

import math

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.core.diagnostics import Diagnostics, diagnose_all
from bayesmix.core.jit import kernel
from bayesmix.samplers.base import (
    Chain,
    Draws,
    Posterior,
    Settings,
    beyond_one_column,
    require_one_column,
    run_chains,
)
from bayesmix.samplers.proposal import GOOD_EFFICIENCY, fit_proposal, mended
from bayesmix.samplers.t_mixture import TMixture
from bayesmix.samplers.weights import Weighted, cost_of_weighting, weighted_draws

_WARM_UP = 100
_MOST_RUNS = 4
_MOST_AT_ONCE = 12  # parameters; one proposal for more is seldom accepted
_WORTH_TRYING = 0.35  # effective draws per proposal
_MAX_THINNING = 12
_CHEAP = 2000  # nanoseconds; below this, a second proposal is the cheapest way to a better draw
_THINNING_BUDGET = 200_000  # nanoseconds of likelihood for each draw of the first run
_POOR = 0.125  # effective draws per draw
_R_HAT_EXCESS, _R_HAT_NOISE = 0.008, 64  # the second is over the number of draws


def sample(posterior: Posterior, settings: Settings, rng: np.random.Generator) -> Draws:
    require_one_column(posterior.problem, "independence")
    return _sample(posterior, settings, rng, *fit_proposal(posterior, rng, settings.workers))


def attempt(posterior: Posterior, settings: Settings, rng: np.random.Generator) -> Draws | None:
    """The draws, unless the model is one that another sampler would serve better."""
    problem = posterior.problem
    if problem.is_pair:
        return sample(posterior, settings, rng)
    if beyond_one_column(problem) or posterior.n_free > _MOST_AT_ONCE:
        return None
    mixture, efficiency = fit_proposal(posterior, rng, settings.workers)
    if efficiency < _WORTH_TRYING:
        return None
    return _sample(posterior, settings, rng, mixture, efficiency)


def _sample(
    posterior: Posterior,
    settings: Settings,
    rng: np.random.Generator,
    mixture: TMixture,
    efficiency: float,
) -> Draws:
    cost = cost_of_weighting(posterior)
    thinning = 2 if cost < _CHEAP else 1
    if efficiency < GOOD_EFFICIENCY:
        affordable = max(1, min(_MAX_THINNING, _THINNING_BUDGET // cost))
        thinning = min(math.ceil(1.3 / efficiency), affordable)
    for run in range(1, _MOST_RUNS + 1):
        chains = [
            _chain(posterior, mixture, thinning, child) for child in rng.spawn(settings.chains)
        ]
        per_draw = thinning * (cost + 10 * len(mixture.weights))
        theta, lp, log_weight, accepted = run_chains(
            chains, settings, warm_up=_WARM_UP, cost_per_draw=per_draw
        )
        diagnostics = diagnose_all(theta[..., : posterior.n_free])
        if run == _MOST_RUNS or not _is_poor(diagnostics, lp.size):
            break
        # The next run has components where this one stuck, so it cannot pass by missing them.
        mixture = mended(mixture, theta.reshape(lp.size, -1), log_weight.ravel())
        thinning += min(thinning, _MAX_THINNING)
    info = {
        "name": "independence",
        "exact": True,
        "acceptance_rate": float(accepted.mean()),
        "thinning": thinning,
    }
    return Draws(theta, {"lp": lp, "acceptance_rate": accepted}, info, diagnostics=diagnostics)


def _is_poor(diagnostics: Diagnostics, n_draws: int) -> bool:
    return not (
        min(diagnostics.ess_bulk, diagnostics.ess_tail) >= _POOR * n_draws
        and diagnostics.r_hat <= 1 + max(_R_HAT_EXCESS, _R_HAT_NOISE / n_draws)
    )


def _chain(
    posterior: Posterior, mixture: TMixture, thinning: int, rng: np.random.Generator
) -> Chain:
    state: Weighted | None = None

    def advance(n_draws: int) -> tuple[FloatArray, ...]:
        nonlocal state
        batch = weighted_draws(posterior, mixture, 1 + n_draws * thinning, rng)
        for field, last in zip(batch, state or (), strict=False):
            field[0] = last
        places, accepted = np.empty(n_draws, dtype=np.int64), np.empty(n_draws)
        _walk(batch.log_weight, rng.standard_exponential(n_draws * thinning), places, accepted)
        state = Weighted._make(field[places[-1]] for field in batch)
        return *(field.take(places, axis=0) for field in batch), accepted

    return advance


@kernel
def _walk(
    log_weights: FloatArray, slack: FloatArray, places: IntArray, accepted: FloatArray
) -> None:
    """Metropolis–Hastings from the first proposal. ``slack`` is minus the log of a uniform."""
    thinning, place, current = len(slack) // len(places), 0, log_weights[0]
    for n in range(len(places)):
        n_accepted = 0
        for step in range(n * thinning, (n + 1) * thinning):
            is_accepted = log_weights[step + 1] + slack[step] > current
            place = step + 1 if is_accepted else place
            current = log_weights[step + 1] if is_accepted else current
            n_accepted += is_accepted
        places[n], accepted[n] = place, n_accepted / thinning
