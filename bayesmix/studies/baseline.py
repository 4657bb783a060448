"""The plain rank estimate of a share, kept as the yardstick for `estimate_proportion`."""

import numpy as np

from bayesmix.core.arrays import FloatArray, mean_and_sd
from bayesmix.core.estimate import Estimate
from bayesmix.data.sample import Sample
from bayesmix.data.samples import Samples

_N_DRAWS = 1000


def rank_baseline(data: Samples, rng: np.random.Generator, level: float = 0.95) -> Estimate:
    """Score by mid-rank among the labelled values, and give each mean score a t posterior.

    The interval is the central one of (z − y)/(x − y), cut to [0, 1]. It ignores clusters.
    """
    samples = (data.x, data.y, data.z)
    values = np.concatenate([sample.values for sample in samples])
    ranks = _count_below(data.x, values) + _count_below(data.y, values)
    scores = np.split(ranks, np.cumsum([len(data.x.values), len(data.y.values)]))
    x, y, z = (_mean_draws(*pair, rng) for pair in zip(scores, samples, strict=True))
    if np.array_equal(x, y):
        return Estimate(estimate=0.5, low=0.0, high=1.0, level=level)
    places = np.array([(1 - level) / 2, 0.5, (1 + level) / 2]) * (_N_DRAWS + 1) - 1
    ends = np.interp(places, np.arange(_N_DRAWS), np.sort((z - y) / (x - y)))
    low, middle, high = np.clip(ends, 0, 1).tolist()
    return Estimate(estimate=middle, low=low, high=high, level=level)


def _count_below(sample: Sample, values: FloatArray) -> FloatArray:
    """How many observations lie below each value, with half of those equal to it."""
    cumulative = np.concatenate([[0], np.cumsum(sample.counts)])
    left, right = (np.searchsorted(sample.values, values, side) for side in ("left", "right"))
    return (cumulative[left] + cumulative[right]) / 2


def _mean_draws(scores: FloatArray, sample: Sample, rng: np.random.Generator) -> FloatArray:
    mean, sd = mean_and_sd(scores, sample.counts)
    df = max(sample.size - 1, 1)
    return mean + sd / np.sqrt(df) * rng.standard_t(df, _N_DRAWS)
