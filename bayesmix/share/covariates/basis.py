"""Covariates as the features of a smooth additive curve, with a prior on each."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from bayesmix.core.arrays import BoolArray, FloatArray, mid_ranks
from bayesmix.core.errors import InputError
from bayesmix.core.limits import MAX_LEVELS
from bayesmix.core.text import listing, rounded
from bayesmix.data.cells.covariates import Records, as_levels, is_factor, is_missing
from bayesmix.data.covariates import cell_covariates, known_covariates
from bayesmix.data.sample import Sample, cell_counts, cell_totals
from bayesmix.data.units import Units
from bayesmix.share.score.features import interpolated, square_and_cube, standardised

# How far a mean score or a share may move with a normal score, its square and cube, and a level.
_CURVE_SD, _LEVEL_SD = (0.15, 0.05, 0.03), 0.2
_FEW_NUMBERS, _NUMBER_SD = 12, 0.05  # so few may be the codes of a factor, and get levels too
_BY_CHANCE = 0.01  # of a false alarm, over all the groups and covariates


class Centred(NamedTuple):
    """Some cells' features about their own mean. A cell that lacks a covariate has 0 for it."""

    features: FloatArray  # feature, cell
    mean: FloatArray
    parts: FloatArray  # each cell's part of the whole weight


class _Covariate(NamedTuple):
    knots: NDArray[Any]  # its distinct values or levels among the labelled rows
    curves: FloatArray  # feature, knot
    prior_sd: FloatArray

    def at(self, column: NDArray[Any]) -> FloatArray:
        """Flat beyond the labelled values, and NaN where there is no value."""
        if is_factor(self.knots):
            features = (self.knots[:, None] == as_levels(column)) * 1.0
        else:
            features = np.array([interpolated(column, self.knots, each) for each in self.curves])
        return np.where(is_missing(column), np.nan, features)


class Basis:
    """Learnt from the labelled rows alone, so that a rule gives any later rows the same one."""

    def __init__(self, groups: Sequence[Sample], names: Sequence[str]) -> None:
        self.names, self._groups = tuple(names), groups
        records = cell_covariates(groups, names)
        counts = np.concatenate([*map(cell_counts, groups)])
        self._covariates = {name: _covariate(name, records[name], counts) for name in names}
        self.prior_sd = np.concatenate([each.prior_sd for each in self._covariates.values()])
        self.owners = np.repeat(names, [len(each.prior_sd) for each in self._covariates.values()])

    def __call__(self, records: Records) -> FloatArray:
        """By feature and row."""
        pairs = self._covariates.items()
        return np.vstack([each.at(self._column(records, name)) for name, each in pairs])

    def centred(self, sample: Sample) -> Centred:
        features, totals = self(cell_covariates([sample], self.names)), cell_totals(sample)
        is_known = ~np.isnan(features)
        mean = np.nan_to_num(features) @ totals / np.maximum(is_known @ totals, 1e-300)
        return Centred(np.nan_to_num(features - mean[:, None]), mean, totals / totals.sum())

    def is_known_in(self, sample: Sample) -> BoolArray:
        """By feature."""
        return np.isin(self.owners, known_covariates([sample], self.names))

    def unlearnt(self, mixture: Sample) -> Iterator[tuple[BoolArray, str]]:
        """Cells that lack a covariate, or lie where a group has no labels, unless by chance."""
        records, totals = cell_covariates([mixture], self.names), cell_totals(mixture)
        n_tests = 2 * len(self.names) * len(self._groups)
        for name in self.names:
            column = self._column(records, name)
            if (lacks := is_missing(column)).any():
                yield lacks, f"no {name}"
            sides = [np.zeros(len(column), bool) for _ in range(2)]
            for group in self._groups:
                seen = self._column(cell_covariates([group], [name]), name)
                n_labels, seen = Units([group]).effective_rows, seen[~is_missing(seen)]
                for side, rows in zip(sides, _outside(column, seen), strict=False):
                    if (1 - totals @ rows / totals.sum()) ** n_labels * n_tests < _BY_CHANCE:
                        side |= rows
            for rows in filter(np.any, sides):
                yield rows, f"{name} {_span(column[rows])}"

    def _column(self, records: Records, name: str) -> NDArray[Any]:
        column = records[name]
        if is_factor(self._covariates[name].knots):
            return as_levels(column)
        if not is_factor(column):
            return column
        if (column != "").any():
            raise InputError(
                f"The labelled rows have numbers for {name}, and these rows have "
                f"{listing(np.unique(column[column != '']))}. Write it alike in both."
            )
        return np.full(len(column), np.nan)


def _covariate(name: str, column: NDArray[Any], counts: np.ndarray) -> _Covariate:
    is_known = ~is_missing(column)
    knots, place = np.unique(column[is_known], return_inverse=True)
    if is_factor(column):
        check_n_levels(name, len(knots))
        return _Covariate(knots, np.eye(len(knots)), np.full(len(knots), _LEVEL_SD))
    totals = np.bincount(place, counts[is_known])
    score = standardised(ndtri(mid_ranks(totals)), totals)
    n_curves = min(max(len(knots) - 1, 1), len(_CURVE_SD))
    curves, prior_sd = [score, *square_and_cube(score)][:n_curves], [*_CURVE_SD[:n_curves]]
    if n_curves + 1 < len(knots) <= _FEW_NUMBERS:
        curves, prior_sd = [*curves, *np.eye(len(knots))], prior_sd + [_NUMBER_SD] * len(knots)
    return _Covariate(knots, np.array(curves), np.array(prior_sd))


def check_n_levels(name: str, n_levels: int) -> None:
    if n_levels > MAX_LEVELS:
        raise InputError(
            f"{name} has {n_levels:,} levels, and the limit for an adjustment is {MAX_LEVELS}. "
            "Merge some, or give it as the batch."
        )


def _outside(column: NDArray[Any], seen: NDArray[Any]) -> list[BoolArray]:
    if not len(seen):  # such a group is taken not to move
        return []
    if is_factor(column):
        return [~np.isin(column, seen) & (column != "")]
    return [column < seen.min(), column > seen.max()]


def _span(column: NDArray[Any]) -> str:
    if is_factor(column):
        return " or ".join(np.unique(column)[:4].tolist())
    return " to ".join(dict.fromkeys(map(rounded, (column.min(), column.max()))))
