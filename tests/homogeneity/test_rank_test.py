"""The permutation test for several groups and columns, on simulated data."""

import numpy as np
import pytest
from scipy import stats

import bayesmix as bm
from bayesmix.core.subsets import draw_partitions
from bayesmix.homogeneity.rank_test import rank_test


def pvalue(tables, rng, n_resamples=99, workers=1):
    samples = [*map(bm.Sample, tables)]
    return rank_test(samples, n_resamples=n_resamples, rng=rng, workers=workers).pvalue


def test_it_holds_its_level_though_one_group_has_most_holes():
    rng, found = np.random.default_rng(0), []
    for _ in range(200):
        tables = [rng.lognormal(size=(n, 1)) + rng.poisson(1, (n, 3)) for n in (8, 40, 15)]
        tables[1][:30, 1] = tables[0][:2, 2] = np.nan
        found.append(pvalue(tables, rng, 39))
    for level in (0.05, 0.5):
        low, high = stats.binom(200, level).interval(0.999)
        assert low <= (np.array(found) <= level).sum() <= high


@pytest.mark.parametrize(
    "change",
    [lambda t: t + np.array([1.2, 0]), lambda t: 2.5 * t, lambda t: t * [1, -1]],
    ids=["location", "spread", "correlation"],
)
def test_it_sees(change):
    rng = np.random.default_rng(1)
    odd, *rest = rng.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], (3, 40))
    assert pvalue([change(odd), *rest], rng) <= 0.03


def test_a_column_that_one_group_nearly_lacks_does_not_blind_it():
    rng = np.random.default_rng(2)
    first, second = rng.normal([[[0, 0]], [[1.2, 0]]], size=(2, 40, 2))
    first[1:, 1] = np.nan
    assert pvalue([first, second], rng) <= 0.02


def test_workers_change_nothing():
    tables = np.random.default_rng(3).normal(size=(3, 2000, 2))
    assert len({pvalue(tables, np.random.default_rng(4), 199, workers) for workers in (1, 2)}) == 1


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
    rng = np.random.default_rng(6)
    groups = dict(zip("abc", rng.normal([[0], [0], [3]], size=(3, 20)), strict=True))
    analysis = bm.analyze(bm.Samples(groups, []), n_resamples=199, rng=0)
    differ = {pair for pair, p in analysis.test.pairs.items() if p <= 0.05}
    assert differ == {("a", "c"), ("b", "c")}
    assert "Yes, but the labels do not tell a from b." in str(analysis)
    few = bm.Samples({"a": [1, 2], "b": [3], "c": [4]}, [])
    assert bm.analyze(few, rng=0).test.verdict == "too few labels"
