"""Labels for some of the same individuals."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

import bayesmix as bm
from tests.share.simulated import assert_covers, ends, kinds, rows, subsample, width


def by_class(values, each=15):
    classes = np.digitize(values, np.linspace(*np.quantile(values, [0.01, 0.99]), 11)[1:-1])
    return np.array([(classes[:n] == own).sum() < each for n, own in enumerate(classes)])


def labels_alone(share, n_labels):
    """The width from so many random labels, with no measurement."""
    return 2 * 1.96 * np.sqrt(share * (1 - share) / n_labels)


@pytest.mark.parametrize(("n_first", "size"), [(12, 40), (150, 200), (4000, 10_000)])
def test_labels_alone_give_jeffreys_interval(n_first, size):
    group = (np.arange(size) >= n_first) * 1
    share = bm.estimate_proportion(subsample(group, group * 1.0, np.ones(size, bool))).total["a"]
    expected = stats.beta.interval(0.95, n_first + 0.5, size - n_first + 0.5)
    assert share.estimate == pytest.approx(n_first / size)
    assert (share.low, share.high) == pytest.approx(expected, abs=0.02 * width(share))


def test_two_classes_give_the_formula_for_double_sampling():
    # Cochran (1977), section 12.3. The short class is labelled far less often than the long.
    labelled, unlabelled = np.array([[160, 40], [90, 210]]), np.array([5800, 1700])
    groups = {name: bm.Sample([0, 1], counts=n) for name, n in zip("ab", labelled.T, strict=True)}
    data = bm.Samples(groups, bm.Sample([0, 1], counts=unlabelled), labelled="subsample")
    result = bm.estimate_proportion(data)
    n = labelled.sum(axis=1)
    weights, key = (n + unlabelled) / 8000, labelled[:, 0] / n
    total = weights @ key
    variance = weights**2 @ (key * (1 - key) / n) + weights @ (key - total) ** 2 / 8000
    assert result.total["a"].estimate == pytest.approx(total, abs=0.001)
    assert width(result.total["a"]) == pytest.approx(2 * 1.96 * variance**0.5, rel=0.03)
    assert result.proportion.estimate == pytest.approx(unlabelled @ key / 7500, abs=0.001)


@pytest.mark.slow
@pytest.mark.parametrize(
    "shares", [pytest.param((0.3, 0.7), marks=pytest.mark.slow), (0.2, 0.3, 0.5)]
)
def test_labels_by_class_cover_only_under_their_own_design(shares):
    rng, outcomes, widths = np.random.default_rng(0), [], []
    for _ in range(80):
        group, values = rows(rng, 600, shares, gap=1.2)
        data = subsample(group, values, has_label := by_class(values), len(shares))
        result = bm.estimate_proportion(data)
        wrong = bm.estimate_proportion(bm.Samples(data.groups, data.mixtures))
        own = result.proportion.contains(np.mean(group[~has_label] == 0))
        outcomes.append((result.total["a"].contains(shares[0]), own, "design" in kinds(wrong)))
        assert "design" not in kinds(result)
        widths.append(width(result.total["a"]) / labels_alone(shares[0], has_label.sum()))
    total, unlabelled, warned = np.transpose(outcomes)
    assert_covers(total)
    assert_covers(unlabelled)
    assert np.mean(widths) < 1.15  # labels by class are less efficient than random ones
    assert warned.mean() > 0.3  # against under 0.05 for random labels


def test_random_labels_are_seldom_taken_for_classes():
    rng, warned = np.random.default_rng(1), []
    for _ in range(60):
        groups = {"a": rng.normal(size=60), "b": rng.normal(1.5, size=60)}
        result = bm.estimate_proportion(bm.Samples(groups, rows(rng, 600, gap=1.5)[1]))
        warned.append("design" in kinds(result))
    assert np.mean(warned) < 0.05


def test_a_mix_of_one_group_alone_is_seldom_taken_for_classes():
    # Groups side by side are spread evenly, and one of them alone is peaked.
    rng, warned = np.random.default_rng(1), []
    shapes = (0, 0.6, 15), (1.5, 1, 15), (0, 0.6, 200)
    for _ in range(150):
        x, y, z = (rng.normal(at, sd, (n, 4)) for at, sd, n in shapes)
        warned.append("design" in kinds(bm.estimate_proportion(bm.ThreeSamples(x, y, z))))
    assert np.mean(warned) < 0.05 + 2 * np.sqrt(0.05 * 0.95 / 150)


def test_rows_beyond_all_the_labels_may_be_of_any_group():
    group, values = rows(np.random.default_rng(2), 400)
    result = bm.estimate_proportion(subsample(group, values, values < 1.5))
    (warning,) = result.warnings
    assert warning.kind == "design"
    assert "lie where no row has a label" in warning.message
    of_labelled, beyond = np.mean((group == 0) & (values < 1.5)), np.mean(values >= 1.5)
    assert result.total["a"].low < of_labelled < of_labelled + beyond < result.total["a"].high


@pytest.mark.parametrize("n_columns", [1, 2])
def test_a_rare_verdict_that_no_labelled_row_has_costs_only_its_own_rows(n_columns):
    group, noise = (np.arange(3000) % 5 > 0) * 1, np.random.default_rng(9).normal(size=3000)
    table = np.column_stack([np.arange(3000) >= 2940, noise])[:, :n_columns]
    share = bm.estimate_proportion(subsample(group, table, np.arange(3000) < 50)).total["a"]
    assert share.contains(0.2)
    assert width(share) < 1.15 * labels_alone(0.2, 50) + 0.02


def test_a_group_that_no_label_shows_is_bounded_by_the_rule_of_three():
    values = np.random.default_rng(3).normal(size=500)
    share = bm.estimate_proportion(subsample(np.ones(500), values, np.arange(500) < 60)).total["a"]
    assert share.low < 0.005
    assert 2 / 60 < share.high < 6 / 60


def test_holes_limits_and_clusters_keep_the_coverage():
    rng, shares = np.random.default_rng(4), []
    for _ in range(40):
        group, values = rows(rng, 400)
        has_label = rng.random(400) < np.where(values > 1, 0.15, 0.4)
        table = np.column_stack([values, rng.normal(group)])
        table[rng.random(400) < 0.2 + 0.4 * group, 1] = np.nan
        limited = {"values": values.clip(0), "censoring": -1 * (values < 0)}
        twice = np.arange(400) // 2
        copies = group[twice], values[twice], has_label[twice]
        for data in (
            subsample(group, table, has_label),
            subsample(group, has_label=has_label, **limited),
            subsample(*copies, clusters=twice),
        ):
            shares.append(bm.estimate_proportion(data).total["a"])
    assert_covers([share.contains(0.3) for share in shares])
    widths = np.reshape([*map(width, shares)], (-1, 3)).mean(axis=0)
    assert (widths < labels_alone(0.3, np.array([100, 100, 50]))).all()


def test_each_of_several_mixtures_gets_its_own_share():
    rng, covered = np.random.default_rng(5), []
    for _ in range(40):
        low, high = (rows(rng, 400, (share, 1 - share)) for share in (0.15, 0.65))
        group, values = map(np.concatenate, zip(low, high, strict=True))
        has_label = rng.random(800) < np.where(values > 2, 0.4, 0.15)
        first = np.arange(800) < 400
        mixtures = {"low": values[first & ~has_label], "high": values[~first & ~has_label]}
        groups = subsample(group, values, has_label).groups
        result = bm.estimate_proportion(bm.Samples(groups, mixtures, labelled="subsample"))
        covered.append(result.total["a"].contains(0.4))
        for name, own in (("low", first), ("high", ~first)):
            covered.append(result.proportions[name].contains(np.mean(group[own & ~has_label] == 0)))
            assert width(result.proportions[name]) < 0.4
    assert_covers(covered)


def test_order_and_units_change_nothing_and_a_prior_pulls():
    group, values = rows(np.random.default_rng(6), 300)
    data = subsample(group, values, np.arange(300) < 50)
    share = bm.estimate_proportion(data).total["a"]
    other = subsample(group[::-1], 7 - 3 * values[::-1], np.arange(300) >= 250)
    other = bm.Samples(dict(reversed(other.groups.items())), other.mixtures, labelled="subsample")
    assert ends(bm.estimate_proportion(other).total["a"]) == pytest.approx(ends(share), abs=1e-6)
    pulled = bm.estimate_proportion(data, proportion_prior=(900, 100)).total["a"]
    assert share.high < pulled.low < 0.9


def test_a_saved_survey_of_a_subsample_opens_whole(tmp_path):
    group, values = rows(rng := np.random.default_rng(7), 300)
    cluster = np.arange(300) // 5
    survey = {"clusters": cluster, "strata": cluster % 3, "weights": rng.choice([1, 4.0], 300)}
    result = bm.estimate_proportion(subsample(group, values, rng.random(300) < 0.3, **survey))
    result.save(tmp_path / "share.nc")
    loaded = bm.load(tmp_path / "share.nc")
    assert loaded.to_dict() == bm.estimate_proportion(loaded.data).to_dict() == result.to_dict()
    draws = loaded.idata["posterior"]["total"].sel(component="a")
    assert float(draws.quantile(0.975)) == pytest.approx(result.total["a"].high, abs=0.002)


@pytest.mark.parametrize(
    "method",
    [
        *(partial(own, family="normal") for own in (bm.fit, bm.homogeneity_test)),
        bm.el.tilt,
        bm.compare,
    ],
)
def test_methods_for_separate_simple_samples_refuse_by_name(method):
    group, values = rows(np.random.default_rng(8), 60)
    data = subsample(group, values, np.arange(60) < 30)
    with pytest.raises(bm.InputError, match=r"a subsample.*`analyze`"):
        method(data)
    with pytest.raises(bm.InputError, match=r"no survey weights.*`analyze`"):
        method(bm.Samples(data.groups, bm.Sample(values, weights=1 + group)))
