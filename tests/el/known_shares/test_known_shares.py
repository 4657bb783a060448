import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayesmix as bm
from tests.el import literal
from tests.el.simulated import ends, kinds

SHARES = np.repeat([0.99, 0.5, 0.01], [42, 16, 42])
DESIGN = {"proportions": [0.99, 0.5, 0.01], "allocation": [418, 164, 418]}


def draw(seed, slope=0.8, shares=SHARES, width=None):
    """The first component is standard normal, and the second is shifted by the slope."""
    rng = np.random.default_rng(seed)
    means = slope * (rng.random(len(shares)) > shares)
    return rng.normal(means if width is None else np.outer(means, np.ones(width)))


def test_andersons_score():
    test = bm.el.score_test(bm.examples.anderson(), 0.25)
    assert (round(test.statistic, 4), test.df, round(test.pvalue, 4)) == (7.1732, 1, 0.0074)


@pytest.mark.parametrize("values", [draw(0), np.round(draw(1)), draw(2, width=2)])
def test_statistics_match_the_literal_formulas(values):
    terms, tilted = values.reshape(100, -1), 1 - SHARES
    u = (tilted - tilted.mean()) @ terms / 100
    gamma = tilted.var() * np.atleast_2d(np.cov(terms.T, bias=True))
    top, (alpha, *slopes) = literal.zhang(values, tilted)
    covariance = literal.zhang_slope_covariance(values, tilted, alpha, slopes)
    expected = {
        "score": 100 * u @ np.linalg.solve(gamma, u),
        "wald": slopes @ np.linalg.solve(covariance, slopes),
        "ratio": 2 * top,
    }
    for name, statistic in expected.items():
        test = bm.el.score_test(values, SHARES, statistic=name)
        assert test.statistic == pytest.approx(statistic, rel=1e-4)
        assert test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, terms.shape[1]))
        assert kinds(test) == (set() if name == "score" else {"approximation"})
    assert_allclose([test.intercept, *test.slopes.values()], [alpha, *slopes], atol=1e-5)
    assert_allclose(test.slope_covariance, covariance, rtol=1e-4)


def test_a_share_for_each_of_many_rows_keeps_the_variance_accurate():
    shares = np.random.default_rng(0).random(700)
    test = bm.el.score_test(values := draw(3, shares=shares), shares)
    expected = literal.zhang_slope_covariance(
        values, 1 - shares, test.intercept, [test.slopes["t"]]
    )
    assert_allclose(test.slope_covariance, expected, rtol=1e-3)


def test_collinear_columns_cost_no_degree_of_freedom():
    values = draw(4)
    test = bm.el.score_test(np.column_stack([values, 1e9 * values + 3, values * 0]), SHARES)
    assert (test.df, test.statistic) == (
        1,
        pytest.approx(bm.el.score_test(values, SHARES).statistic),
    )


def test_only_the_quadratic_basis_sees_spread():
    values = np.tile([-1.0, 1, -2, 2], 25) * np.where(SHARES > 0.5, 1, 4)
    assert bm.el.score_test(values, SHARES).pvalue > 0.5
    assert bm.el.score_test(values, SHARES, basis="quadratic").pvalue < 1e-6


def test_rows_samples_and_three_samples_are_one_input():
    values = np.round(draw(5))
    x, z, y = np.split(values, [42, 58])
    tests = [
        bm.el.score_test(values, np.repeat([1, 0.3, 0], [42, 16, 42]), statistic="wald"),
        bm.el.score_test([bm.Sample(t) for t in (z, x, y)], [0.3, 1, 0], statistic="wald"),
        bm.el.score_test(bm.ThreeSamples(x, y, {"m": z}), {"m": 0.3}, statistic="wald"),
    ]
    assert_allclose([test.statistic for test in tests], tests[0].statistic)


def test_the_score_region_inverts_the_score_test():
    test = bm.el.score_test(draw(6), SHARES)
    _, low, high = ends(test.slope)
    assert [test.in_region(b) for b in (low - 1e-4, low + 1e-4, high - 1e-4, high + 1e-4, 50)] == [
        False, True, True, False, False,
    ]  # fmt: skip
    touching = bm.el.score_test(draw(6), SHARES, level=1 - test.pvalue)
    assert touching.slope.low == pytest.approx(0, abs=1e-6)


def test_the_score_region_covers():
    hits = [
        bm.el.score_test(draw(s, 0.6, width=2), SHARES).in_region([0.6, 0.6]) for s in range(150)
    ]
    assert 0.95 - 3 * 0.018 < np.mean(hits) < 1


def test_fitted_cdfs_are_near_the_components():
    shares = SHARES.repeat(30)
    cdfs = bm.el.score_test(draw(7, shares=shares), shares).cdfs()
    for cdf, mean in zip(cdfs.values(), (0, 0.8), strict=True):
        assert np.abs(cdf.fitted - stats.norm.cdf(cdf.values, mean)).max() < 1.63 / 1260**0.5


def test_separated_components_have_a_score_but_no_wald_statistic():
    values, shares = np.arange(20.0), np.repeat([1, 0], 10)
    test = bm.el.score_test(values, shares)
    assert (test.pvalue < 0.001, test.slope, test.slopes) == (True, None, None)
    ratio = bm.el.score_test(values, shares, statistic="ratio")
    assert ratio.statistic == pytest.approx(40 * np.log(2), abs=1e-5)
    assert "infinite_slope" in kinds(ratio)
    with pytest.raises(bm.InputError, match="does not exist"):
        bm.el.score_test(values, shares, statistic="wald")


@pytest.mark.parametrize("as_rows", [True, False])
def test_the_permutation_pvalue_is_fishers_for_a_two_by_two_table(as_rows):
    samples = [bm.Sample([0, 1], counts=[7, 3]), bm.Sample([0, 1], counts=[3, 7])]
    rows = np.repeat([0, 1, 0, 1], [7, 3, 3, 7]), np.repeat([1, 0], 10)
    test = bm.el.score_test(*(rows if as_rows else (samples, [1, 0])), n_resamples=999, rng=1)
    exact = stats.fisher_exact([[7, 3], [3, 7]]).pvalue
    assert abs(test.permutation_pvalue - exact) < 3 * test.permutation_pvalue.mcse


@pytest.mark.parametrize(
    ("gamma", "powers"), [(2, [0.233, 0.146, 0.047]), (4, [0.559, 0.433, 0.217])]
)
def test_local_power_in_zhangs_design(gamma, powers):
    computed = [bm.el.score_power(100, gamma / 10, alpha=a, **DESIGN) for a in (0.1, 0.05, 0.01)]
    assert np.round(computed, 3).tolist() == powers


def test_the_planned_size_is_the_first_to_reach_the_power():
    slopes, options = [0.3, -0.1], DESIGN | {"covariance": [[2, 1], [1, 3]]}
    size = bm.el.score_sample_size(0.9, slopes, **options)
    assert bm.el.score_power(size - 1, slopes, **options) < 0.9
    assert bm.el.score_power(size, slopes, **options) >= 0.9
    noncentrality = size * 0.836 * 0.49**2 * (0.18 - 0.06 + 0.03)
    expected = stats.ncx2.sf(stats.chi2.ppf(0.95, 2), 2, noncentrality)
    assert bm.el.score_power(size, slopes, **options) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("values", "shares", "message"),
    [
        ([1, 2, 3], [0.5] * 3, "same share"),
        ([7, 7, 7], [0, 0.5, 1], "no variation"),
        ([1, 2, 3], [0, 1], "one share for each of the 3 rows"),
        ([1, 2, 3], [0, 1, 50], "from 0 to 1"),
        ([1, 2, 3], [0, 1, np.nan], "from 0 to 1"),
        ([1, np.nan, 3], [0, 1, 1], "1 missing value"),
        ([], [], "one share for each"),
        (bm.Sample([1, 2]), [0, 1], "sorts its rows"),
        ([bm.Sample([1], censoring=[1]), bm.Sample([2])], [0, 1], "1 censored value"),
        (bm.ThreeSamples([1], [2], [3]), {"other": 0.5}, "each of unlabelled"),
    ],
)
def test_bad_input_is_refused(values, shares, message):
    with pytest.raises(bm.InputError, match=message):
        bm.el.score_test(values, shares)


@pytest.mark.parametrize(
    ("slope", "options", "message"),
    [
        (0, {}, "other than 0"),
        (1, {"proportions": [0.5, 0.5, 0.5]}, "no power"),
        (1, {"allocation": [1, 0, 1]}, "positive allocation"),
        (1, {"covariance": -1}, "positive definite"),
    ],
)
def test_impossible_plans_are_refused(slope, options, message):
    with pytest.raises(bm.InputError, match=message):
        bm.el.score_sample_size(0.8, slope, **DESIGN | options)
