"""Standard densities in compiled form. Location and scale are applied here and nowhere else.

Each formula gives log f(u) and its derivative g(u). The compiler drops what a caller ignores.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.jit import kernel, subroutine
from bayesmix.core.vector_math import exp, log1p, log1p_unit
from bayesmix.model.families.spline import NO_TABLE, look_up

NORMAL, LOGISTIC, STUDENT_T, GUMBEL, TABULATED = range(5)
# Below this width, in standard units, a difference of CDFs has fewer good digits than f·width.
NARROW_INTERVAL = 1e-4

_HALF_LOG_2_PI = 0.5 * math.log(2 * math.pi)
Terms = tuple[float, float]


class Density(NamedTuple):
    """A family as kernels see it. The CDF tables are filled only for interval data."""

    code: int
    df: float = 0.0
    log_constant: float = 0.0
    log_pdf: FloatArray = NO_TABLE
    log_cdf: FloatArray = NO_TABLE
    log_sf: FloatArray = NO_TABLE


def for_kernels(density: Density | None) -> Density | None:
    """None for the normal without intervals, so that a run of it compiles nothing else.

    numba drops the branches that a test of an argument against None rules out.
    """
    is_plain = density is None or (density.code == NORMAL and not len(density.log_cdf))
    return None if is_plain else density


@subroutine
def _normal(u: float) -> Terms:
    return -0.5 * u * u - _HALF_LOG_2_PI, -u


@subroutine
def _logistic(u: float) -> Terms:
    e = exp(-abs(u))
    tanh = (1 - e) / (1 + e)
    return -abs(u) - 2 * log1p_unit(e), -tanh if u > 0 else tanh


@subroutine
def _student_t(u: float, df: float, log_constant: float) -> Terms:
    return log_constant - 0.5 * (df + 1) * log1p(u * u / df), -u * (df + 1) / (df + u * u)


@subroutine
def _gumbel(u: float) -> Terms:
    u = -150.0 if u < -150.0 else u  # the density is long since 0, and e² must stay finite
    e = exp(-u)
    return -u - e, e - 1


@subroutine
def terms(density: Density | None, u: float) -> Terms:
    """log f and g at one point, for any family."""
    if density is None or density.code == NORMAL:
        return _normal(u)
    if density.code == LOGISTIC:
        return _logistic(u)
    if density.code == STUDENT_T:
        return _student_t(u, density.df, density.log_constant)
    if density.code == GUMBEL:
        return _gumbel(u)
    return look_up(density.log_pdf, u)


@subroutine
def fill_across_candidates(
    density: Density | None, value: float, locations: FloatArray, rates: FloatArray, out: FloatArray
) -> None:
    """log f((value − location)·rate). Each family needs a loop of its own for it to vectorise."""
    if density is None or density.code == NORMAL:
        for i in range(len(locations)):
            out[i] = _normal((value - locations[i]) * rates[i])[0]
    elif density.code == LOGISTIC:
        for i in range(len(locations)):
            out[i] = _logistic((value - locations[i]) * rates[i])[0]
    elif density.code == STUDENT_T:
        for i in range(len(locations)):
            u = (value - locations[i]) * rates[i]
            out[i] = _student_t(u, density.df, density.log_constant)[0]
    elif density.code == GUMBEL:
        for i in range(len(locations)):
            out[i] = _gumbel((value - locations[i]) * rates[i])[0]
    else:
        for i in range(len(locations)):
            out[i] = look_up(density.log_pdf, (value - locations[i]) * rates[i])[0]


@subroutine
def fill_terms(
    density: Density | None, values: FloatArray, location: float, rate: float, out: FloatArray
) -> None:
    """log f and g of many values under one location and rate, in the first two rows of ``out``."""
    log_pdf, g = out[0], out[1]
    if density is None or density.code == NORMAL:
        for j in range(len(values)):
            log_pdf[j], g[j] = _normal((values[j] - location) * rate)
    elif density.code == LOGISTIC:
        for j in range(len(values)):
            log_pdf[j], g[j] = _logistic((values[j] - location) * rate)
    elif density.code == STUDENT_T:
        for j in range(len(values)):
            u = (values[j] - location) * rate
            log_pdf[j], g[j] = _student_t(u, density.df, density.log_constant)
    elif density.code == GUMBEL:
        for j in range(len(values)):
            log_pdf[j], g[j] = _gumbel((values[j] - location) * rate)
    else:
        for j in range(len(values)):
            log_pdf[j], g[j] = look_up(density.log_pdf, (values[j] - location) * rate)


@subroutine
def log_mass(density: Density, low: float, high: float) -> float:
    """log P(low < U < high). Either end may be infinite."""
    if low == -np.inf:
        return look_up(density.log_cdf, high)[0]
    if high == np.inf:
        return look_up(density.log_sf, low)[0]
    if high - low < NARROW_INTERVAL:
        return terms(density, 0.5 * (low + high))[0] + math.log(high - low)
    # Subtract within the nearer tail, where both terms keep their digits.
    if low + high < 2 * density.log_cdf[0, 2]:
        larger, smaller = look_up(density.log_cdf, high)[0], look_up(density.log_cdf, low)[0]
    else:
        larger, smaller = look_up(density.log_sf, low)[0], look_up(density.log_sf, high)[0]
    return larger + math.log(max(-math.expm1(smaller - larger), 1e-300))


@kernel
def evaluate_terms(density: Density | None, u: FloatArray, out: FloatArray) -> None:
    for j in range(len(u)):
        out[0, j], out[1, j] = terms(density, u[j])


@kernel
def evaluate_log_mass(density: Density, low: FloatArray, high: FloatArray, out: FloatArray) -> None:
    for j in range(len(out)):
        out[j] = log_mass(density, low[j], high[j])
