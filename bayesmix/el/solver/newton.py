"""The one solver: damped Newton steps inside a box, compiled."""

import math

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.core.jit import kernel, subroutine
from bayesmix.core.linalg import cholesky, solve_lower, solve_upper
from bayesmix.el.solver.likelihood import normal_terms, tilt_terms
from bayesmix.el.solver.zeros import profiled_zero_terms

FULL, PARTIAL, NORMAL, COUNTS_ONLY, GROUPS = range(5)
RUNNING, CONVERGED, STUCK = range(3)
_TOLERANCE = 1e-9
_FLAT = 1e-4
_TAIL = 0.5  # only a gain below this can be a sign of an infinite slope


@subroutine
def _direction(
    point: FloatArray,
    box: FloatArray,
    gradient: FloatArray,
    hessian: FloatArray,
    last_gain: float,
    scratch: FloatArray,
    step: FloatArray,
) -> float:
    """Fill ``step`` with an ascent direction that the box allows, and return gradient·step."""
    size = len(point)
    factor, pinned = scratch[:size], scratch[size]
    for a in range(size):
        low, high = point[a] <= box[0, a], point[a] >= box[1, a]
        pinned[a] = (low and gradient[a] <= 0.0) or (high and gradient[a] >= 0.0)
    # Where the likelihood is nearly flat, the usual damping would swamp its curvature.
    damping, least_damping = 0.0, 1e-8 if 0.0 < last_gain < _FLAT else 0.01
    while damping < 1e30:
        for a in range(size):
            step[a] = 0.0 if pinned[a] else gradient[a]
            for b in range(a):
                factor[a, b] = 0.0 if pinned[a] or pinned[b] else -hessian[a, b]
            # Where the likelihood is convex, the absolute curvature gives the step its scale.
            curvature = abs(hessian[a, a]) + 1e-14
            factor[a, a] = 1.0 if pinned[a] else curvature * (1.0 + damping)
        if not cholesky(factor):
            damping = max(4.0 * damping, least_damping)
            continue
        solve_lower(factor, step)
        solve_upper(factor, step)
        gain, blocked = 0.0, False
        for a in range(size):
            gain += 0.0 if pinned[a] else gradient[a] * step[a]
            if (point[a] <= box[0, a] and step[a] < 0) or (point[a] >= box[1, a] and step[a] > 0):
                pinned[a], blocked = 1.0, True
        if not blocked:
            return gain
    return math.nan


@subroutine
def _longest(point: FloatArray, box: FloatArray, step: FloatArray, length: float) -> float:
    """How much of a step to try first, up to ``length``."""
    for a in range(len(point)):
        room = point[a] - box[0, a] if step[a] < 0.0 else box[1, a] - point[a]
        # A share that lands on its bound too early needs many steps to leave it again.
        room = 0.9 * room if room > 0.01 else room * (1.0 + 1e-9)
        room = min(room, 3.0 + abs(point[a]))
        if length * abs(step[a]) > room and step[a] != 0.0:
            length = room / abs(step[a])
    return length


@subroutine
def _stride(gain: float, last_gain: float, last_length: float) -> float:
    """How many Newton steps to take as one.

    On the way to an infinite slope the value is −exp(−x), and each step adds only 1 to x. The gain
    then falls by a factor of e a step.
    """
    if last_length >= 1.0 and _TOLERANCE < gain < _TAIL:
        fall = math.log(last_gain / gain) / last_length
        if 0.7 < fall < 1.3:
            return 4.0 * last_length
    return 1.0


@kernel
def next_step(
    point: FloatArray,
    box: FloatArray,
    gradient: FloatArray,
    hessian: FloatArray,
    last: tuple[float, float],
    step: FloatArray,
) -> tuple[float, float]:
    """Fill ``step`` for a likelihood that is not compiled. Returns its gain and first length.

    ``last`` has the gain and the length of the step before.
    """
    scratch = np.empty((len(point) + 1, len(point)))
    gain = _direction(point, box, gradient, hessian, last[0], scratch, step)
    return gain, _longest(point, box, step, _stride(gain, last[0], last[1]))


@kernel
def ascend(
    kind: int,
    design: FloatArray,
    tables: FloatArray,
    prior: FloatArray,
    edges: IntArray,
    ridge: float,
    tally: FloatArray,
    fraction: float,
    box: FloatArray,
    noise: float,
    work: FloatArray,
    n_evaluations: int,
    points: FloatArray,
    outcomes: FloatArray,
    hessian: FloatArray,
) -> None:
    """Maximise from each row of ``points``, and write its (value, status) to ``outcomes``.

    ``tables`` has one row of counts, or one for each point. ``box`` has the lower and the upper
    bounds, and ``noise`` is the rounding error of a value.
    The lower triangle of ``hessian`` is left as it was at the last evaluation.
    """
    size = points.shape[1]
    first_share = size - (len(edges) - 1)
    gradient, step, trial = np.empty(size), np.empty(size), np.empty(size)
    scratch = np.empty((size + 1, size))
    for start in range(len(points)):
        point, counts = points[start], tables[start % len(tables)]
        for a in range(size):
            step[a] = 0.0
        best, status, length, gain = -math.inf, RUNNING, 0.0, 0.0
        for evaluation in range(n_evaluations):
            for a in range(size):
                trial[a] = min(max(point[a] + length * step[a], box[0, a]), box[1, a])
                gradient[a] = 0.0
                for b in range(size):
                    hessian[a, b] = 0.0
            for j in range(len(edges) - 1):
                rows = prior[edges[j] : edges[j + 1]]
                for i in range(len(rows)):
                    rows[i] = trial[first_share + j]

            value = 0.0
            if kind == NORMAL:
                value = normal_terms(design[1], counts, prior, edges[0], trial, gradient, hessian)
            elif kind != COUNTS_ONLY:
                full = kind == FULL
                value = tilt_terms(
                    full, design, counts, prior, edges, trial, work, gradient, hessian
                )
                for a in range(1, first_share):
                    value -= ridge * trial[a] * trial[a]
                    gradient[a] -= 2.0 * ridge * trial[a]
                    hessian[a, a] -= 2.0 * ridge
            if len(tally):
                part, slope, curvature = profiled_zero_terms(tally, trial[size - 1], fraction)
                value += part
                gradient[size - 1] += slope
                hessian[size - 1, size - 1] += curvature

            if value > -math.inf and value >= best + 1e-4 * length * gain - noise:
                best = value
                for a in range(size):
                    point[a] = trial[a]
                last_gain = gain
                gain = _direction(point, box, gradient, hessian, last_gain, scratch, step)
                length = _longest(point, box, step, _stride(gain, last_gain, length))
                if not gain > _TOLERANCE + noise:
                    status = CONVERGED if gain == gain else STUCK
                    if length == 1.0 and status == CONVERGED:
                        # So short a step needs no check, and it doubles the correct digits.
                        best += gain / 2
                        for a in range(size):
                            point[a] = min(max(point[a] + step[a], box[0, a]), box[1, a])
                    break
            elif evaluation == 0:
                status = CONVERGED if value == -math.inf else STUCK
                break
            else:
                length *= 0.3
                if length * gain < 1e-13 + noise:
                    status = CONVERGED if gain < 1e-6 + 100.0 * noise else STUCK
                    break
        outcomes[start, 0], outcomes[start, 1] = best, status
