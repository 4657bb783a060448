"""The posterior test on normal scores, on simulated data."""

import itertools
import json

import numpy as np
import pytest
from scipy import special, stats

import bayesmix as bm
from bayesmix.core.subsets import draw_partitions
from bayesmix.homogeneity.scores import shuffling
from tests.reference import simulate

PVALUES = ("posterior_pvalue", "pvalue", "permutation_pvalue")


def run_test(groups, rng=0, n_resamples=199, **options):
    data = bm.Samples({str(k): own for k, own in enumerate(groups)}, [])
    return bm.homogeneity_test(data, n_resamples=n_resamples, rng=rng, **{"workers": 1, **options})


def assert_level(pvalues, levels=(0.05, 0.5), *, exact=True):
    for level in levels:
        low, high = stats.binom(len(pvalues), level).interval(0.999)
        assert low * exact <= (np.array(pvalues) <= level).sum() <= high


def test_q_and_its_pvalue_are_those_of_draws_from_the_fiducial_posterior():
    x, y, z = simulate(1, (30, 40, 100), shift=0.4)
    test = bm.homogeneity_test(bm.ThreeSamples(*map(np.exp, (x, y, z))), n_resamples=0)
    scores = special.ndtri((stats.rankdata(np.r_[x, y, z]) - 3 / 8) / (170 + 1 / 4))
    rng, draws = np.random.default_rng(0), []
    for own in (scores[:30], scores[30:70]):
        sigma = own.std(ddof=1) / np.sqrt(rng.chisquare(len(own) - 1, 400_000) / (len(own) - 1))
        draws.append([rng.normal(own.mean(), sigma / len(own) ** 0.5), np.log(sigma)])
    delta = np.subtract(*draws)
    mean, variance = delta.mean(axis=1, keepdims=True), delta.var(axis=1, keepdims=True)
    assert test.statistic == pytest.approx((mean**2 / variance).sum(), rel=0.02)
    outside = np.mean(((delta - mean) ** 2 / variance).sum(axis=0) >= test.statistic)
    assert 0.005 < outside < 0.9
    assert test.posterior_pvalue == pytest.approx(outside, rel=0.25)  # the scores' own kurtosis


def test_no_increasing_change_of_scale_and_no_order_of_the_groups_matters():
    x, y, z = simulate(2, shift=0.6)
    first = bm.homogeneity_test(bm.ThreeSamples(x, y, z), rng=0)
    second = bm.homogeneity_test(bm.ThreeSamples(*map(np.exp, (y, x, z))), rng=0)
    assert [getattr(first, name) for name in PVALUES] == [getattr(second, n) for n in PVALUES]


def test_few_arrangements_are_enumerated_and_give_an_exact_test():
    values = np.array([0.1, 0.5, 0.5, 1.7, 2.0, 3.1, 4.4])
    pvalues = [
        run_test([values[chosen], np.delete(values, chosen)]).pvalue
        for chosen in map(list, itertools.combinations(range(7), 3))
    ]
    assert all(pvalue.mcse == 0 for pvalue in pvalues)
    for pvalue in pvalues:
        assert pvalue == pytest.approx(np.mean(np.array(pvalues) <= pvalue + 1e-12))


def test_it_holds_its_level_though_one_group_has_most_missing_cells():
    rng, found = np.random.default_rng(0), []
    for _ in range(200):
        tables = [rng.lognormal(size=(n, 1)) + rng.poisson(1, (n, 3)) for n in (8, 40)]
        tables[1][:30, 1] = tables[0][:2, 2] = np.nan
        found.append(run_test(tables, rng, 39).pvalue)
    assert_level(found)


def test_heavy_ties_fool_neither_pvalue():
    rng = np.random.default_rng(1)
    groups = rng.poisson(9, (300, 40)) * (rng.random((300, 40)) < 0.15)
    tests = [run_test([own[:14], own[14:]], rng, 39) for own in groups if own.any()]
    assert_level([test.posterior_pvalue for test in tests], [0.05], exact=False)
    assert_level([test.pvalue for test in tests], [0.05], exact=False)


def hauls(rng, start=0, shift=0.0):
    haul = np.arange(6).repeat(10)
    return bm.Sample(shift + rng.normal(size=6)[haul] + rng.normal(size=60), clusters=haul + start)


def batches(rng, shift=0.0):
    """Each batch has both labels, but the high ones have more of the first."""
    each = np.arange(4).repeat([12, 12, 3, 3]), np.arange(4).repeat([3, 3, 12, 12])
    moves = zip(each, (shift, 0), strict=True)
    return [bm.Sample(rng.normal(move - batch), batches=batch) for batch, move in moves]


def weighted(rng, shift=0.0):
    """The second group takes positive values three times as often."""
    is_high = rng.random(60) < 0.75
    values = np.abs(rng.normal(size=60)) * np.where(is_high, 1, -1)
    first = bm.Sample(rng.normal(shift, size=60), weights=np.ones(60))
    return [first, bm.Sample(values, weights=np.where(is_high, 1, 3))]


DESIGNS = {
    "whole clusters": lambda rng, shift=0.0: [hauls(rng, 0, 3 * shift), hauls(rng, 6)],
    "within batches": batches,
    "the design's variance": weighted,
}


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
def test_a_design_keeps_the_level_and_a_difference_is_still_found(design):
    rng = np.random.default_rng(2)
    tests = [run_test(DESIGNS[design](rng), rng, 39) for _ in range(150)]
    assert_level([test.pvalue for test in tests], [0.05, 0.2])
    assert_level([test.posterior_pvalue for test in tests], [0.05])
    moved = run_test(DESIGNS[design](rng, 1.5))
    assert moved.verdict == "differ"
    assert design in repr(moved)


def test_equal_weights_change_nothing():
    groups = simulate(3, shift=0.6)[:2]
    weighed = [bm.Sample(own, weights=np.full(len(own), 2.5)) for own in groups]
    first, second = run_test(groups), run_test(weighed)
    assert [getattr(first, name) for name in PVALUES] == [getattr(second, n) for n in PVALUES]


def test_one_cluster_for_each_group_is_too_few_however_many_rows():
    groups = [bm.Sample(np.arange(50.0) + 100 * k, clusters=[k] * 50) for k in range(2)]
    test = run_test(groups)
    assert (test.verdict, test.posterior_pvalue) == ("too few labels", None)


@pytest.mark.parametrize(
    ("name", "options"), [("alike_and_skewed", []), ("alike_in_hauls", ["--cluster", "haul"])]
)
def test_identical_groups_show_no_evidence_in_any_pvalue(run, cases, name, options):
    columns = ["--value", "igg", "--group", "status", "--groups", "pos", "neg", *options]
    printed = run("analyze", cases / "defaults" / f"{name}.csv", *columns, "--json").stdout
    test = json.loads(printed)["test"]
    assert test["verdict"] == "no evidence"
    assert min(test[name] for name in PVALUES) > 0.05


@pytest.mark.parametrize(
    "change",
    [lambda t: t + np.array([1.2, 0]), lambda t: 2.5 * t, lambda t: t * [1, -1]],
    ids=["location", "spread", "correlation"],
)
def test_it_sees(change):
    rng = np.random.default_rng(1)
    odd, *rest = rng.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], (3, 40))
    assert run_test([change(odd), *rest], rng).pvalue <= 0.03


def test_a_column_that_one_group_nearly_lacks_does_not_blind_it():
    rng = np.random.default_rng(2)
    first, second = rng.normal([[[0, 0]], [[1.2, 0]]], size=(2, 40, 2))
    first[1:, 1] = np.nan
    assert run_test([first, second], rng).pvalue <= 0.02


def test_the_normal_sums_of_large_samples_agree_with_shuffles(monkeypatch):
    groups = np.random.default_rng(3).lognormal([[[0.0]], [[0.08]]], size=(2, 400, 2))
    approximate = run_test(groups, n_resamples=2999).pvalue
    monkeypatch.setattr(shuffling, "_MANY_UNITS", np.inf)
    exact = run_test(groups, n_resamples=2999).pvalue
    assert 0.01 < exact < 0.99
    assert 0 < abs(approximate - exact) < 4 * np.hypot(approximate.mcse, exact.mcse)


def test_workers_change_nothing():
    tables = np.random.default_rng(3).normal(size=(2, 200, 2))
    assert len({run_test(tables, 4, 2999, workers=workers).pvalue for workers in (1, 2)}) == 1


@pytest.mark.parametrize("scale", [1, 10**9])
def test_partitions_are_hypergeometric(scale):
    counts, sizes = scale * np.array([6, 10, 14]), scale * np.array([5, 12, 13])
    dealt = draw_partitions(counts, sizes, 2000, np.random.default_rng(5))
    assert (dealt.sum(axis=1) == counts).all()
    assert (dealt.sum(axis=2) == sizes).all()
    total, cell = 30 * scale, dealt[:, 1, 2] - 12 * 14 * scale / 30
    variance = 12 * scale * (14 / 30) * (16 / 30) * 18 * scale / (total - 1)
    assert abs(cell.mean()) < 4 * (variance / 2000) ** 0.5
    assert cell.var() == pytest.approx(variance, rel=0.12)


def test_pairs_and_too_few_labels():
    alike = special.ndtri((np.arange(20) + 0.5) / 20)
    groups = {"a": alike, "b": alike + 0.1, "c": alike + 3}
    analysis = bm.analyze(bm.Samples(groups, []), n_resamples=199, rng=0)
    differ = {pair for pair, p in analysis.test.pairs.items() if p <= 0.05}
    assert differ == {("a", "c"), ("b", "c")}
    assert "Yes, but the labels do not tell a from b." in str(analysis)
    few = bm.Samples({"a": [1, 2], "b": [3], "c": [4]}, [])
    assert bm.analyze(few, rng=0).test.verdict == "too few labels"
