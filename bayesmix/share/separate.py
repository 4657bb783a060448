"""Each mixture's estimate and draws from separate labelled samples, and what the checks find."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.data.design import widest
from bayesmix.data.sample import Sample, as_arguments, in_frame
from bayesmix.data.units import is_simple
from bayesmix.share.batches import Batches, usual_drift
from bayesmix.share.bounds import widened
from bayesmix.share.classifier import Classifier, Fitter, without_ranks
from bayesmix.share.contradictions import Checks, has_slight_drift
from bayesmix.share.drift import SeparateDrift
from bayesmix.share.findings import Draws, Findings, evened_out
from bayesmix.share.linearisation import Sharing, linearised
from bayesmix.share.overlap import alike_groups, separation_of
from bayesmix.share.posterior import MixturePosterior, Posterior
from bayesmix.share.prior import draws_under


def from_separate(
    groups: Sequence[Sample],
    mixtures: Sequence[Sample],
    prior: FloatArray | None,
    *,
    fit: Fitter,
    drift: float,
    batches: Sequence[str] | None,
    whole: float | None,
    n_checks: int,
    sharing: Sequence[Sharing] | None,
) -> list[Findings]:
    """The checks allow for a ``drift``. ``batches`` has that of each mixture.

    ``whole`` is as in `Posterior`. With ``sharing``, other analyses will be joined to this.
    ``n_checks`` analyses share the false alarms.
    """

    def drawn(fit: Fitter) -> tuple[Posterior, Draws]:
        # One observation at each corner is flat, and so leaves the shape of a prior to the user's.
        weight = 1 / len(groups) if prior is None else 1.0
        posterior = Posterior(groups, mixtures, prior_weight=weight, fit=fit, whole=whole)
        if batches:
            learnt = Batches(groups, posterior.normals.groups.shape[-1])

            def refit(mixture: Sample, own: Sequence[Sample]) -> MixturePosterior:
                return Posterior(own, [mixture], prior_weight=weight, fit=fit).mixtures[0]

            posterior.mixtures = [
                learnt.carried_to(batch, own, partial(refit, mixture))
                for batch, own, mixture in zip(batches, posterior.mixtures, mixtures, strict=True)
            ]
        if prior is None:
            return posterior, posterior.draws()
        return posterior, Draws(shares := draws_under(prior, posterior), shares)

    posterior, draws = drawn(fit)
    checks = Checks(drift + (usual_drift(groups) if batches else 0.0), bool(batches), n_checks)
    conflicts = checks.of_all(
        posterior.mixtures, lambda places: posterior.of(_together([mixtures[i] for i in places]))
    )
    plain = drawn(without_ranks) if any(conflicts) and fit is Classifier else None
    without_prior = None if prior is None else posterior.draws().shares
    if sharing is None and not all(map(is_simple, (*groups, *mixtures))):
        sharing = [{str(number): 1.0} for number in range(len(groups))]
    found = []
    for place, mixture in enumerate(posterior.mixtures):
        own, loose = draws.shares[place], draws.loose[place]
        alike = alike_groups(mixture, posterior.normals.groups[0], own)
        if plain is not None and conflicts[place]:
            # Scores agree only on a true mixture, so one score would overstate what we know.
            own, loose = map(_further, (own, loose), (each[place] for each in plain[1]))
            conflicts[place] = checks.with_plain(
                conflicts[place], mixture, plain[0].mixtures[place]
            )
        # A slight drift moves the ranks of a tight group far, and its values hardly at all.
        best = plain[0].mixtures[place] if plain and has_slight_drift(conflicts[place]) else mixture
        if without_prior is None:
            estimate, is_pulled = evened_out(best.estimate, own, alike), False
            loose_estimate = best.loose_estimate if whole or mixtures[1:] else estimate
        else:
            estimate = loose_estimate = own.mean(axis=1)
            least, most = without_prior[place].min(axis=1), without_prior[place].max(axis=1)
            is_pulled = bool(((estimate < least) | (estimate > most)).any())
        findings = Findings(
            estimate,
            own,
            loose_estimate,
            loose,
            alike=alike,
            conflicts_with_prior=is_pulled,
            linearised=None if sharing is None else linearised(mixture, sharing),
            separation=separation_of(mixture),
            drift=SeparateDrift(groups, posterior, place, Draws(own, loose)),
        )
        found.append(widened(findings, conflicts[place]))
    return found


def _further(first: FloatArray, second: FloatArray) -> FloatArray:
    """Of each pair of draws, the one that lies further out, so that intervals take in both."""
    middle = (first + second).mean(axis=-1, keepdims=True) / 2
    of_first, of_second = (((each - middle) ** 2).sum(axis=0) for each in (first, second))
    return np.where(of_first >= of_second, first, second)


def _together(mixtures: Sequence[Sample]) -> Sample:
    """All their rows as one sample of the same survey."""
    each = [*map(as_arguments, mixtures)]
    joined: dict[str, Any] = {key: np.concatenate([own[key] for own in each]) for key in each[0]}
    return in_frame(Sample(**joined), widest(own.design.frame for own in mixtures if own.design))
