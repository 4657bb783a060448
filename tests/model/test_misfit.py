"""The predictive check, held to an average over the posterior's draws."""

import numpy as np
import pytest

import bayesmix as bm
from bayesmix.model.checks.misfit import predictive_pvalue
from tests.reference import kinds, normal_groups


def skewed(seed, n_labels=30, power=1.0, n_mixed=200):
    """Two groups 3 SD apart, which are normal at a power of 1."""
    rng = np.random.default_rng(seed)
    means = np.zeros(n_labels), np.full(n_labels, 3), 3 * (rng.random(n_mixed) < 0.6)
    return bm.ThreeSamples(*(rng.normal(6 + mean) ** power for mean in means))


@pytest.mark.parametrize(
    ("data", "samplers"),
    [(skewed(0, power=3), ("auto", "gibbs")), (normal_groups(0, 2, 2), ("auto",))],
)
def test_neither_the_seed_nor_the_sampler_changes_the_pvalue(data, samplers):
    found = {
        bm.fit(data, family="normal", sampler=sampler, draws=draws, rng=seed).predictive_pvalue
        for sampler in samplers
        for seed, draws in enumerate((20, 50))
    }
    assert len(found) == 1


@pytest.mark.parametrize(
    "options",
    [{}, {"proportion": 0.4}, {"location_prior": {"x": (6, 0.01), "y": (9, 0.01)}}],
    ids=["free", "known share", "tight prior"],
)
def test_it_matches_the_average_over_draws(options):
    fit = bm.fit(skewed(1, n_labels=200, n_mixed=400), family="normal", rng=0, **options)
    each = [predictive_pvalue(fit.state.problem, theta) for theta in fit.state.spaced_draws(200)]
    allowed = 0.02 + 3 * np.std(each) / np.sqrt(len(each))  # the first is for the approximation
    assert fit.predictive_pvalue == pytest.approx(np.mean(each), abs=allowed)


def test_the_order_of_the_groups_does_not_matter():
    x, y, z = skewed(2, power=2).samples.values()
    first, second = (
        bm.fit(bm.ThreeSamples(*order, z), family="normal", draws=20, rng=0).predictive_pvalue
        for order in ((x, y), (y, x))
    )
    assert first == pytest.approx(second, abs=1e-3)


@pytest.mark.slow
def test_false_alarms_are_rare_and_skew_is_found():
    def rate(n, **design):
        fits = (bm.fit(skewed(s, **design), family="normal", draws=20, rng=0) for s in range(n))
        return np.mean(["misfit" in kinds(fit) for fit in fits])

    assert rate(400, n_labels=15) < 0.05 + 2.5 * np.sqrt(0.05 * 0.95 / 400)
    assert rate(50, n_labels=50, n_mixed=1000, power=5) > 0.9 - 2.5 * np.sqrt(0.9 * 0.1 / 50)
