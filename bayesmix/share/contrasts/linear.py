"""Weighted means over mixtures, such as a total or a margin, and the joint draws that they need."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray, matrix_power
from bayesmix.data.sampling_error import Errors, correlation, summed
from bayesmix.share.bounds import bounded_sum, centred, drifted, in_order_of, without_cancelling
from bayesmix.share.draws import GroupDraws, Linearised, ShareDraws, SharePosterior, evened_out
from bayesmix.share.posterior.dependence import standardised
from bayesmix.share.posterior.normals import N_DRAWS, spare_normals
from bayesmix.share.posterior.simplex import boundary_shift, nearest


def total_of(
    terms: Sequence[SharePosterior], weights: Sequence[float] | FloatArray
) -> SharePosterior:
    """The weighted mean of shares whose draws are joint."""
    if len(terms) < 2:
        return terms[0]
    weights = np.divide(weights, sum(weights))
    estimates = np.array([term.unconstrained_estimate for term in terms])
    estimate = weights @ estimates
    unconstrained = np.tensordot(weights, [term.unconstrained for term in terms], axes=1)
    linearised = None
    if len(each := [term.linearised for term in terms if term.linearised]) == len(terms):
        linearised = _summed(each, weights, estimates - estimate)
        unconstrained = _with_error_of_weights(unconstrained, each, weights, estimates - estimate)
    # Groups whose joint share is all that most of the rows can give.
    votes: dict[tuple[int, ...], float] = {}
    for term, weight in zip(terms, weights, strict=True):
        votes |= {tuple(s): votes.get(tuple(s), 0.0) + weight for s in term.alike}
    alike = [list(members) for members, vote in votes.items() if vote > 0.5]
    total = constrained(estimate, unconstrained, alike)
    drifts, undrifted = [term.drift for term in terms], [drifted(term, 0) for term in terms]
    total = total._replace(
        linearised=linearised,
        drift=_SummedDrift(terms, weights, total) if all(drifts) else None,
        bounds=_total_bounds(undrifted, weights, total) if any(t.bounds for t in terms) else None,
        drifted=_total_bounds(terms, weights, total) if any(t.drifted for t in terms) else None,
        is_one_sided=_are_one_sided(terms),
    )
    return centred(total) if any(term.is_centred for term in terms) else total


class _SummedDrift(NamedTuple):
    terms: Sequence[SharePosterior]
    weights: FloatArray
    total: SharePosterior

    @property
    def reach(self) -> FloatArray:
        return np.tensordot(self.weights, [t.drift.reach for t in self.terms if t.drift], axes=1)

    def bounds(self, size: float) -> ShareDraws:
        return _total_bounds([drifted(term, size) for term in self.terms], self.weights, self.total)


def _total_bounds(
    terms: Sequence[SharePosterior], weights: FloatArray, total: SharePosterior
) -> ShareDraws:
    unconstrained = bounded_sum(terms, weights, total.unconstrained)
    if _are_one_sided(terms):
        return ShareDraws(*map(GroupDraws, unconstrained.clip(0, 1), unconstrained))
    ends = [np.minimum(unconstrained[0], total.draws), np.maximum(unconstrained[1], total.draws)]
    return ShareDraws(*map(GroupDraws, np.clip(ends, 0, 1), unconstrained))


def _are_one_sided(terms: Sequence[SharePosterior]) -> bool:
    """A part of a subsample that is all labelled has no bounds, though the others have."""
    return any(term.is_one_sided for term in terms)


def constrained(
    estimate: FloatArray, unconstrained: FloatArray, alike: Sequence[list[int]] = ()
) -> SharePosterior:
    """Shares that may be negative, brought onto the simplex."""
    covariance = np.cov(unconstrained)
    inside = nearest(estimate[:, None], covariance)[:, 0]
    draws = nearest(unconstrained + boundary_shift(unconstrained, inside), covariance)
    return SharePosterior(evened_out(inside, draws, alike), draws, estimate, unconstrained, alike)


def joined(analyses: Sequence[Sequence[SharePosterior]]) -> list[SharePosterior]:
    """The findings of separate analyses, with draws that are joint.

    Each was drawn from the same fixed numbers. So they are shuffled apart, and then mixed to the
    correlation that their shared clusters and controls give them.
    """
    terms = [term for analysis in analyses for term in analysis]
    # The bounds of a trusted group keep their draws in step, which can only widen a sum.
    if len(analyses) < 2 or _are_one_sided(terms):
        return terms
    terms = [*map(without_cancelling, terms)]
    owner = np.arange(len(analyses)).repeat([len(analysis) for analysis in analyses])
    orders = [np.random.default_rng(n).permutation(N_DRAWS) for n in range(len(analyses))]
    errors = np.array(
        [term.unconstrained[:, orders[n]] for term, n in zip(terms, owner, strict=True)]
    )
    # Each analysis leans a little to its own priors, and in a sum those leanings would add up.
    errors -= errors.mean(axis=-1, keepdims=True)
    if (target := correlation([_standardised(term) for term in terms])) is not None:
        covariances = errors @ errors.mT / N_DRAWS
        white = (matrix_power(covariances, -0.5) @ errors).reshape(len(target), -1)
        entry = owner.repeat(errors.shape[1])
        now = white @ white.T / N_DRAWS
        wanted = np.where(entry[:, None] == entry, now, target)
        white = matrix_power(wanted, 0.5) @ matrix_power(now, -0.5) @ white
        errors = matrix_power(covariances, 0.5) @ white.reshape(errors.shape)

    def rearranged(term: SharePosterior, order: IntArray, error: FloatArray) -> SharePosterior:
        def moved(draws: FloatArray) -> FloatArray:
            return draws[:, order] if target is None else in_order_of(draws, error)

        def of_ends(ends: ShareDraws | None) -> ShareDraws | None:
            return ends and ShareDraws(*(end._replace(shares=moved(end.shares)) for end in ends))

        return term._replace(
            draws=moved(term.draws),
            unconstrained=term.unconstrained_estimate[:, None] + error,
            bounds=of_ends(term.bounds),
            drifted=of_ends(term.drifted),
        )

    return [*map(rearranged, terms, (orders[n] for n in owner), errors)]


def _standardised(term: SharePosterior) -> Errors:
    assert term.linearised is not None
    of_shares = np.eye(len(term.estimate), len(term.estimate) + 1)
    errors = summed(term.linearised[:3]).times(of_shares)
    return standardised(errors, errors.covariance)


def _effects(weights: FloatArray, gaps: FloatArray, of_shares: float = 1.0) -> list[FloatArray]:
    """How each term's shares and its weight move the total's. More weight counts by its gap."""
    n_groups = gaps.shape[1]
    effects = np.tile(np.diag([*[of_shares] * n_groups, 1.0]), (len(weights), 1, 1))
    effects[:, :-1, -1] = gaps
    return [*(effects * weights[:, None, None])]


def _summed(terms: Sequence[Linearised], weights: FloatArray, gaps: FloatArray) -> Linearised:
    pairs = list(zip(terms, _effects(weights, gaps), strict=True))
    return Linearised(
        summed(term.of_rows.times(effect) for term, effect in pairs),
        summed(term.of_labels.times(effect) for term, effect in pairs),
        summed(term.of_priors.times(effect) for term, effect in pairs),
        np.tensordot(weights, [term.of_one_row for term in terms], 1) + gaps.T * weights @ gaps,
    )


def _with_error_of_weights(
    draws: FloatArray, terms: Sequence[Linearised], weights: FloatArray, gaps: FloatArray
) -> FloatArray:
    """In a survey each part's weight is itself an estimate, which the joint draws leave out."""

    def covariance(gaps: FloatArray, of_shares: float) -> FloatArray:
        pairs = zip(terms, _effects(weights, gaps, of_shares), strict=True)
        return summed(term.sampling.times(effect) for term, effect in pairs).covariance[:-1, :-1]

    drawn, fixed = np.cov(draws), covariance(0 * gaps, 1.0)
    # Where the groups overlap, the first-order error is far beyond what shares can have.
    scale = min(float(np.trace(drawn) / max(np.trace(fixed), 1e-300)), 1.0)
    change = covariance(gaps, scale**0.5) - scale * fixed
    less = matrix_power(-change, 1.0)
    shrink = matrix_power(drawn - less, 0.5) @ matrix_power(drawn, -0.5)
    mean = draws.mean(axis=1, keepdims=True)
    return mean + shrink @ (draws - mean) + matrix_power(change, 0.5) @ spare_normals(len(draws), 0)
