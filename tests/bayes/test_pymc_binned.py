"""`pymc_model` with no family. Its graphs are interpreted."""

import cloudpickle
import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import bayesmix as bm
from bayesmix.bayes.bins import binned
from tests.bayes.designs import rounded_and_censored, simulated
from tests.bayes.test_pymc_designs import INTERPRETED, density_of, interpreted
from tests.idata import group_of


def with_two_strata(n_mixtures):
    """One group lacks a column far more often than the mixtures do."""
    data = simulated(3, 2, n_mixtures=n_mixtures, missing=False)
    groups = {name: group.values.copy() for name, group in data.groups.items()}
    groups["a"][:15, 1] = np.nan
    mixtures = {name: mixture.values.copy() for name, mixture in data.mixtures.items()}
    mixtures["May"][:10, 1] = np.nan
    return bm.Samples(groups, mixtures)


DATA = {
    "two groups": simulated(2),
    "limits": simulated(record=rounded_and_censored, resolution=1),
    "missing cells": simulated(3, 3),
    "strata": with_two_strata(2),
    "no mixture": simulated(2, 2, n_mixtures=0),
}


def rates_of(data, bins, values):
    """Each observation's probability of every bin, at these values of the variables."""
    n_groups = len(data.names)
    first = np.asarray(values.get("proportion", [])).reshape(-1, 1)
    shares = np.vstack([np.eye(n_groups), values.get("share", np.hstack([first, 1 - first]))])
    by_group = np.reshape(np.asarray(values["bin_probability"]), (n_groups, -1, n_groups + 1))
    rates = [shares[s] @ by_group[:, t] for s, t in zip(bins.sample, bins.stratum, strict=True)]
    return np.repeat(rates, bins.counts, axis=0)


def test_the_default_has_no_family():
    model = bm.pymc_model(DATA["two groups"], dimension="sex")
    assert [variable.name for variable in model.free_RVs] == ["bin_probability", "proportion"]
    assert model.named_vars_to_dims["bin_probability"] == ("sex", "bin")
    assert model.coords["bin"] == ("like a", "like b", "unclear")
    assert [variable.name for variable in model.observed_RVs] == ["likelihood"]
    dims = bm.pymc_model(DATA["strata"]).named_vars_to_dims["bin_probability"]
    assert dims == ("group", "pattern", "bin")


@pytest.mark.parametrize(
    "options",
    [
        lambda: {"transform": "log"},
        lambda: {"equal_scales": True},
        lambda: {"location_prior": (3, 2)},
        lambda: {"scale_prior": (3, 2)},
        lambda: {"mu": pm.Normal("m")},
        lambda: {"sigma": pm.HalfNormal("s")},
        lambda: {"correlation": pm.math.constant(np.eye(2))},
        lambda: {"proportion": 0},
        lambda: {"proportion": np.array([0.3, 0.7])},
        lambda: {"proportion": "plug-in"},
    ],
)
def test_an_option_of_a_family_implies_the_normal(options):
    with pm.Model() as model:
        bm.pymc_model(simulated(2, 2), **options())
    assert "mu" in model.named_vars
    assert "bin_probability" not in model.named_vars


@pytest.mark.parametrize("name", DATA)
def test_the_density_is_dirichlet_priors_times_the_mixture_of_the_bins(name):
    data, bins = DATA[name], binned(DATA[name])
    model = cloudpickle.loads(cloudpickle.dumps(bm.pymc_model(data)))
    draws = pm.draw(model.free_RVs, random_seed=0, mode=INTERPRETED)
    values = {variable.name: own for variable, own in zip(model.free_RVs, draws, strict=True)}
    prior, likelihood = density_of(model, ["bin_probability", "likelihood"])(values)
    rows = values["bin_probability"].reshape(-1, len(data.names) + 1)
    assert_allclose(prior.ravel(), stats.dirichlet([0.75] * rows.shape[1]).logpdf(rows.T))
    rates = rates_of(data, bins, values)
    assert_allclose(likelihood, np.log(rates[range(len(rates)), bins.bin.repeat(bins.counts)]))


def test_the_users_share_and_the_shares_prior_imply_no_family():
    data, rates = DATA["two groups"], {"bin_probability": [[0.7, 0.1, 0.2], [0.1, 0.6, 0.3]]}
    with pm.Model(coords={"bin": [1]}) as model:
        share = pm.math.invlogit(pm.Normal("slope") * np.array([1.0, -2.0]))
        assert bm.pymc_model(data, proportion=share) is model
    shares = special.expit([0.6, -1.2])
    density = density_of(bm.pymc_model(data, proportion_prior=(2, 3)), ["proportion", "likelihood"])
    prior, likelihood = density(rates | {"proportion": shares})
    assert_allclose(density_of(model, ["likelihood"])(rates | {"slope": 0.6})[0], likelihood)
    assert_allclose(prior, stats.beta(2, 3).logpdf(shares), atol=1e-6)


def test_chains_start_at_the_labels_rates_and_the_model_can_be_transformed():
    model = pm.do(bm.pymc_model(DATA["two groups"]), {"proportion": [0.2, 0.5]})
    start = pm.distributions.distribution.support_point(model["bin_probability"])
    assert_allclose(
        start.eval(mode=INTERPRETED), (binned(DATA["two groups"]).table[:2, 0] + 0.75) / 22.25
    )


@pytest.mark.parametrize("name", ["two groups", "strata"])
def test_replicates_fall_in_the_bins_at_their_rates(name):
    data, model = DATA[name], bm.pymc_model(DATA[name])
    idata = pm.sample_prior_predictive(200, model, random_seed=0, **interpreted())
    prior, bins = group_of(idata, "prior").isel(chain=0), binned(data)
    rates = np.array([rates_of(data, bins, prior.isel(draw=i)) for i in range(200)])
    new = np.eye(len(data.names) + 1)[idata["prior_predictive"]["likelihood"].values[0]]
    # Weighted by the rates, so that it is each draw's own that the replicates must follow.
    errors = ((new - rates) * rates).sum(axis=-1).ravel()
    assert abs(errors.mean()) < 4 * stats.sem(errors)


def test_huge_counts_fall_back_on_a_potential():
    x, y = DATA["two groups"].groups.values()
    few, many = (bm.ThreeSamples(x, y, bm.Sample([5, 6, 30], counts=[n] * 3)) for n in (1, 10**8))
    with pytest.warns(bm.warnings.BayesmixWarning, match="likelihood is a Potential"):
        model = bm.pymc_model(many)
    values = {"bin_probability": [[0.7, 0.1, 0.2], [0.1, 0.6, 0.3]], "proportion": 0.4}
    (each,) = density_of(bm.pymc_model(few), ["likelihood"])(values)
    expected = each[:-3].sum() + 1e8 * each[-3:].sum()
    assert_allclose(density_of(model, ["likelihood"])(values), expected, rtol=1e-12)
