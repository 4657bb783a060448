"""Shares that are known only between bounds: how those arise, add up, and become draws."""

from collections.abc import Sequence

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.share.draws import Cause, Conflict, GroupDraws, ShareDraws, SharePosterior

_AT_BOUND = 0.05  # of the spread draws lie at each bound, so that intervals of 90% or more agree
_UNSEPARATED = 3.0  # standard errors between two groups, at which a share's bias rivals its error


def leeway_of(part: float, counted: FloatArray) -> FloatArray:
    """If this part of the rows may be of any group or none, and is ``counted`` in these shares."""
    return part * np.array([counted, 1 - counted]).clip(0)


def widened(posterior: SharePosterior, conflicts: Sequence[Conflict]) -> SharePosterior:
    """Conflicts of one cause are about different rows. Those of two may be about the same."""
    if not conflicts:
        return posterior
    by_cause = [
        sum(conflict.leeway for conflict in conflicts if conflict.cause is cause) for cause in Cause
    ]
    down, up = np.max(np.broadcast_arrays(*by_cause), axis=0)
    draws = GroupDraws(posterior.draws, posterior.unconstrained)
    bounds = ShareDraws(draws.moved(-down), draws.moved(up)).hull(posterior.bounds)
    return centred(posterior._replace(conflicts=(*posterior.conflicts, *conflicts), bounds=bounds))


def centred(posterior: SharePosterior) -> SharePosterior:
    return (
        posterior._replace(estimate=spread_draws(posterior).mean(axis=1))
        if posterior.is_centred
        else posterior
    )


def drifted(posterior: SharePosterior, size: float) -> SharePosterior:
    """With the bounds that hold for any drift up to this size."""
    if not (posterior.drift and size):
        return posterior._replace(drifted=None)
    return posterior._replace(drifted=posterior.drift.bounds(size).hull(posterior.bounds))


def without_cancelling(posterior: SharePosterior) -> SharePosterior:
    """For a sum over analyses, in which errors cancel but biases do not.

    Where its groups are barely told apart, a share is biased towards an even split. So it enters
    as its whole interval, which may be 0 to 1. That fades faster than the bias, as the fourth power
    of the separation to the bias's square, but from far above it.
    """
    if posterior.separation is None:
        return posterior
    weakness = (_UNSEPARATED / posterior.separation.clip(_UNSEPARATED))[:, None] ** 4
    if weakness.max() < 0.01:
        return posterior

    def towards(end: GroupDraws, level: float) -> GroupDraws:
        limit = np.quantile(end.shares, level, axis=1, keepdims=True)
        return GroupDraws(end.shares, (1 - weakness) * end.unconstrained + weakness * limit)

    lower, upper = posterior._replace(drifted=None).ends
    bounds = ShareDraws(towards(lower, 0.025), towards(upper, 0.975))
    return posterior._replace(
        bounds=bounds, drifted=posterior.drifted and posterior.drifted.hull(bounds)
    )


def in_order_of(draws: FloatArray, guide: FloatArray) -> FloatArray:
    """Each group's draws, ranked as the guide's are. They then serve only one group at a time."""
    ranks = np.broadcast_to(guide.argsort(kind="stable").argsort(), draws.shape)
    return np.take_along_axis(np.sort(draws), ranks, axis=-1)


def bounded_sum(
    terms: Sequence[SharePosterior], weights: FloatArray, unconstrained: FloatArray
) -> FloatArray:
    """Draws of the least and the most of Σ weight × share, from its ``unconstrained`` ones.

    Each term may be at whichever of its bounds moves the sum furthest.
    """
    ends = np.array([unconstrained, unconstrained])
    for term, weight in zip(terms, weights, strict=True):
        if not term.is_identified:
            beyond = (
                in_order_of(np.array([end.unconstrained for end in term.ends]), term.unconstrained)
                - term.unconstrained
            )
            ends += weight * (beyond if weight > 0 else beyond[::-1])
    return ends


def spread_draws(posterior: SharePosterior) -> FloatArray:
    """Draws on the simplex that fill the bounds, for those who take their own quantiles.

    In each draw the most extreme share goes as far towards its bound as it is extreme, and the
    others make room. So with more than two groups, an end may fall a little short of its bound.
    """
    if posterior.bounds is None or posterior.is_one_sided:
        return posterior.draws
    lower, upper = (end.shares for end in posterior.bounds)
    ranks = (posterior.draws + lower + upper).argsort(kind="stable").argsort()
    n_draws = ranks.shape[1]
    each = np.abs(2 * ranks - (n_draws - 1)).argmax(axis=0), np.arange(n_draws)
    height = np.interp(ranks[each] / (n_draws - 1), [_AT_BOUND, 1 - _AT_BOUND], [0, 1])
    moved = lower[each] + height * (upper - lower)[each]
    draws = posterior.draws + 1e-12
    draws[each] = 0
    draws *= (1 - moved) / draws.sum(axis=0)
    draws[each] = moved
    return draws
