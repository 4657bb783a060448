import numpy as np
import pytest
from scipy import stats

import bayesmix as bm
from bayesmix.homogeneity.likelihood_ratio import likelihood_ratio_pvalue
from bayesmix.model.problem import prepare
from tests.reference import kinds, simulate, simulated

QUICK = {
    "family": "normal",
    "n_resamples": 19,
    "alpha": 0.2,
    "draws": 50,
    "chains": 1,
    "workers": 1,
}


def assert_rate(rejections, rate):
    assert stats.binomtest(int(sum(rejections)), len(rejections), rate).pvalue > 0.001


def test_the_published_statistic_and_pvalue_follow_their_definition():
    test = bm.homogeneity_test(simulated(1, shift=0.3), family="normal", n_resamples=0, rng=1)
    posterior = test.fit.idata.posterior
    delta = np.array([-np.diff(posterior[name]).ravel() for name in ("mu", "sigma")])
    mean, precision = delta.mean(axis=1), np.linalg.inv(np.cov(delta, bias=True))
    distances = np.einsum("ni,ij,nj->n", delta.T - mean, precision, delta.T - mean)
    assert test.statistic == pytest.approx(mean @ precision @ mean)
    assert test.posterior_pvalue == pytest.approx(np.mean(distances >= test.statistic))
    assert (test.pvalue, test.permutation_pvalue, test.verdict) == (None, None, None)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "proportion", "sizes"),
    [
        ("normal", "plug-in", (14, 26, 168)),
        ("logistic", "free", (8, 8, 20)),
        ("normal", 0.3, (8, 8, 300)),
    ],
)
def test_both_calibrations_hold_their_level(family, proportion, sizes):
    options = {"family": family, "proportion": proportion, **QUICK}
    tests = [
        bm.homogeneity_test(simulated(seed, sizes, shift=0, family=family), **options, rng=seed)
        for seed in range(120)
    ]
    assert_rate([test.pvalue <= 0.2 for test in tests], 0.2)
    assert_rate([test.verdict == "differ" for test in tests], 0.2)


@pytest.mark.slow
def test_skew_fools_the_family_but_not_the_verdict():
    tests = [
        bm.homogeneity_test(bm.ThreeSamples(*map(np.exp, simulate(n, shift=0))), **QUICK, rng=n)
        for n in range(120)
    ]
    assert np.mean([test.pvalue <= 0.2 for test in tests]) > 0.6
    assert_rate([test.verdict == "differ" for test in tests], 0.2)


@pytest.mark.parametrize("difference", [{"shift": 1.5}, {"shift": 0, "scale": 4}])
def test_a_difference_in_location_or_in_spread_is_found(difference):
    test = bm.homogeneity_test(simulated(1, **difference), family="normal", n_resamples=199, rng=1)
    assert test.verdict == "differ"
    assert max(test.pvalue, test.permutation_pvalue) <= 0.02


def test_without_a_mixture_the_likelihood_ratio_test_matches_a_direct_simulation():
    x, y, _ = simulate(2, (10, 15, 0), shift=0.5)

    def statistic(values):
        parts = (values, values[..., :10], values[..., 10:])
        return np.tensordot([25, -10, -15], [np.log(part.var(axis=-1)) for part in parts], 1)

    null = statistic(np.random.default_rng(3).normal(size=(100_000, 25)))
    problem = prepare(bm.ThreeSamples(x, y, []), "normal", None)
    found = likelihood_ratio_pvalue(problem, n_resamples=4999, rng=1, workers=1)
    assert abs(found - np.mean(null >= statistic(np.append(x, y)))) < 4 * found.mcse


def test_a_clearly_large_pvalue_stops_early():
    test = bm.homogeneity_test(simulated(3, shift=0), family="normal", rng=1)
    assert test.pvalue > 0.2
    assert len(test.state.calibration.null) < 500
    assert test.verdict == "no evidence"


def test_workers_change_nothing():
    data = simulated(4, shift=0.5)
    one, other = (
        bm.homogeneity_test(data, family="normal", n_resamples=299, rng=1, workers=n)
        for n in (1, 3)
    )
    assert one.to_dict() == other.to_dict()


def test_too_few_resamples_for_the_level_are_flagged():
    assert "approximation" in kinds(
        bm.homogeneity_test(simulated(1), family="normal", n_resamples=9, rng=1)
    )


def test_a_strong_signal_gives_the_smallest_attainable_pvalue(case):
    test = bm.homogeneity_test(case("strong_signal"), family="normal", rng=1)
    assert test.pvalue == test.permutation_pvalue == 0.001
    assert repr(test).count("smallest attainable") == 3


def test_four_labels_are_too_few(case):
    test = bm.homogeneity_test(case("tiny"), family="normal", rng=1)
    assert test.verdict == "too few labels"
    assert "small_sample" in kinds(test)


def test_without_unlabelled_rows_it_says_that_it_is_a_two_sample_test(case):
    assert "Two-sample" in repr(
        bm.homogeneity_test(case("empty_unlabelled"), family="normal", rng=1)
    )


@pytest.mark.parametrize("options", [{"n_resamples": -1}, {"n_resamples": 10**9}, {"alpha": 5}])
def test_bad_options_are_refused(options):
    with pytest.raises(bm.InputError, match="must be"):
        bm.homogeneity_test(simulated(1), **options)
