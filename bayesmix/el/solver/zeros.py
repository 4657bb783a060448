"""The part of Qin and Leung's likelihood that counts zeros.

``tally`` is (training zeros, training non-zeros, mixture zeros, mixture non-zeros). p is the
probability of a zero without the disease, ``fraction`` the diseased share of the whole mixture (λ),
and ``share`` the diseased share of its non-zero values (λ*).
"""

import math

from bayesmix.core.arrays import FloatArray
from bayesmix.core.jit import kernel, subroutine


@kernel
def zero_terms(
    tally: FloatArray, share: float, p: float
) -> tuple[float, float, float, float, float, float]:
    """The log-likelihood, then its derivatives in the order s, p, ss, sp, pp (s is the share)."""
    value = ds = dp = dss = dsp = dpp = 0.0
    zeros, others, mixed = tally[0] + tally[2], tally[1] + tally[3], tally[2] + tally[3]
    if zeros > 0.0:
        value += zeros * math.log(p)
        dp += zeros / p
        dpp -= zeros / (p * p)
    if others > 0.0:
        value += others * math.log1p(-p)
        dp -= others / (1.0 - p)
        dpp -= others / ((1.0 - p) * (1.0 - p))
    if tally[2] > 0.0:
        value += tally[2] * math.log1p(-share)
        ds -= tally[2] / (1.0 - share)
        dss -= tally[2] / ((1.0 - share) * (1.0 - share))
    inverse = 1.0 / (1.0 - share * p)
    value -= mixed * math.log1p(-share * p)
    ds += mixed * p * inverse
    dp += mixed * share * inverse
    dss += mixed * p * p * inverse * inverse
    dsp += mixed * inverse * inverse
    dpp += mixed * share * share * inverse * inverse
    return value, ds, dp, dss, dsp, dpp


@kernel
def best_zero_probability(tally: FloatArray, share: float) -> float:
    """The p that suits a share best: the smaller root of a quadratic."""
    training, zeros = tally[0] + tally[1], tally[0] + tally[2]
    middle = training + tally[2] + tally[3] + share * (tally[0] - tally[3])
    discriminant = max(middle * middle - 4.0 * training * share * zeros, 0.0)
    return 2.0 * zeros / (middle + math.sqrt(discriminant))


@subroutine
def profiled_zero_terms(
    tally: FloatArray, share: float, fraction: float
) -> tuple[float, float, float]:
    """The log-likelihood and two derivatives in the share alone.

    p is at its best or, if ``fraction`` is positive, wherever it keeps that fraction.
    """
    if share >= 1.0 and (tally[2] > 0.0 or fraction > 0.0):
        return -math.inf, 0.0, 0.0  # the formulas below would give ∞ − ∞
    if fraction > 0.0:
        p = max(share - fraction, 0.0) / (share * (1.0 - fraction))
        value, ds, dp, dss, dsp, dpp = zero_terms(tally, share, p)
        rate = fraction / (share * share * (1.0 - fraction))
        return value, ds + dp * rate, dss + rate * (2.0 * dsp + rate * dpp - 2.0 * dp / share)
    p = best_zero_probability(tally, share)
    value, ds, dp, dss, dsp, dpp = zero_terms(tally, share, p)
    return value, ds, dss - dsp * dsp / dpp if p > 0.0 else dss


def fraction_of(share: float, p: float) -> float:
    return share * (1 - p) / (1 - share * p)


def share_of(fraction: float, p: float) -> float:
    return fraction / (1 - p * (1 - fraction))
