"""Every family against SciPy and quadrature. A new family needs one row in `FAMILIES`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import bayesmix as bm
from bayesmix import families

FAMILIES = {
    "normal": (families.normal, stats.norm()),
    "logistic": (families.logistic, stats.logistic()),
    "gumbel": (families.gumbel, stats.gumbel_r()),
    "student_t": (families.student_t(), stats.t(5)),
    "cauchy": (families.student_t(1), stats.cauchy()),
    "student_t(300)": (families.student_t(300), stats.t(300)),
}
each_family = pytest.mark.parametrize(("family", "reference"), FAMILIES.values(), ids=FAMILIES)
PROBABILITIES = np.array([1e-15, 1e-8, 1e-4, 0.02, 0.2, 0.45, 0.5])


def slope(function, u, step):
    """A central difference of the fourth order."""
    near, far = (function(u + k * step) - function(u - k * step) for k in (1, 2))
    return (8 * near - far) / (12 * step)


@each_family
def test_log_density(family, reference):
    u = np.append(np.linspace(-40, 40, 161), [-149, 800, 1e6, 1e30])
    assert_allclose(family.logpdf(u), reference.logpdf(u), rtol=1e-12)


@each_family
def test_a_hopeless_value_gets_a_finite_log_density(family, reference):
    terms = family.standard.terms([-1e30, -1e6, -800, -40])
    assert np.isfinite(terms).all()
    assert (np.diff(terms[0]) >= 0).all()


@each_family
def test_the_derivative(family, reference):
    u = np.linspace(-30, 30, 121)
    _, first = family.standard.terms(u)
    assert_allclose(first, slope(reference.logpdf, u, 1e-3), rtol=1e-8, atol=1e-9)


@each_family
def test_cdf_and_quantile(family, reference):
    lower, upper = reference.ppf(PROBABILITIES[1:]), reference.isf(PROBABILITIES[1:])
    assert_allclose(family.cdf(lower), PROBABILITIES[1:], rtol=2e-3)
    u = np.append(lower, upper)
    assert_allclose(family.cdf(u), reference.cdf(u), atol=1e-6)
    assert_allclose(family.quantile(reference.cdf(u)), u, rtol=1e-5, atol=1e-5)


@each_family
def test_the_probability_of_a_tail(family, reference):
    lower, upper = reference.ppf(PROBABILITIES), reference.isf(PROBABILITIES)
    infinity = np.full(len(lower), np.inf)
    assert_allclose(family.standard.log_mass(-infinity, lower), np.log(PROBABILITIES), rtol=1e-7)
    assert_allclose(family.standard.log_mass(upper, infinity), np.log(PROBABILITIES), rtol=1e-7)


def test_normal_tails_far_beyond_underflow():
    u = np.array([-1e4, -300, -80, -40])
    found = families.normal.standard.log_mass(np.full(4, -np.inf), u)
    assert_allclose(found, special.log_ndtr(u), rtol=1e-7)


@each_family
@pytest.mark.parametrize("width", [1e-9, 9e-5, 2e-4, 0.1, 3])
def test_the_probability_of_an_interval(family, reference, width):
    low = np.array([-3.0, -0.05, 0.4, 6, 25])
    high = low + width
    expected = [
        integrate.fixed_quad(reference.pdf, a, b, n=60)[0] for a, b in zip(low, high, strict=True)
    ]
    assert_allclose(family.standard.log_mass(low, high), np.log(expected), atol=1e-5)


@each_family
def test_information_by_quadrature(family, reference):
    def outer_score(u):
        g = slope(reference.logpdf, u, 1e-3 * np.hypot(1, u))
        score = np.stack([-g, -1 - u * g])
        return score[:, None] * score

    expected, _ = integrate.fixed_quad(
        lambda s: outer_score(np.sinh(s)) * reference.pdf(np.sinh(s)) * np.cosh(s),
        *np.arcsinh([reference.ppf(1e-13), reference.isf(1e-13)]),
        n=400,
    )
    assert_allclose(family.information(), expected, atol=1e-7)


def test_information_in_closed_form():
    c = 1 - np.euler_gamma
    expected = {
        families.normal: np.diag([1, 2]),
        families.logistic: np.diag([1 / 3, (3 + np.pi**2) / 9]),
        families.student_t(5): np.diag([6 / 8, 10 / 8]),
        families.gumbel: [[1, -c], [-c, c**2 + np.pi**2 / 6]],
    }
    for family, information in expected.items():
        assert_allclose(family.information(), information, atol=1e-10)


@pytest.mark.parametrize("df", [0, -1, 0.4, np.inf, np.nan, "5"])
def test_bad_degrees_of_freedom(df):
    with pytest.raises(bm.InputError, match="df must"):
        families.student_t(df)


@pytest.mark.parametrize("family", ["laplace", stats.norm(), 0])
def test_an_unknown_family_points_to_the_ways_of_making_one(family):
    with pytest.raises(bm.InputError, match=r"Choose from normal.*from_scipy"):
        bm.fit(bm.examples.anderson(), family=family)


@pytest.mark.parametrize("family", [families.student_t(3), families.from_scipy(stats.t(3))])
@pytest.mark.parametrize("tied_group", [0, 1])
def test_heavy_ties_make_the_posterior_improper(family, tied_group):
    """It is improper once ties ≥ ν·(the group's other values) + 1, which is 3·4 + 1 here."""

    def data(n_ties, **options):
        groups = [np.arange(5.0), np.arange(8.0) + 10.5][:: 1 - 2 * tied_group]
        z = bm.Sample([2, 3.5, 12], counts=[n_ties - 1, 1, 1])
        return bm.ThreeSamples(*groups, z, names=("A", "B"), **options)

    message = f"improper: 13 values equal 2.*group {'AB'[tied_group]}.*resolution"
    for method in (bm.fit, bm.maximum_likelihood, bm.homogeneity_test):
        with pytest.raises(bm.InputError, match=message):
            method(data(13), family=family)
    for proper in (data(12), data(13, resolution=0.5)):
        assert min(bm.maximum_likelihood(proper, family=family).scale) > 0.01
