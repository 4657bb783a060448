"""What a drift does to the shares of a subsample: the key then meets values that have moved."""

from collections.abc import Sequence

import numpy as np

from bayesmix.core.arrays import BoolArray, FloatArray
from bayesmix.data.sample import Sample
from bayesmix.share.drift import Search, thinned
from bayesmix.share.findings import Draws, Findings, ShareDraws
from bayesmix.share.key import Key, Rows


class KeyDrift(Search):
    """Each key serves some of the unlabelled ``rows``, and ``chances`` are what it gave them.

    The weights of those rows are their parts of whatever the shares are of.
    """

    def __init__(
        self,
        groups: Sequence[Sample],
        keys: Sequence[tuple[Key, BoolArray]],
        rows: Rows,
        chances: FloatArray,
        found: Findings,
    ) -> None:
        super().__init__(groups)
        self._keys, self._rows, self._chances, self._found = keys, rows, chances, found

    def bounds(self, size: float) -> ShareDraws:
        return ShareDraws(
            *map(Draws(self._found.draws, self._found.loose).moved, self._at(size)[1])
        )

    def _effects(self, group: int, shifts: FloatArray) -> FloatArray:
        shifts = np.vstack([0 * shifts[:1], -shifts])
        sums = np.zeros((len(self._chances), len(shifts)))
        for key, own in self._keys:
            if not (weights := self._rows.weights * self._chances[group] * own).any():
                continue
            with_sides = np.column_stack(
                [self._rows.table, self._rows.censoring, self._rows.stratum]
            )
            table, parts = thinned(with_sides[weights > 0], weights[weights > 0])
            moved = np.concatenate(table + np.pad(shifts, ((0, 0), (0, 2)))[:, None])
            (sides, strata), ones = moved.T[-2:], np.ones(len(moved))
            chances = key.chances(Rows(moved[:, :-2], sides, ones, ones, strata))
            sums += weights.sum() * chances.reshape(*sums.shape, -1) @ parts
        return (sums[:, 1:] - sums[:, :1]).T

    def _changes(self, shifts: FloatArray) -> FloatArray:
        return np.sum([self._effects(k, shifts[:, k]) for k in range(shifts.shape[1])], axis=0)
