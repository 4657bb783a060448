"""Rank-normalised R-hat and effective sample sizes (Vehtari and others, 2021).

ArviZ gives the same numbers, and a test holds these to it. Importing it would take longer than a
whole analysis, and every fit needs them.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray

_DIRECT_LAGS = 32  # beyond this, an FFT is the faster way to autocovariances


class Diagnostics(NamedTuple):
    r_hat: float
    ess_bulk: float
    ess_tail: float


def diagnose(draws: FloatArray) -> Diagnostics:
    """The diagnostics of one quantity, from draws of shape (chain, draw)."""
    halves = _split(draws)
    order = np.argsort(halves, axis=None)
    ordered = halves.ravel()[order]
    if ordered[0] == ordered[-1]:
        return Diagnostics(math.inf, 1.0, 1.0)
    bulk = _normal_scores(ordered, order).reshape(halves.shape)
    n = len(ordered)
    distances = np.abs(ordered - (ordered[(n - 1) // 2] + ordered[n // 2]) / 2)
    outwards = np.argsort(distances, kind="stable")  # two sorted runs, so only a merge
    folded = _normal_scores(distances[outwards], order[outwards]).reshape(halves.shape)
    tails = [(halves <= ordered[int(p * (n - 1))]).astype(float) for p in (0.05, 0.95)]
    return Diagnostics(max(_r_hat(bulk), _r_hat(folded)), _ess(bulk), min(map(_ess, tails)))


def mcse_of_mean(draws: FloatArray) -> float:
    sd = float(draws.std(ddof=1))
    return sd / math.sqrt(_ess(_split(draws) / sd)) if sd > 0 else 0.0


def _split(draws: FloatArray) -> FloatArray:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


@functools.lru_cache(maxsize=2)
def _score_table(n: int) -> FloatArray:
    """Normal scores for the ranks 1, 1.5, 2, ... n."""
    from scipy.special import ndtri

    return ndtri((np.arange(2, 2 * n + 1) / 2 - 3 / 8) / (n + 1 / 4))


def _normal_scores(ordered: FloatArray, order: FloatArray) -> FloatArray:
    edges = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1], [True]]))
    by_value = _score_table(len(ordered))[edges[:-1] + edges[1:] - 1]
    scores = np.empty(len(ordered))
    scores[order] = np.repeat(by_value, edges[1:] - edges[:-1])
    return scores


def _variances(chains: FloatArray) -> tuple[FloatArray, float, float]:
    """Centred chains, the variance within them, and the estimate of the overall variance."""
    n = chains.shape[1]
    means = chains.mean(axis=1)
    centred = chains - means[:, None]
    within = float(np.vecdot(centred, centred).sum()) / len(chains) / (n - 1)
    between = float(((means - means.mean()) ** 2).sum()) / (len(chains) - 1)
    return centred, within, within * (n - 1) / n + between


def _r_hat(chains: FloatArray) -> float:
    _, within, overall = _variances(chains)
    return math.sqrt(overall / within) if within > 0 else math.inf


def _ess(chains: FloatArray) -> float:
    """Geyer's initial monotone sequence, summed over pairs of lags."""
    centred, within, overall = _variances(chains)
    if overall == 0:
        return 1.0
    n = chains.shape[1]

    @functools.cache
    def by_fft() -> FloatArray:
        power = (np.abs(np.fft.rfft(centred, 2 * n)) ** 2).sum(axis=0)
        return np.fft.irfft(power)

    def correlation(lag: int) -> float:
        if lag < _DIRECT_LAGS:
            products = np.vecdot(centred[:, lag:], centred[:, : n - lag]).sum()
        else:
            products = by_fft()[lag]
        return 1 - (within - float(products) / chains.size) / overall

    time, ceiling, even = -1.0, math.inf, 1.0
    for lag in range(0, n - 4, 2):
        pair = even + correlation(lag + 1)
        if pair <= 0:
            break
        ceiling = min(ceiling, pair)
        time += 2 * ceiling
        even = correlation(lag + 2)
    return chains.size / max(time + max(even, 0.0), 1 / math.log10(chains.size))
