"""The independent units of some samples: their observations, clusters or replicates."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.special import stdtrit

from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.data.cells.design import NO_STRATUM
from bayesmix.data.sample import Sample, cell_counts, cell_weights

FEW_UNITS = 10  # in a sample, below which its interval is rough
_FEWEST_DEGREES = 1.0


class Units:
    """The samples are drawn alike. Their cells are laid end to end, and shared labels are one."""

    def __init__(self, samples: Sequence[Sample]) -> None:
        self.counts = np.concatenate([cell_counts(sample) for sample in samples]).astype(float)
        self.weights = np.concatenate([cell_weights(sample) for sample in samples])
        self.labels, self.cluster = np.empty(0, dtype=str), None
        if clusters := [sample.clusters for sample in samples if sample.clusters]:
            self.labels, self.cluster = _united([(c.labels, c.cluster) for c in clusters])
        self.strata, self.stratum = np.array([NO_STRATUM]), np.zeros(len(self.counts), np.int64)
        designs = [sample.design for sample in samples if sample.design]
        self.replication = designs[0].replication if designs else None
        self.in_frame = np.array([self.number], dtype=float)  # by stratum
        if designs and not self.replication:
            self.strata, self.stratum = _united([(d.strata, d.stratum) for d in designs])
            self.in_frame = np.zeros(len(self.strata))
            for design in designs:
                self.in_frame[self.strata.searchsorted(design.strata)] = design.n_units

    @property
    def number(self) -> int:
        """Replicates hide their units, and count as one more than their degrees of freedom."""
        if self.replication:
            return min(self.replication.degrees_of_freedom + 1, int(self.counts.sum()))
        return int(self.counts.sum()) if self.cluster is None else len(self.labels)

    @property
    def n_strata(self) -> int:
        return len(np.unique(self.stratum))

    @cached_property
    def correction(self) -> FloatArray:
        """n/(n − 1) for each stratum, since its units are measured from their own mean."""
        return self.in_frame / np.maximum(self.in_frame - 1, 1)

    @cached_property
    def effective_rows(self) -> float:
        """Kish's number of observations with equal weights that these are worth."""
        return float((self.counts @ self.weights) ** 2 / (self.counts @ self.weights**2))

    @cached_property
    def effective_number(self) -> float:
        """The same, of units."""
        return 1 / float(self._power(2).sum())

    @cached_property
    def degrees_of_freedom(self) -> float:
        """Units less strata, or fewer if they are unequal (Satterthwaite's approximation)."""
        return 1 / float(self._power(2) @ self.correction)

    def inflation(self, size: float) -> float:
        """What to multiply a linearised variance by, for an interval like that of ``size`` rows.

        This is Korn and Graubard's allowance for the degrees of freedom, and one for large units,
        which pull the mean that they are measured from.
        """
        squares, cubes = float(self._power(2).sum()), float(self._power(3).sum())
        kept = (1 - 2 * cubes / squares + squares) / (squares * self.degrees_of_freedom)
        degrees = np.maximum([self.degrees_of_freedom, size - 1], _FEWEST_DEGREES)
        of_units, of_rows = stdtrit(degrees, 0.975)
        return max(of_units / of_rows, 1.0) ** 2 / min(max(kept, 1e-6), 1.0)

    @cached_property
    def cluster_strata(self) -> IntArray:
        assert self.cluster is not None
        strata = np.zeros(len(self.labels), dtype=np.int64)
        strata[self.cluster] = self.stratum
        return strata

    def _power(self, power: int) -> FloatArray:
        """For each stratum, the sum of this power of each unit's part of the whole weight."""
        if self.replication:
            return np.array([min(self.number, self.effective_rows)], dtype=float) ** (1 - power)
        parts = self.weights / (self.counts @ self.weights)
        if self.cluster is None:
            return np.bincount(self.stratum, self.counts * parts**power, len(self.strata))
        of_clusters = np.bincount(self.cluster, self.counts * parts)
        return np.bincount(self.cluster_strata, of_clusters**power, len(self.strata))


def is_simple(sample: Sample) -> bool:
    """Whether its rows are independent and count equally."""
    return sample.clusters is None and sample.design is None


def effective_size(sample: Sample) -> float:
    """The number of independent units, or Kish's equivalent if they are unequal."""
    return float(sample.size) if is_simple(sample) else Units([sample]).effective_number


def _united(coded: Sequence[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    """Several lists of sorted labels as one, and their codes in it."""
    if len(coded) < 2:
        return coded[0]
    labels = np.unique(np.concatenate([names for names, _ in coded]))
    return labels, np.concatenate([labels.searchsorted(names)[codes] for names, codes in coded])
