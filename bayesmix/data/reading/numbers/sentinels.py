"""Numbers such as -999 and 99.9, which people type where there is no measurement."""

import re

import numpy as np

from bayesmix.core.arrays import BoolArray, FloatArray

_CODE = re.compile(r"-?(9+(\.9+)?|9+[78]|77+|88+)|-1|-32768")
_FEW = 10  # other values, whose range says little


def find_sentinels(values: FloatArray, is_exact: BoolArray) -> list[float]:
    """The exact values that are written like codes, and lie far outside the others."""
    rest, ends = values, {}
    for extreme in (np.fmin, np.fmax):
        while len(rest) and _CODE.fullmatch(f"{(end := extreme.reduce(rest)):.15g}"):
            ends[float(end)] = int(np.count_nonzero((values == end) & is_exact))
            rest = rest[rest != end]
    if not ends or not len(rest := rest[np.isfinite(rest)]):
        return []
    return [code for code, n_rows in ends.items() if n_rows and _is_far(code, n_rows, rest)]


def _is_far(code: float, n_rows: int, rest: FloatArray) -> bool:
    low, high = float(rest.min()), float(rest.max())
    gap, width = max(low - code, code - high), high - low
    if code == -1:  # which is an ordinary value next to 0 and 1
        is_next = low <= 2 and not (rest % 1).any()
        return low >= 0 and n_rows > 1 and len(rest) >= _FEW and not is_next
    if code < 0 <= low:
        return True
    if abs(code) < 100 and (len(rest) < _FEW or not width):
        return abs(code) > 10 and gap > _FEW * width > 0
    # A long tail thins out, so a heap beyond its end need not be as far.
    is_heap = n_rows > 2 and gap > width / 5 and len(np.unique(rest)) >= 2 * _FEW
    return gap > width or is_heap
