import numpy as np
import pytest
from scipy import stats

import bayesmix as bm
from bayesmix.samplers import ABC
from tests.reference import kinds, simulate, simulated


def plain_rejection(x, y, z, share, epsilon, n, rng):
    """The published algorithm, word for word: accepted rows of (μ₁, μ₂, σ₁, σ₂)."""
    sigma = np.sqrt([np.var(g) * len(g) / rng.chisquare(len(g) - 1, n) for g in (x, y)])
    mu = [rng.normal(g.mean(), s / np.sqrt(len(g))) for g, s in zip((x, y), sigma, strict=True)]
    first, second = (rng.normal(m, s, (len(z), n)) for m, s in zip(mu, sigma, strict=True))
    fake = np.sort(np.where(rng.random(first.shape) < share, first, second), axis=0)
    return np.vstack([mu, sigma]).T[np.linalg.norm(fake.T - np.sort(z), axis=1) < epsilon]


def test_the_shortcut_gives_what_plain_rejection_gives():
    samples, n = simulate(1, (8, 9, 15)), 60_000
    plain = plain_rejection(*samples, 0.4, 1.6, n, np.random.default_rng(2))
    fit = bm.fit(bm.ThreeSamples(*samples), sampler=ABC(epsilon=1.6), proportion=0.4, rng=3)
    ours = np.concatenate(fit.state.locations_and_scales, axis=-1).reshape(-1, 4)
    assert stats.ks_2samp(plain, ours).pvalue.min() > 0.001
    error = np.sqrt(1 / len(plain) + 1 / len(ours))
    assert fit.sampler["acceptance_rate"] == pytest.approx(len(plain) / n, rel=4 * error)
    assert fit.sampler["epsilon"] == pytest.approx(1.6)


def test_a_rate_is_met_and_the_fit_is_marked_approximate():
    fit = bm.fit(simulated(1), sampler=ABC(acceptance_rate=0.05), draws=500, rng=1)
    assert fit.sampler["acceptance_rate"] == pytest.approx(0.05, rel=0.3)
    assert not fit.sampler["exact"]
    assert "approximation" in kinds(fit)
    assert "approximate" in repr(fit)


def test_regression_adjustment_brings_a_loose_tolerance_closer():
    data = simulated(2, (8, 8, 150), shift=3)
    exact = bm.fit(data, family="normal", rng=1).summary()

    def error(adjust):
        found = bm.fit(data, sampler=ABC(acceptance_rate=0.1, adjust=adjust), rng=1).summary()
        return np.abs(np.log(found["sd"] / exact["sd"])).max()

    assert error(adjust=True) < 0.7 * error(adjust=False)


@pytest.mark.parametrize(
    "sampler", [ABC(epsilon=1e-9), ABC(acceptance_rate=1e-9), ABC(max_proposals=100)]
)
def test_a_hopeless_run_ends_in_an_error(sampler):
    with pytest.raises(bm.InputError, match="budget"):
        bm.fit(simulated(1), sampler=sampler, rng=1)


@pytest.mark.parametrize(
    "options",
    [
        {"epsilon": 1, "acceptance_rate": 0.1},
        {"epsilon": 0},
        {"acceptance_rate": 2},
        {"max_proposals": 0},
    ],
)
def test_bad_settings_are_refused(options):
    with pytest.raises(bm.InputError):
        ABC(**options)


def test_other_families_are_refused():
    with pytest.raises(bm.InputError, match="normal family only"):
        bm.fit(simulated(1), sampler="abc", family="logistic")


@pytest.mark.parametrize("sampler", ["abc", "gibbs"])
def test_samplers_that_need_exact_values_refuse_intervals(sampler):
    with pytest.raises(bm.InputError, match="cannot use censored values or a resolution"):
        bm.fit(bm.ThreeSamples(*simulate(1), resolution=0.1), sampler=sampler)
