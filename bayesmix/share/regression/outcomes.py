"""Pseudo-outcomes: for each row, numbers whose mean given its covariates is each group's share.

Beside separate samples they are M⁻ᵀs. In a subsample they are a labelled row's own group, and the
key's probabilities for any other row.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import BoolArray, FloatArray, contrasts
from bayesmix.data.cells.covariates import Records
from bayesmix.data.covariates import cell_covariates, covariate_names
from bayesmix.data.sample import Sample, cell_rows, cell_totals
from bayesmix.data.units import Units
from bayesmix.share.covariates.basis import Basis
from bayesmix.share.covariates.slopes import Slopes, slope_normals
from bayesmix.share.draws import Conflict
from bayesmix.share.equation.stratum import Equation
from bayesmix.share.estimators.separate import Stages
from bayesmix.share.estimators.subsample import Subsample
from bayesmix.share.estimators.task import Task

N_SOLVED = 1000  # draws of the labels' error, for each of which the regression is solved again
_RIDGE = 1e-6  # on M, for groups that are exactly alike
Design = Callable[[Records], FloatArray]


class Moves(NamedTuple):
    """What the error of M does to the sums Σ weight × term × outcome, draw by draw."""

    shift: FloatArray  # draw, term, group
    stretch: FloatArray  # draw, group, group: of the rows' own error


class Outcomes(NamedTuple):
    """Arrays have the samples' cells, end to end, along their last axis."""

    samples: Sequence[Sample]
    design: FloatArray
    outcomes: FloatArray
    clarity: FloatArray  # a row's weight, for how well the groups separate at its covariates
    is_open: BoolArray  # whether the labels say nothing of it
    units: Units  # those that the error is measured on
    influence: FloatArray | None = None  # by term and group: a labelled row's, through the key
    unseen: FloatArray | None = None  # the key's covariance, beyond that
    moves: Callable[[FloatArray], Moves] | None = None  # from the fitted shares


def of_subsample(task: Task, n_terms: int) -> tuple[Outcomes, Sequence[Conflict]]:
    """The samples' last columns are the terms."""
    each = Subsample(task, lambda rows: rows.table[:, -n_terms:].T).pseudo_outcomes()
    starts = np.cumsum([0, *(len(sample.counts) for sample in each.samples)])
    rows = np.concatenate(
        [start + cell_rows(s) for start, s in zip(starts, each.samples, strict=False)]
    )
    influence = np.pad(each.influence, ((0, 0), (0, starts[-1] - each.influence.shape[1])))
    outcomes = Outcomes(
        each.samples,
        each.rows.table[rows, -n_terms:].T,
        each.outcomes[:, rows],
        np.ones(len(rows)),
        each.is_unkeyed[rows],
        each.units,
        influence[:, rows],
        each.unseen,
    )
    return outcomes, each.conflicts


def of_separate(task: Task, design: Design) -> Outcomes:
    stages = Stages(task._replace(basis=None), task.score)
    strata = [
        _Stratum(equation, partial(stages.joint.group_means, place), task.basis, design)
        for place, mixture in enumerate(stages.mixtures)
        for equation in mixture.strata
    ]
    samples = [stratum.sample for stratum in strata]
    ends = np.cumsum([len(stratum.clarity) for stratum in strata])[:-1]
    parts = np.array([stratum.weights.sum() for stratum in strata])

    def moves(shares: FloatArray) -> Moves:
        shifts, stretches = zip(
            *map(_Stratum.moves, strata, np.split(shares, ends, axis=1)), strict=True
        )
        return Moves(np.sum(shifts, axis=0), np.average(stretches, axis=0, weights=parts))

    arrays = (
        [getattr(s, name) for s in strata] for name in ("design", "outcomes", "clarity", "is_open")
    )
    design_of, outcomes, clarity, is_open = map(np.hstack, arrays)
    return Outcomes(samples, design_of, outcomes, clarity, is_open, Units(samples), moves=moves)


class _Stratum:
    """Rows that share an equation. With an adjustment, each has the M of its own covariates."""

    def __init__(
        self,
        equation: Equation,
        draws_of: Callable[[Equation], FloatArray],
        basis: Basis | None,
        design: Design,
    ) -> None:
        sample, scores = equation.means.samples[-1]
        self.sample, observed = sample, equation.means.observed[:-1, :, None]
        self.design = design(cell_covariates([sample], covariate_names([sample])))
        self._contrasts, totals = contrasts(len(observed)), cell_totals(sample)
        centre = observed + (equation.departure.expected if equation.departure else 0)
        # By group, feature, part and draw. The first feature is the constant.
        means, errors = centre[:, None], (draws_of(equation) - centre)[:, None]
        self._features, self.is_open = np.ones((1, 1)), np.zeros(len(totals), bool)
        if basis:
            slopes, (features, mean, _) = Slopes(basis, equation.means), basis.centred(sample)
            normals = slope_normals(basis, len(observed), errors.shape[-1])
            drawn = slopes.draw(draws_of(equation.departing(None)) - observed, normals)
            means = _with_slopes(means, slopes.estimate[..., None], mean - slopes.centres)
            errors = _with_slopes(errors, drawn - slopes.estimate[..., None], mean - slopes.centres)
            self._features = np.vstack([np.ones(len(totals)), features])
            for rows, _ in basis.unlearnt(sample):
                self.is_open |= rows
        errors = errors[..., np.arange(N_SOLVED) * errors.shape[-1] // N_SOLVED]
        self._errors = np.einsum("kfpd,pc->dckf", errors, self._contrasts)

        by_row = np.einsum("kfp,fr->rpk", means[..., 0], self._features)
        ridge = _RIDGE * np.eye(len(observed) - 1)
        gaps = self._contrasts.T @ by_row @ self._contrasts + ridge
        self._usual = np.linalg.inv(
            self._contrasts.T @ means[:, 0, :, 0].T @ self._contrasts + ridge
        )
        relative = self._usual @ gaps
        clarity = np.linalg.svd(relative, compute_uv=False)[:, -1] * (np.linalg.det(relative) > 0)
        self._inverse = np.linalg.inv(gaps)
        about = (scores.T[cell_rows(sample)] - by_row.mean(axis=2)) @ self._contrasts
        solved = np.einsum("...ce,...e->c...", self._inverse, about)
        self.outcomes = 1 / len(observed) + self._contrasts @ solved
        self.clarity = np.broadcast_to(clarity, totals.shape)
        self.weights = totals * self.clarity

    def moves(self, shares: FloatArray) -> Moves:
        """To first order in each row's own M, and exactly in that at the mean covariates."""
        weighted, n_contrasts = self.design * self.weights, len(self._usual)
        blend = (shares[:, None] * self._features).reshape(-1, shares.shape[1])
        errors = self._errors.reshape(N_SOLVED, n_contrasts, -1)
        if len(self._inverse) == 1:
            shift = self._inverse[0] @ errors @ (blend @ weighted.T)
        else:
            pairs = self._inverse.transpose(1, 2, 0)
            sums = np.array([[blend @ (weighted * each).T for each in row] for row in pairs])
            shift = np.einsum("deb,cebt->dct", errors, sums, optimize=True)
        change = self._usual @ self._errors[..., 0] @ self._contrasts
        stretch = self._contrasts @ np.linalg.inv(np.eye(n_contrasts) + change)
        return Moves(-(stretch @ shift).mT, stretch @ self._contrasts.T)


def _with_slopes(at_labels: FloatArray, slopes: FloatArray, gaps: FloatArray) -> FloatArray:
    """The constant, carried over these gaps in the features' means, and then the slopes."""
    return np.hstack([at_labels + np.einsum("kf,kfpd->kpd", gaps, slopes)[:, None], slopes])
