import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

from bayesmix.core import vector_math


@pytest.mark.parametrize(
    ("ours", "library", "points"),
    [
        (vector_math.exp, np.exp, np.linspace(-700, 700, 20_001)),
        (vector_math.log, np.log, np.geomspace(1e-300, 1e300, 20_001)),
        (vector_math.log1p, np.log1p, np.r_[np.geomspace(1e-300, 1e300, 20_001), np.inf, np.nan]),
        (vector_math.log1p_unit, np.log1p, np.geomspace(1e-300, 1, 200_001)),
    ],
)
def test_polynomials_match_the_library(ours, library, points):
    @numba.njit
    def apply(values):
        for i in range(len(values)):
            values[i] = ours(values[i])
        return values

    # Rounding an argument of 700 alone moves its exponential by 1e-13.
    assert_allclose(apply(points.copy()), library(points), rtol=3e-13)


def test_points_on_the_circle_match_the_library():
    turns = np.linspace(-0.5, 0.5, 2001)
    on_circle = numba.njit(lambda turn: vector_math.on_circle(turn))
    found = np.array([on_circle(turn) for turn in turns])
    assert_allclose(found @ [1, 1j], np.exp(2j * np.pi * turns), atol=1e-14)
