"""Every exact sampler is held to the same independent answer."""

import functools

import numpy as np
import pytest
from scipy import stats

import bayesmix as bm
from bayesmix.core.diagnostics import diagnose, mcse_of_mean
from tests.reference import SHAPES, exact_posterior, simulate

SMALL = simulate(1, (7, 8, 9), shift=1.5, scale=1.5)
# Either group could be the wide one that owns the two far values.
BIMODAL = (
    np.array([-0.5, -0.2, 0.1, 0.4]),
    np.array([-0.4, -0.1, 0.15, 0.5]),
    np.array([-0.3, -0.2, -0.1, 0, 0.05, 0.1, 0.2, 0.3, 1.5, 1.9]),
)
EXACT = [
    *((sampler, family) for sampler in ("independence", "metropolis") for family in SHAPES),
    ("hamiltonian", "student_t"),
    ("gibbs", "normal"),
]
# Each of these compiles a model, so shares are held under one family only.
PYMC = [*((family, "free") for family in SHAPES), ("normal", "plug-in"), ("normal", 0.3)]


@functools.cache
def small_posterior(family, share):
    return exact_posterior(*SMALL, family, share)


def parameters(fit):
    """Draws of (μ₁, μ₂, log σ₁, log σ₂) and any free share, each as (chain, draw)."""
    location, scale = fit.state.locations_and_scales
    shares = fit.state.shares[..., : int(fit.state.has_free_shares), 0]
    return np.moveaxis(np.concatenate([location, np.log(scale), shares], axis=-1), -1, 0)


def assert_matches(fit, exact):
    assert_moments(parameters(fit), exact)


def assert_moments(of_each, exact):
    for draws, mean, square in zip(of_each, *exact, strict=False):
        assert diagnose(draws).ess_bulk > 400  # or a stuck chain could pass on a wide error bar
        assert abs(draws.mean() - mean) < 4.5 * mcse_of_mean(draws)
        squares = (draws - mean) ** 2
        assert abs(squares.mean() - (square - mean**2)) < 4.5 * mcse_of_mean(squares)


@pytest.mark.parametrize(
    ("sampler", "family", "proportion"),
    [
        *((*case, proportion) for case in EXACT for proportion in ("free", "plug-in", 0.3)),
        *(pytest.param("pymc", *case, marks=pytest.mark.slow) for case in PYMC),
    ],
)
def test_moments_match_quadrature(sampler, family, proportion):
    options = {"family": family, "sampler": sampler, "proportion": proportion}
    fit = bm.fit(
        bm.ThreeSamples(*SMALL), **options, draws=1000 if sampler == "pymc" else 4000, rng=1
    )
    held = None if proportion == "free" else fit.proportion.estimate
    assert fit.sampler["exact"]
    assert_matches(fit, small_posterior(family, held))


@pytest.mark.parametrize("sampler", ["independence", "hamiltonian", "metropolis", "gibbs"])
def test_both_modes_get_their_weight(sampler):
    fit = bm.fit(bm.ThreeSamples(*BIMODAL), sampler=sampler, draws=30_000, rng=2)
    assert_matches(fit, exact_posterior(*BIMODAL, "normal"))
    gap = np.subtract(*parameters(fit)[2:4])
    left, middle, right = (np.mean(abs(gap - centre) < 0.3) for centre in (-1.3, 0, 1.3))
    assert middle < min(left, right) / 2


@pytest.mark.parametrize("sampler", ["independence", "hamiltonian", "metropolis", "gibbs"])
def test_a_beta_prior_is_applied(sampler):
    fit = bm.fit(bm.ThreeSamples(*SMALL), sampler=sampler, proportion_prior=(6, 0.7), rng=3)
    assert_matches(fit, exact_posterior(*SMALL, "normal", prior=(6, 0.7)))


@pytest.mark.parametrize("sampler", ["independence", "hamiltonian", "metropolis", "gibbs"])
@pytest.mark.parametrize("share", [0, 1])
def test_a_known_share_can_lie_on_the_boundary(sampler, share):
    fit = bm.fit(bm.ThreeSamples(*SMALL), sampler=sampler, proportion=share, rng=4)
    assert_matches(fit, small_posterior("normal", share))


@pytest.mark.parametrize("prior", [(1, 1), (3, 0.3)])
def test_shares_that_are_summed_out_keep_their_posterior(prior):
    x, y, z = SMALL
    data = bm.ThreeSamples(x, y, dict(enumerate(np.array_split(z, 4))))
    fit = bm.fit(data, family="normal", proportion_prior=prior, draws=8000, rng=8)
    location, scale = fit.state.locations_and_scales
    draws = np.concatenate([location, np.log(scale), fit.state.shares[..., :1, 0]], axis=-1)
    exact = exact_posterior(*SMALL, "normal", prior=prior, n_mixtures=4)
    assert_moments(np.moveaxis(draws, -1, 0), exact)


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["independence", "gibbs"])
def test_simulation_based_calibration(sampler):
    """Parameters drawn from the fiducial distributions have uniform ranks once z is seen."""
    rng, (x, y, _), ranks = np.random.default_rng(5), SMALL, []
    for _ in range(200):
        sizes, groups = np.array([len(x), len(y)]), (x, y)
        scale = np.sqrt([np.var(g) * len(g) for g in groups] / rng.chisquare(sizes - 1))
        location = rng.normal([np.mean(g) for g in groups], scale / np.sqrt(sizes))
        share = rng.random()
        labels = (rng.random(30) > share).astype(int)
        data = bm.ThreeSamples(x, y, rng.normal(location[labels], scale[labels]))
        fit = bm.fit(data, sampler=sampler, draws=990, chains=1, rng=rng)
        truth = np.array([*location, *np.log(scale), share])
        ranks.append((parameters(fit)[:, 0, ::10] < truth[:, None]).sum(axis=1))
    for column in np.transpose(ranks):
        assert stats.chisquare(np.bincount(column // 20, minlength=5)).pvalue > 0.001


def largest_error(fit, exact):
    """Of any posterior mean, in posterior SDs."""
    means = parameters(fit).mean(axis=(1, 2))
    return np.max(abs(means - exact[0]) / np.sqrt(exact[1] - exact[0] ** 2))


def test_abc_approaches_the_posterior_as_epsilon_falls():
    data, exact = bm.ThreeSamples(*SMALL), small_posterior("normal", None)
    samplers = [bm.samplers.ABC(acceptance_rate=rate) for rate in (0.9, 0.2, 0.002)]
    fits = [bm.fit(data, sampler=sampler, draws=1000, rng=6) for sampler in samplers]
    errors = [largest_error(fit, exact) for fit in fits]
    epsilons = [fit.sampler["epsilon"] for fit in fits]
    assert epsilons == sorted(epsilons, reverse=True)
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] < 0.15


def test_gibbs_with_pivots_is_close_for_the_logistic_and_says_that_it_is_not_exact():
    fit = bm.fit(bm.ThreeSamples(*SMALL), family="logistic", sampler="gibbs", rng=7)
    assert not fit.sampler["exact"]
    assert any(warning.kind == "approximation" for warning in fit.warnings)
    assert largest_error(fit, small_posterior("logistic", None)) < 0.15
