"""`log_posterior` for many candidates at once.

The loops here run across the candidates, one point at a time. For a few hundred points that is
several times as fast, because nothing is left to scalar code. Tests hold the two forms together.
"""

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.jit import kernel, subroutine
from bayesmix.core.vector_math import exp, log, log_add_exp
from bayesmix.model.densities import fill_across_candidates, log_mass
from bayesmix.model.likelihood import (
    COUNT,
    HIGH,
    INTERVAL,
    LOW,
    VALUE,
    WIDEST_LOG_SCALE,
    Model,
)

_TILE = 256  # candidates whose scratch fits the L1 cache
# Scratch rows. Those before _PRODUCT come in pairs, one for each group.
_LOCATION, _LOG_SCALE, _RATE, _LOG_SHARE, _LIFT, _LOG, _PRODUCT, _N_ROWS = 0, 2, 4, 6, 8, 10, 12, 13


def log_posteriors(model: Model, thetas: FloatArray, prior: tuple[float, float]) -> FloatArray:
    """`log_posterior` for parameters of shape (data set, candidate, parameter)."""
    out = np.zeros(thetas.shape[:2])
    _log_posteriors(model, np.ascontiguousarray(thetas), prior, np.empty((_N_ROWS, _TILE)), out)
    return out


@kernel
def _log_posteriors(
    model: Model, thetas: FloatArray, prior: tuple[float, float], work: FloatArray, out: FloatArray
) -> None:
    for data_set in range(out.shape[0]):
        for first in range(0, out.shape[1], _TILE):
            tile = slice(first, first + _TILE)
            _add_tile(model, data_set, thetas[data_set][tile], prior, work, out[data_set][tile])


@subroutine
def _add_tile(
    model: Model,
    data_set: int,
    thetas: FloatArray,
    prior: tuple[float, float],
    work: FloatArray,
    total: FloatArray,
) -> None:
    n, points, blocks = len(total), model.points[data_set], model.blocks
    for k in range(2):
        for i in range(n):
            work[_LOCATION + k, i], work[_LOG_SCALE + k, i] = thetas[i, k], thetas[i, 2 + k]
        for i in range(n):
            work[_RATE + k, i], work[_LOG_SHARE + k, i] = exp(-work[_LOG_SCALE + k, i]), 0.0
    for b in range(len(blocks)):
        sample, start, stop, kind = blocks[b, 0], blocks[b, 1], blocks[b, 2], blocks[b, 3]
        if sample >= 2 and sample != blocks[b - 1, 0]:
            _enter_mixture(thetas[:, 2 + sample], prior, work, total)
        # A density has the factor 1/σ, and an interval's probability does not.
        power = 0.0 if kind == INTERVAL else 1.0
        for k in range(2):
            for i in range(n):
                work[_LIFT + k, i] = work[_LOG_SHARE + k, i] - power * work[_LOG_SCALE + k, i]
        for i in range(n):
            work[_PRODUCT, i] = 1.0
        for j in range(start, stop):
            count = points[COUNT, j]
            if count == 0:
                continue
            for k in range(2):
                if sample != 1 - k:
                    _fill_component(model, points[:, j], kind, k, work, n)
            if sample < 2:
                logs, lifts = work[_LOG + sample], work[_LIFT + sample]
                for i in range(n):
                    total[i] += count * (logs[i] + lifts[i])
            else:
                _add_mixed(count, j + 1 == stop or points[COUNT, j + 1] != count, work, total)
    for i in range(n):
        widest = max(abs(work[_LOG_SCALE, i]), abs(work[_LOG_SCALE + 1, i]))
        if not (widest < WIDEST_LOG_SCALE and total[i] < np.inf):
            total[i] = -np.inf


@subroutine
def _enter_mixture(
    log_odds: FloatArray, prior: tuple[float, float], work: FloatArray, total: FloatArray
) -> None:
    log_share, log_rest = work[_LOG_SHARE], work[_LOG_SHARE + 1]
    for i in range(len(total)):
        log_rest[i] = log_odds[i]
    for i in range(len(total)):
        log_share[i], log_rest[i] = -log_add_exp(0.0, -log_rest[i]), -log_add_exp(0.0, log_rest[i])
        total[i] += prior[0] * log_share[i] + prior[1] * log_rest[i]


@subroutine
def _fill_component(
    model: Model, point: FloatArray, kind: int, k: int, work: FloatArray, n: int
) -> None:
    locations, rates, out = work[_LOCATION + k][:n], work[_RATE + k], work[_LOG + k]
    if kind != INTERVAL:
        fill_across_candidates(model.density, point[VALUE], locations, rates, out)
        return
    for i in range(n):
        low, high = point[LOW] - locations[i], point[HIGH] - locations[i]
        out[i] = log_mass(model.density, low * rates[i], high * rates[i])


@subroutine
def _add_mixed(count: float, ends_run: bool, work: FloatArray, total: FloatArray) -> None:
    """Add count·log(eᵃ + eᵇ). One logarithm serves each run of points with equal counts."""
    product = work[_PRODUCT]
    for i in range(len(total)):
        a, b = work[_LOG, i] + work[_LIFT, i], work[_LOG + 1, i] + work[_LIFT + 1, i]
        total[i] += count * (a if a > b else b)
        product[i] *= 1.0 + exp(-abs(a - b))
    for i in range(len(total) if ends_run else 0):
        total[i] += count * log(product[i])
        product[i] = 1.0
