"""The posterior of one set of shares, as arrays, with what the checks made of it."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.data.sampling_error import Errors, summed

DRIFTS = (0.0, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0)  # the sizes at which a sensitivity is given


class Linearised(NamedTuple):
    """The shares' error to first order. A last entry is the relative error of the rows' weight."""

    of_rows: Errors  # from the rows that the shares are of
    of_labels: Errors  # from separate labelled samples
    of_priors: Errors  # what the posterior adds to those
    of_one_row: FloatArray  # the covariance of the shares from one row drawn at random

    @property
    def sampling(self) -> Errors:
        return summed([self.of_rows, self.of_labels])


class Draws(NamedTuple):
    """Groups and draws lie along the last two axes."""

    shares: FloatArray
    # For sums and differences, in which the bias of each mixture's cut at 0 and of its prior would
    # add up. These may go a little below 0, and the mixtures have one prior between them.
    loose: FloatArray

    def of_groups(self, order: IntArray) -> "Draws":
        return Draws(self.shares[..., order, :], self.loose[..., order, :])


class Drift(Protocol):
    """What a drift of the groups could do to some shares. Sizes are in each group's own SDs."""

    @property
    def reach(self) -> FloatArray:
        """The estimates' greatest fall and rise, by size in `DRIFTS`, end and group."""

    def bounds(self, size: float) -> Draws:
        """Draws of the least and the most that each share could be, by end."""


class Conflict(NamedTuple):
    """A range of values in which a mixture has more rows than any shares of the groups give it."""

    size: float  # the excess, as a part of the mixture
    least: float  # its lower confidence limit
    effect: float  # about how far it could move a share, beyond a drift within tight groups
    is_apart: bool  # whether the groups have hardly any rows there
    ends: tuple[float, float] | None  # of a single column; in reverse, the range lies outside them


class Untypical(NamedTuple):
    """Too few of a mixture's rows are clearly of one group, for the share that it was given."""

    overstated: int
    extreme: int  # the group whose labelled rows lie too far from the first's
    size: float  # by about how much that share is too high
    least: float
    has_moved: bool  # whether the overstated group, too, looks unlike its labelled rows


class Findings(NamedTuple):
    """The loose figures are for sums and differences: they may go a little below 0."""

    estimate: FloatArray  # by group
    draws: FloatArray  # by group and draw
    loose_estimate: FloatArray
    loose: FloatArray
    alike: Sequence[list[int]] = ()  # the sets of groups that are not told apart
    conflict: Conflict | None = None
    conflicts_with_prior: bool = False
    linearised: Linearised | None = None  # if the rows are not simple, or parts are to be joined
    untypical: Untypical | None = None
    drift: Drift | None = None
    bounds: Draws | None = None  # of the least and the most; if given, they set the intervals
    is_one_sided: bool = False  # whether each share has only one bound that is in doubt


class _Reordered(NamedTuple):
    drift: Drift
    order: IntArray

    @property
    def reach(self) -> FloatArray:
        return self.drift.reach[..., self.order]

    def bounds(self, size: float) -> Draws:
        return self.drift.bounds(size).of_groups(self.order)


def reordered(found: Findings, order: Sequence[int]) -> Findings:
    """With group k as group ``order[k]``."""
    back = np.argsort(order)
    if linearised := found.linearised:
        moved = np.eye(len(back) + 1)[[*back, -1]]
        of_rows, of_labels, of_priors = (each.times(moved) for each in linearised[:3])
        of_one_row = linearised.of_one_row[np.ix_(back, back)]
        linearised = Linearised(of_rows, of_labels, of_priors, of_one_row)
    if untypical := found.untypical:
        overstated, extreme = (order[k] for k in untypical[:2])
        untypical = untypical._replace(overstated=overstated, extreme=extreme)
    return found._replace(
        untypical=untypical,
        drift=found.drift and _Reordered(found.drift, back),
        bounds=found.bounds and found.bounds.of_groups(back),
        estimate=found.estimate[back],
        draws=found.draws[back],
        loose_estimate=found.loose_estimate[back],
        loose=found.loose[back],
        alike=sorted(sorted(order[k] for k in members) for members in found.alike),
        linearised=linearised,
    )


def drifted(found: Findings, size: float) -> Findings:
    """With the bounds that hold for any drift up to this size."""
    return found._replace(bounds=found.drift.bounds(size) if found.drift and size else None)


def in_order_of(draws: FloatArray, guide: FloatArray) -> FloatArray:
    """Each group's draws, ranked as the guide's are. They then serve only one group at a time."""
    ranks = np.broadcast_to(guide.argsort(kind="stable").argsort(), draws.shape)
    return np.take_along_axis(np.sort(draws), ranks, axis=-1)


def bounded_sum(terms: Sequence[Findings], weights: FloatArray, loose: FloatArray) -> FloatArray:
    """Draws of the least and the most of Σ weight × share, whose own draws are ``loose``.

    Each term may be at whichever of its bounds moves the sum furthest.
    """
    ends = np.array([loose, loose])
    for term, weight in zip(terms, weights, strict=True):
        if term.bounds:
            beyond = in_order_of(term.bounds.loose, term.loose) - term.loose
            ends += weight * (beyond if weight > 0 else beyond[::-1])
    return ends


def evened_out(estimate: FloatArray, draws: FloatArray, alike: Sequence[list[int]]) -> FloatArray:
    """Split each joint share as the draws do on average, since the solution's split is noise."""
    estimate = estimate.copy()
    for members in alike:
        if len(members) < len(estimate) and (mean := draws[members].mean(axis=-1)).any():
            estimate[members] = estimate[members].sum() * mean / mean.sum()
    return estimate
