"""The E-step: expected labels, and from them the score and the observed information."""

import math

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.jit import hot_subroutine
from bayesmix.core.vector_math import exp, log_add_exp
from bayesmix.model.densities import NARROW_INTERVAL, Density, fill_terms, log_mass, terms
from bayesmix.model.likelihood import BLOCK_SIZE, COUNT, HIGH, INTERVAL, LOW, VALUE, Model

# Scratch rows for each component, whose likelihood at a point is P, with s = log σ:
# log P; P_μ/P and P_s/P; P_μμ/P, P_μs/P and P_ss/P; count·P/p for the mixture's likelihood p.
_LOG, _SCORE, _SECOND, _RATIO = 0, 1, 3, 6
_LARGEST_LOG_RATIO = 100.0  # reached only at a share of 0 or 1, where its square would overflow


def new_workspace() -> FloatArray:
    """One plane for each component, and one for the five scores of the mixture and their sums."""
    return np.zeros((3, 10, BLOCK_SIZE))


@hot_subroutine
def _dot(a: FloatArray, b: FloatArray, n: int) -> float:
    total = 0.0
    for j in range(n):
        total += a[j] * b[j]
    return total


@hot_subroutine
def _differentiate_values(
    density: Density, values: FloatArray, location: float, log_scale: float, out: FloatArray
) -> None:
    rate = exp(-log_scale)
    fill_terms(density, values, location, rate, out)
    for j in range(len(values)):
        u, g = (values[j] - location) * rate, out[1, j]
        second = out[2, j] + g * g  # f″/f
        out[0, j] -= log_scale
        out[1, j] = -g * rate
        out[2, j] = -1 - u * g
        out[3, j] = second * rate * rate
        out[4, j] = (2 * g + u * second) * rate
        out[5, j] = 1 + u * (3 * g + u * second)


@hot_subroutine
def _differentiate_interval(
    density: Density, low: float, high: float, rate: float, out: FloatArray
) -> None:
    """The same six rows, for one interval of standard values."""
    out[0] = log_mass(density, low, high)
    for row in range(1, 6):
        out[row] = 0.0
    if high - low < NARROW_INTERVAL:  # widen it, to keep the digits of the differences below
        low, high = 0.5 * (low + high) - NARROW_INTERVAL, 0.5 * (low + high) + NARROW_INTERVAL
    log_total = log_mass(density, low, high)
    for u, sign in ((low, -1.0), (high, 1.0)):
        if math.isfinite(u):
            log_pdf, g, _ = terms(density, u)
            weight = sign * exp(min(log_pdf - log_total, _LARGEST_LOG_RATIO))
            out[1] -= weight * rate
            out[2] -= weight * u
            out[3] += weight * g * rate * rate
            out[4] += weight * (1 + u * g) * rate
            out[5] += weight * (1 + u * g) * u


@hot_subroutine
def _mix(work: FloatArray, counts: FloatArray, share: float) -> float:
    """Fill in expected counts and the mixture's scores, and return the block's log-likelihood."""
    log_share, log_rest = math.log(share), math.log1p(-share)
    first, second, scores = work[0], work[1], work[2]
    n, total = len(counts), 0.0
    log_mixture = scores[4]
    for j in range(n):
        log_mixture[j] = log_add_exp(first[_LOG, j] + log_share, second[_LOG, j] + log_rest)
        total += counts[j] * log_mixture[j]
    for k in range(2):
        own, weight = work[k], share if k == 0 else 1 - share
        ratio = own[_RATIO]
        for j in range(n):
            ratio[j] = exp(min(own[_LOG, j] - log_mixture[j], _LARGEST_LOG_RATIO))
        for i in range(2):
            for j in range(n):
                scores[k + 2 * i, j] = weight * ratio[j] * own[_SCORE + i, j]
    for j in range(n):
        scores[4, j] = first[_RATIO, j] - second[_RATIO, j]
    for k in range(2):
        for j in range(n):
            work[k, _RATIO, j] *= counts[j]
    for i in range(5):
        for j in range(n):
            scores[5 + i, j] = counts[j] * scores[i, j]
    return total


@hot_subroutine
def e_step(
    model: Model, data_set: int, theta: FloatArray, work: FloatArray, out: FloatArray
) -> float:
    """The log-likelihood at ``theta``, with its derivatives by Louis's identity.

    ``out`` gets the observed information in its square part, then a row with the score, then a
    row with the expected size of each group (twice) and the size of each mixture.
    """
    points, size = model.points[data_set], len(theta)
    for i in range(size + 2):
        for j in range(size):
            out[i, j] = 0.0
    score, sizes, scores, total = out[size], out[size + 1], work[2], 0.0
    for b in range(len(model.blocks)):
        sample, start, stop = model.blocks[b, 0], model.blocks[b, 1], model.blocks[b, 2]
        counts, n, slot = points[COUNT][start:stop], stop - start, 2 + sample
        for k in range(2):
            if model.blocks[b, 3] != INTERVAL:
                values = points[VALUE][start:stop]
                _differentiate_values(model.density, values, theta[k], theta[2 + k], work[k])
                continue
            rate = exp(-theta[2 + k])
            for j in range(n):
                low, high = points[LOW, start + j] - theta[k], points[HIGH, start + j] - theta[k]
                _differentiate_interval(model.density, low * rate, high * rate, rate, work[k, :, j])
        # A labelled sample is a mixture whose share is known to be 1 or 0.
        share = theta[slot] if sample >= 2 else 1.0 - sample
        total += _mix(work, counts, share)
        for i in range(5 if sample >= 2 else 4):
            row = i if i < 4 else slot
            score[row] += _dot(counts, scores[i], n)
            for j in range(i + 1):
                out[row, j if j < 4 else slot] += _dot(scores[5 + i], scores[j], n)
        for k in range(2):
            own, weight = work[k], share if k == 0 else 1 - share
            ratio, expected = own[_RATIO], 0.0
            for j in range(n):
                expected += weight * ratio[j]
            sizes[k] += expected
            sizes[2 + k] += expected
            out[k, k] -= weight * _dot(ratio, own[_SECOND], n)
            out[2 + k, k] -= weight * _dot(ratio, own[_SECOND + 1], n)
            out[2 + k, 2 + k] -= weight * _dot(ratio, own[_SECOND + 2], n)
            if sample >= 2:
                sizes[slot] += expected
                for i in range(2):
                    out[slot, k + 2 * i] -= (1 - 2 * k) * _dot(ratio, own[_SCORE + i], n)
    for i in range(size):
        for j in range(i):
            out[j, i] = out[i, j]
    return total
