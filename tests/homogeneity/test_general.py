"""The test of several groups and columns, and the effect sizes."""

import json

import numpy as np
import pytest
from scipy import stats

import bayesmix as bm
from bayesmix.homogeneity import quick_statistics
from bayesmix.homogeneity.calibration import calibrate
from bayesmix.homogeneity.likelihood_ratio import likelihood_ratio_pvalue
from bayesmix.homogeneity.replicates import replicates_of
from bayesmix.model.problem import prepare
from bayesmix.studies.named.group_tests import energy_pvalue, manova_pvalue
from tests.reference import normal_groups

QUICK = {"family": "normal", "n_resamples": 99, "draws": 500, "chains": 2, "rng": 0, "workers": 1}


def rough(problem, samples):
    return quick_statistics.rough_statistic(problem, samples, known=None, free=False)


def test_the_statistic_of_three_groups_follows_its_definition():
    test = bm.homogeneity_test(normal_groups(0, 3, 1, step=0.2), **QUICK)
    draws = [own.reshape(-1, 3) for own in test.fit.state.locations_and_scales]
    delta = np.hstack([np.diff(own) for own in draws])  # any full set of contrasts gives the same
    mean, precision = delta.mean(axis=0), np.linalg.inv(np.cov(delta.T, bias=True))
    distances = np.einsum("ni,ij,nj->n", delta - mean, precision, delta - mean)
    assert test.statistic == pytest.approx(mean @ precision @ mean)
    assert test.posterior_pvalue == pytest.approx(np.mean(distances >= test.statistic))
    assert len(test.pairs) == len(test.effects) == 3


def test_with_one_covariance_and_no_mixture_it_is_hotellings_test():
    data = normal_groups(1, 2, 3, n_labelled=12, n_mixed=0, step=0.6)
    test = bm.homogeneity_test(
        data, equal_scales=True, **QUICK | {"draws": 4000, "n_resamples": 999}
    )
    x, y = data.x.values, data.y.values
    gap = x.mean(axis=0) - y.mean(axis=0)
    squared = 6 * gap @ np.linalg.solve((np.cov(x.T) + np.cov(y.T)) / 2, gap)
    exact = stats.f(3, 20).sf(squared * 20 / (3 * 22))
    assert 0.02 < exact < 0.6
    assert manova_pvalue([x, y]) == pytest.approx(exact)
    problem = test.fit.state.problem
    ratio = likelihood_ratio_pvalue(problem, n_resamples=999, rng=1, workers=1)
    for pvalue in (test.posterior_pvalue, test.pvalue, ratio):
        assert abs(pvalue - exact) < 4 * pvalue.mcse


@pytest.mark.parametrize(("n_groups", "d", "family"), [(3, 1, "normal"), (2, 3, "student_t")])
def test_the_statistic_of_real_null_data_has_the_simulated_law(n_groups, d, family):
    rng = np.random.default_rng(2)
    change = rng.normal(size=(d, d)) * np.logspace(-3, 3, d)
    shape = stats.multivariate_t(np.zeros(d), df=5 if family == "student_t" else 1e9, seed=rng)
    observed = []
    for _ in range(150):
        *groups, z = (shape.rvs(n).reshape(n, d) @ change + 50 for n in [*[12] * n_groups, 400])
        z[:20, 1:] = np.nan
        problem = prepare(bm.Samples({str(k): g for k, g in enumerate(groups)}, z), family, None)
        observed += [*rough(problem, replicates_of(problem, rng).observed())]
    null = rough(problem, replicates_of(problem, rng).simulated(400, rng))
    assert stats.ks_2samp(observed, null).pvalue > 0.001


def test_the_order_and_units_of_columns_and_groups_do_not_matter():
    data = normal_groups(3, 2, 3, n_labelled=40, step=0.4)
    x, y, z = (
        s.values[:, ::-1] @ [[1e3, 1, 0], [0, 1, 0], [0, 2, -1e-3]] for s in data.samples.values()
    )
    first, second = (
        bm.homogeneity_test(own, **QUICK | {"draws": 4000})
        for own in (data, bm.ThreeSamples(y, x, z))
    )
    observed = [test.state.calibration.observed for test in (first, second)]
    assert observed[0] == pytest.approx(observed[1], rel=0.01)
    assert first.statistic == pytest.approx(second.statistic, rel=0.15)


def test_the_calibration_finds_a_difference_on_any_number_of_workers():
    problem = prepare(normal_groups(4, 3, 2), "normal", None)
    one, two = (
        calibrate(
            problem, rough, n_resamples=149, alpha=0.05, rng=np.random.default_rng(0), workers=n
        )
        for n in (1, 2)
    )
    assert one.pvalue.is_bound
    assert np.array_equal(one.null, two.null)


def test_too_few_draws_for_the_differences_are_refused():
    with pytest.raises(bm.InputError, match="compares 18 differences"):
        bm.homogeneity_test(normal_groups(5, 3, 3), family="normal", draws=10, chains=2)


@pytest.mark.parametrize(("family", "shape"), [("normal", stats.norm), ("gumbel", stats.gumbel_r)])
def test_effects_of_large_samples_are_the_populations(family, shape):
    first, second, levels = shape(3, 2), shape(1, 1), (np.arange(3000) + 0.5) / 3000
    data = bm.ThreeSamples(first.ppf(levels), second.ppf(levels), np.exp(levels[::30] * 4))
    (effect,) = bm.homogeneity_test(data, **QUICK | {"family": family, "n_resamples": 0}).effects
    sds = [np.subtract(*own.ppf([0.75, 0.25])) / 1.349 for own in (first, second)]
    grid = np.linspace(-10, 40, 50_001)
    truths = (
        (first.median() - second.median()) / np.sqrt(np.mean(np.square(sds))),
        2,
        np.minimum(first.pdf(grid), second.pdf(grid)).sum() / 1000,
    )
    figures = effect.standardised_difference, effect.scale_ratio, effect.overlap
    assert [figure.estimate for figure in figures] == pytest.approx(truths, rel=0.006)


def test_the_ratio_of_scales_has_the_interval_of_the_f_distribution():
    data = normal_groups(6, 2, 2, n_labelled=10)
    test = bm.homogeneity_test(
        bm.ThreeSamples(*(s.values[:, 1] for s in data.samples.values())), **QUICK, level=0.8
    )
    ratio = data.x.values[:, 1].std() / data.y.values[:, 1].std()
    ends = ratio * np.sqrt(stats.f(9, 9).ppf([0.1, 0.9]))
    found = test.effects[0].scale_ratio
    assert [found.low, found.high] == pytest.approx(ends, rel=0.06)
    assert test.to_dict()["effects"][0]["scale_ratio"] == found.to_dict()
    assert "x minus y" in repr(test)


def test_the_rival_tests_are_what_they_are_called():
    rng = np.random.default_rng(7)
    groups = [rng.normal(k / 3, size=(10, 1)) for k in range(3)]
    assert manova_pvalue(groups) == pytest.approx(stats.f_oneway(*groups).pvalue[0])
    null = [energy_pvalue(rng.normal(size=(3, 8, 2)), rng) for _ in range(100)]
    assert stats.kstest(null, "uniform").pvalue > 0.001
    assert energy_pvalue([groups[0], 20 * groups[1]], rng) <= 0.02


def test_the_frame_has_a_row_for_all_the_groups_and_for_each_pair():
    test = bm.homogeneity_test(normal_groups(0, 3, 1, step=3), alpha=np.float64(0.05), rng=0)
    frame = test.to_frame()
    assert frame["groups"].tolist() == ["all", "0 vs 1", "0 vs 2", "1 vs 2"]
    assert frame["pvalue"].tolist() == [test.permutation_pvalue, *test.pairs.values()]
    assert frame["differ"].all()
    assert json.loads(json.dumps(test.to_dict(), allow_nan=False))["pairs"][0]["differ"] is True


def test_a_skipped_calibration_leaves_the_frame_no_pvalue():
    frame = bm.homogeneity_test(normal_groups(0, 2, 1), n_resamples=0, rng=0).to_frame()
    assert frame["groups"].tolist() == ["all"]
    assert frame[["pvalue", "differ"]].isna().all(axis=None)
