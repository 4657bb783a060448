"""The published two-block Gibbs sampler: the labels, then each group's generalized pivots.

With (μ̂, σ̂) a completed group's estimates and (μ̃, σ̃) those of as many standard values, the draw is
σ = σ̂/σ̃ and μ = μ̂ − μ̃σ. For the normal family that is the exact conditional posterior. For others
it ignores the ancillary statistics, and approaches the posterior only as the groups grow.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.core.errors import InputError
from bayesmix.core.jit import kernel, subroutine
from bayesmix.core.vector_math import exp
from bayesmix.model.families.densities import NORMAL, Density, fill_terms
from bayesmix.model.families.family import Family
from bayesmix.model.likelihood import expit, logit
from bayesmix.model.points.points import COUNT, VALUE
from bayesmix.samplers.base import (
    Chain,
    Draws,
    Posterior,
    Settings,
    require_exact_values,
    require_pair,
    run_chains,
)
from bayesmix.warnings import ApproximationWarning

_WARM_UP = 500
_MAX_SIMULATED = 100_000  # each sweep simulates every observation, unless the family is normal
_MAX_SCORING_STEPS = 200


class _Data(NamedTuple):
    values: FloatArray
    counts: FloatArray
    edges: IntArray  # where each sample starts, and where the last ends
    free_shares: bool
    prior: tuple[float, float]


class _Standard(NamedTuple):
    """What simulating and fitting standard values needs."""

    density: Density
    log_odds: FloatArray  # the logit of the CDF at `quantiles`
    quantiles: FloatArray
    covariance: FloatArray  # the inverse information


def sample(posterior: Posterior, settings: Settings, rng: np.random.Generator) -> Draws:
    problem, family = posterior.problem, posterior.problem.family
    require_pair(problem, "Gibbs")
    require_exact_values(problem, "Gibbs")
    points = np.hstack(problem.samples)
    n_simulated = 0 if family.standard.is_normal else int(points[COUNT].sum())
    if n_simulated > _MAX_SIMULATED:
        raise InputError(
            f"For the {family.name} family the Gibbs sampler simulates every observation in every "
            f"sweep, so it takes at most {_MAX_SIMULATED:,}. Choose the independence sampler."
        )
    edges = np.cumsum([0, *(sample.shape[1] for sample in problem.samples)])
    data = _Data(
        points[VALUE].copy(), points[COUNT].copy(), edges, posterior.held is None, posterior.prior
    )
    starts, children = posterior.em_starts(settings.chains), rng.spawn(settings.chains)
    chains = [
        _chain(family, data, n_simulated, *pair) for pair in zip(starts, children, strict=True)
    ]
    cost = 20 * problem.cost + 200 * n_simulated
    theta, n_first = run_chains(chains, settings, warm_up=_WARM_UP, cost_per_draw=cost)
    warning = ApproximationWarning(
        f"For the {family.name} family, Gibbs sampling with pivots matches the posterior only as "
        "the groups grow. The independence sampler is exact."
    )
    info = {"name": "gibbs", "exact": family.standard.is_normal}
    return Draws(theta, {"first_group_size": n_first}, info, () if info["exact"] else (warning,))


def _chain(
    family: Family, data: _Data, n_simulated: int, start: FloatArray, rng: np.random.Generator
) -> Chain:
    covariance = np.ascontiguousarray(np.linalg.inv(family.information()))
    standard = _Standard(family.standard.density, *family.standard.log_odds_table, covariance)
    state = np.append(start[:4], expit(start[4:]))
    work = np.empty((7, max(len(data.values), n_simulated)))

    def advance(n_draws: int) -> tuple[FloatArray, ...]:
        draws, n_first = np.empty((n_draws, len(state))), np.empty(n_draws)
        _sweep(standard, data, state, rng, work, draws, n_first)
        draws[:, 4:] = logit(draws[:, 4:]) if data.free_shares else start[4:]
        return draws, n_first

    return advance


@subroutine
def _estimate(
    standard: _Standard, values: FloatArray, counts: FloatArray, work: FloatArray
) -> tuple[float, float]:
    """One sample's maximum-likelihood location and scale, by Fisher scoring from its moments."""
    n = total = squares = 0.0
    for j in range(len(values)):
        n += counts[j]
        total += counts[j] * values[j]
    location = total / n
    for j in range(len(values)):
        squares += counts[j] * (values[j] - location) ** 2
    scale, inverse, previous = math.sqrt(squares / n), standard.covariance, np.inf
    pace = 1.0
    for _ in range(0 if standard.density.code == NORMAL else _MAX_SCORING_STEPS):
        fill_terms(standard.density, values, location, 1 / scale, work)
        by_location, by_scale = 0.0, -1.0
        for j in range(len(values)):
            by_location -= counts[j] * work[1, j] / n
            by_scale -= counts[j] * work[1, j] * (values[j] - location) / (scale * n)
        shift = inverse[0, 0] * by_location + inverse[0, 1] * by_scale
        stretch = inverse[1, 0] * by_location + inverse[1, 1] * by_scale
        length = math.hypot(shift, stretch)
        if length < 1e-5:
            break
        # Scoring can overshoot in small samples, so it slows down when its steps stop shrinking.
        pace = max(pace * 0.7, 0.2) if length > 0.9 * previous else pace
        previous = length
        location += pace * scale * shift / max(length, 1.0)
        scale *= math.exp(pace * stretch / max(length, 1.0))
    return location, scale


@subroutine
def _quantile(standard: _Standard, probability: float) -> float:
    log_odds, table = math.log(probability / (1 - probability)), standard.log_odds
    low, high = 0, len(table) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if table[middle] <= log_odds else (low, middle)
    t = min(max((log_odds - table[low]) / (table[high] - table[low]), 0.0), 1.0)
    return (1 - t) * standard.quantiles[low] + t * standard.quantiles[high]


@kernel
def _sweep(
    standard: _Standard,
    data: _Data,
    state: FloatArray,
    rng: np.random.Generator,
    work: FloatArray,
    draws: FloatArray,
    n_first: FloatArray,
) -> None:
    values, counts, edges = data.values, data.counts, data.edges
    members, simulated, ones = work[3:5], work[5], work[6]
    for j in range(len(ones)):
        ones[j] = 1.0
    for n in range(len(draws)):
        for k in range(2):  # row k gets group k's log density
            fill_terms(standard.density, values, state[k], exp(-state[2 + k]), work[k:])
        sizes = [0.0, 0.0]
        for sample in range(len(edges) - 1):
            share = state[2 + sample] if sample >= 2 else 1.0 - sample
            prior_odds = math.log(share) - math.log1p(-share) - state[2] + state[3]
            first = second = 0.0
            for j in range(edges[sample], edges[sample + 1]):
                if share == 0.0 or share == 1.0:
                    members[0, j] = share * counts[j]
                else:
                    responsibility = 1 / (1 + exp(work[1, j] - work[0, j] - prior_odds))
                    if counts[j] == 1:
                        members[0, j] = rng.random() < responsibility
                    else:
                        members[0, j] = rng.binomial(int(counts[j]), responsibility)
                members[1, j] = counts[j] - members[0, j]
                first += members[0, j]
                second += members[1, j]
            sizes[0] += first
            sizes[1] += second
            if sample >= 2 and data.free_shares:
                odds = rng.standard_gamma(data.prior[0] + first)
                state[2 + sample] = odds / (odds + rng.standard_gamma(data.prior[1] + second))
        for k in range(2):
            location, scale = _estimate(standard, values, members[k], work)
            if standard.density.code == NORMAL:
                pivot_location = rng.standard_normal() / math.sqrt(sizes[k])
                pivot_scale = math.sqrt(2 * rng.standard_gamma((sizes[k] - 1) / 2) / sizes[k])
            else:
                size = int(sizes[k])
                for j in range(size):
                    simulated[j] = _quantile(standard, rng.random())
                pivot_location, pivot_scale = _estimate(standard, simulated[:size], ones, work)
            state[k] = location - pivot_location * scale / pivot_scale
            state[2 + k] = math.log(scale / pivot_scale)
        n_first[n] = sizes[0]
        for i in range(len(state)):
            draws[n, i] = state[i]
