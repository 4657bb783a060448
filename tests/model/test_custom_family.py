import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

import bayesmix as bm
from bayesmix.families import from_log_density, from_scipy

REGULAR = [
    stats.skewnorm(4),
    stats.gumbel_l(),  # overflows on one side
    stats.hypsecant(),  # takes the log of a density that underflows
    stats.jf_skew_t(8, 4),  # loses its digits far out
    stats.skewcauchy(0.5),  # its second derivative jumps
    stats.gennorm(8),
    stats.logistic(3, 2),
]
SKEWED = stats.skewnorm(4)


def simulated(shape=SKEWED):
    u = shape.rvs(140, np.random.default_rng(0))
    x, y = 10 + 2 * u[:50], 14 + 3 * u[50:]
    return bm.ThreeSamples(x[:20], y[:20], np.append(x[20:], y[20:]))


def assert_same_posterior(first, second):
    first, second = first.summary(), second.summary()
    assert min(first["ess_bulk"].min(), second["ess_bulk"].min()) > 200
    error = np.hypot(first["mcse_mean"], second["mcse_mean"])
    assert (abs(first["mean"] - second["mean"]) < 4 * error).all()
    assert_allclose(first["sd"], second["sd"], rtol=0.2)


@pytest.mark.parametrize("reference", REGULAR, ids=lambda reference: reference.dist.name)
def test_the_table_matches_scipy(reference):
    family, p = from_scipy(reference), np.array([1e-7, 1e-3, 0.1, 0.4, 0.7, 0.99, 1 - 1e-7])
    u = reference.ppf(p)
    assert_allclose(family.logpdf(u), reference.logpdf(u), atol=1e-6)
    assert_allclose(family.cdf(u), p, atol=1e-5)
    assert_allclose(np.exp(family.standard.log_mass(u[:-1], u[1:])), np.diff(p), rtol=1e-5)


@pytest.mark.parametrize(
    ("log_density", "built_in"),
    [
        (lambda u: 1e4 - u * u / 2, bm.families.normal),
        (lambda u: -u - 2 * np.logaddexp(0, -u), bm.families.logistic),
        (lambda u: -u - np.exp(-u), bm.families.gumbel),
        (lambda u: -3 * np.log(5 + u * u), bm.families.student_t(5)),
    ],
)
def test_a_formula_gives_the_built_in_family(log_density, built_in):
    family, u = from_log_density(log_density), np.append(np.linspace(-20, 20, 81), [900, 1e5])
    assert_allclose(family.logpdf(u), built_in.logpdf(u), rtol=1e-6)
    assert_allclose(
        family.standard.terms(u)[1], built_in.standard.terms(u)[1], rtol=1e-4, atol=1e-6
    )
    assert_allclose(family.information(), built_in.information(), atol=1e-7)


@given(st.floats(-600, 600), st.floats(-1, 1), st.floats(0.4, 5))
def test_underflow_and_the_constant_do_not_matter(constant, location, scale):
    reference = stats.norm(location, scale)
    family = from_log_density(lambda u: np.log(reference.pdf(u)) + constant)
    u = location + scale * np.linspace(-30, 30, 13)
    assert_allclose(family.logpdf(u), reference.logpdf(u), rtol=1e-6, atol=1e-7)


def test_names():
    assert from_scipy(stats.t(df=3)).name == "t(df=3)"
    assert from_scipy(stats.logistic).name == from_scipy(stats.logistic()).name == "logistic"
    assert from_scipy(SKEWED, name="mine").name == "mine"
    with pytest.raises(bm.InputError, match="name must"):
        from_scipy(SKEWED, name=3)


@pytest.mark.skipif(not hasattr(stats, "make_distribution"), reason="needs SciPy 1.15")
def test_scipys_newer_distributions():
    family, u = from_scipy(stats.make_distribution(stats.skewnorm)(a=4)), np.arange(-2, 5)
    assert_allclose(family.logpdf(u), SKEWED.logpdf(u), rtol=1e-7)


@pytest.mark.parametrize(
    ("distribution", "message"),
    [
        (stats.laplace(), "laplace is not regular.*continuous derivative.*near 0"),
        (stats.laplace(0.7, 2), r"continuous derivative.*near 0\.7"),
        (stats.expon(), r"expon is not regular.*whole line.*\(0, inf\)"),
        (stats.uniform(), r"uniform is not regular.*whole line.*\(0, 1\)"),
        (stats.dgamma(3), "positive and finite on the whole line, which fails at 0"),
        (stats.t(0.4), "tails that vanish"),
        (stats.vonmises(2), "tails that vanish"),
        (stats.norm(1000, 0.01), "far from standard form"),
        (stats.norm(0, 1e-9), "far from standard form"),
        (stats.logistic(170, 8), "far from standard form"),
        (stats.t(-1), r"does not allow the parameters of t\(-1\)"),
        (stats.skewnorm, "shape parameters filled in"),
        (stats.poisson(3), "one continuous"),
        (stats.norm([0, 1]), "one continuous"),
        ("normal", "one continuous"),
    ],
)
def test_unfit_distributions_are_refused(distribution, message):
    with pytest.raises(bm.InputError, match=message):
        from_scipy(distribution)


@pytest.mark.parametrize(
    ("log_density", "message"),
    [
        (lambda u: -np.abs(u), "continuous derivative"),
        (lambda u: -u * u / 2 - np.maximum(u - 3, 0), "continuous derivative.*near 3"),
        (lambda u: -u * u - (u > 1), r"continuous derivative.*near (1|0\.99)"),
        (lambda u: np.where(u >= 0, -u, -np.inf), "whole line"),
        (lambda u: np.where(np.abs(u) < 1, 0, -np.inf), "whole line"),
        (lambda u: np.log(np.exp(-((np.abs(u) - 50) ** 2))), "whole line"),
        (lambda u: u * np.nan, "is NaN at 0"),
        (lambda u: np.where(u > 12, np.nan, -u * u / 2), "is NaN at 12"),
        (lambda u: np.where(np.abs(u - 1) < 0.002, np.nan, -u * u), r"is NaN at (1|0\.99)"),
        (lambda u: np.exp(-u * u), "tails that vanish.*logarithm"),
        (lambda u: u * u, "tails that vanish"),
        (lambda u: 0 * u, "tails that vanish"),
        (lambda u: -u if u > 0 else u, "take a NumPy array"),
        (lambda u: 1.0, "same shape"),
        (lambda u: 1j - u * u, "real numbers"),
        (SKEWED, "must be a function"),
    ],
)
def test_unfit_log_densities_are_refused(log_density, message):
    with pytest.raises(bm.InputError, match=message):
        from_log_density(log_density)


def test_em_finds_what_a_generic_optimiser_does():
    data = simulated()
    values = np.concatenate([sample.values for sample in data.samples.values()])

    def loss(theta):
        densities = stats.skewnorm.pdf(values[:, None], 4, theta[:2], theta[2:4])
        shares = np.repeat([1, 0, theta[4]], [20, 20, 100])
        return -np.log(shares * densities[:, 0] + (1 - shares) * densities[:, 1]).sum()

    best = optimize.minimize(loss, [10, 14, 2, 3, 0.3], method="Nelder-Mead", tol=1e-7)
    found = bm.maximum_likelihood(data, family=from_scipy(SKEWED))
    assert_allclose([*found.location, *found.scale, found.proportion.estimate], best.x, rtol=1e-5)
    assert_allclose(found.log_likelihood, -best.fun, rtol=1e-9)


@pytest.mark.parametrize(
    ("sampler", "draws"), [("independence", 1000), ("metropolis", 2000), ("gibbs", 6000)]
)
def test_samplers_treat_a_table_as_they_do_the_built_in_family(sampler, draws):
    data, options = simulated(stats.gumbel_r()), {"sampler": sampler, "draws": draws, "chains": 2}
    own = bm.fit(data, family=from_scipy(stats.gumbel_r()), rng=1, **options)
    assert_same_posterior(own, bm.fit(data, family="gumbel", rng=2, **options))


def test_abc_says_that_it_needs_the_normal_family():
    with pytest.raises(bm.InputError, match="normal"):
        bm.fit(simulated(), family=from_scipy(SKEWED), sampler="abc")


@pytest.mark.slow
def test_pymc_samples_a_table_and_its_cdf():
    x, y, z = (sample.values for sample in simulated().samples.values())
    z = bm.Sample(z.clip(11, 18), censoring=1 * (z > 18) - (z < 11))
    data, family = bm.ThreeSamples(x, y, z), from_scipy(SKEWED)
    nuts = bm.fit(data, family=family, sampler="pymc", draws=500, chains=2, rng=0)
    assert nuts.sampler["divergences"] == 0
    assert_same_posterior(nuts, bm.fit(data, family=family, rng=0))


@pytest.mark.parametrize(("location", "scale"), [(0, 1), (0.5, 0.1), (-25, 4.5)])
def test_the_test_does_not_depend_on_which_member_is_standard(location, scale):
    u = stats.logistic.rvs(size=100, random_state=np.random.default_rng(0))
    data = bm.ThreeSamples(u[:15] + 3, u[15:30], np.append(u[30:55] + 3, u[55:]))
    own, built_in = (
        bm.homogeneity_test(data, family=family, n_resamples=99, draws=1000, rng=0)
        for family in (from_scipy(stats.logistic(location, scale)), "logistic")
    )
    assert own.fit.proportion.estimate == pytest.approx(built_in.fit.proportion.estimate, abs=1e-5)
    assert own.statistic == pytest.approx(built_in.statistic, rel=0.2)
    for name in ("pvalue", "permutation_pvalue"):
        expected = getattr(built_in, name)
        assert getattr(own, name) == pytest.approx(expected, abs=2 * expected.mcse)


@pytest.mark.slow
def test_a_family_made_from_a_lambda_goes_to_another_process():
    family, data = from_log_density(lambda u: -np.hypot(1, u)), simulated()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        there = pool.submit(bm.fit, data, family=family, draws=500, rng=0).result()
    here = bm.fit(data, family=family, draws=500, rng=0)
    # A kernel that was just compiled and one read from the cache can differ in the last bits.
    assert_allclose(there.summary()["mean"], here.summary()["mean"], rtol=1e-9)
