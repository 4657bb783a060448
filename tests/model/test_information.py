import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import bayesmix as bm
from bayesmix.families import three_sample_information

FAMILIES = {
    "normal": ("normal", stats.norm),
    "logistic": ("logistic", stats.logistic),
    "gumbel": ("gumbel", stats.gumbel_r),
    "student_t": ("student_t", stats.t(5)),
    "own": (bm.families.from_scipy(stats.skewnorm(4)), stats.skewnorm(4)),
}
each_family = pytest.mark.parametrize(("family", "reference"), FAMILIES.values(), ids=FAMILIES)
SIZES = (14, 26, 168)


def information(family, theta, sizes=SIZES):
    return three_sample_information(
        family, location=theta[:2], scale=theta[2:4], proportion=theta[4], sizes=sizes
    )


def by_differences(reference, theta):
    """Σ n ∫ ∇p ∇pᵀ/p, from SciPy's density with numerical gradients and Gauss–Legendre panels."""
    theta, standard = np.array(theta, dtype=float), np.sinh(np.linspace(-7, 7, 141))
    edges = np.unique(theta[:2, None] + theta[2:4, None] * standard)
    nodes, weights = np.polynomial.legendre.leggauss(8)
    half = np.diff(edges)[:, None] / 2
    t, dt = (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()

    def densities(theta):
        with np.errstate(over="ignore"):
            first, second = reference.pdf((t - theta[:2, None]) / theta[2:4, None])
        first, second = first / theta[2], second / theta[3]
        return np.stack([first, second, theta[4] * first + (1 - theta[4]) * second])

    steps = 1e-5 * np.diag([*theta[2:4], *theta[2:4], 1])
    slopes = [(densities(theta + h) - densities(theta - h)) / (2 * h.sum()) for h in steps]
    weight = np.array(SIZES)[:, None] * dt / (densities(theta) + 1e-200)
    return np.einsum("ist,jst,st->ij", slopes, slopes, weight)


@each_family
@pytest.mark.parametrize(
    "theta",
    [(75, 94, 7, 17, 0.66), (0, 0.1, 1, 1, 0.02), (0, 2, 1, 1e-3, 0.5), (0, 60, 1, 2, 0.3)],
    ids=["overlapping", "nearly null", "one group a spike", "separated"],
)
def test_against_numerical_scores(family, reference, theta):
    expected = by_differences(reference, theta)
    units = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    assert_allclose(information(family, theta) / units, expected / units, atol=1e-6)


@each_family
def test_it_is_singular_under_the_null_and_only_there(family, reference):
    null = information(family, (3, 3, 2, 2, 0.4))
    assert not null[4].any()
    assert not null[:, 4].any()
    assert np.linalg.matrix_rank(null) == 4
    for theta in [(3, 3.5, 2, 2, 0.4), (3, 3, 2, 2.5, 0.4)]:
        assert np.linalg.eigvalsh(information(family, theta)).min() > 0.01


def test_separated_groups_are_as_good_as_labelled():
    n_first, n_second = 14 + 0.25 * 168, 26 + 0.75 * 168
    expected = [n_first, n_second / 4, 2 * n_first, 2 * n_second / 4, 168 / (0.25 * 0.75)]
    assert_allclose(information("normal", (0, 1e4, 1, 2, 0.25)), np.diag(expected), atol=1e-8)


@given(st.floats(-5, 5), st.floats(0.1, 10), st.floats(0.01, 0.99), st.sampled_from([1e-9, 1e9]))
def test_units_and_the_order_of_groups(shift, scale, share, unit):
    expected = information("gumbel", (0, shift, 1, scale, share))
    theta = (shift * unit, 0, scale * unit, unit, 1 - share)
    change = np.diag([unit] * 4 + [-1])[[1, 0, 3, 2, 4]]
    found = change @ information("gumbel", theta, (26, 14, 168)) @ change.T
    assert_allclose(found, expected, rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize(
    "option",
    [
        {"location": (0, np.nan)},
        {"location": 0},
        {"scale": (1, 0)},
        {"scale": ("a", "b")},
        {"proportion": 1},
        {"sizes": (5, 5)},
        {"sizes": (5, 5, -1)},
    ],
)
def test_bad_input_is_named(option):
    good = {"location": (0, 1), "scale": (1, 1), "proportion": 0.5, "sizes": SIZES}
    with pytest.raises(bm.InputError, match=next(iter(option))):
        three_sample_information("normal", **good | option)
