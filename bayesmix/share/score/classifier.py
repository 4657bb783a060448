"""What every score has: each group's probability at any values, learnt from the labelled rows."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import BoolArray, FloatArray, IntArray
from bayesmix.data.sample import as_table
from bayesmix.data.turnbull import Distribution
from bayesmix.data.units import effective_size


class Classifier:
    """Probabilities have the groups along their first axis, and take all as equally common."""

    is_informed = True  # by a column that varies
    selection = 0.0  # how far its form was chosen by the labels that it is judged on, from 0 to 1
    instability = 0.0  # the variance that labelled rows add through each other's scores, as a part

    def __init__(self, groups: Sequence[Distribution], columns: Sequence[int]) -> None:
        self.groups, self.columns = groups, list(columns)
        self.sizes = np.array([effective_size(group.sample) for group in groups])

    def probabilities(self, values: FloatArray) -> FloatArray:
        raise NotImplementedError

    def by_fold(self, values: FloatArray) -> FloatArray:
        """If it is the mean of several fits, the probabilities from each, along a first axis."""
        return self.probabilities(values)

    @property
    def labelled(self) -> list[FloatArray]:
        """Those of each group's own rows, without any overfit that would bias a share."""
        return self.held_out

    @property
    def labelled_by_fold(self) -> list[FloatArray]:
        """The same, with a first axis if tied rows were held out of different fits."""
        return self.labelled

    @property
    def held_out(self) -> list[FloatArray]:
        """Those that each labelled row would get if the fit had not seen it."""
        return [self.probabilities(group.values) for group in self.groups]

    def leaving_out(
        self, table: FloatArray, group: IntArray, counts: FloatArray, units: IntArray
    ) -> FloatArray:
        """Like `labelled`, with each unit left out. These rows are all the labelled ones."""
        return self.probabilities(table)


class Score(NamedTuple):
    """How to fit a classifier. If it needs some ``columns``, rows without them get the default."""

    fit: Callable[[Sequence[Distribution], Sequence[int]], Classifier]
    columns: tuple[int, ...] = ()


class Cutoff(Classifier):
    """Of two groups, the one that more often reaches the cut-off gets every row that does."""

    def __init__(
        self, groups: Sequence[Distribution], columns: Sequence[int], cutoff: float
    ) -> None:
        super().__init__(groups, columns)
        self._cutoff = cutoff
        rates = [group.counts @ self._reaches(group.values) / group.size for group in groups]
        self._is_positive = (np.arange(2) == np.argmax(rates))[:, None]

    def probabilities(self, values: FloatArray) -> FloatArray:
        return (self._is_positive == self._reaches(values)).astype(float)

    def _reaches(self, values: FloatArray) -> BoolArray:
        return as_table(values)[:, self.columns[0]] >= self._cutoff
