"""EM with Newton acceleration, from fixed starts that treat the two groups alike.

A step solves [d·complete + (1 − d)·observed information]·step = score. At d = 1 that is EM, with
one scoring step as its M-step, and at d = 0 it is Newton's method. Each run begins as EM, and d
falls while steps gain and rises when one does not. So the likelihood never falls, and the flat
ridges near the null cost tens of steps where plain EM needs a thousand.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bayesmix.core.arrays import BoolArray, FloatArray, IntArray, ranks_of
from bayesmix.core.jit import kernel, subroutine
from bayesmix.core.linalg import cholesky, dot, solve_lower, solve_upper
from bayesmix.model.families.family import Family
from bayesmix.model.fitting.e_step import e_step, new_workspace
from bayesmix.model.likelihood import (
    COUNT,
    N_COMPONENT_PARAMETERS,
    NO_PRIOR,
    VALUE,
    Model,
    sample_of_each_point,
)

HELD = -1
_MAX_STEPS = 400
_POINTS_PER_CALL = 30_000_000  # about half a second, so that Ctrl-C is heard


def _splits(*patterns: str) -> FloatArray:
    """Each pattern, and its mirror image, as the weight of each eighth of a mixture in each group.

    "1" gives that eighth to the first group, "2" to the second, and "." to neither.
    """
    weights = np.array([[[c == k for c in pattern] for k in "12"] for pattern in patterns], float)
    return np.unique(np.concatenate([weights, weights[:, ::-1]]), axis=0)


_QUICK = ("........", "11111111", "11112222", "22111122")
QUICK_STARTS = _splits(*_QUICK)
ALL_STARTS = _splits(*_QUICK, "12222222", "11222222", "11111122", "11111112", "21111112")
LABELLED_START = 0  # the split that ignores the mixtures sorts first


class Peaks(NamedTuple):
    """Where runs of EM ended. Arrays lead with (data set, start)."""

    theta: FloatArray
    value: FloatArray
    information: FloatArray
    converged: BoolArray

    def at(self, index: Any) -> "Peaks":
        """Every array under the same NumPy index."""
        return Peaks._make(field[index] for field in self)


class _Rules(NamedTuple):
    slots: IntArray  # parameters with the same slot move together; HELD ones stay
    prior: tuple[float, float]  # adds a·log λ + b·log(1 − λ) for each share
    lowest_log_scale: float
    unit_information: FloatArray
    tolerance: float


def free_slots(n_mixtures: int, *, hold_shares: bool, equal_scales: bool = False) -> IntArray:
    slots = np.arange(N_COMPONENT_PARAMETERS + n_mixtures)
    if equal_scales:
        slots[3] = 2
    if hold_shares:
        slots[N_COMPONENT_PARAMETERS:] = HELD
    return slots


def starting_points(family: Family, model: Model, splits: FloatArray) -> FloatArray:
    """One M-step, by moments, from each way of splitting the mixtures between the groups."""
    values, counts = model.points[:, VALUE], model.points[:, COUNT]
    sample = sample_of_each_point(model)
    n_mixtures = int(sample[-1]) - 1
    weights = np.zeros((len(splits), 2, len(sample)))
    for k in range(2):
        weights[:, k, sample == k] = 1
    for k in range(2, 2 + n_mixtures):
        # Data sets of one model share their mixtures' counts.
        ranks = ranks_of(values[0, sample == k], counts[0, sample == k])
        weights[..., sample == k] = splits[..., np.minimum(8 * ranks, 7).astype(int)]
    powers = np.stack([counts, counts * values, counts * values**2])
    size, total, squares = np.einsum("pdn,skn->pdsk", powers, weights)
    mean = total / size
    centre, spread = family.standard.normal_equivalent
    scale = np.sqrt(np.maximum(squares / size - mean**2, 1e-12)) / spread
    shares = (1 + splits[:, 0].mean(axis=1) - splits[:, 1].mean(axis=1)) / 2
    shares = np.broadcast_to(shares[:, None], (*mean.shape[:2], n_mixtures))
    return np.concatenate([mean - centre * scale, np.log(scale), shares], axis=-1)


def climb(
    family: Family,
    model: Model,
    starts: FloatArray,
    slots: IntArray,
    *,
    lowest_log_scale: float,
    prior: tuple[float, float] = NO_PRIOR,
    tolerance: float = 1e-13,
) -> Peaks:
    """Run EM from starts of shape (data set, start, parameter)."""
    theta = np.array(starts, dtype=float, order="C")
    theta[..., 2:4] = np.maximum(theta[..., 2:4], lowest_log_scale)
    if slots[2] == slots[3]:
        theta[..., 2:4] = theta[..., 2:4].mean(axis=-1, keepdims=True)
    if prior != NO_PRIOR:
        inner = np.clip(theta, 1e-3, 1 - 1e-3)
        theta[..., 4:] = np.where(slots == HELD, theta, inner)[..., 4:]
    runs, size = theta.shape[:2], theta.shape[2]
    peaks = Peaks(theta, np.empty(runs), np.empty((*runs, size, size)), np.zeros(runs, dtype=bool))
    rules = _Rules(slots, prior, float(lowest_log_scale), family.standard.information, tolerance)
    damping = np.ones(runs)
    buffers = (new_workspace(), np.empty((4, size + 2, size)), np.empty(size, dtype=np.int64))
    steps = int(np.clip(_POINTS_PER_CALL // (model.points.shape[2] * damping.size), 2, _MAX_STEPS))
    for _ in range(0, _MAX_STEPS, steps):
        _climb_all(model, rules, peaks, damping, steps, *buffers)
        if peaks.converged.all():
            break
    peaks.value[np.isnan(peaks.value)] = -np.inf
    return peaks


def highest(peaks: Peaks) -> Peaks:
    """The best run for each data set, without the axis of starts."""
    rows, best = np.arange(len(peaks.value)), peaks.value.argmax(axis=1)
    return peaks.at((rows, best))


@subroutine
def _objective(
    model: Model, data_set: int, rules: _Rules, theta: FloatArray, work: FloatArray, out: FloatArray
) -> float:
    """`e_step`, with the prior."""
    value, (a, b), size = e_step(model, data_set, theta, work, out), rules.prior, len(theta)
    for i in range(N_COMPONENT_PARAMETERS, size if a > 0 else 0):
        share, rest = theta[i], 1 - theta[i]
        value += a * math.log(share) + b * math.log(rest)
        out[size, i] += a / share - b / rest
        out[i, i] += a / (share * share) + b / (rest * rest)
    return value


@subroutine
def _complete_information(
    rules: _Rules, theta: FloatArray, sizes: FloatArray, i: int, j: int
) -> float:
    """Of two of the groups' parameters."""
    if i % 2 != j % 2:
        return 0.0
    rate = math.exp(-theta[2 + i % 2])
    units = (rate if i < 2 else 1.0) * (rate if j < 2 else 1.0)
    return sizes[i] * rules.unit_information[i // 2, j // 2] * units


@subroutine
def _propose(
    rules: _Rules,
    theta: FloatArray,
    state: FloatArray,
    damping: float,
    system: FloatArray,
    slots: IntArray,
    candidate: FloatArray,
) -> float:
    """Write the next point into ``candidate``. Returns score·step, or −1 if there is no step.

    No share's equation involves another share, so they are eliminated one by one, and four remain.
    """
    size, trust, gain = len(theta), max(1 - damping, 0.0), 0.0
    score, sizes = state[size], state[size + 1]
    matrix, step, pivots = system[:4], system[4][:4], system[5]
    for i in range(size):
        low = -np.inf if i < 2 else rules.lowest_log_scale if i < 4 else 0.0
        pressing = (theta[i] <= low and score[i] < 0) or (i >= 4 and theta[i] >= 1 and score[i] > 0)
        slots[i] = HELD if pressing else rules.slots[i]
        if i >= 4 and slots[i] != HELD:
            pivots[i] = damping * sizes[i] / max(theta[i] * (1 - theta[i]), 0.01)
            pivots[i] += trust * state[i, i]
            if not pivots[i] > 0:
                return -1.0
            gain += score[i] * score[i] / pivots[i]
    for i in range(4):
        step[i] = 0.0
        for j in range(4):  # an unused slot must not make the matrix singular
            matrix[i, j] = 1.0 if i == j and slots[i] != i else 0.0
    for i in range(4):
        if slots[i] == HELD:
            continue
        pull = score[i]
        for m in range(4, size):
            if slots[m] != HELD:
                pull -= trust * state[i, m] * score[m] / pivots[m]
        step[slots[i]] += pull
        for j in range(4):
            entry = damping * _complete_information(rules, theta, sizes, i, j) + trust * state[i, j]
            for m in range(4, size):
                if slots[m] != HELD:
                    entry -= trust * state[i, m] * trust * state[j, m] / pivots[m]
            if slots[j] != HELD:
                matrix[slots[i], slots[j]] += entry
    if not cholesky(matrix):
        return -1.0
    solve_lower(matrix, step)
    gain += dot(step, step)
    solve_upper(matrix, step)
    for i in range(size):
        move = 0.0
        if slots[i] != HELD:
            move = step[slots[i]] if i < 4 else score[i] / pivots[i]
            for j in range(0 if i < 4 else 4):
                move -= (
                    0.0 if slots[j] == HELD else trust * state[i, j] * step[slots[j]] / pivots[i]
                )
        if i < 2:
            candidate[i] = theta[i] + move
        elif i < 4:
            candidate[i] = max(theta[i] + min(max(move, -2.0), 2.0), rules.lowest_log_scale)
        else:
            candidate[i] = min(max(theta[i] + move, 0.0), 1.0)
    return gain


@kernel
def _climb_all(
    model: Model,
    rules: _Rules,
    peaks: Peaks,
    dampings: FloatArray,
    n_steps: int,
    work: FloatArray,
    buffers: FloatArray,
    slots: IntArray,
) -> None:
    """Take up to ``n_steps`` more steps in each run that has not converged."""
    size = peaks.theta.shape[2]
    state, trial, system, candidate = buffers[0], buffers[1], buffers[2], buffers[3, 0]
    for data_set in range(dampings.shape[0]):
        for run in range(dampings.shape[1]):
            if peaks.converged[data_set, run]:
                continue
            theta, damping = peaks.theta[data_set, run], dampings[data_set, run]
            value = _objective(model, data_set, rules, theta, work, state)
            n = state[size + 1, 0] + state[size + 1, 1]
            nearly_newton = min(1e-2, 1 / n)  # the observed information can be 1/n of the complete
            for _ in range(n_steps):
                gain = _propose(rules, theta, state, damping, system, slots, candidate)
                reached = -np.inf
                if gain >= 0:
                    reached = _objective(model, data_set, rules, candidate, work, trial)
                improved = reached >= value - 1e-13 * (n + abs(value))  # within rounding
                if improved:
                    state, trial, value = trial, state, reached
                    for i in range(size):
                        theta[i] = candidate[i]
                is_newton = damping <= nearly_newton
                if 0 <= gain < 1e-22 * n + (rules.tolerance if is_newton else 0.0):
                    peaks.converged[data_set, run] = True
                    break
                damping = damping / 6 if improved else max(4 * damping, nearly_newton)
            dampings[data_set, run], peaks.value[data_set, run] = damping, value
            for i in range(size):
                for j in range(size):
                    peaks.information[data_set, run, i, j] = state[i, j]
