"""The E-step: expected labels, and from them the score and the observed information."""

import math

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.core.jit import subroutine
from bayesmix.core.vector_math import exp, log1p_unit
from bayesmix.model.families.densities import NARROW_INTERVAL, Density, fill_terms, log_mass, terms
from bayesmix.model.likelihood import BLOCK_SIZE, COUNT, HIGH, INTERVAL, LOW, VALUE, Model

# Scratch rows for each component, whose likelihood at a point is P, with s = log σ:
# log P; P_μ/P and P_s/P; P_μμ/P, P_μs/P and P_ss/P; P/p for the mixture's likelihood p.
_LOG, _SCORE, _SECOND, _RATIO = 0, 1, 3, 6
_SCORE_ROW, _SIZE_ROW = -2, -1  # of the output
_LARGEST_LOG_RATIO = 100.0  # reached only at a share of 0 or 1, where its square would overflow


def new_workspace() -> FloatArray:
    return np.zeros((2, _RATIO + 1, BLOCK_SIZE))


@subroutine
def _differentiate_values(
    density: Density | None, values: FloatArray, location: float, log_scale: float, out: FloatArray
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


@subroutine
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


@subroutine
def differentiate(
    density: Density | None,
    points: FloatArray,
    block: IntArray,
    location: float,
    log_scale: float,
    out: FloatArray,
) -> None:
    """One group's log-likelihood of each point of a block, and its derivatives, in six rows."""
    start, stop, kind = block[1], block[2], block[3]
    if density is None or kind != INTERVAL:
        _differentiate_values(density, points[VALUE][start:stop], location, log_scale, out)
        return
    rate = exp(-log_scale)
    for j in range(stop - start):
        low, high = points[LOW, start + j] - location, points[HIGH, start + j] - location
        _differentiate_interval(density, low * rate, high * rate, rate, out[:, j])


@subroutine
def _mix(work: FloatArray, counts: FloatArray, share: float) -> float:
    """Fill in each component's ratio P/p, and return the block's log-likelihood."""
    log_share, log_rest, rest = math.log(share), math.log1p(-share), 1 - share
    first, second, total = work[0], work[1], 0.0
    for j in range(len(counts)):
        a, b = first[_LOG, j] + log_share, second[_LOG, j] + log_rest
        gap = first[_LOG, j] - second[_LOG, j]
        # Relative to the likelihood of the component that weighs more here.
        other = exp(min(-gap if a > b else gap, _LARGEST_LOG_RATIO))
        larger, smaller = (share, rest * other) if a > b else (rest, share * other)
        total += counts[j] * ((a if a > b else b) + log1p_unit(smaller / larger))
        ratio = 1 / (larger + smaller)
        first[_RATIO, j] = ratio if a > b else ratio * other
        second[_RATIO, j] = ratio * other if a > b else ratio
    return total


@subroutine
def _add_component(
    own: FloatArray, counts: FloatArray, weight: float, k: int, out: FloatArray
) -> None:
    """The terms that involve one component alone. It claims weight·P/p of each point."""
    size = by_mu = by_s = mu_mu = mu_s = s_s = 0.0
    for j in range(len(counts)):
        claim, mu, s = weight * own[_RATIO, j], own[_SCORE, j], own[_SCORE + 1, j]
        count = counts[j] * claim
        size += count
        by_mu += count * mu
        by_s += count * s
        mu_mu += count * (claim * mu * mu - own[_SECOND, j])
        mu_s += count * (claim * mu * s - own[_SECOND + 1, j])
        s_s += count * (claim * s * s - own[_SECOND + 2, j])
    out[k, k] += mu_mu
    out[2 + k, k] += mu_s
    out[2 + k, 2 + k] += s_s
    out[_SCORE_ROW, k] += by_mu
    out[_SCORE_ROW, 2 + k] += by_s
    out[_SIZE_ROW, k] += size
    out[_SIZE_ROW, 2 + k] += size


@subroutine
def _add_cross_terms(
    work: FloatArray, counts: FloatArray, share: float, slot: int, out: FloatArray
) -> None:
    """The terms that involve both components, or the share."""
    first, second = work[0], work[1]
    mu1_mu2 = mu1_s2 = s1_mu2 = s1_s2 = mu1 = mu2 = s1 = s2 = by_share = curvature = size = 0.0
    for j in range(len(counts)):
        both = counts[j] * first[_RATIO, j] * second[_RATIO, j]
        by_mu1, by_s1 = both * first[_SCORE, j], both * first[_SCORE + 1, j]
        by_mu2, by_s2 = second[_SCORE, j], second[_SCORE + 1, j]
        mu1_mu2 += by_mu1 * by_mu2
        mu1_s2 += by_mu1 * by_s2
        s1_mu2 += by_s1 * by_mu2
        s1_s2 += by_s1 * by_s2
        mu1 += by_mu1
        s1 += by_s1
        mu2 += both * by_mu2
        s2 += both * by_s2
        gap = first[_RATIO, j] - second[_RATIO, j]
        by_share += counts[j] * gap
        curvature += counts[j] * gap * gap
        size += counts[j]
    overlap = share * (1 - share)
    out[1, 0] += overlap * mu1_mu2
    out[3, 0] += overlap * mu1_s2
    out[2, 1] += overlap * s1_mu2
    out[3, 2] += overlap * s1_s2
    out[slot, 0] -= mu1
    out[slot, 1] += mu2
    out[slot, 2] -= s1
    out[slot, 3] += s2
    out[slot, slot] += curvature
    out[_SCORE_ROW, slot] += by_share
    out[_SIZE_ROW, slot] += size


@subroutine
def e_step(
    model: Model, data_set: int, theta: FloatArray, work: FloatArray, out: FloatArray
) -> float:
    """The log-likelihood at ``theta``, with its derivatives by Louis's identity.

    ``out`` gets the observed information in its square part, then a row with the score, then a
    row with the expected size of each group (twice) and the size of each mixture.
    """
    points, total = model.points[data_set], 0.0
    for i in range(len(out)):
        for j in range(len(theta)):
            out[i, j] = 0.0
    for b in range(len(model.blocks)):
        sample, start, stop = model.blocks[b, 0], model.blocks[b, 1], model.blocks[b, 2]
        counts = points[COUNT][start:stop]
        for k in range(2):
            if sample != 1 - k:
                differentiate(
                    model.density, points, model.blocks[b], theta[k], theta[2 + k], work[k]
                )
        if sample < 2:
            own = work[sample]
            for j in range(len(counts)):
                own[_RATIO, j] = 1.0
                total += counts[j] * own[_LOG, j]
            _add_component(own, counts, 1.0, sample, out)
            continue
        share = theta[2 + sample]
        total += _mix(work, counts, share)
        for k in range(2):
            _add_component(work[k], counts, share if k == 0 else 1 - share, k, out)
        _add_cross_terms(work, counts, share, 2 + sample, out)
    for i in range(len(theta)):
        for j in range(i):
            out[j, i] = out[i, j]
    return total
