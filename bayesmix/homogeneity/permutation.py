"""The permutation test: exact for any distribution, whatever the mixtures hold.

Labels are shuffled among the labelled values alone. Q would be a poor statistic here, because
shuffling keeps the mixture's shape. So two others are combined: the maximised three-sample
log-likelihood, which sees spread, and the difference in mean normal scores, which is robust.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray, mean_and_sd, mid_ranks
from bayesmix.core.estimate import SimulatedPValue
from bayesmix.core.parallel import map_in_order, resample
from bayesmix.core.subsets import draw_subsets
from bayesmix.data.censoring import comparable_range
from bayesmix.data.sample import Sample
from bayesmix.data.samples import Samples
from bayesmix.data.turnbull import imputed
from bayesmix.homogeneity.fast_statistics import best_fit
from bayesmix.model.family import Family
from bayesmix.model.likelihood import exact_points, pack
from bayesmix.model.points import face_values
from bayesmix.model.summaries import rank_bins, summarised
from bayesmix.model.transforms import Transform

_BATCH_SIZE = 50
_FURTHEST = 1e6  # standard units
# Statistics this close are equal but for rounding. The first may come from an optimiser.
_FIRST_TIE, _TIE = 1e-5, 1e-9


class Permutation(NamedTuple):
    pvalue: SimulatedPValue
    smallest_possible: float  # over all arrangements of the labels


def permutation_test(
    data: Samples,
    family: Family,
    transform: Transform,
    *,
    n_resamples: int,
    rng: np.random.Generator,
    workers: int | None,
) -> Permutation:
    """Compare the labels with random rearrangements, or with all of them if they are few."""
    labels = _Labels(data, family, transform, rng)
    if len(labels.counts) == 1:
        return Permutation(SimulatedPValue(1.0), 1.0)
    total, size = int(labels.counts.sum()), int(labels.observed.sum())
    observed = labels.statistics(labels.observed[None])
    if _log_choose(total, size) < math.log(n_resamples + 1.5):
        everything = _all_subsets(labels.counts, size)
        batches = np.array_split(everything, 1 + len(everything) // _BATCH_SIZE)
        statistics = np.vstack(list(map_in_order(labels.statistics, batches, workers)))
        pvalues = n_as_extreme(statistics) / len(everything)
        own = (everything == labels.observed).all(axis=1).argmax()
        return Permutation(SimulatedPValue(pvalues[own]), float(pvalues.min()))
    shuffled = resample(
        lambda generator, n: labels.statistics(draw_subsets(labels.counts, size, n, generator)),
        n_resamples,
        batch_size=_BATCH_SIZE,
        rng=rng,
        workers=workers,
        label="Shuffling labels",
    )
    n_extreme = int(n_as_extreme(np.vstack([observed, *shuffled]))[0]) - 1
    rarest = min(_chance_of_lowest(labels.counts[::step], size) for step in (1, -1))
    return Permutation(
        SimulatedPValue.from_counts(n_extreme, n_resamples), rarest * (1 + (2 * size == total))
    )


def exchangeable(groups: Sequence[Sample], rng: np.random.Generator) -> list[Sample]:
    """The labelled samples as exact values, so that a group's limits do not give its rows away.

    They are the same as they were, but for ties, when every row had the same limits.
    """
    within = comparable_range(groups)
    return imputed([within.tie(group) for group in groups], rng)


class _Labels:
    """The pooled labelled values in bins. An arrangement is the smaller group's count in each."""

    def __init__(
        self, data: Samples, family: Family, transform: Transform, rng: np.random.Generator
    ) -> None:
        from scipy.special import ndtri

        smaller, larger = sorted(
            exchangeable([data.x, data.y], rng), key=lambda sample: sample.size
        )
        values, index = np.unique(np.append(smaller.values, larger.values), return_inverse=True)
        counts = np.bincount(index, np.append(smaller.counts, larger.counts))
        edges = np.cumsum(rank_bins(int(counts.sum()))[1])
        bins = np.unique(np.searchsorted(edges, np.cumsum(counts)), return_inverse=True)[1]
        self.family = family
        self.counts = np.bincount(bins, counts).astype(np.int64)
        own_bins = bins[index[: len(smaller.values)]]
        self.observed = np.bincount(own_bins, smaller.counts, len(self.counts)).astype(np.int64)
        scores = np.bincount(bins, counts * ndtri(mid_ranks(counts))) / self.counts
        self.scores = scores - np.average(scores, weights=self.counts)

        centre, unit = mean_and_sd(face_values(values, transform, data.resolution), counts)

        def standard(raw: FloatArray) -> FloatArray:
            offsets = face_values(raw, transform, data.resolution) - centre
            with np.errstate(over="ignore"):
                return np.clip(offsets / (unit or 1.0), -_FURTHEST, _FURTHEST)

        self.values = np.bincount(bins, counts * standard(values)) / self.counts
        within = comparable_range([data.x, data.y])
        mixtures = (imputed([within.tie(z)], rng)[0] for z in data.mixtures.values())
        self.mixtures = [
            _few_points(exact_points(standard(z.values), z.counts)[0]) for z in mixtures
        ]

    def statistics(self, arrangements: IntArray) -> FloatArray:
        """Both statistics, one row per arrangement. Larger is more extreme."""
        groups = [exact_points(self.values, c) for c in (arrangements, self.counts - arrangements)]
        mixtures = [np.broadcast_to(z, (len(arrangements), *z.shape)) for z in self.mixtures]
        fit = best_fit(self.family, pack(self.family.standard.density, groups + mixtures))
        # With the scores centred, this is proportional to the difference of their two means.
        gap = np.abs((arrangements * self.scores).sum(axis=1)) / self.observed.sum()
        return np.column_stack([fit.value, gap])


def _few_points(points: FloatArray) -> FloatArray:
    summary = summarised(points)
    return summary if summary.shape[1] < points.shape[1] else points


def n_as_extreme(statistics: FloatArray) -> IntArray:
    """For each arrangement, how many are at least as extreme, itself included.

    Arrangements are ordered by the smallest of their ranks, then by the product of the others.
    """
    n, n_statistics = statistics.shape
    floors = statistics - [_FIRST_TIE, *[_TIE] * (n_statistics - 1)] - 1e-12 * np.abs(statistics)
    pairs = zip(statistics.T, floors.T, strict=True)
    ranks = np.sort([n - np.searchsorted(np.sort(own), floor) for own, floor in pairs], axis=0)
    order = ranks[0] * (n ** (n_statistics - 1) + 1) + ranks[1:].prod(axis=0)
    return np.searchsorted(np.sort(order), order, side="right")


def _all_subsets(counts: IntArray, size: int) -> IntArray:
    bins = np.repeat(np.arange(len(counts)), counts)
    subsets = itertools.combinations(bins, size)
    return np.array([np.bincount(subset, minlength=len(counts)) for subset in subsets])


def _chance_of_lowest(counts: IntArray, size: int) -> float:
    """The probability that a random subset holds the lowest values. Ties make it larger."""
    cumulative = np.cumsum(counts)
    last = np.searchsorted(cumulative, size)
    n_ways = _log_choose(int(counts[last]), int(cumulative[last]) - size)
    return math.exp(min(n_ways - _log_choose(int(cumulative[-1]), size), 0.0))


def _log_choose(n: int, k: int) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
