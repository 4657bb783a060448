"""The compiled moves of Hamiltonian Monte Carlo: leapfrog trajectories, and jumps between modes."""

import math
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.core.jit import kernel, subroutine
from bayesmix.core.linalg import dot
from bayesmix.model.likelihood.gradient import log_posterior
from bayesmix.model.likelihood.target import Target, Work

_ACCEPTANCE = 0.85
MAX_STEPS = 40
_DIVERGENCE = 1000.0  # an error in the energy, as in Stan and PyMC
STATISTICS = ("lp", "acceptance_rate", "n_steps", "energy", "diverging")  # of each draw


class Modes(NamedTuple):
    means: FloatArray
    roots: FloatArray
    whiteners: FloatArray  # the inverses of the roots
    log_volumes: FloatArray


class Randomness(NamedTuple):
    """The random numbers of a run of transitions."""

    momenta: FloatArray
    durations: FloatArray
    step_factors: FloatArray
    destinations: IntArray
    thresholds: FloatArray  # logs of uniforms: for the trajectory, then for the jump


@subroutine
def _trajectory(
    target: Target,
    covariance: FloatArray,
    step_size: float,
    n_steps: int,
    momentum: FloatArray,
    velocity: FloatArray,
    position: FloatArray,
    gradient: FloatArray,
    work: Work,
) -> tuple[float, float, float]:
    """Leapfrog in place. Returns the last log posterior, and the first and last kinetic energy."""
    size, before, value = len(momentum), 0.0, -np.inf
    for i in range(size):
        before += 0.5 * momentum[i] * dot(covariance[i], momentum)
    for step in range(n_steps + 1):
        kick = step_size if 0 < step < n_steps else 0.5 * step_size
        for i in range(size):
            momentum[i] += kick * gradient[i]
        for i in range(size):
            velocity[i] = dot(covariance[i], momentum)
        if step < n_steps:
            for i in range(size):
                position[i] += step_size * velocity[i]
            value = log_posterior(target, 0, position, work, gradient)
            if value == -np.inf:
                return value, before, before
    return value, before, 0.5 * dot(momentum, velocity)


@subroutine
def _nearest(modes: Modes, theta: FloatArray, offset: FloatArray) -> int:
    size, best, lowest = modes.means.shape[1], 0, np.inf
    for m in range(len(modes.means)):
        for i in range(size):
            offset[i] = theta[i] - modes.means[m, i]
        energy = modes.log_volumes[m]
        for i in range(size):
            energy += 0.5 * dot(modes.whiteners[m, i], offset) ** 2
        if energy < lowest:
            best, lowest = m, energy
    return best


@subroutine
def _jump(
    modes: Modes,
    to: int,
    state: FloatArray,
    offset: FloatArray,
    white: FloatArray,
    out: FloatArray,
) -> float:
    """The point that is to mode ``to`` as the state is to its own. Returns the log Jacobian.

    That is −∞ for no jump, or for one that the same rule would not undo.
    """
    size = modes.means.shape[1]
    home = _nearest(modes, state, offset)
    if home == to:
        return -np.inf
    for i in range(size):
        offset[i] = state[i] - modes.means[home, i]
    for i in range(size):
        white[i] = dot(modes.whiteners[home, i], offset)
    for i in range(size):
        out[i] = modes.means[to, i] + dot(modes.roots[to, i], white)
    if _nearest(modes, out, offset) != to:
        return -np.inf
    return modes.log_volumes[to] - modes.log_volumes[home]


@subroutine
def _copy(
    theta: FloatArray, gradient: FloatArray, to_theta: FloatArray, to_gradient: FloatArray
) -> None:
    for i in range(len(theta)):
        to_theta[i], to_gradient[i] = theta[i], gradient[i]


@kernel
def transitions(
    target: Target,
    modes: Modes,
    covariance: FloatArray,
    random: Randomness,
    gains: FloatArray,
    state: FloatArray,
    step_size: FloatArray,
    work: Work,
    vectors: FloatArray,
    draws: FloatArray,
    stats: FloatArray,
) -> None:
    gradient, trial, trial_gradient, spare = vectors[0], vectors[1], vectors[2], vectors[3]
    value, thinning = log_posterior(target, 0, state, work, gradient), len(gains) // len(draws)
    for t in range(len(gains)):
        n, step = t // thinning, step_size[0] * random.step_factors[t]
        n_steps = int(min(random.durations[t] / step + 1, MAX_STEPS))
        step, momentum = min(step, random.durations[t] / n_steps), random.momenta[t]
        _copy(state, gradient, trial, trial_gradient)
        reached, kinetic, last_kinetic = _trajectory(
            target, covariance, step, n_steps, momentum, spare, trial, trial_gradient, work
        )
        log_ratio = reached - value - (last_kinetic - kinetic)
        acceptance = math.exp(min(log_ratio, 0.0)) if log_ratio > -np.inf else 0.0
        if random.thresholds[t, 0] < log_ratio:
            value, kinetic = reached, last_kinetic
            _copy(trial, trial_gradient, state, gradient)
        step_size[0] = min(step_size[0] * math.exp(gains[t] * 2 * (acceptance - _ACCEPTANCE)), 2.0)
        if len(modes.means) > 1:
            stretch = _jump(modes, random.destinations[t], state, spare, vectors[4], trial)
            if stretch > -np.inf:
                reached = log_posterior(target, 0, trial, work, trial_gradient)
                if random.thresholds[t, 1] < reached - value + stretch:
                    value = reached
                    _copy(trial, trial_gradient, state, gradient)
        stats[0, n] = value
        stats[1, n] += acceptance / thinning
        stats[2, n] += n_steps
        stats[3, n] = kinetic - value
        stats[4, n] += not log_ratio > -_DIVERGENCE  # NaN counts too
        for i in range(len(state)):
            draws[n, i] = state[i]
