"""The posterior of one set of shares, as arrays, with what the checks made of it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.data.sampling_error import Errors, summed


class Linearised(NamedTuple):
    """The shares' error to first order. A last entry is the relative error of the rows' weight."""

    of_rows: Errors  # from the rows that the shares are of
    of_labels: Errors  # from separate labelled samples
    of_priors: Errors  # what the posterior adds to those
    of_one_row: FloatArray  # the covariance of the shares from one row drawn at random

    @property
    def sampling(self) -> Errors:
        return summed([self.of_rows, self.of_labels])


class Findings(NamedTuple):
    """The loose figures are for sums and differences: they may go a little below 0."""

    estimate: FloatArray  # by group
    draws: FloatArray  # by group and draw
    loose_estimate: FloatArray
    loose: FloatArray
    alike: Sequence[list[int]] = ()  # the sets of groups that are not told apart
    is_mixture: bool = True
    conflicts_with_prior: bool = False
    linearised: Linearised | None = None  # if the rows are not simple, or parts are to be joined


def reordered(found: Findings, order: Sequence[int]) -> Findings:
    """With group k as group ``order[k]``."""
    back = np.argsort(order)
    if linearised := found.linearised:
        moved = np.eye(len(back) + 1)[[*back, -1]]
        of_rows, of_labels, of_priors = (each.times(moved) for each in linearised[:3])
        of_one_row = linearised.of_one_row[np.ix_(back, back)]
        linearised = Linearised(of_rows, of_labels, of_priors, of_one_row)
    return found._replace(
        estimate=found.estimate[back],
        draws=found.draws[back],
        loose_estimate=found.loose_estimate[back],
        loose=found.loose[back],
        alike=sorted(sorted(order[k] for k in members) for members in found.alike),
        linearised=linearised,
    )


def evened_out(estimate: FloatArray, draws: FloatArray, alike: Sequence[list[int]]) -> FloatArray:
    """Split each joint share as the draws do on average, since the solution's split is noise."""
    estimate = estimate.copy()
    for members in alike:
        if len(members) < len(estimate) and (mean := draws[members].mean(axis=-1)).any():
            estimate[members] = estimate[members].sum() * mean / mean.sum()
    return estimate
