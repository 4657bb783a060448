import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

import bayesmix as bm
from bayesmix.model.points.transforms import Transform, choose_transform

RNG = np.random.default_rng(0)
LATENT = RNG.normal(-1, 0.4, 30), RNG.normal(0.5, 0.6, 30)
LATENT += (np.append(RNG.normal(-1, 0.4, 40), RNG.normal(0.5, 0.6, 80)),)
INVERSES = {"log": np.exp, "logit": special.expit}
POWERS = [Transform("power", power, 0.4, 0.2) for power in (-3, 0, 0.5, 1, 2, 5)]


def data_through(function):
    return bm.ThreeSamples(*map(function, LATENT))


def pooled(data):
    return np.concatenate([sample.values for sample in data.samples.values()])


@pytest.mark.parametrize(
    "transform", [Transform(), Transform("log"), Transform("logit"), *POWERS], ids=str
)
def test_the_inverse_and_the_jacobian(transform):
    values = np.linspace(0.01, 0.99, 50)
    assert_allclose(transform.inverse(transform.forward(values)), values, rtol=1e-10)
    slope = (transform.forward(values + 1e-6) - transform.forward(values - 1e-6)) / 2e-6
    assert_allclose(transform.log_jacobian(values), np.log(slope), atol=1e-6)
    assert transform.forward(np.array([-np.inf, np.inf])).tolist() == [-np.inf, np.inf]


@pytest.mark.parametrize("transform", POWERS, ids=str)
def test_the_power_transform_is_yeo_and_johnsons(transform):
    u = np.linspace(-20, 20, 41)
    expected = stats.yeojohnson(u, transform.power)
    assert_allclose(transform.forward(0.4 + 0.2 * u), expected, atol=1e-12)


def test_the_fitted_power_is_scipys_and_counts_count():
    values, counts = pooled(data_through(np.exp)), np.arange(180) % 3 + 1
    expected = stats.yeojohnson_normmax(stats.zscore(np.repeat(values, counts)))
    found = choose_transform("power", {"all": bm.Sample(values, counts=counts)})
    assert found.power == pytest.approx(expected, abs=6e-4)


@given(st.sampled_from([1e-9, 3.0, 1e9]), st.floats(-1e6, 1e6))
def test_the_power_does_not_depend_on_the_units(unit, shift):
    plain, changed = data_through(np.exp), data_through(lambda u: unit * (np.exp(u) + shift))
    first, second = (choose_transform("power", data.samples) for data in (plain, changed))
    assert_allclose(second.forward(pooled(changed)), first.forward(pooled(plain)), atol=1e-6)


@pytest.mark.parametrize("name", INVERSES)
def test_results_are_those_of_the_transformed_data_in_the_users_units(name):
    back, values = INVERSES[name], np.array([-1.2, -0.3, 0.4])
    fit = bm.fit(data_through(back), transform=name, draws=200, rng=0)
    by_hand = bm.fit(bm.ThreeSamples(*LATENT), family="normal", draws=200, rng=0)
    assert_allclose(fit.summary()["mean"], by_hand.summary()["mean"], rtol=1e-6)
    assert_allclose(fit.membership(back(values)), by_hand.membership(values), rtol=1e-5)
    assert_allclose(fit.cutoffs(), back(by_hand.cutoffs()), rtol=1e-5)
    for group, median in fit.medians.items():
        expected = by_hand.medians[group]
        assert_allclose([median.low, median.high], back([expected.low, expected.high]), rtol=1e-5)


@pytest.mark.parametrize("name", ["log", "logit", "power"])
def test_the_log_likelihood_is_a_density_in_the_users_units(name):
    """The reference differentiates the fitted CDF, and so needs no Jacobian."""
    data = data_through(special.expit)
    found = bm.maximum_likelihood(data, transform=name)
    forward, values = choose_transform(name, data.samples).forward, pooled(data)
    shares = np.repeat([1, 0, found.proportion.estimate], [30, 30, 120])

    def cdf(values):
        first, second = stats.norm.cdf(forward(values)[:, None], found.location, found.scale).T
        return shares * first + (1 - shares) * second

    expected = np.log((cdf(values + 1e-6) - cdf(values - 1e-6)) / 2e-6).sum()
    assert found.log_likelihood == pytest.approx(expected, abs=1e-5)


def test_a_rounded_zero_and_a_detection_limit_have_probabilities_under_the_log():
    z = bm.Sample([0, 1, 4, 2], censoring=[0, 0, 0, -1])
    data = bm.ThreeSamples([0, 1, 2], [5, 9], z, resolution=1)
    found = bm.maximum_likelihood(data, transform="log", proportion=0.5)
    low = np.array([0, 0.5, 1.5, 4.5, 8.5, 0, 0.5, 3.5, 0])
    high = np.array([0.5, 1.5, 2.5, 5.5, 9.5, 0.5, 1.5, 4.5, 2])
    cdf = stats.lognorm(found.scale, scale=np.exp(found.location)).cdf
    first, second = (cdf(high[:, None]) - cdf(low[:, None])).T
    shares = np.repeat([1, 0, 0.5], [3, 2, 4])
    expected = np.log(shares * first + (1 - shares) * second).sum()
    assert found.log_likelihood == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "z", "message"),
    [
        ("log", [0, 0, 1], r"above 0, but found 2 zeros \(2 unlabelled\)\. Use the power"),
        ("log", [-1, 0, 1], r"2 other values \(2 unlabelled\), including 1 zero\."),
        ("logit", [0.5, 1, 7], r"between 0 and 1, but found 2 other values \(2 unlabelled\)\."),
        ("sqrt", [0.5], "Choose from: log, logit, power"),
    ],
)
def test_values_outside_the_domain_are_counted(name, z, message):
    with pytest.raises(bm.InputError, match=message):
        bm.fit(bm.ThreeSamples([0.1, 0.2], [0.6, 0.8], z), transform=name)


def test_constant_data_have_no_power():
    with pytest.raises(bm.InputError, match="no variation"):
        bm.fit(bm.ThreeSamples([7, 7], [7, 7], [7]), transform="power")


@pytest.mark.parametrize("method", [bm.fit, bm.maximum_likelihood, bm.homogeneity_test, bm.analyze])
def test_zeros_are_refused_under_the_log(case, method):
    with pytest.raises(bm.InputError, match=r"54 zeros \(24 B, 30 unlabelled\).*power"):
        method(case("zeros"), transform="log")


def test_the_ways_forward_for_zeros_keep_every_row(case):
    power = bm.fit(case("zeros"), transform="power", draws=500, rng=0)
    assert "ties" in {warning.kind for warning in power.warnings}
    rounded = bm.fit(case("zeros", resolution=0.01), transform="log", draws=500, rng=0)
    for fit in (power, rounded):
        assert int((fit.idata["observed_data"]["value"] == 0).sum()) == 54
        assert 0 < fit.proportion.low < fit.proportion.high < 1
