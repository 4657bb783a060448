"""The permutation test for any number of groups and columns, and for each pair of groups.

Three statistics of normal scores are combined: a quadratic form that sees location, one that sees
spread and correlation, and the largest single gap, which sees one odd group or one useful column.
Labels move only among rows that lack the same cells, so the test is exact even if one group has
more holes than another.
"""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from bayesmix.core.arrays import BoolArray, FloatArray, IntArray, mid_ranks
from bayesmix.core.estimate import SimulatedPValue
from bayesmix.core.parallel import resample
from bayesmix.core.subsets import draw_partitions
from bayesmix.data.sample import Sample, as_table
from bayesmix.homogeneity.permutation import Permutation, exchangeable, n_as_extreme

_BATCH_CELLS = 1_000_000  # arrangements times groups times rows
_WORTH_DROPPING = 1.5  # the factor by which dropping a column must raise the labels that can move


def rank_test(
    groups: Sequence[Sample], *, n_resamples: int, rng: np.random.Generator, workers: int | None
) -> Permutation:
    labels = _Labels(exchangeable(groups, rng))
    if not labels.features.any():
        return Permutation(SimulatedPValue(1.0), 1.0)
    shuffled = resample(
        lambda generator, n: labels.statistics(labels.shuffled(n, generator)),
        n_resamples,
        batch_size=max(_BATCH_CELLS // labels.observed.size, 1),
        rng=rng,
        workers=workers,
        label="Shuffling labels",
    )
    statistics = np.vstack([labels.statistics(labels.observed[None]), *shuffled])
    n_extreme = int(n_as_extreme(statistics)[0]) - 1
    return Permutation(SimulatedPValue.from_counts(n_extreme, n_resamples), labels.rarest())


def pair_tests(
    groups: Mapping[str, Sample],
    *,
    n_resamples: int,
    alpha: float,
    rng: np.random.Generator,
    workers: int | None,
) -> dict[tuple[str, str], SimulatedPValue]:
    """Each pair's p-value, adjusted by Holm's method for the number of pairs."""
    pairs = list(itertools.combinations(groups, 2))
    # Enough that the smallest p-values can still reach the level once they are adjusted.
    size = max(n_resamples, min(math.ceil(4 * len(pairs) / alpha), 20 * n_resamples))
    found = {
        (a, b): rank_test([groups[a], groups[b]], n_resamples=size, rng=rng, workers=workers).pvalue
        for a, b in pairs
    }
    adjusted, before = {}, SimulatedPValue(0.0)
    for rank, pair in enumerate(sorted(pairs, key=found.__getitem__)):
        own, factor = found[pair], len(pairs) - rank
        raised = SimulatedPValue(factor * own, factor * own.mcse, own.is_bound)
        adjusted[pair] = before = max(before, raised if raised < 1 else SimulatedPValue(1.0))
    return {pair: adjusted[pair] for pair in pairs}


class _Labels:
    """The labelled rows, by pattern of holes. An arrangement is each group's count of each row."""

    def __init__(self, groups: Sequence[Sample]) -> None:
        table = np.concatenate([as_table(group.values) for group in groups])
        lengths = [len(group.counts) for group in groups]
        counts = np.concatenate([group.counts for group in groups])
        observed = np.eye(len(groups), dtype=np.int64).repeat(lengths, axis=1) * counts
        table = table[:, _useful_columns(~np.isnan(table), observed)]
        patterns = _patterns(~np.isnan(table))
        order = np.argsort(patterns, kind="stable")
        table, self.observed, self._counts = table[order], observed[:, order], counts[order]
        ends = np.searchsorted(patterns[order], np.arange(patterns.max() + 2))
        self._strata = [slice(*pair) for pair in itertools.pairwise(ends)]
        self._sizes = observed.sum(axis=1)
        scores = self._centred(np.column_stack([_normal_scores(c, self._counts) for c in table.T]))
        self._location = self._whitened(scores)
        axes = [_normal_scores(axis.round(9), self._counts) for axis in self._location.T]
        squares = np.column_stack([scores, *(axes if axes[1:] else [])]) ** 2
        self._blocks = np.cumsum([self._location.shape[1]] * 2)
        self.features = np.hstack([self._location, scores, self._whitened(self._centred(squares))])

    def shuffled(self, size: int, rng: np.random.Generator) -> IntArray:
        return np.concatenate(
            [
                draw_partitions(self._counts[rows], self.observed[:, rows].sum(axis=1), size, rng)
                for rows in self._strata
            ],
            axis=-1,
        )

    def statistics(self, arrangements: IntArray) -> FloatArray:
        """One row per arrangement. Larger is more extreme."""
        sums = arrangements.reshape(-1, len(self._counts)).astype(float) @ self.features
        squares = sums.reshape(len(arrangements), len(self._sizes), -1) ** 2 / self._sizes[:, None]
        location, single, spread = np.split(squares, self._blocks, axis=-1)
        single /= 1 - self._sizes[:, None] / self._sizes.sum()
        return np.column_stack([location.sum((1, 2)), single.max((1, 2)), spread.sum((1, 2))])

    def rarest(self) -> float:
        """The chance of one arrangement, with those that only exchange groups of equal size."""
        sizes = np.array([self.observed[:, rows].sum(axis=1) for rows in self._strata])
        alike = np.unique(sizes.T, axis=0, return_counts=True)[1]
        log_ways = sum(math.lgamma(n + 1) for n in sizes.sum(axis=1))
        log_same = sum(math.lgamma(n + 1) for n in (*sizes.ravel(), *alike))
        return math.exp(min(log_same - log_ways, 0.0))

    def _centred(self, features: FloatArray) -> FloatArray:
        """With a mean of 0 in each pattern, and an SD of 1 over all."""
        for rows in self._strata:
            features[rows] -= np.average(features[rows], axis=0, weights=self._counts[rows])
        sd = np.sqrt(np.average(features**2, axis=0, weights=self._counts))
        return features / np.where(sd > 1e-9, sd, np.inf)

    def _whitened(self, features: FloatArray) -> FloatArray:
        """Along the principal axes, each shrunk as far as the rows are few beside the columns."""
        total = self._counts.sum()
        variances, axes = np.linalg.eigh(features.T * self._counts @ features / total)
        return features @ axes / np.sqrt(variances.clip(0) + len(variances) / total + 1e-6)


def _normal_scores(values: FloatArray, counts: IntArray) -> FloatArray:
    """A missing value scores 0."""
    from scipy.special import ndtri

    scores, is_known = np.zeros(len(values)), ~np.isnan(values)
    if is_known.any():
        place = np.unique(values[is_known], return_inverse=True)[1]
        scores[is_known] = ndtri(mid_ranks(np.bincount(place, counts[is_known])))[place]
    return scores


def _patterns(present: BoolArray) -> IntArray:
    if present.all():
        return np.zeros(len(present), dtype=np.int64)
    return np.unique(present, axis=0, return_inverse=True)[1].ravel()


def _useful_columns(present: BoolArray, observed: IntArray) -> list[int]:
    """All but those whose holes keep most labels from moving. No value is looked at."""

    def mobility(columns: list[int]) -> float:
        patterns = _patterns(present[:, columns])
        sizes = np.array([np.bincount(patterns, counts) for counts in observed])
        return float((sizes * (1 - sizes / sizes.sum(axis=0))).sum(axis=1).min())

    columns = chosen = list(range(present.shape[1]))
    best = mobility(chosen)
    while columns[1:] and not present[:, columns].all():
        gaps = (observed @ ~present[:, columns] / observed.sum(axis=1)[:, None]).sum(axis=0)
        columns = np.delete(columns, gaps.argmax()).tolist()
        if (now := mobility(columns)) > _WORTH_DROPPING * best:
            chosen, best = columns, now
    return chosen
