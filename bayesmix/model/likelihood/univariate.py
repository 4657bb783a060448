"""One group's log-likelihood of a block of points in one column, and its score."""

import math

from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.core.jit import subroutine
from bayesmix.core.vector_math import exp
from bayesmix.model.families.densities import NARROW_INTERVAL, Density, fill_terms, log_mass, terms
from bayesmix.model.points.blocks import INTERVAL
from bayesmix.model.points.points import HIGH, LOW, VALUE

LOG, BY_LOCATION, BY_LOG_SCALE = range(3)  # the rows of a group's scratch
_LARGEST_LOG_RATIO = 100.0  # of a density to an interval's probability, far out in a tail


@subroutine
def fill_scores(
    density: Density | None,
    points: FloatArray,
    block: IntArray,
    location: float,
    log_scale: float,
    out: FloatArray,
) -> None:
    start, stop, kind, rate = block[1], block[2], block[3], exp(-log_scale)
    if density is None or kind != INTERVAL:
        values = points[VALUE][start:stop]
        fill_terms(density, values, location, rate, out)
        logs, by_location, by_log_scale = out[LOG], out[BY_LOCATION], out[BY_LOG_SCALE]
        for j in range(len(values)):
            logs[j] -= log_scale
            by_location[j] *= -rate
            by_log_scale[j] = (values[j] - location) * by_location[j] - 1
        return
    for j in range(stop - start):
        low, high = points[LOW, start + j] - location, points[HIGH, start + j] - location
        out[LOG, j], shift, out[BY_LOG_SCALE, j] = _of_interval(density, low * rate, high * rate)
        out[BY_LOCATION, j] = shift * rate


@subroutine
def _of_interval(density: Density, low: float, high: float) -> tuple[float, float, float]:
    """The log probability of an interval of standard values, and its two scores."""
    value, by_location, by_log_scale = log_mass(density, low, high), 0.0, 0.0
    if high - low < NARROW_INTERVAL:  # the differences below would cancel, so use the density's
        middle = 0.5 * (low + high)
        g = terms(density, middle)[1]
        return value, -g, -1 - middle * g
    for u, sign in ((low, -1.0), (high, 1.0)):
        if math.isfinite(u):
            weight = sign * exp(min(terms(density, u)[0] - value, _LARGEST_LOG_RATIO))
            by_location -= weight
            by_log_scale -= weight * u
    return value, by_location, by_log_scale
