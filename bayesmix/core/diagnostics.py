"""Rank-normalised R-hat and effective sample sizes (Vehtari and others, 2021).

ArviZ 1 gives the same numbers, and a test holds these to it. Importing it would take longer than a
whole analysis, and every fit needs them. They differ in two cases. Draws that are all equal get an
infinite R-hat and sizes of 1, where ArviZ gives NaN and the number of draws: a stuck sampler must
not look efficient. And one chain gets an R-hat from its two halves, where ArviZ gives NaN.
"""

import functools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.core.jit import kernel, subroutine

_DIRECT_LAGS = 200  # beyond this, an FFT is the faster way to autocovariances
_BULK, _FOLDED, _LOWER_TAIL, _UPPER_TAIL = range(4)


class Diagnostics(NamedTuple):
    r_hat: float
    ess_bulk: float
    ess_tail: float


def diagnose(draws: FloatArray) -> Diagnostics:
    """The diagnostics of one quantity, from draws of shape (chain, draw)."""
    halves = _split(draws)
    values = halves.ravel()
    order = np.argsort(values)
    if np.isnan(draws).any():
        return Diagnostics(math.nan, math.nan, math.nan)
    if values[order[0]] == values[order[-1]]:
        return Diagnostics(math.inf, 1.0, 1.0)
    series = np.empty((4, len(values)))
    _transform(values, order, _score_table(len(values)), series)
    # The quantiles are of every draw, with the middle ones that halving an odd chain leaves out.
    ordered = np.sort(draws, axis=None) if draws.shape[1] % 2 else series[_UPPER_TAIL]
    lower, upper = (ordered[int(level * (draws.size - 1))] for level in (0.05, 0.95))
    series[_LOWER_TAIL], series[_UPPER_TAIL] = values <= lower, values <= upper
    bulk, folded, *tails = (_Chains(row.reshape(halves.shape)) for row in series)
    return Diagnostics(
        max(bulk.r_hat, 0.0 if folded.is_constant else folded.r_hat),
        bulk.ess,
        min(tail.ess for tail in tails),
    )


def diagnose_all(draws: FloatArray) -> Diagnostics:
    """The worst over the quantities, from draws of shape (chain, draw, quantity)."""
    return worst(diagnose(draws[..., i]) for i in range(draws.shape[-1]))


def worst(checks: Iterable[Diagnostics]) -> Diagnostics:
    """The worst of each figure, which is NaN if any is."""
    r_hat, bulk, tail = np.array(list(checks)).T
    return Diagnostics(float(r_hat.max()), float(bulk.min()), float(tail.min()))


def describe_diagnostics(diagnostics: Diagnostics) -> str:
    ess = min(diagnostics.ess_bulk, diagnostics.ess_tail)
    return f"R-hat {diagnostics.r_hat:.3f}, effective sample size {ess:,.0f}"


def mcse_of_mean(draws: FloatArray) -> float:
    sd = float(draws.std(ddof=1))
    return sd / math.sqrt(_Chains(_split(draws) / sd).ess) if sd > 0 else sd


class _Chains:
    """Half-chains, which it centres in place, with their variance within and overall."""

    def __init__(self, values: FloatArray) -> None:
        self.centred = values
        self.within, self.overall = _centre(values)
        self.is_constant = self.overall < 1e-24  # but for rounding, as all have a scale near 1

    @property
    def r_hat(self) -> float:
        return math.sqrt(self.overall / self.within) if self.within > 0 else math.inf

    @property
    def ess(self) -> float:
        if self.is_constant:
            return float(self.centred.size)
        time = _autocorrelation_time(self.centred, self.within, self.overall, np.empty(0))
        if math.isnan(time):
            spectrum = np.fft.rfft(self.centred, 2 * self.centred.shape[1])
            products = np.fft.irfft((np.abs(spectrum) ** 2).sum(axis=0))
            time = _autocorrelation_time(self.centred, self.within, self.overall, products)
        return self.centred.size / max(time, 1 / math.log10(self.centred.size))


def _split(draws: FloatArray) -> FloatArray:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]], dtype=float)


@functools.lru_cache(maxsize=2)
def _score_table(n: int) -> FloatArray:
    """Normal scores for the ranks 1, 1.5, 2, ... n."""
    from scipy.special import ndtri

    return ndtri((np.arange(2, 2 * n + 1) / 2 - 3 / 8) / (n + 1 / 4))


@kernel
def _transform(values: FloatArray, order: IntArray, scores: FloatArray, out: FloatArray) -> None:
    """Normal scores of the values and of their distances from the median, and the sorted values."""
    n, ordered = len(values), out[_UPPER_TAIL]
    for i in range(n):
        ordered[i] = values[order[i]]
    start = 0
    for stop in range(1, n + 1):
        if stop == n or ordered[stop] != ordered[start]:
            for i in range(start, stop):
                out[_BULK, order[i]] = scores[start + stop - 1]
            start = stop
    # Distances fall from both ends of the sorted values inwards, so they need no second sort.
    median, low, high = (ordered[(n - 1) // 2] + ordered[n // 2]) / 2, 0, n
    while low < high:
        furthest = max(median - ordered[low], ordered[high - 1] - median)
        next_low, next_high = low, high
        while next_low < high and not median - ordered[next_low] < furthest:
            next_low += 1
        while next_high > next_low and not ordered[next_high - 1] - median < furthest:
            next_high -= 1
        score = scores[(next_high - next_low) + (high - low) - 1]
        for i in range(low, next_low):
            out[_FOLDED, order[i]] = score
        for i in range(next_high, high):
            out[_FOLDED, order[i]] = score
        low, high = next_low, next_high


@kernel
def _centre(chains: FloatArray) -> tuple[float, float]:
    m, n = chains.shape
    squares = grand_mean = between = 0.0
    for c in range(m):
        chain, mean = chains[c], 0.0
        for i in range(n):
            mean += chain[i]
        mean /= n
        for i in range(n):
            chain[i] -= mean
            squares += chain[i] * chain[i]
        between += (mean - grand_mean) ** 2 * c / (c + 1)
        grand_mean += (mean - grand_mean) / (c + 1)
    return squares / m / (n - 1), squares / m / n + between / (m - 1)


@subroutine
def _lagged_products(centred: FloatArray, lag: int, known: FloatArray) -> float:
    if len(known):
        return known[lag]
    total = 0.0
    for c in range(len(centred)):
        early, late = centred[c], centred[c][lag:]
        for i in range(len(late)):
            total += early[i] * late[i]
    return total


@kernel
def _autocorrelation_time(
    centred: FloatArray, within: float, overall: float, known: FloatArray
) -> float:
    """Geyer's initial monotone sequence. NaN asks for every lag's products in ``known``."""
    time, ceiling, even = -1.0, np.inf, 1.0
    for lag in range(0, centred.shape[1] - 1, 2):
        if lag > _DIRECT_LAGS and not len(known):
            return np.nan
        odd = 1 - (within - _lagged_products(centred, lag + 1, known) / centred.size) / overall
        if even + odd <= 0:
            break
        if lag >= centred.shape[1] - 4:
            return time + even
        ceiling = min(ceiling, even + odd)
        time += 2 * ceiling
        even = 1 - (within - _lagged_products(centred, lag + 2, known) / centred.size) / overall
    return time + max(even, 0.0)
