"""Smooth functions of the whole line as tables, which kernels and PyTensor can both read.

A table is a cubic spline in s = asinh((u − centre)/width), so that evenly spaced knots reach from
the peak to the far tails. Row 0 holds (first knot, step, centre, width), and each later row the
coefficients of one cell, constant term first. Beyond the knots the function is linear in s.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.jit import subroutine

STEP = 0.005
NO_TABLE = np.zeros((0, 4))


class Grid(NamedTuple):
    knots: FloatArray
    centre: float = 0.0
    width: float = 1.0

    def position(self, s: FloatArray) -> FloatArray:
        return self.centre + self.width * np.sinh(s)

    def stretch(self, s: FloatArray) -> FloatArray:
        """du/ds."""
        return self.width * np.cosh(s)


def full_grid(centre: float = 0.0, width: float = 1.0) -> Grid:
    """Knots out to 240 million widths on both sides."""
    return Grid(np.arange(-4000, 4001, dtype=np.float64) * STEP, centre, width)


def tabulate(grid: Grid, values: FloatArray) -> FloatArray:
    from scipy.interpolate import CubicSpline

    header = [grid.knots[0], STEP, grid.centre, grid.width]
    return np.ascontiguousarray(np.vstack([header, CubicSpline(grid.knots, values).c[::-1].T]))


@subroutine
def look_up(table: FloatArray, u: float) -> tuple[float, float]:
    """The tabulated function at u, and its derivative."""
    first, step, centre, width = table[0, 0], table[0, 1], table[0, 2], table[0, 3]
    v = (u - centre) / width
    s = math.asinh(v) - first
    n_cells = len(table) - 1
    inside = min(s, n_cells * step) if s > 0.0 else 0.0  # NaN also goes to 0, a valid cell
    cell = min(int(inside / step), n_cells - 1)
    t = inside - cell * step
    a, b, c, d = table[cell + 1, 0], table[cell + 1, 1], table[cell + 1, 2], table[cell + 1, 3]
    slope = b + t * (2 * c + 3 * d * t)
    value = a + t * (b + t * (c + t * d)) + slope * (s - inside)
    return value, slope / (width * math.sqrt(1 + v * v))
