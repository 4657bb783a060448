"""The log posterior of any groups and one column, for many candidates at once.

The loops here run across the candidates, one point at a time. For a few hundred points that is
several times as fast, because nothing is left to scalar code. Tests hold it to the other forms.
"""

from collections.abc import Sequence

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.jit import kernel, subroutine
from bayesmix.core.vector_math import exp, log, log_add_exp
from bayesmix.model.families.densities import Density, fill_across_candidates, log_mass
from bayesmix.model.layout import WIDEST_LOG_SCALE
from bayesmix.model.points.blocks import INTERVAL, Model
from bayesmix.model.points.points import COUNT, HIGH, LOW, VALUE

_TILE = 256  # candidates whose scratch fits the L1 cache
_LONGEST_RUN = 64  # factors that share a logarithm; each is at most the number of groups
# Scratch is by (row, group, candidate). The last two rows serve all the groups together.
_LOCATION, _LOG_SCALE, _RATE, _LOG_SHARE, OFFSET, LOG, _PRODUCT, _SPARE, N_ROWS = range(9)


def log_posteriors(model: Model, thetas: FloatArray, prior: Sequence[float]) -> FloatArray:
    """For parameters of shape (data set, candidate, parameter), with a scale for each group.

    ``prior`` has each group's Dirichlet count, or a zero for each.
    """
    out, work = np.zeros(thetas.shape[:2]), np.empty((N_ROWS, len(prior), _TILE))
    _log_posteriors(model, np.ascontiguousarray(thetas), np.array(prior, dtype=float), work, out)
    return out


@kernel
def _log_posteriors(
    model: Model, thetas: FloatArray, prior: FloatArray, work: FloatArray, out: FloatArray
) -> None:
    n_groups, blocks = len(prior), model.blocks
    for data_set in range(out.shape[0]):
        for first in range(0, out.shape[1], _TILE):
            tile, points = slice(first, first + _TILE), model.points[data_set]
            rows, total = thetas[data_set][tile], out[data_set][tile]
            enter_groups(rows, work)
            for b in range(len(blocks)):
                sample, start, stop, kind = blocks[b, 0], blocks[b, 1], blocks[b, 2], blocks[b, 3]
                if sample >= n_groups and sample != blocks[b - 1, 0]:
                    at = 2 * n_groups + (sample - n_groups) * (n_groups - 1)
                    _enter_mixture(rows, at, prior, work, total)
                enter_block(kind, work, len(total))
                for j in range(start, stop):
                    count = points[COUNT, j]
                    if count == 0:
                        continue
                    for k in range(n_groups):
                        if sample == k or sample >= n_groups:
                            fill_component(model.density, points, j, kind, k, work, len(total))
                    if sample < n_groups:
                        logs, offsets = work[LOG, sample], work[OFFSET, sample]
                        for i in range(len(total)):
                            total[i] += count * (logs[i] + offsets[i])
                        continue
                    is_last = j + 1 == stop or (j + 1 - start) % _LONGEST_RUN == 0
                    _add_mixed(count, is_last or points[COUNT, j + 1] != count, work, total)
            for k in range(n_groups):
                for i in range(len(total)):
                    is_sound = abs(work[_LOG_SCALE, k, i]) < WIDEST_LOG_SCALE and total[i] < np.inf
                    total[i] = total[i] if is_sound else -np.inf


@subroutine
def enter_groups(thetas: FloatArray, work: FloatArray) -> None:
    n_groups = work.shape[1]
    for k in range(n_groups):
        for i in range(len(thetas)):
            work[_LOCATION, k, i], work[_LOG_SCALE, k, i] = thetas[i, k], thetas[i, n_groups + k]
        for i in range(len(thetas)):
            work[_RATE, k, i], work[_LOG_SHARE, k, i] = exp(-work[_LOG_SCALE, k, i]), 0.0


@subroutine
def enter_block(kind: int, work: FloatArray, n: int) -> None:
    # A density has the factor 1/σ, and an interval's probability does not.
    power = 0.0 if kind == INTERVAL else 1.0
    for k in range(work.shape[1]):
        for i in range(n):
            work[OFFSET, k, i] = work[_LOG_SHARE, k, i] - power * work[_LOG_SCALE, k, i]
    for i in range(n):
        work[_PRODUCT, 0, i] = 1.0


@subroutine
def _enter_mixture(
    thetas: FloatArray, at: int, prior: FloatArray, work: FloatArray, total: FloatArray
) -> None:
    """Its log shares, from the logits that start at ``at``, and their log prior."""
    log_shares, normaliser, last = work[_LOG_SHARE], work[_SPARE, 0], len(prior) - 1
    for i in range(len(total)):
        log_shares[last, i] = normaliser[i] = 0.0
    for k in range(last):
        for i in range(len(total)):
            log_shares[k, i] = thetas[i, at + k]
        for i in range(len(total)):
            normaliser[i] = log_add_exp(normaliser[i], log_shares[k, i])
    for k in range(len(prior)):
        log_share, count = log_shares[k], prior[k]
        for i in range(len(total)):
            log_share[i] -= normaliser[i]
            total[i] += count * log_share[i]


@subroutine
def fill_component(
    density: Density | None, points: FloatArray, j: int, kind: int, k: int, work: FloatArray, n: int
) -> None:
    """Group k's log-likelihood of point j is then the sum of its rows `LOG` and `OFFSET`."""
    locations, rates, out = work[_LOCATION, k][:n], work[_RATE, k], work[LOG, k]
    if density is None or kind != INTERVAL:
        fill_across_candidates(density, points[VALUE, j], locations, rates, out)
        return
    for i in range(n):
        low, high = points[LOW, j] - locations[i], points[HIGH, j] - locations[i]
        out[i] = log_mass(density, low * rates[i], high * rates[i])


@subroutine
def _add_mixed(count: float, ends_run: bool, work: FloatArray, total: FloatArray) -> None:
    """Add count·log Σ exp. One logarithm serves each run of points with equal counts."""
    logs, offsets, product, n = work[LOG], work[OFFSET], work[_PRODUCT, 0], len(total)
    if len(logs) == 2:  # the larger term needs no exponential
        for i in range(n):
            a, b = logs[0, i] + offsets[0, i], logs[1, i] + offsets[1, i]
            total[i] += count * (a if a > b else b)
            product[i] *= 1.0 + exp(-abs(a - b))
    else:
        top, normaliser = work[_SPARE, 0], work[_SPARE, 1]
        for i in range(n):
            top[i], normaliser[i] = -np.inf, 0.0
        for k in range(len(logs)):
            for i in range(n):
                logs[k, i] += offsets[k, i]
                top[i] = top[i] if top[i] > logs[k, i] else logs[k, i]
        for k in range(len(logs)):
            for i in range(n):
                normaliser[i] += exp(logs[k, i] - top[i])
        for i in range(n):
            total[i] += count * top[i]
            product[i] *= normaliser[i]
    for i in range(n if ends_run else 0):
        total[i] += count * log(product[i])
        product[i] = 1.0
