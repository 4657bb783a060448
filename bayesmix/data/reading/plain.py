"""Plain numbers such as -12.5 and 3e-05, read many at a time and to the same bits as `float` gives.

NumPy's own conversion of text takes as long as pandas needs for a whole file, and accepts more
than is plain. So it gets only the numbers that one exact division does not settle.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayesmix.core.arrays import BoolArray, FloatArray

LONGEST_PLAIN = 40
_WORD = 8  # digits that are joined before they need 64 bits
_MOST_DIGITS = 19  # that always fit in 64 bits
_POWERS = np.array([float(10**k) for k in range(23)])  # all exact
# Where long doubles are IEEE numbers that hold such integers: not on Windows or Apple's chips.
_HAS_LONG_DOUBLE = np.finfo(np.longdouble).nmant in (63, 112) and np.longdouble(2**63) + 1 > 2**63

_Bytes = NDArray[np.uint8]


class Plain(NamedTuple):
    """One entry for each text. The others mean nothing where it is not plain."""

    is_plain: BoolArray
    values: FloatArray
    n_decimals: _Bytes
    has_comma: BoolArray
    has_exponent: BoolArray


def read_plain(texts: NDArray[np.bytes_], marks: str) -> Plain:
    """Read the texts that match ``-?(0|[1-9][0-9]*)([marks][0-9]+)?([eE][-+]?[0-9]+)?``.

    No text may hold a NUL, which pads them.
    """
    chars = _by_place(texts)
    has_exponent, exponents = _cut_exponents(chars)
    digits = chars - np.uint8(ord("0"))
    is_digit, is_negative = digits < 10, chars[0] == ord("-")
    is_mark = np.any([chars == ord(mark) for mark in marks], axis=0)
    lengths, n_digits, n_marks = map(_count, (chars != 0, is_digit, is_mark))
    is_plain = (n_digits > 0) & (n_marks <= 1) & (n_digits + n_marks + is_negative == lengths)
    places = np.arange(len(chars), dtype=np.uint8)[:, None]
    mark_at = _count(is_mark * places)
    n_decimals = (lengths - mark_at - 1) * n_marks
    is_plain &= (n_marks == 0) | ((n_decimals > 0) & (n_decimals < n_digits))
    has_zero_first = (digits[0] == 0) | (is_negative & (digits[1] == 0))
    is_plain &= ~has_zero_first | (n_digits - n_decimals == 1)

    fits, shifts = is_plain & (n_digits <= _MOST_DIGITS), n_decimals
    if exponents is not None:
        shifted = n_decimals - exponents
        fits &= (shifted >= 0) & (shifted < len(_POWERS))
        shifts = shifted.astype(np.uint8)
    values, is_sure = _divided(_integers(digits, is_digit) * fits, _POWERS.take(shifts * fits))
    values *= 1 - 2 * is_negative.view(np.int8)
    has_comma = (chars == ord(",")).any(axis=0)
    if (rest := is_plain & ~(fits & is_sure)).any():
        pointed = np.strings.replace(texts[rest], b",", b".") if has_comma.any() else texts[rest]
        with np.errstate(over="ignore", under="ignore"):
            values[rest] = pointed.astype(float)
    return Plain(is_plain, values, n_decimals, has_comma, has_exponent)


def _by_place(texts: NDArray[np.bytes_]) -> _Bytes:
    """A row for each place in the texts, because NumPy is quick along long rows."""
    width = texts.itemsize
    chars = np.zeros((-(-width // _WORD) * _WORD, len(texts)), np.uint8)
    chars[:width] = texts.view(np.uint8).reshape(len(texts), width).T
    return chars


def _cut_exponents(chars: _Bytes) -> tuple[BoolArray, FloatArray | None]:
    """Blank each well-formed exponent. Flag the texts that had one, and give them if any did."""
    is_tail = (chars | np.uint8(0x20)) == ord("e")  # in either case
    if not is_tail.any():
        return is_tail[0], None
    is_minus = is_tail[:-1] & (chars[1:] == ord("-"))
    n_signs = _count(is_minus | (is_tail[:-1] & (chars[1:] == ord("+"))))
    for place in range(1, len(chars)):
        is_tail[place] |= is_tail[place - 1]
    digits = chars - np.uint8(ord("0"))
    n_digits = _count(is_digit := is_tail & (digits < 10))
    is_sound = (n_digits > 0) & (1 + n_signs + n_digits == _count(is_tail & (chars != 0)))
    chars *= ~(is_tail & is_sound)
    # Any exponent too long for `_integers` is left to NumPy, as a large one is.
    sizes = np.where(n_digits <= _MOST_DIGITS, _integers(digits, is_digit).clip(max=99), 99)
    return is_sound, sizes * (1.0 - 2 * _count(is_minus))


def _count(flags: BoolArray | _Bytes) -> _Bytes:
    return flags.view(np.uint8).sum(axis=0, dtype=np.uint8)


def _integers(digits: _Bytes, is_digit: BoolArray) -> NDArray[np.uint64]:
    """Each text's digits as one integer. Neighbours are joined in the narrowest type that fits."""
    parts: NDArray[Any] = digits * is_digit
    scales: NDArray[Any] = is_digit * np.uint8(9) + np.uint8(1)
    for dtype in (np.uint8, np.uint16, np.uint32):
        parts = parts[::2].astype(dtype) * scales[1::2] + parts[1::2]
        scales = scales[::2].astype(dtype) * scales[1::2]
    integers = parts[0].astype(np.uint64)
    for part, scale in zip(parts[1:], scales[1:], strict=True):
        integers = integers * scale + part
    return integers


def _divided(integers: NDArray[np.uint64], powers: FloatArray) -> tuple[FloatArray, BoolArray]:
    """The quotients, and which are sure to be correctly rounded, as one of exact numbers is."""
    values, is_sure = integers / powers, integers <= 2**53
    if _HAS_LONG_DOUBLE and len(long := np.flatnonzero(~is_sure)):
        quotients = integers[long].astype(np.longdouble) / powers[long]
        values[long] = nearest = quotients.astype(float)
        # Rounding twice can go wrong only if the first lands halfway between two floats.
        step = 2 * (quotients - nearest).astype(float)
        is_sure[long] = (step == 0) | ((nearest + step) - nearest != step)
    return values, is_sure
