"""M, carried from the labelled rows' covariates to a mixture's.

With covariates w, the identity holds within each: E[s | w] = Σ λ_k(w) m_k(w). Both m_k and λ_k are
taken as linear in the basis. The mixture's mean score is then Σ λ_k m_k at its mean covariates,
plus the covariance of λ_k(w) with m_k(w). That is the same offset in every row of M.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from bayesmix.core.arrays import FloatArray, matrix_power
from bayesmix.data.sample import cell_rows
from bayesmix.share.bounds import leeway_of
from bayesmix.share.checks.together import summed
from bayesmix.share.covariates.basis import Basis
from bayesmix.share.covariates.slopes import Slopes, slope_normals
from bayesmix.share.draws import Cause, Conflict
from bayesmix.share.equation.mixture import MixtureEquations
from bayesmix.share.equation.stratum import Departure, Equation
from bayesmix.share.posterior.normals import (
    Shifts,
    n_group_draws,
    named_generator,
    stratified_normals,
)

_SLOPES, _OF_SHARES = "\nslopes", "\nslopes of the shares in {}"


def adjustment_normals(basis: Basis, n_groups: int, places: Iterable[int]) -> Shifts:
    """The fixed ones, for the pieces at these places. All have the same error of the slopes."""
    shape = n_groups * len(basis.prior_sd), n_group_draws(n_groups)
    names = map(_OF_SHARES.format, places)
    normals = {name: stratified_normals(named_generator(name), shape) for name in names}
    return {_SLOPES: slope_normals(basis, n_groups, shape[1]), **normals}


def adjusted(basis: Basis, place: int, equation: Equation) -> Equation:
    slopes, (sample, scores) = Slopes(basis, equation.means), equation.means.samples[-1]
    features, mean, parts = basis.centred(sample)
    gaps, spread = mean - slopes.centres, features * parts @ features.T
    n_groups, before = len(gaps), equation.departure

    def offset_by(of_scores: FloatArray, of_shares: FloatArray) -> FloatArray:
        at_mean = np.einsum("kf,kfpa->kpa", gaps, of_scores)
        return at_mean + np.einsum("kfpa,fka->pa", of_scores, of_shares)

    # The shares' covariance with the features is the score's, less what the slopes account for.
    none = np.zeros((len(mean), n_groups, 1))
    shares = equation.departing(
        _moved(before, offset_by(slopes.estimate[..., None], none))
    ).estimate
    gain, seen = equation.gain, features * parts @ scores[:, cell_rows(sample)].T

    def unshrunk(of_scores: FloatArray) -> FloatArray:
        blend = np.tensordot(shares, of_scores, 1)
        return gain @ (seen[..., None] - np.tensordot(spread, blend, 1))

    metric = gain.T @ gain / (n_groups - 1)
    of_rows = spread * np.trace(metric @ equation.means.posterior.covariance[-1])
    of_labels = spread @ np.einsum("k,kfpgq,pq->fg", shares**2, slopes.covariance, metric) @ spread
    prior = spread * basis.prior_sd**2 @ spread
    kept = prior @ matrix_power(prior + of_rows + of_labels, -1.0)
    lost = np.eye(len(kept)) - kept
    root = matrix_power(kept @ of_rows @ kept.T + lost @ prior @ lost.T, 0.5)

    def offset(of_scores: FloatArray, normals: FloatArray) -> FloatArray:
        noise = np.tensordot(root, normals - normals.mean(axis=1, keepdims=True), 1)
        return offset_by(of_scores, np.tensordot(kept, unshrunk(of_scores), 1) + noise)

    def draw(shifts: Shifts, errors: FloatArray) -> FloatArray:
        normals = shifts[_OF_SHARES.format(place)].reshape(len(mean), n_groups, -1)
        draws = offset(slopes.draw(errors, shifts[_SLOPES]), normals)
        return draws + before.draw(shifts, errors) if before else draws

    expected = offset(slopes.estimate[..., None], none)
    return equation.departing(_moved(before, expected)._replace(draw=draw))


def _moved(departure: Departure | None, offset: FloatArray) -> Departure:
    if departure is None:
        return Departure(np.zeros((len(offset), 1, 1)), offset, lambda *_: offset)
    return departure._replace(expected=departure.expected + offset)


def unlearnt_in(basis: Basis, mixture: MixtureEquations) -> Iterator[Conflict]:
    """Rows at covariates where a group's scores are unknown may be of any group."""
    return summed([(each.fraction, _unlearnt(basis, each)) for each in mixture.strata])


def _unlearnt(basis: Basis, equation: Equation) -> Conflict | None:
    sample, scores = equation.means.samples[-1]
    if not (flagged := [*basis.unlearnt(sample)]):
        return None
    parts = basis.centred(sample).parts * np.any([rows for rows, _ in flagged], axis=0)
    gap = scores[:, cell_rows(sample)] @ parts / parts.sum() - equation.means.observed[-1]
    counted = equation.estimate + equation.gain @ gap
    where = ", or ".join(text for _, text in flagged)
    return Conflict(
        Cause.UNADJUSTED, parts.sum(), leeway_of(parts.sum(), counted.clip(0, 1)), where
    )
