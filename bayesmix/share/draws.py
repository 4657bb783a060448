"""The posterior of one set of shares, as arrays, with what the checks made of it."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple, Protocol

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.data.sampling_error import Errors, summed

DRIFTS = (0.0, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0)  # the sizes at which a sensitivity is given
_SLIGHT = 0.05  # of a share


class Linearised(NamedTuple):
    """The shares' error to first order. A last entry is the relative error of the rows' weight."""

    of_rows: Errors  # from the rows that the shares are of
    of_labels: Errors  # from separate labelled samples
    of_priors: Errors  # what the posterior adds to those
    of_one_row: FloatArray  # the covariance of the shares from one row drawn at random

    @property
    def sampling(self) -> Errors:
        return summed([self.of_rows, self.of_labels])


class GroupDraws(NamedTuple):
    """Groups and draws lie along the last two axes."""

    shares: FloatArray
    # For sums and differences, in which the bias of each mixture's cut at 0 and of its prior would
    # add up. These may go below 0, and the mixtures have one prior between them.
    unconstrained: FloatArray

    def moved(self, change: FloatArray) -> "GroupDraws":
        """With each group's draws greater by this much."""
        return GroupDraws(
            (self.shares + change[:, None]).clip(0, 1), self.unconstrained + change[:, None]
        )

    def of_groups(self, order: IntArray) -> "GroupDraws":
        return GroupDraws(self.shares[..., order, :], self.unconstrained[..., order, :])


class ShareDraws(NamedTuple):
    """Draws of the least and the most that each share can be. They are equal if it is identified.

    A group's bounds hold one at a time, so they need not add up to 1 over the groups.
    """

    lower: GroupDraws
    upper: GroupDraws

    def of_groups(self, order: IntArray) -> "ShareDraws":
        return ShareDraws(self.lower.of_groups(order), self.upper.of_groups(order))

    def hull(self, other: "ShareDraws | None") -> "ShareDraws":
        if other is None:
            return self
        lower, upper = np.minimum(self.lower, other.lower), np.maximum(self.upper, other.upper)
        return ShareDraws(GroupDraws(*lower), GroupDraws(*upper))


class Drift(Protocol):
    """What a drift of the groups could do to some shares. Sizes are in each group's own SDs."""

    @property
    def reach(self) -> FloatArray:
        """The estimates' greatest fall and rise, by size in `DRIFTS`, end and group."""

    def bounds(self, size: float) -> ShareDraws: ...


class Cause(Enum):
    """What the rows show that the assumptions do not allow."""

    UNTYPICAL = auto()  # too few are clearly of one group, for the share that it was given
    BEYOND = auto()  # some lie outside the range of every labelled group
    MISFIT = auto()  # a range of values holds more than any blend of the groups would
    SLIGHT_DRIFT = auto()  # the same, but a small drift of a tight group would explain it
    DRIFTED = auto()  # the trusted group looks unlike its own labelled rows
    PICKED = auto()  # separate samples look like a subsample that was picked by size class
    UNKEYED = auto()  # some lie where a subsample has no labels
    UNADJUSTED = auto()  # some lack a covariate, or have one at which a group has no labels


class Conflict(NamedTuple):
    """Rows that the labelled ones do not account for, and what that leaves open."""

    cause: Cause
    size: float  # as a part of the rows that the shares are of
    leeway: FloatArray  # by end and group: how far each share may be below and above its draws
    where: str = ""  # a phrase, such as "above 14"
    groups: tuple[int, ...] = ()  # the one that was given the rows, and one they may belong to
    is_significant: bool = True  # and not only measured because something else is
    is_pooled: bool = False  # found in all the mixtures together


class SharePosterior(NamedTuple):
    """The unconstrained figures are for sums and differences: they may go below 0."""

    estimate: FloatArray  # by group
    draws: FloatArray  # by group and draw
    unconstrained_estimate: FloatArray
    unconstrained: FloatArray
    alike: Sequence[list[int]] = ()  # the sets of groups that are not told apart
    conflicts: tuple[Conflict, ...] = ()
    conflicts_with_prior: bool = False
    linearised: Linearised | None = None  # if the rows are not simple, or parts are to be joined
    separation: FloatArray | None = None  # by group: from the nearest other, in standard errors
    drift: Drift | None = None
    bounds: ShareDraws | None = None  # if a conflict or a trusted group leaves the shares open
    drifted: ShareDraws | None = None  # those under a stated drift
    is_one_sided: bool = False  # whether each share has only one bound that is in doubt

    @property
    def is_identified(self) -> bool:
        return not (self.drifted or self.bounds)

    @property
    def is_open(self) -> bool:
        """Whether the bounds are so far apart that no estimate should be quoted."""
        if self.bounds is None or self.is_one_sided:
            return self.is_one_sided
        lower, upper = (end.shares.mean(axis=1) for end in self.bounds)
        return bool((upper - lower).max() > _SLIGHT)

    @property
    def has_grave_pooled(self) -> bool:
        """Whether the mixtures together belie their labels, however little this one shows of it."""
        return any(c.is_pooled and c.size > _SLIGHT and c.leeway.any() for c in self.conflicts)

    @property
    def is_centred(self) -> bool:
        """Whether the data contradict the solution, so that the estimate is the bounds' middle."""
        return self.is_open and not self.is_one_sided

    @property
    def ends(self) -> ShareDraws:
        """The draws that set the intervals."""
        draws = GroupDraws(self.draws, self.unconstrained)
        return self.drifted or self.bounds or ShareDraws(draws, draws)


class _Reordered(NamedTuple):
    drift: Drift
    order: IntArray

    @property
    def reach(self) -> FloatArray:
        return self.drift.reach[..., self.order]

    def bounds(self, size: float) -> ShareDraws:
        return self.drift.bounds(size).of_groups(self.order)


def reordered(posterior: SharePosterior, order: Sequence[int]) -> SharePosterior:
    """With group k as group ``order[k]``."""
    back = np.argsort(order)
    if linearised := posterior.linearised:
        moved = np.eye(len(back) + 1)[[*back, -1]]
        of_rows, of_labels, of_priors = (each.times(moved) for each in linearised[:3])
        of_one_row = linearised.of_one_row[np.ix_(back, back)]
        linearised = Linearised(of_rows, of_labels, of_priors, of_one_row)
    return posterior._replace(
        conflicts=tuple(
            conflict._replace(
                leeway=conflict.leeway[:, back], groups=tuple(order[k] for k in conflict.groups)
            )
            for conflict in posterior.conflicts
        ),
        separation=None if posterior.separation is None else posterior.separation[back],
        drift=posterior.drift and _Reordered(posterior.drift, back),
        bounds=posterior.bounds and posterior.bounds.of_groups(back),
        drifted=posterior.drifted and posterior.drifted.of_groups(back),
        estimate=posterior.estimate[back],
        draws=posterior.draws[back],
        unconstrained_estimate=posterior.unconstrained_estimate[back],
        unconstrained=posterior.unconstrained[back],
        alike=sorted(sorted(order[k] for k in members) for members in posterior.alike),
        linearised=linearised,
    )


def evened_out(estimate: FloatArray, draws: FloatArray, alike: Sequence[list[int]]) -> FloatArray:
    """Split each joint share as the draws do on average, since the solution's split is noise."""
    estimate = estimate.copy()
    for members in alike:
        if len(members) < len(estimate) and (mean := draws[members].mean(axis=-1)).any():
            estimate[members] = estimate[members].sum() * mean / mean.sum()
    return estimate
