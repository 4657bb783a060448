"""The prior's groups in `idata`, against SciPy and in ArviZ's checks of priors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bayesmix as bm
from tests.bayes.designs import PRIORS, quick_fit, simulated
from tests.idata import group_of


def test_draws_follow_the_prior_and_replicates_follow_the_draws():
    idata = quick_fit("columns and priors").to_idata(prior_predictive=True)
    draws = group_of(idata, "prior")
    own = draws.sel(population="a", measurement="mass")
    # The first observation is a labelled one of group a.
    replicates = np.log(idata["prior_predictive"]["mass"].sel(observation=0, drop=True))
    for values, reference in (
        (draws["mu"], stats.norm(3, 2)),
        (draws["sigma"], stats.lognorm(0.5, scale=0.4)),
        *((draws["correlation"][..., i], stats.beta(1.5, 1.5, -1, 2)) for i in range(3)),
        (own["share"], stats.beta(1, 2)),
        ((replicates - own["mu"]) / own["sigma"], stats.norm()),
    ):
        assert stats.kstest(values.values.ravel(), reference.cdf).pvalue > 1e-3


def test_the_prior_keeps_equal_scales_and_known_shares():
    fit = bm.fit(
        simulated(), equal_scales=True, proportion=(0.2, 0.3, 0.5), draws=10, rng=0, **PRIORS
    )
    idata = fit.to_idata(prior=True, log_prior=True)
    assert_array_equal(idata["prior"]["sigma"][..., 0], idata["prior"]["sigma"][..., 2])
    assert_allclose(idata["prior"]["share"].sel(population="b"), 0.3)
    assert idata["log_prior"]["sigma"].dims == ("chain", "draw")
    assert "share" not in idata["log_prior"]


def test_the_seed_decides_the_priors_draws():
    first, again, other = (
        quick_fit("priors").to_idata(prior=True, rng=rng)["prior"]["mu"].values
        for rng in (None, None, 1)
    )
    assert_array_equal(first, again)
    assert not np.array_equal(first, other)


def test_an_improper_prior_names_what_it_lacks():
    with pytest.raises(
        bm.InputError, match=r"improper.*location_prior for a, and a scale_prior for b"
    ):
        quick_fit("some priors").to_idata(prior=True)


def test_the_log_of_proper_priors():
    idata = quick_fit("columns and priors").to_idata(log_prior=True)
    draws, found = (group_of(idata, name) for name in ("posterior", "log_prior"))
    assert_allclose(found["mu"], stats.norm(3, 2).logpdf(draws["mu"]))
    assert_allclose(found["sigma"], stats.lognorm(0.5, scale=0.4).logpdf(draws["sigma"]))
    assert_allclose(found["correlation"], -np.log(np.pi**2 / 2))  # the volume, for three columns


def test_the_log_of_the_default_prior():
    idata = quick_fit("three groups").to_idata(log_prior=True)
    draws, found = (group_of(idata, name).isel(chain=0) for name in ("posterior", "log_prior"))
    assert_allclose(found["mu"], 0)
    assert_allclose(found["sigma"], -np.log(draws["sigma"]))
    expected = stats.dirichlet([1, 2, 3]).logpdf(draws["share"].sel(mixture="May").T)
    assert_allclose(found["share"].sel(mixture="May"), expected)


@pytest.mark.parametrize(("location_prior", "conflicts"), [(None, False), ((1.5, 0.1), True)])
def test_power_scaling_finds_a_prior_that_conflicts_with_the_data(location_prior, conflicts):
    import arviz as az

    fit = bm.fit(simulated(2), transform="log", location_prior=location_prior, draws=500, rng=0)
    idata = fit.to_idata(log_prior=True, log_likelihood=True)
    if hasattr(az, "psense_summary"):
        sensitivity = az.psense_summary(idata).loc["mu[b]", "prior"]
    else:
        sensitivity = az.psens(idata)["mu"].sel(population="b")
    assert (sensitivity > 0.05) == conflicts


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_plots_the_prior_beside_the_posterior():
    import arviz as az
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    plot = getattr(az, "plot_prior_posterior", None) or az.plot_dist_comparison
    plot(quick_fit("priors").to_idata(prior=True), var_names=["mu", "proportion"])
    axes = plt.gcf().axes
    plt.close("all")
    assert sum(len(ax.lines) == 2 for ax in axes) == 3
