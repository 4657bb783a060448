"""What a check finds changes every form of the answer. All data are simulated."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayesmix as bm
from bayesmix.studies.catalogue import SIMULATED
from bayesmix.studies.named import parts
from bayesmix.studies.subsampling import Subsampled
from tests.share.simulated import assert_covers, ends, exact, kinds, message, rows, severe, width


@pytest.fixture(scope="module")
def waves():
    """The share is 0.3 in each, and the later ones have the milder cases."""
    rng = np.random.default_rng(0)
    mixtures = {str(n): severe(rng, (1, 1, 600), mild).z for n, mild in enumerate((0.3, 0.6, 0.9))}
    return bm.estimate_proportion(bm.Samples(severe(rng, (60, 90, 1)).groups, mixtures))


def test_each_share_the_total_the_differences_and_the_trend_hold_the_truth(waves):
    assert all(share.contains(0.3) for share in waves.proportions.values())
    assert waves.total["positive"].contains(0.3)
    assert all(gap["positive"].contains(0) for gap in waves.share_differences.values())
    assert waves.trend.slope["positive"].contains(0)
    first, _, last = (share.estimate for share in waves.proportions.values())
    assert waves.trend.slope["positive"].estimate == pytest.approx((last - first) / 2)
    assert all(own["positive"].contains(0.3) for own in waves.trend.smoothed.values())


def test_shared_controls_are_judged_once(waves):
    assert sum(warning.kind == "untypical_labels" for warning in waves.warnings) == 1
    assert np.all(np.diff([*map(width, waves.proportions.values())]) > 0)


def test_the_draws_agree_with_the_intervals(waves):
    draws = waves.idata["posterior"]
    assert_allclose(draws["share"].sum("component"), 1)
    for name, share in waves.proportions.items():
        own = {"mixture": name, "component": "positive"}
        least, most, drawn = (draws[key].sel(own) for key in ("least_share", "most_share", "share"))
        found = drawn.mean(), least.quantile(0.025), most.quantile(0.975)
        assert_allclose(found, ends(share), atol=0.002)
        assert_allclose(drawn.quantile([0.025, 0.975]), ends(share)[1:], atol=0.01)


@pytest.mark.parametrize("drift", [0, 0.1])
def test_a_widened_result_opens_as_it_was_saved(waves, drift, tmp_path):
    result = bm.estimate_proportion(waves.data, drift=drift)
    result.save(tmp_path / "share.nc")
    opened = bm.load(tmp_path / "share.nc")
    assert (opened.to_dict(), opened.trend) == (result.to_dict(), result.trend)
    assert (opened.idata["posterior"]["share"] == result.idata["posterior"]["share"]).all()


def test_only_the_end_that_the_conflict_points_to_moves(waves):
    trusting = bm.estimate_proportion(waves.data, trust="negative").proportions
    # The last wave has 3% of severe cases, and the first has 21%.
    assert waves.proportions["2"].low < 0.1 < waves.proportions["0"].low < trusting["0"].low


@pytest.mark.parametrize("n_columns", [1, 3])
def test_a_left_out_group_is_named_among_any_groups_and_columns(n_columns):
    rng = np.random.default_rng(1)
    *groups, stranger = (rng.normal(5 * k, size=(300, n_columns)) for k in (0, 1, 2, 4))
    mixture = np.concatenate([*(group[100:] for group in groups), stranger[:150]])
    labelled = {name: group[:60] for name, group in zip("abc", groups, strict=True)}
    result = bm.estimate_proportion(bm.Samples(labelled, mixture))
    assert "may be another group" in message(result, "not_a_mixture")
    assert all(share.contains(200 / 750) and width(share) < 0.45 for share in result.total.values())


def test_labels_picked_by_class_span_both_designs_until_one_is_stated():
    rng = np.random.default_rng(0)
    data = Subsampled(SIMULATED["normals 0.5 SD apart"], 10).draw((200, 2000), 0.2, rng)
    unstated, separate, subsample = (
        bm.estimate_proportion(bm.Samples(data.groups, data.mixtures, labelled=design))
        for design in (None, "separate", "subsample")
    )
    assert "Which is it?" in message(unstated, "design")
    assert "design" not in kinds(separate) | kinds(subsample)
    assert subsample.total["x"].contains(0.2)
    for result in (separate, subsample):
        assert all(map(unstated.total["x"].contains, ends(result.total["x"])))


def test_a_cut_off_does_not_replace_the_key_of_labels_picked_by_value():
    rng, picking = np.random.default_rng(2), Subsampled(SIMULATED["normals 1.5 SD apart"], 10)
    shares = [
        bm.estimate_proportion(picking.draw((200, 900), 0.2, rng), threshold=-0.5).total["x"]
        for _ in range(40)
    ]
    assert_covers([share.contains(0.2) for share in shares])
    assert np.mean([*map(width, shares)]) < 0.15


@pytest.mark.slow
@pytest.mark.parametrize("is_shared", [True, False])
def test_a_run_of_many_parts_has_one_chance_of_a_false_alarm(is_shared):
    rng, population = np.random.default_rng(3), SIMULATED["normals 3 SD apart"]
    alarms = [parts._run(population, is_shared, rng)["widened"] for _ in range(150)]
    assert np.mean(alarms) < 0.05 + 2 * np.sqrt(0.05 * 0.95 / 150)


def test_the_standard_error_of_weighted_batches_agrees_with_the_interval():
    rng = np.random.default_rng(4)
    batches, shifts = np.arange(120) % 6, rng.normal(0, 0.5, 7)
    x, y = (bm.Sample(rng.normal(at + shifts[batches]), batches=batches) for at in (0, 3))
    z = bm.Sample(rows(rng, 600, gap=3)[1] + shifts[6], weights=rng.uniform(1, 3, 600))
    result = bm.estimate_proportion(bm.ThreeSamples(x, y, z))
    error = result.design.total.standard_errors["x"]
    assert width(result.proportion) == pytest.approx(2 * 1.96 * error, rel=0.25)


def test_the_steepest_slope_has_a_width():
    data = bm.ThreeSamples(exact(0, 40), exact(2, 40), {"1": exact(3.2, 60), "2": exact(-1.2, 60)})
    assert width(bm.estimate_proportion(data).trend.slope["x"]) > 0
