import numpy as np
import pytest
from scipy import stats

import bayesmix as bm
from tests.el.simulated import ends, kinds, with_zeros

CASES, TRAINING = with_zeros(0, (200, 150))


def copied(values, first, times=4):
    clusters = first + np.arange(len(values))
    return bm.Sample(values, counts=np.full(len(values), times), clusters=clusters)


@pytest.mark.parametrize("method", ["semiparametric", "normal", "binomial"])
def test_copies_within_a_cluster_add_nothing(method):
    options = {"method": method, "ridge": 0, "n_resamples": 0}
    plain = bm.el.compound(CASES, TRAINING, **options)
    fit = bm.el.compound(copied(CASES, 0), copied(TRAINING, 1000), **options)
    assert (plain.design_effect, kinds(fit)) == (1, set())
    assert fit.design_effect == pytest.approx(4, rel=0.03)
    assert ends(fit.proportion) == pytest.approx(ends(plain.proportion), abs=0.003)
    assert fit.statistic == pytest.approx(plain.statistic, rel=0.03)
    assert fit.profile([fit.proportion.high]) == pytest.approx(3.841, abs=0.001)
    assert fit.standard_errors() == pytest.approx(plain.standard_errors(), rel=0.02)


def test_the_bootstrap_draws_whole_clusters():
    fit = bm.el.compound(copied(CASES, 0), copied(TRAINING, 1000), method="binomial")
    draws = fit.bootstrap(n_resamples=400, rng=0)["posterior"]["proportion"]
    assert float(draws.std()) == pytest.approx(fit.standard_errors()["proportion"], rel=0.2)


@pytest.mark.parametrize("n_clusters", [1, 2, 5])
def test_few_clusters_get_a_warning_and_a_wider_interval(n_clusters):
    cases = bm.Sample(CASES, clusters=np.argsort(np.argsort(CASES)) * n_clusters // len(CASES))
    fit = bm.el.compound(cases, TRAINING, n_resamples=0)
    assert "clusters" in kinds(fit)
    assert fit.proportion.high - fit.proportion.low > 0.6


@pytest.mark.parametrize("method", ["semiparametric", "normal"])
def test_sensitivity_and_specificity_are_those_of_the_true_distributions(method):
    samples = [np.where(t == 0, 0, np.exp(t)) for t in with_zeros(1, (20_000, 20_000))]
    fit = bm.el.compound(*samples, method=method, transform="log", n_resamples=0)
    for rule, cutoff in zip(fit.accuracy(np.exp([0, 2]), n_resamples=0), (0, 2), strict=True):
        assert rule.sensitivity.estimate == pytest.approx(stats.norm.sf(cutoff - 1.5), abs=0.015)
        assert rule.specificity.estimate == pytest.approx(
            0.3 + 0.7 * stats.norm.cdf(cutoff), abs=0.01
        )
        assert rule.sensitivity.low is None


def test_a_cutoff_counts_the_cases_at_it_and_has_an_interval():
    cases = bm.Sample([0, 1, 2], counts=[100, 140, 160])  # half are diseased: 20% at 1, 80% at 2
    fit = bm.el.compound(cases, bm.Sample([0, 1], counts=[200, 200]), ridge=0, n_resamples=0)
    lowest, rule = fit.accuracy([1, 2], n_resamples=99, rng=0)
    assert (lowest.sensitivity.estimate, lowest.specificity.estimate) == pytest.approx((1, 0.5))
    assert (rule.sensitivity.estimate, rule.specificity.estimate) == pytest.approx((0.8, 1))
    # The specificity of the lowest level is the probability of a zero.
    error = fit.standard_errors()["zero_probability"] or np.sqrt(0.25 / 400)
    assert lowest.specificity.high - lowest.specificity.low == pytest.approx(3.92 * error, rel=0.3)


@pytest.mark.parametrize("cutoff", [0, -1, np.nan, np.inf])
def test_an_impossible_cutoff_is_refused(cutoff):
    with pytest.raises(bm.InputError, match="levels above 0"):
        bm.el.compound(CASES, TRAINING, n_resamples=0).accuracy([cutoff])


def test_a_cutoff_above_every_level_has_no_interval():
    fit = bm.el.compound(CASES, TRAINING, n_resamples=0)
    with pytest.warns(bm.warnings.SmallSampleWarning, match="No level is as high"):
        within, beyond = fit.accuracy([1, 100], n_resamples=19, rng=0)
    assert within.sensitivity.low < within.sensitivity.high
    assert (beyond.sensitivity.low, beyond.specificity.low) == (None, None)
