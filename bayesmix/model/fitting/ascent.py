"""EM with quasi-Newton acceleration (Jamshidian and Jennrich, 1997).

The score, divided by the information that the data would have if they were labelled, is EM's step
with one scoring step as its M-step. Limited-memory BFGS corrects that by what the last steps showed
of the curvature. It needs no Hessian, so it serves hundreds of parameters.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import BoolArray, FloatArray
from bayesmix.core.jit import kernel, subroutine
from bayesmix.core.linalg import dot
from bayesmix.model.likelihood.gradient import (
    evaluate,
    evaluations_per_call,
    log_posterior,
    offsets,
)
from bayesmix.model.likelihood.target import PRECISION, Target, Work, new_work

_MEMORY = 16
_MAX_STEPS = 600
_LONGEST_MOVE = 2.0  # of a log scale or a logit
_SMALLEST_SHARE = 1e-10  # in the information, whose inverse would otherwise magnify rounding
_SMALL_GAIN = 1e-4
_NUDGE = 1e-6


class Summits(NamedTuple):
    """Where runs ended. Arrays lead with (data set, start)."""

    theta: FloatArray
    value: FloatArray
    converged: BoolArray


def climb(target: Target, starts: FloatArray, n_free: int, tolerance: float = 1e-10) -> Summits:
    """Maximise over the leading parameters, from starts of shape (data set, start, parameter)."""
    theta = np.array(starts, dtype=float, order="C")
    summits = Summits(theta, np.empty(theta.shape[:2]), np.zeros(theta.shape[:2], dtype=bool))
    buffers = np.zeros((4, theta.shape[2])), np.zeros((2, _MEMORY, n_free)), np.zeros((2, _MEMORY))
    work = new_work(target.layout)
    n_steps = int(np.clip(evaluations_per_call(target), 40, _MAX_STEPS))
    for run in range(theta.shape[1]):
        for _ in range(0, _MAX_STEPS, n_steps):
            _climb_each(target, summits, run, n_steps, tolerance, work, *buffers)
            if summits.converged[:, run].all():
                break
    return summits


def observed_information(target: Target, theta: FloatArray, n_free: int) -> FloatArray:
    """Minus the Hessian at one point for each data set, by differences of the gradient."""
    layout = target.layout
    diagonal = np.einsum("...ii->...i", layout.roots(theta))
    a, b = np.tril_indices(layout.n_columns, -1)
    units = np.ones_like(theta)
    units[:, layout.of_locations] = diagonal.reshape(len(theta), -1)
    ratios = (diagonal[..., a] / diagonal[..., b])[:, : layout.n_scales]
    units[:, layout.of_loadings] = ratios.reshape(len(theta), ratios[0].size)
    nudges = _NUDGE * units[:, None] * np.eye(n_free + 1, layout.size, -1)
    gradients = evaluate(target, theta[:, None] + nudges)[1][..., :n_free]
    slopes = (gradients[:, :1] - gradients[:, 1:]) / (_NUDGE * units[:, :n_free, None])
    return (slopes + slopes.mT) / 2


@subroutine
def _times_square(root: FloatArray, first: int, vector: FloatArray) -> None:
    """Multiply the vector's tail by R·Rᵀ, where R is the corner of the root from ``first``."""
    for a in range(first, len(root)):
        vector[a] *= root[a, a]
        for b in range(a + 1, len(root)):
            vector[a] += root[b, a] * vector[b]
    for a in range(len(root) - 1, first - 1, -1):
        vector[a] *= root[a, a]
        for b in range(first, a):
            vector[a] += root[a, b] * vector[b]


@subroutine
def _em_step(target: Target, work: Work, score: FloatArray) -> None:
    """Divide the score by the complete information, which is block diagonal."""
    n_groups, d, _, n_scales = target.layout
    at_scale, at_loading, at_logit = offsets(target.layout)
    sizes, column = work.spare[1], work.spare[0]
    for k in range(n_groups):
        sizes[k] = 0.0
    for k in range(n_groups):
        root, own, size = work.roots[k % n_scales], score[k * d :], 0.0
        for sample in range(len(work.members)):
            size += work.members[sample, k]
        sizes[k % n_scales] += size
        for a in range(d):
            from_prior = target.location_prior[PRECISION, k, a] * dot(root[a], root[a])
            column[a] = 1 / math.sqrt(size * target.information[0, 0] + from_prior)
            own[a] *= column[a]
        _times_square(root, 0, own)
        for a in range(d):
            own[a] *= column[a]
    for s in range(n_scales):
        root, own = work.roots[s], score[at_loading + s * (d * (d - 1) // 2) :]
        for b in range(d):
            from_prior = target.log_scale_prior[PRECISION, s, b]
            score[at_scale + s * d + b] /= sizes[s] * target.information[1, 1] + from_prior
            for a in range(b + 1, d):
                column[a] = own[a * (a - 1) // 2 + b] / (sizes[s] * root[b, b] ** 2)
            _times_square(root, b + 1, column)
            for a in range(b + 1, d):
                own[a * (a - 1) // 2 + b] = column[a]
    for m in range(len(work.shares) if len(score) > at_logit else 0):
        own, size, total = score[at_logit + m * (n_groups - 1) :], 0.0, 0.0
        for k in range(n_groups):
            size += work.members[n_groups + m, k] + target.share_counts[k]
            total += own[k] if k < n_groups - 1 else 0.0
        for k in range(n_groups - 1):
            of_last = total / max(work.shares[m, n_groups - 1], _SMALLEST_SHARE)
            own[k] = (own[k] / max(work.shares[m, k], _SMALLEST_SHARE) + of_last) / size


@subroutine
def _direction(
    target: Target,
    work: Work,
    history: FloatArray,
    notes: FloatArray,
    n_kept: int,
    step: FloatArray,
) -> None:
    """Turn the score into a step, by the two loops of L-BFGS around EM's."""
    moves, changes, curvatures, weights = history[0], history[1], notes[0], notes[1]
    oldest = max(n_kept - _MEMORY, 0)
    for age in range(n_kept - 1, oldest - 1, -1):
        h = age % _MEMORY
        weights[h] = weight = dot(step, moves[h]) / curvatures[h]
        for i in range(len(step)):
            step[i] -= weight * changes[h, i]
    _em_step(target, work, step)
    for age in range(oldest, n_kept):
        h = age % _MEMORY
        weight = weights[h] - dot(step, changes[h]) / curvatures[h]
        for i in range(len(step)):
            step[i] += weight * moves[h, i]


@subroutine
def _line_search(
    target: Target,
    data_set: int,
    theta: FloatArray,
    value: float,
    gain: float,
    step: FloatArray,
    work: Work,
    trial: FloatArray,
    trial_score: FloatArray,
) -> float:
    """Shorten the step until it gains enough. Returns the value reached, or −∞ if it never does."""
    at_scale, at_loading, at_logit = offsets(target.layout)
    longest = _LONGEST_MOVE
    for i in range(len(step)):
        if at_scale <= i < at_loading or i >= at_logit:
            longest = max(longest, abs(step[i]))
    length = _LONGEST_MOVE / longest
    for _ in range(30 if gain > 0 else 0):
        for i in range(len(theta)):
            trial[i] = theta[i] + (length * step[i] if i < len(step) else 0.0)
        reached = log_posterior(target, data_set, trial, work, trial_score)
        if reached > value + 1e-4 * length * gain:
            return reached
        length *= 0.3
    return -np.inf


@subroutine
def _remember(
    history: FloatArray, notes: FloatArray, n_kept: int, move: FloatArray, change: FloatArray
) -> int:
    """Keep a move with the fall in the score along it, if that shows a peak ahead."""
    curvature, h = dot(move, change), n_kept % _MEMORY
    if not curvature > 0:
        return n_kept
    notes[0, h] = curvature
    for i in range(len(move)):
        history[0, h, i], history[1, h, i] = move[i], change[i]
    return n_kept + 1


@kernel
def _climb_each(
    target: Target,
    summits: Summits,
    run: int,
    n_steps: int,
    tolerance: float,
    work: Work,
    vectors: FloatArray,
    history: FloatArray,
    notes: FloatArray,
) -> None:
    """Take up to ``n_steps`` more steps in this run of each data set, unless it has converged."""
    n_free = history.shape[2]
    score, trial_score, trial, step = vectors[0], vectors[1], vectors[2], vectors[3][:n_free]
    for data_set in range(len(summits.theta)):
        if summits.converged[data_set, run]:
            continue
        theta, n_kept = summits.theta[data_set, run], 0
        value = log_posterior(target, data_set, theta, work, score)
        for _ in range(n_steps if value > -np.inf else 0):
            for i in range(n_free):
                step[i] = score[i]
            _direction(target, work, history, notes, n_kept, step)
            gain = dot(step, score)
            if 0 <= gain < tolerance + 1e-14 * abs(value):
                summits.converged[data_set, run] = True
                break
            reached = _line_search(
                target, data_set, theta, value, gain, step, work, trial, trial_score
            )
            if reached > value:
                for i in range(n_free):
                    step[i], score[i] = trial[i] - theta[i], score[i] - trial_score[i]
                n_kept = _remember(history, notes, n_kept, step, score)
                for i in range(n_free):
                    theta[i], score[i] = trial[i], trial_score[i]
                value = reached
            elif n_kept > 0:
                value, n_kept = log_posterior(target, data_set, theta, work, score), 0
            else:  # not even EM gains: this is a bound, or the limit of rounding
                summits.converged[data_set, run] = abs(gain) < _SMALL_GAIN
                break
        summits.value[data_set, run] = value
