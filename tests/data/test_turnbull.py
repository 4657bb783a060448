import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from bayesmix import Sample
from bayesmix.data.turnbull import Distribution, imputed


def censored(seed, size=60, low=(-3, 0.5), high=(0.5, 4)):
    rng = np.random.default_rng(seed)
    values, floor, ceiling = (
        rng.normal(size=size),
        rng.uniform(*low, size),
        rng.uniform(*high, size),
    )
    values[:2], floor[:2], ceiling[:2] = (-5, 5), -9, 9  # so that every limit has a value beyond it
    sides = (values > ceiling).astype(int) - (values < floor)
    return Sample(values.clip(floor, ceiling).round(1), censoring=sides)


@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
def test_on_one_side_it_is_kaplan_and_meiers_estimate_with_greenwoods_error():
    rng = np.random.default_rng(0)
    values, limits = (
        np.append(rng.exponential(size=199), 99),
        np.append(rng.gamma(2, size=199), 100),
    )
    sample = Sample(np.minimum(values, limits), censoring=1 * (values > limits))
    found = Distribution(sample)
    data = stats.CensoredData.right_censored(np.minimum(values, limits), values > limits)
    curve = stats.ecdf(data).cdf
    assert_allclose(found.counts.cumsum() / 200, curve.evaluate(found.values), atol=1e-7)
    scores, interval = found.row_scores(1.0 * (found.values <= 1)), curve.confidence_interval()
    greenwood = (interval.high.evaluate(1) - interval.low.evaluate(1)) / 2 / stats.norm.ppf(0.975)
    assert scores.std() / 200**0.5 == pytest.approx(greenwood, rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_on_both_sides_no_optimiser_finds_a_likelier_distribution(seed):
    sample = censored(seed)
    found = Distribution(sample)
    reach = np.sign(found.values - sample.values[:, None]) == sample.censoring[:, None]

    def loss(logs):
        return -sample.counts @ np.log(reach @ np.exp(logs) / np.exp(logs).sum())

    best = optimize.minimize(loss, np.zeros(len(found.values)), tol=1e-9)
    assert_allclose(found.counts / 60, np.exp(best.x) / np.exp(best.x).sum(), atol=1e-5)


def test_a_rows_score_is_its_influence_on_the_mean():
    sample = censored(3)

    def mean(counts):
        found = Distribution(Sample(sample.values, counts=counts, censoring=sample.censoring))
        return found.counts @ np.tanh(found.values) / found.size

    counts, n = sample.counts * 10**4, 60 * 10**4
    nudged = np.array([mean(counts + row) for row in np.eye(len(counts), dtype=int)])
    found = Distribution(sample)
    expected = mean(counts) + (n + 1) * (nudged - mean(counts))
    assert_allclose(found.row_scores(np.tanh(found.values)), expected, atol=2e-3)


def test_imputed_rows_follow_the_common_distribution_beyond_their_limits():
    n = 10**9
    exact = Sample([1, 2, 3, 4], counts=np.array([1, 2, 3, 4]) * n)
    limits = {
        "censoring": [-1, -1, 1],
        "inclusive": [False, True, False],
        "counts": [3e4, 6e4, 7e4],
    }
    same, drawn = imputed([exact, Sample([3, 3, 2], **limits)], np.random.default_rng(0))
    assert same.counts.tolist() == exact.counts.tolist()
    assert drawn.size == 160_000
    assert_allclose(drawn.counts, [2e4, 4e4, 6e4, 4e4], atol=4 * 175)
