import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import bayesmix as bm
from bayesmix.el.mixture.null_distribution import homogeneity_pvalue
from tests.el import literal
from tests.el.simulated import ends, kinds, three_normals

CUTOFF = stats.chi2.ppf(0.95, 1)


def tilt(*samples, basis="linear", **options):
    return bm.el.tilt(bm.ThreeSamples(*samples), basis=basis, **options)


@pytest.fixture(scope="module")
def anderson():
    return bm.el.tilt(bm.examples.anderson(), basis="linear")


def test_andersons_share(anderson):
    assert round(anderson.proportion.estimate, 5) == 0.18901
    assert (anderson.proportion.low, round(anderson.proportion.high, 4)) == (0, 0.6576)
    assert round(bm.el.tilt(anderson.data, basis="linear", level=0.9).proportion.high, 4) == 0.5605
    profile = anderson.profile([0, 0.25, 0.5, 0.75, 1])
    assert profile.round(4).tolist() == [0.7563, 0.1049, 2.0303, 4.8706, 6.8994]


def test_andersons_tilt(anderson):
    assert (round(anderson.intercept, 4), round(anderson.slope.estimate, 4)) == (1.9441, -1.7513)
    assert (round(anderson.slope.low, 3), round(anderson.slope.high, 3)) == (-4.931, -0.384)
    assert round(anderson.log_likelihood, 5) == 4.20636
    assert (round(anderson.statistic, 4), round(anderson.pvalue, 4)) == (8.4127, 0.0096)
    at_one = [cdf.fitted[cdf.values <= 1][-1] for cdf in anderson.cdfs().values()]
    assert np.round(at_one, 4).tolist() == [0.1735, 0.7987, 0.6806]


@pytest.mark.parametrize(("information", "error"), [("expected", 0.1964), ("observed", 0.1837)])
def test_andersons_standard_error(anderson, information, error):
    errors = anderson.standard_errors(information=information)
    assert round(errors["proportions"]["unlabelled"], 4) == error


@pytest.mark.parametrize(("level", "high"), [(0.9, 0.4698), (0.95, 0.5372)])
def test_andersons_normal_counterpart(level, high):
    share = bm.el.tilt(bm.examples.anderson(), level=level).normal.proportion
    assert (round(share.estimate, 5), share.low, round(share.high, 4)) == (0.18711, 0, high)


@pytest.mark.parametrize(
    ("samples", "is_step"),
    [
        pytest.param(three_normals(1, (15, 12, 25)), False, id="overlapping"),
        pytest.param([np.round(t) for t in three_normals(2, (15, 12, 25))], False, id="tied"),
        pytest.param(three_normals(3, (10, 10, 15), gap=0), False, id="alike"),
        pytest.param(three_normals(0, (5, 5, 9), gap=3), True, id="separated"),
        pytest.param([np.round(t) for t in three_normals(1, (5, 5, 9), gap=3)], True, id="both"),
        pytest.param(([0, 1, 1], [0] * 6, [0] * 37 + [1] * 3), True, id="five distinct rows"),
    ],
)
def test_fit_and_profile_match_the_literal_likelihood(samples, is_step):
    fit, top = tilt(*samples), literal.qin(*samples)
    assert fit.has_infinite_slope == is_step
    assert fit.log_likelihood == pytest.approx(top, abs=1e-5)
    estimate, low, high = ends(fit.proportion)
    ratios = {s: 2 * (top - literal.qin(*samples, share=s)) for s in {estimate, low, high, 0, 1}}
    assert_allclose(fit.profile(list(ratios)), list(ratios.values()), atol=1e-4)
    assert ratios[estimate] < 1e-4
    for end in (low, high):
        assert ratios[end] <= CUTOFF if end in (0, 1) else abs(ratios[end] - CUTOFF) < 1e-4


def test_vector_fit_matches_the_literal_likelihood():
    rng = np.random.default_rng(0)
    samples = [np.column_stack([t, rng.normal(t / 2)]) for t in three_normals(4, gap=1)]
    fit = tilt(*samples, penalty="none")
    assert fit.log_likelihood == pytest.approx(literal.qin(*samples), abs=1e-5)
    at_end = literal.qin(*samples, share=fit.proportion.high)
    assert 2 * (fit.log_likelihood - at_end) == pytest.approx(CUTOFF, abs=1e-4)


def test_each_slope_of_a_quadratic_tilt_has_its_literal_interval():
    samples = three_normals(5, gap=1)
    fit, t = tilt(*samples, basis="quadratic", penalty="none"), np.concatenate(samples)
    for held, slope in enumerate(fit.slopes.values()):

        def value(alpha, other, angle, held=held, end=slope.high):
            shares = np.repeat([0, 1, literal.unit(angle)], [30, 30, 60])
            slopes = np.insert([other], held, end)
            return literal.full(np.column_stack([t, t**2]), shares, alpha, slopes)

        other = list(fit.slopes.values())[1 - held].estimate
        best, _ = literal.maximise(value, [[fit.intercept, other, 0.9], [0.1, -0.5, 0.9]])
        assert 2 * (fit.log_likelihood - best) == pytest.approx(CUTOFF, abs=1e-3)


def test_one_indicator_for_each_bin_gives_the_multinomial_fit():
    x, y, z = np.array([[30, 12, 5], [4, 15, 33], [25, 40, 61]])

    def value(a, b, c, d, angle):
        f, g, share = special.softmax([0, a, b]), special.softmax([0, c, d]), literal.unit(angle)
        return x @ np.log(f) + y @ np.log(g) + z @ np.log(share * f + (1 - share) * g)

    angle = literal.maximise(value, [[-1, -2, 1, 2, 0.5]])[1][-1]
    samples = [bm.Sample([0, 1, 2], counts=counts) for counts in (x, y, z)]
    fit = tilt(*samples, basis=lambda t: t[:, None] == [0, 1, 2], penalty="none")
    assert fit.proportion.estimate == pytest.approx(literal.unit(angle), abs=1e-5)
    assert "Collinear terms left out" in str(fit)


def test_the_log_basis_is_the_linear_one_on_logs():
    samples = three_normals(6)
    logs, plain = tilt(*map(np.exp, samples), basis="log"), tilt(*samples)
    assert_allclose(ends(logs.proportion), ends(plain.proportion), atol=1e-7)
    assert_allclose(ends(logs.slopes["log(t)"]), ends(plain.slope), atol=1e-6)


def test_membership_follows_the_reported_coefficients():
    x, y, z = (t + 5 for t in three_normals(7))
    fit = tilt(x, y, z, basis="quadratic")
    share, slopes = fit.proportion.estimate, fit.slopes
    log_ratio = fit.intercept + slopes["t"].estimate * z + slopes["t^2"].estimate * z**2
    assert_allclose(fit.membership(z), special.expit(special.logit(share) - log_ratio), atol=1e-9)
    assert fit.membership(z).mean() == pytest.approx(share)
    assert np.isnan(fit.membership([np.nan, 5])).tolist() == [True, False]


@pytest.mark.slow
def test_standard_errors_match_the_spread_of_estimates():
    fits = [tilt(*three_normals(seed, (300, 300, 600), 0.25, gap=1.5)) for seed in range(200)]
    estimates, reported = [], []
    for fit in fits:
        errors, first = fit.standard_errors(), fit.cdfs()["x"]
        at_one = first.fitted[first.values <= 1][-1]
        estimates.append([fit.proportion.estimate, fit.intercept, at_one])
        cdf_error = fit.cdf_covariance([1.0])[0, 0] ** 0.5
        reported.append([errors["proportions"]["unlabelled"], errors["intercept"], cdf_error])
    # A standard deviation from 200 values has a relative error of 5%.
    assert_allclose(np.mean(reported, axis=0), np.std(estimates, axis=0), rtol=0.15)
    assert np.mean([fit.proportion.contains(0.25) for fit in fits]) > 0.95 - 3 * 0.0154


def test_tests_of_a_share_and_a_slope_invert_to_their_intervals():
    fit = tilt(*three_normals(8))
    assert fit.proportion_test(fit.proportion.low).pvalue == pytest.approx(0.05, abs=1e-6)
    assert fit.slope_test(fit.slope.high).pvalue == pytest.approx(0.05, abs=1e-6)


def test_several_mixtures_share_one_tilt():
    x, y, low = three_normals(9, share=0.2)
    high = three_normals(10, share=0.8)[2]
    fit, t = tilt(x, y, {"low": low, "high": high}), np.concatenate([x, y, low, high])

    def value(alpha, slope, *angles):
        shares = np.repeat([0, 1, *literal.unit(np.array(angles))], [30, 30, 60, 60])
        return literal.full(t, shares, alpha, slope)

    top, point = literal.maximise(value, [[2, -2, 1, 0.5]])
    shares = [share.estimate for share in fit.proportions.values()]
    assert_allclose(shares, 1 - literal.unit(point[2:]), atol=1e-5)
    assert fit.membership(high, mixture="high").mean() == pytest.approx(shares[1])
    equal = fit.equal_proportions_test()
    assert equal.df == 1
    assert equal.statistic == pytest.approx(2 * (top - literal.qin(x, y, np.r_[low, high])), 1e-5)
    with pytest.raises(bm.InputError, match="several mixtures"):
        fit.profile(0.5)


def test_a_wrong_tilt_is_found_by_both_checks():
    rng = np.random.default_rng(0)
    x, y = rng.normal(1, 3, 200), rng.normal(0, 1, 200)
    z = np.r_[rng.normal(1, 3, 75), rng.normal(0, 1, 225)]
    linear, quadratic = tilt(x, y, z), tilt(x, y, z, basis="quadratic", penalty="none")
    added = linear.basis_test("quadratic")
    assert added.statistic == pytest.approx(quadratic.statistic - linear.statistic)
    assert (added.df, added.pvalue < 1e-6) == (1, True)
    assert linear.goodness_of_fit(n_resamples=49, rng=1).pvalue.is_bound
    assert quadratic.goodness_of_fit(n_resamples=49, rng=1).pvalue > 0.05
    assert quadratic.proportion.contains(0.25)


@pytest.mark.slow
def test_the_bootstrap_cutoff_nears_chi_squared_in_large_samples():
    samples = three_normals(11, (100, 100, 200))
    usual = tilt(*samples).proportion
    simulated = tilt(*samples, cutoff="bootstrap", n_resamples=299, rng=1).proportion
    assert simulated.estimate == usual.estimate
    # The root of a 95% quantile from 299 draws has a relative error of 5.5%.
    assert 1e-6 < abs((simulated.high - simulated.low) / (usual.high - usual.low) - 1) < 0.17


def test_the_homogeneity_law_has_its_known_cutoff():
    sizes = np.array([30.0, 30, 60])
    cutoff = optimize.brentq(lambda c: homogeneity_pvalue(c, sizes, 1) - 0.05, 1, 10)
    assert round(cutoff, 3) == 5.262


def test_the_homogeneity_law_for_vectors_is_the_largest_score_on_an_arc():
    arc = np.linspace(0, np.arccos(1 / 3), 60)[:, None, None]
    first, second = np.random.default_rng(1).normal(size=(2, 20_000, 2))
    largest = ((first * np.cos(arc) + second * np.sin(arc)) ** 2).sum(axis=2).max(axis=0)
    pvalue = homogeneity_pvalue(np.quantile(largest, 0.9), np.array([30.0, 30, 60]), 2)
    assert pvalue == pytest.approx(0.1, abs=3 * 0.3 * (1 / 20_000 + 1 / 10_000) ** 0.5)


@pytest.mark.parametrize("n_mixtures", [1, 3])
def test_the_homogeneity_pvalue_agrees_with_permutations(n_mixtures):
    x, y, z = three_normals(12, gap=0.4)
    fit = tilt(x, y, dict(enumerate(np.split(z, n_mixtures))))
    exact = fit.permutation_test(n_resamples=599, rng=1).pvalue
    assert 0.02 < exact < 0.9
    assert abs(fit.pvalue - exact) < 3 * exact.mcse + 0.01


def test_a_fit_gives_plain_json(anderson):
    payload = json.loads(json.dumps(anderson.to_dict(), allow_nan=False))
    assert payload["mixtures"][0]["proportion"] == anderson.proportion.to_dict()
    assert (payload["groups"], payload["sizes"]) == (["x", "y"], [6, 6])


def test_clusters_are_refused():
    samples = [bm.Sample(t, clusters=np.arange(len(t)) // 5) for t in three_normals(1)]
    with pytest.raises(bm.InputError, match=r"with clusters.*Use `analyze`"):
        tilt(*samples)
    with pytest.raises(bm.InputError, match=r"with clusters.*Use `analyze`"):
        bm.el.score_test(samples, [1, 0, 0.3])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"basis": "cubic"}, "Unknown basis"),
        ({"basis": "log"}, "needs values above 0"),
        ({"basis": lambda t: t[:3]}, "one row for each"),
        ({"basis": lambda t: t * np.nan}, "not finite"),
        ({"level": 95}, "between 0 and 1"),
        ({"cutoff": "bootstrap", "n_resamples": 5}, "at least 19"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(bm.InputError, match=message):
        bm.el.tilt(bm.examples.anderson(), **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.profile([0.5, 1.5]), "from 0 to 1"),
        (lambda fit: fit.proportion_test([0.2, 0.3]), "one share"),
        (lambda fit: fit.slope_test(0), "other than 0"),
        (lambda fit: fit.basis_test("linear"), "adds no term"),
        (lambda fit: fit.equal_proportions_test(), "only one mixture"),
        (lambda fit: fit.bootstrap(n_resamples=0), "whole number"),
    ],
)
def test_bad_requests_of_a_fit_are_refused(anderson, call, message):
    with pytest.raises(bm.InputError, match=message):
        call(anderson)


def test_counts_too_large_for_the_arithmetic_are_refused():
    def scaled(factor):
        tables = ([2, 18], [19, 1], [140, 60])
        return tilt(*(bm.Sample([0, 1], counts=np.multiply(t, factor)) for t in tables)).proportion

    million, billion = scaled(10**6), scaled(10**9)
    ratio = (million.high - million.low) / (billion.high - billion.low)
    assert ratio == pytest.approx(1000**0.5, rel=1e-3)
    with pytest.raises(bm.InputError, match="rounding errors"):
        scaled(10**12)


def test_a_tilt_that_misses_the_spread_warns_and_the_right_one_does_not():
    rng = np.random.default_rng(0)
    mixture = np.r_[rng.normal(0, 1, 300), rng.normal(2, 4, 700)]
    samples = rng.normal(0, 1, 200), rng.normal(2, 4, 200), mixture
    assert "misfit" in kinds(tilt(*samples))
    assert "misfit" not in kinds(tilt(*samples, basis="quadratic"))


def test_a_true_tilt_seldom_warns_of_misfit():
    rng, n_sets = np.random.default_rng(0), 200
    alarms = 0
    for _ in range(n_sets):
        mixture = rng.normal(1.5 * (rng.random(300) < 0.6))
        alarms += "misfit" in kinds(tilt(rng.normal(0, 1, 30), rng.normal(1.5, 1, 30), mixture))
    assert alarms <= stats.binom.ppf(0.999, n_sets, 0.05)


def test_the_serology_waves_are_no_tilt_of_their_controls(shared):
    data = bm.read_table(
        shared / "data" / "serology_spb.csv",
        value="value",
        group="group",
        groups=("positive", "negative"),
        mixtures=["wave1", "wave1.5", "wave2", "wave3"],
        where={"assay": "genetico"},
    )
    assert "misfit" in kinds(bm.el.tilt(data, basis="linear"))
    with pytest.raises(bm.InputError, match="No tilt reproduces"):
        bm.el.tilt(data)
