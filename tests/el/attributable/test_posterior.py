import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize

import bayesmix as bm
from bayesmix.el.attributable import levels
from bayesmix.el.solver.search import Search
from bayesmix.studies.named.attributable import posterior as posterior_study
from tests.el.simulated import ends, kinds, with_zeros
from tests.idata import group_of

KILOMBERO = (264, 53, 144, 63)
NAMES = ("proportion", "nonzero_proportion", "zero_probability")
QUANTILES = (0.5, 0.025, 0.975)
MIDDLES = (np.arange(1000) + 0.5) / 1000
FRACTION, ZERO = np.meshgrid(MIDDLES, MIDDLES, indexing="ij")
NONZERO = FRACTION / (1 - ZERO * (1 - FRACTION))


def from_counts(n, n0, m, m0, **options):
    return bm.el.compound_from_counts(
        mixture_size=n, mixture_zeros=n0, training_size=m, training_zeros=m0, **options
    )


def of_zeros(n, n0, m, m0):
    return stats.binom.logpmf(m0, m, ZERO) + stats.binom.logpmf(n0, n, ZERO * (1 - FRACTION))


def assert_matches_the_grid(fit, log_likelihood):
    """Under a uniform prior, each cell of a plain grid in (λ, p) weighs its likelihood."""
    weights = np.exp(log_likelihood - log_likelihood.max()).ravel()
    draws = group_of(fit.idata, "posterior")
    for name, values in zip(NAMES, (FRACTION, NONZERO, ZERO), strict=True):
        masses, edges = np.histogram(values, 1000, (0, 1), weights=weights.reshape(values.shape))
        expected = np.interp(QUANTILES, masses.cumsum() / masses.sum(), edges[1:])
        tolerance = 0.01 * (expected[2] - expected[1])
        assert_allclose(np.quantile(draws[name], QUANTILES), expected, atol=tolerance)
    covariance = np.cov(FRACTION.ravel(), ZERO.ravel(), aweights=weights)
    correlation = covariance[0, 1] / np.sqrt(covariance.diagonal().prod())
    observed = np.corrcoef(*(draws[name].to_numpy().ravel() for name in NAMES[::2]))[0, 1]
    assert observed == pytest.approx(correlation, abs=0.02)


@pytest.mark.parametrize("counts", [KILOMBERO, (20, 12, 15, 7), (10, 0, 10, 10), (1, 0, 1, 1)])
def test_zeros_alone_give_the_exact_posterior(counts):
    assert_matches_the_grid(from_counts(*counts), of_zeros(*counts))


def test_normal_levels_add_their_profile_likelihood():
    mixture, training = with_zeros(1, (80, 60), gap=2.5)
    cases, others = mixture[mixture != 0], training[training != 0]

    def profile(share):
        def loss(point):
            first, second = (-(((t - mu) / point[2]) ** 2) / 2 for t, mu in pairs(point))
            mixed = np.logaddexp(np.log1p(-share) + first[len(others) :], np.log(share) + second)
            return len(first) * np.log(abs(point[2])) - first[: len(others)].sum() - mixed.sum()

        return -minimize(loss, [0, 2.5, 1]).fun

    def pairs(point):
        return (np.append(others, cases), point[0]), (cases, point[1])

    shares = np.linspace(0.01, 0.99, 50)
    of_levels = np.interp(NONZERO, shares, [*map(profile, shares)])
    fit = bm.el.compound(mixture, training, method="normal", n_resamples=0)
    assert_matches_the_grid(fit, of_zeros(80, 80 - len(cases), 60, 60 - len(others)) + of_levels)


@pytest.mark.parametrize(("fraction", "ridge"), [(0.5, 0.05), (0.0, 0.05), (0.1, 0)])
def test_the_tilt_adds_its_profile_empirical_likelihood(fraction, ridge):
    mixture, training = with_zeros(2, (80, 60), fraction)
    fit = bm.el.compound(mixture, training, basis="linear", ridge=ridge, n_resamples=0)
    zeros = bm.el.compound(mixture, training, method="binomial")
    shares = np.linspace(0, 0.999, 150)
    of_levels = (zeros.profile(shares, nonzero=True) - fit.profile(shares, nonzero=True)) / 2
    counted = of_zeros(80, np.sum(mixture == 0), 60, np.sum(training == 0))
    assert_matches_the_grid(fit, counted + np.interp(NONZERO, shares, of_levels))


def test_clusters_of_identical_rows_count_about_as_one_row_each():
    samples = with_zeros(3)
    single = bm.el.compound(*samples, ridge=0, n_resamples=0).posterior.proportion
    repeated = [
        bm.Sample(t.repeat(4), clusters=first + np.arange(len(t)).repeat(4))
        for t, first in zip(samples, (0, 1000), strict=True)
    ]
    clustered = bm.el.compound(*repeated, ridge=0, n_resamples=0).posterior.proportion
    assert_allclose(ends(clustered), ends(single), atol=0.005)


@pytest.mark.parametrize("size", [10**5, 10**12])
def test_large_counts_give_the_likelihood_ratio_interval(size):
    fit = from_counts(size, size // 5, size, 2 * size // 5, level=0.8)
    width = fit.proportion.high - fit.proportion.low
    assert_allclose(ends(fit.posterior.proportion), ends(fit.proportion), atol=0.01 * width, rtol=0)


def test_following_one_maximum_in_a_large_sample_changes_nothing(monkeypatch):
    samples = with_zeros(4, (600, 400))
    searched = bm.el.compound(*samples, n_resamples=0).posterior.proportion
    monkeypatch.setattr(levels, "_MANY_ROWS", 100)
    fit = bm.el.compound(*samples, n_resamples=0)
    assert levels.is_overwhelming(fit._levels.search.problem, fit.statistic)
    assert_allclose(ends(fit.posterior.proportion), ends(searched), atol=1e-6)


def test_an_interval_reaches_an_edge_only_if_the_data_allow_it():
    doubtful = from_counts(100, 50, 100, 52).posterior
    assert (doubtful.proportion.low, kinds(doubtful)) == (0, {"unidentified"})
    assert from_counts(100, 0, 100, 50).posterior.proportion.high == 1
    # Every level other than 0 may be diseased, but half of the cases have none.
    posterior = from_counts(100, 50, 100, 100).posterior
    assert posterior.proportion.high < 0.6 < 1 == posterior.nonzero_proportion.high


def test_it_is_lazy_needs_no_seed_and_keeps_the_fits_warnings():
    first, second = (bm.el.compound(*with_zeros(5, (20, 12)), n_resamples=0) for _ in range(2))
    assert "posterior" not in vars(first)
    assert group_of(first.idata, "posterior").equals(group_of(second.idata, "posterior"))
    assert "small_sample" in kinds(first.posterior)


def test_a_search_that_fails_for_the_posterior_alone_is_named(monkeypatch):
    fit, held = bm.el.compound(*with_zeros(5), n_resamples=0), Search.held

    def failing(search, *arguments):
        search.converged = False
        return held(search, *arguments)

    monkeypatch.setattr(Search, "held", failing)
    with pytest.warns(bm.warnings.ConvergenceWarning):
        assert "convergence" in {warning["kind"] for warning in fit.to_dict()["warnings"]}


def test_the_draws_are_those_behind_the_printed_figures():
    fit = from_counts(*KILOMBERO)
    draws = group_of(fit.idata, "posterior")
    for name in NAMES:
        assert draws[name].dims == ("chain", "draw")
        summary = getattr(fit.posterior, name)
        assert_allclose(np.quantile(draws[name], QUANTILES), ends(summary), atol=1e-3)
        assert fit.to_dict()["posterior"][name] == summary.to_dict()
    assert str(fit.posterior.proportion) in repr(fit)


def test_arviz_summarises_the_draws_as_well_mixed():
    import arviz as az

    summary = az.summary(from_counts(*KILOMBERO).idata)
    assert tuple(summary.index) == NAMES
    assert (summary["r_hat"].astype(float) <= 1.01).all()
    assert (summary["ess_bulk"].astype(float) > 3000).all()


def test_every_cell_of_the_study_runs():
    for cell in posterior_study(None).cells[8:]:
        outcomes = cell.replicate(np.random.default_rng(0))
        assert 0 < outcomes["posterior width"] <= 1
