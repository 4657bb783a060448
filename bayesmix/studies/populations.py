"""Groups to draw from, and the draw of labelled samples and a mixture at known shares."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.data.sample import Sample, inclusive_flags
from bayesmix.data.samples import UNLABELLED, Samples, ThreeSamples

Sizes = Sequence[int]  # of x, y and z
Draw = Callable[[np.random.Generator, int], FloatArray]


class Population(Protocol):
    def sample(self, size: int, share: float, rng: np.random.Generator) -> Sample:
        """Observations that each come from the first group with probability ``share``."""

    def draw(self, sizes: Sizes, share: float, rng: np.random.Generator) -> Samples:
        """Independent samples of the first group, the second, and a mixture at ``share``."""
        x, y, z = (self.sample(n, p, rng) for n, p in zip(sizes, (1.0, 0.0, share), strict=True))
        return self._collect(x, y, z)

    def _collect(self, x: Sample, y: Sample, z: Sample) -> Samples:
        return ThreeSamples(x, y, z)


@dataclass(frozen=True)
class Simulated(Population):
    """Each group is a function of a generator and a size."""

    first: Draw
    second: Draw

    def sample(self, size: int, share: float, rng: np.random.Generator) -> Sample:
        n_first = int(rng.binomial(size, share))
        return Sample(np.concatenate([self.first(rng, n_first), self.second(rng, size - n_first)]))


@dataclass(frozen=True)
class Groups:
    """Any number of groups of real data, drawn from with replacement, as plain tables."""

    data: Samples

    def draw(
        self, n_labelled: int, n_unlabelled: int, shares: FloatArray, rng: np.random.Generator
    ) -> list[FloatArray]:
        """A table for each group, and then the mixture's."""

        def rows(group: Sample, size: int) -> FloatArray:
            return group.values[rng.choice(len(group.counts), size, p=group.counts / group.size)]

        groups = self.data.groups.values()
        mixture = np.concatenate([*map(rows, groups, rng.multinomial(n_unlabelled, shares))])
        return [*(rows(group, n_labelled) for group in groups), mixture]

    def falling_shares(self, last: int = 1) -> FloatArray:
        """In equal steps, such as 3 : 2 : 1. With a ``last`` of 0, the last group is absent."""
        steps = np.arange(len(self.data.names))[::-1] + last
        return steps / steps.sum()


@dataclass(frozen=True)
class Labelled(Population):
    """The two groups of real data, drawn from with replacement.

    If the data have clusters, whole ones are drawn until a sample has reached its size, and the
    rows of the group that is too common for the share are thinned at random.
    """

    data: Samples

    def sample(self, size: int, share: float, rng: np.random.Generator) -> Sample:
        if self.data.x.clusters is not None:
            return self._sample_clusters(size, share, rng)
        x, y = self.data.x, self.data.y
        n_first = int(rng.binomial(size, share))
        first = rng.multinomial(n_first, x.counts / x.size)
        second = rng.multinomial(size - n_first, y.counts / y.size)
        counts = np.concatenate([first, second])
        rows = np.flatnonzero(counts)
        return self._rows(rows, counts[rows])

    def _collect(self, x: Sample, y: Sample, z: Sample) -> Samples:
        data = self.data
        mixture = {"mixture" if UNLABELLED in data.names else UNLABELLED: z}
        return ThreeSamples(
            x, y, mixture, names=data.names, resolution=data.resolution, variable=data.variable
        )

    def _rows(self, rows: IntArray, counts: IntArray, clusters: IntArray | None = None) -> Sample:
        """Rows are numbered through the distinct values of x and then of y."""
        values, sides, inclusive = (column[rows] for column in self._pooled)
        return Sample(
            values, counts=counts, censoring=sides, inclusive=inclusive, clusters=clusters
        )

    @cached_property
    def _pooled(self) -> list[NDArray[Any]]:
        rows = [(s.values, s.censoring, inclusive_flags(s)) for s in (self.data.x, self.data.y)]
        return [np.concatenate(column) for column in zip(*rows, strict=True)]

    @cached_property
    def _cells(self) -> tuple[IntArray, IntArray, IntArray]:
        """Rows and counts in order of cluster, and where each cluster starts among them."""
        x, y = self.data.x.clusters, self.data.y.clusters
        assert x is not None
        assert y is not None
        labels = np.concatenate([x.labels[x.cluster], y.labels[y.cluster]])
        order = np.argsort(labels, kind="stable")
        rows = np.concatenate([x.row, y.row + len(self.data.x.values)])
        starts = np.append(np.unique(labels[order], return_index=True)[1], len(order))
        return rows[order], np.concatenate([x.counts, y.counts])[order], starts

    def _sample_clusters(self, size: int, share: float, rng: np.random.Generator) -> Sample:
        rows, counts, starts = self._cells
        rates = np.array([share / self.data.x.size, (1 - share) / self.data.y.size])
        kept = (rates / rates.max())[(rows >= len(self.data.x.values)).astype(int)]
        n_clusters = len(starts) - 1
        n_drawn = int(1.5 * size * n_clusters / (counts @ kept)) + 10
        while True:
            drawn = rng.integers(n_clusters, size=n_drawn)
            lengths = starts[drawn + 1] - starts[drawn]
            cluster = np.repeat(np.arange(n_drawn), lengths)
            cells = np.arange(len(cluster)) + (starts[drawn + 1] - lengths.cumsum())[cluster]
            thinned = rng.binomial(counts[cells], kept[cells])
            if thinned.sum() >= size:
                break
            n_drawn *= 2
        taken = cluster <= cluster[np.searchsorted(thinned.cumsum(), size)]
        # A cluster that is drawn again, here or in another sample, counts as a new one.
        labels = rng.integers(2**62) + cluster[taken]
        return self._rows(rows[cells[taken]], thinned[taken], labels)
