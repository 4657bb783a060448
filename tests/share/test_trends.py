"""Totals, slopes and smoothed curves over mixtures that share their controls."""

import numpy as np
import pytest

import bayesmix as bm
from bayesmix.data.periods import as_axis
from tests.share.simulated import assert_covers, perfect_controls, rows, width

TIMES, SIZES = np.array([1, 2, 4, 8, 9]), np.array([4000, 2000, 3000, 1000, 5000])
SHARES = np.array([0.2, 0.5, 0.3, 0.6, 0.4])


def counted(times, shares, sizes):
    each = zip(times, np.round(shares * sizes), sizes, strict=True)
    return {str(time): bm.Sample([1, 0], counts=[k, n - k]) for time, k, n in each}


def test_known_labels_give_the_binomial_total_and_slope():
    result = perfect_controls(counted(TIMES[::-1], SHARES[::-1], SIZES[::-1]))
    variances, line = SHARES * (1 - SHARES) / SIZES, np.polyfit(TIMES, np.eye(5), 1)[0]
    for found, weights in ((result.total, SIZES / SIZES.sum()), (result.trend.slope, line)):
        assert found["a"].estimate == pytest.approx(weights @ SHARES, abs=1e-6)
        assert width(found["a"]) == pytest.approx(3.92 * np.sqrt(weights**2 @ variances), rel=0.06)
    assert [*result.trend.times.values()] == TIMES.tolist()


def test_the_curve_follows_a_clear_course_and_smooths_noise():
    exact = perfect_controls(counted(TIMES, SHARES, SIZES)).trend.smoothed
    assert [own["a"].estimate for own in exact.values()] == pytest.approx(SHARES, abs=0.01)
    noisy = np.random.default_rng(0).binomial(50, 0.3, 20) / 50
    trend = perfect_controls(counted(range(20), noisy, np.full(20, 50))).trend
    assert np.std([own["a"].estimate for own in trend.smoothed.values()]) < noisy.std() / 2
    assert width(trend.smoothed["10"]["a"]) < 0.6 * width(trend.shares["10"]["a"])


def test_periods_without_a_case_do_not_drag_the_curve_down():
    shares = np.tile([0, 0, 0.04, 0.08], 10)
    smoothed = perfect_controls(counted(range(40), shares, np.full(40, 25))).trend.smoothed
    assert np.mean([own["a"].estimate for own in smoothed.values()]) == pytest.approx(
        0.03, rel=0.05
    )


def test_the_error_of_shared_controls_does_not_average_out():
    rng = np.random.default_rng(1)
    groups = {"a": rng.normal(size=30), "b": rng.normal(2, size=30)}
    values = rows(rng, 20_000)[1]
    whole = bm.estimate_proportion(bm.Samples(groups, values)).proportion
    parts = {str(n): own for n, own in enumerate(np.split(values, 20))}
    total = bm.estimate_proportion(bm.Samples(groups, parts)).total["a"]
    assert total.estimate == pytest.approx(whole.estimate, abs=0.01)
    assert width(total) == pytest.approx(width(whole), rel=0.06)


@pytest.mark.slow
def test_totals_slopes_and_curves_cover():
    rng, truth, covered = np.random.default_rng(2), np.array([0.05, 0.1, 0.4, 0.45]), []
    for _ in range(80):
        groups = {"a": rng.normal(size=40), "b": rng.normal(2, size=40)}
        mixtures = {str(n): rows(rng, 150, (p, 1 - p))[1] for n, p in enumerate(truth)}
        result = bm.estimate_proportion(bm.Samples(groups, mixtures))
        found = result.total, result.trend.slope, result.trend.smoothed["1"]
        wanted = truth.mean(), np.polyfit(range(4), truth, 1)[0], truth[1]
        covered.append([own["a"].contains(true) for own, true in zip(found, wanted, strict=True)])
    for each in np.transpose(covered):
        assert_covers(each)


def test_there_is_no_trend_without_an_order_or_without_shares():
    assert perfect_controls({"north": [0, 1], "south": [0, 1]}).trend is None
    alike = bm.Samples({"a": range(30), "b": range(30)}, {"1": range(30), "2": range(30)})
    assert bm.estimate_proportion(alike).trend is None
    with pytest.raises(bm.InputError, match="periods in order"):
        bm.analyze(bm.Samples(alike.groups, {"north": [0, 1], "south": [0, 1]}), trend=True)


@pytest.mark.parametrize(
    ("names", "step", "unit"),
    [
        (["-1", "2,5"], 3.5, ""),
        (["wave1", "Wave1.5"], 0.5, ""),
        (["2020-02-28", "2020-03-01"], 2, "day"),
        (["28/02/2021", "01/03/2021"], 1, "day"),
        (["28 Feb 2021", "1-March-2021"], 1, "day"),
        (["Dec 31, 2020", "January 2 2021"], 2, "day"),
        (["2020-W53", "2021-W01"], 1, "week"),
        (["2020-11", "2021-02"], 3, "month"),
        (["Nov 2020", "February 2021"], 3, "month"),
        (["2020Q4", "2021Q2"], 2, "quarter"),
    ],
)
def test_periods_are_put_on_an_axis(names, step, unit):
    axis = as_axis(names)
    assert (axis.times[1] - axis.times[0], axis.unit) == (step, unit)


@pytest.mark.parametrize(
    "names", [["01/02/2020", "03/04/2020"], ["1", "1.0"], ["site1", "plot2"], ["2020-02-30", "3"]]
)
def test_doubtful_periods_are_not_guessed(names):
    assert as_axis(names) is None
