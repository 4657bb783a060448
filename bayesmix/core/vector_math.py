"""Elementary functions as polynomials. They vectorise, where the library's are scalar calls."""

import math
from typing import Any

from numba import types
from numba.extending import intrinsic

from bayesmix.core.jit import subroutine

_LOG2_E = 1.4426950408889634
_LOG_2 = 0.6931471805599453


@intrinsic
def _float_from_bits(typing_context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.float64))

    return types.float64(types.int64), generate


@intrinsic
def _bits_of_float(typing_context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.int64))

    return types.int64(types.float64), generate


@subroutine
def exp(x: float) -> float:
    """exp(x), with x held within ±700 so that the result is positive and finite."""
    x = x if x > -700.0 else -700.0
    x = x if x < 700.0 else 700.0
    # A 32-bit conversion vectorises without AVX-512; the offset makes it round to nearest.
    biased = types.int32(x * _LOG2_E + 1023.5)
    r = x - (types.float64(biased) - 1023.0) * _LOG_2
    r2 = r * r
    r4 = r2 * r2
    # Taylor's series to degree 11, grouped so that its terms need not wait for each other.
    low = (1.0 + r) + r2 * (1 / 2 + r * (1 / 6))
    middle = (1 / 24 + r * (1 / 120)) + r2 * (1 / 720 + r * (1 / 5040))
    high = (1 / 40320 + r * (1 / 362880)) + r2 * (1 / 3628800 + r * (1 / 39916800))
    return (low + r4 * (middle + r4 * high)) * _float_from_bits(types.int64(biased) << 52)


@subroutine
def log1p_unit(x: float) -> float:
    """log(1 + x) for x in [0, 1], as 2·atanh(s) with |s| at most 0.172."""
    halve = x > 0.41421356237309503
    s = (x - 1.0 if halve else x) / (x + 3.0 if halve else x + 2.0)
    s2 = s * s
    s4 = s2 * s2
    low = (2.0 + s2 * (2 / 3)) + s4 * (2 / 5 + s2 * (2 / 7))
    high = (2 / 9 + s2 * (2 / 11)) + s4 * (2 / 13 + s2 * (2 / 15) + s4 * (2 / 17))
    return s * (low + s4 * s4 * high) + (_LOG_2 if halve else 0.0)


@subroutine
def _split(x: float) -> tuple[float, float]:
    """x as (1 + fraction)·2ᵉ: the fraction, and log 2ᵉ."""
    bits = _bits_of_float(x)
    mantissa = _float_from_bits((bits & (2**52 - 1)) | (1023 << 52))
    exponent = types.int32((bits >> 52) & 2047)
    return mantissa - 1.0, (types.float64(exponent) - 1023.0) * _LOG_2


@subroutine
def log(x: float) -> float:
    """log(x) for x ≥ 1e-300. Infinity and NaN give about 710, not themselves."""
    fraction, log_power = _split(x)
    return log_power + log1p_unit(fraction)


@subroutine
def log1p(x: float) -> float:
    """log(1 + x) for x ≥ 0."""
    fraction, log_power = _split(1.0 + x)
    finite = log_power + log1p_unit(x if log_power == 0.0 else fraction)
    return finite if x < math.inf else x


@subroutine
def log_add_exp(a: float, b: float) -> float:
    return (a if a > b else b) + log1p_unit(exp(-abs(a - b)))


@subroutine
def on_circle(turns: float) -> tuple[float, float]:
    """The cosine and the sine of an angle from −½ to ½ of a turn."""
    x = turns * (math.pi / 2)  # a quarter of the angle, which is then doubled twice
    x2 = x * x
    high = 1 / 362880 - x2 * (1 / 39916800 - x2 * (1 / 6227020800 - x2 * (1 / 1307674368000)))
    sine = x * (1.0 - x2 * (1 / 6 - x2 * (1 / 120 - x2 * (1 / 5040 - x2 * high))))
    cosine, sine = 1.0 - 2.0 * sine * sine, 2.0 * sine * math.sqrt(1.0 - sine * sine)
    return 1.0 - 2.0 * sine * sine, 2.0 * sine * cosine
