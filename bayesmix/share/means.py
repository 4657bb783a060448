"""Each sample's mean score, with how far below and above it the true mean could lie."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import betaincinv

from bayesmix.core.arrays import FloatArray
from bayesmix.data.sample import Sample
from bayesmix.data.turnbull import Distribution

# Observations imagined at each end of the score. Fourteen clean controls do not show that none
# is ever misread, and without this weight the interval would assume so.
_GROUP_WEIGHT = 1 / 4
_QUADRATIC_EXTRA = 3 / 8  # more for a quadratic score, which flatters the labels it was fitted to
_MIXTURE_WEIGHT = 1 / 2
# Nor is a rate of exceptions ruled out while a sample has this many times 1 − level as its chance
# of showing none. At 1 that would be the rule of three.
_UNSEEN = 1.5


@dataclass(frozen=True)
class Means:
    """The true mean of sample k lies from ``mean[k] - below[k]`` to ``mean[k] + above[k]``."""

    mean: FloatArray
    below: FloatArray
    above: FloatArray
    correlation: FloatArray

    def take(self, samples: list[int]) -> Self:
        return type(self)(
            self.mean[samples],
            self.below[samples],
            self.above[samples],
            self.correlation[samples][:, samples],
        )

    def reflected(self) -> Self:
        """The same for 1 − score."""
        return type(self)(1 - self.mean, self.above, self.below, self.correlation)


def effective_size(sample: Sample) -> float:
    """The number of independent units: observations, or Kish's equivalent in equal clusters."""
    if (cells := sample.clusters) is None:
        return float(sample.size)
    sizes = np.bincount(cells.cluster, cells.counts)
    return float(sizes.sum() ** 2 / (sizes @ sizes))


def average(sample: Sample | Distribution, score: FloatArray) -> float:
    return float(sample.counts @ score) / sample.size


def mean_scores(
    distributions: Sequence[Distribution],
    scores: Sequence[FloatArray],
    quadratic_weight: float,
    level: float,
) -> Means:
    """Give each mean the Beta distribution that has its moments, the prior weight included.

    The Beta is skewed near 0 and 1, as the mean of a few nearly certain scores is. The two groups
    come first.
    """
    samples = [each.sample for each in distributions]
    scores = [each.row_scores(score) for each, score in zip(distributions, scores, strict=True)]
    n = np.array([effective_size(sample) for sample in samples])
    mean = np.array([average(*pair) for pair in zip(samples, scores, strict=True)]).clip(0, 1)
    residuals = [score - centre for score, centre in zip(scores, mean, strict=True)]
    if samples[0].clusters is None:
        covariance = np.zeros((len(n), len(n)))
        spread = np.array([average(s, r**2) for s, r in zip(samples, residuals, strict=True)])
    else:
        covariance = _jackknife_covariance(samples, residuals)
        spread = np.minimum(covariance.diagonal() * (n - 1), mean * (1 - mean))

    group_weight = _GROUP_WEIGHT + quadratic_weight * _QUADRATIC_EXTRA
    weight = np.where(np.arange(len(n)) < 2, group_weight, _MIXTURE_WEIGHT)
    total = n + 2 * weight
    centre = (n * mean + weight) / total
    squares = n * (spread + (mean - centre) ** 2) + weight * (centre**2 + (1 - centre) ** 2)
    variance = squares / (total * (total - 1))
    concentration = np.maximum(centre * (1 - centre) / variance - 1, 0.5)
    below, above = _beta_margins(centre, concentration, level)

    # The prior's part of each variance is shared with no other sample.
    sd = np.sqrt(np.maximum(variance, covariance.diagonal()))
    correlation = covariance / np.outer(sd, sd)
    np.fill_diagonal(correlation, 1.0)
    shift = centre - mean
    # At a low level, the prior can move the whole interval to one side of the observed mean.
    least = np.minimum((below + above) / 100, [mean, 1 - mean])
    unseen = -np.expm1(np.log(_UNSEEN * (1 - level)) / n)
    least = np.maximum(least, unseen - np.array([1 - mean, mean]))
    below, above = np.maximum([below - shift, above + shift], least)
    return Means(mean, below, above, correlation)


def _beta_margins(centre: FloatArray, concentration: FloatArray, level: float) -> FloatArray:
    """The distances from a Beta's mean to the ends of its central interval."""
    shapes = concentration * np.array([centre, 1 - centre])
    # Beyond this the Beta is normal, and SciPy's inverse slows down and loses accuracy.
    excess = np.maximum(shapes.min(axis=0) / 1e6, 1.0)
    shapes /= excess
    # The upper end is the lower end of the mirror image, which keeps both tails exact.
    ends = betaincinv(shapes, shapes[::-1], (1 - level) / 2)
    return (np.array([centre, 1 - centre]) - ends) / np.sqrt(excess)


def _jackknife_covariance(samples: Sequence[Sample], residuals: list[FloatArray]) -> FloatArray:
    """The covariance of the means, from leaving each cluster out of all samples in turn."""
    clusters = [sample.clusters for sample in samples if sample.clusters is not None]
    labels = np.unique(np.concatenate([cells.labels for cells in clusters]))
    shifts = np.zeros((len(samples), len(labels)))
    for shift, cells, residual in zip(shifts, clusters, residuals, strict=True):
        if (n_clusters := len(cells.labels)) > 1:
            sums = np.bincount(cells.cluster, cells.counts * residual[cells.row])
            sizes = np.bincount(cells.cluster, cells.counts)
            moved = sums / (sizes.sum() - sizes)
            shift[np.searchsorted(labels, cells.labels)] = moved * np.sqrt(1 - 1 / n_clusters)
    return shifts @ shifts.T
