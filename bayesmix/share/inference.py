"""Each mixture's estimate and draws from separate labelled samples, and what the checks find."""

from collections.abc import Sequence

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.data.sample import Sample
from bayesmix.data.units import is_simple
from bayesmix.share.findings import Findings, evened_out
from bayesmix.share.linearisation import Sharing, linearised
from bayesmix.share.mixture_check import is_explained
from bayesmix.share.overlap import alike_groups
from bayesmix.share.posterior import Draws, MixturePosterior, Posterior
from bayesmix.share.prior import draws_under


def from_separate(
    groups: Sequence[Sample],
    mixtures: Sequence[Sample],
    prior: FloatArray | None,
    *,
    whole: float | None,
    sharing: Sequence[Sharing] | None,
) -> list[Findings]:
    """``whole`` is as in `Posterior`. With ``sharing``, other analyses will be joined to this."""
    posterior, draws = _drawn(groups, mixtures, prior, whole, with_ranks=True)
    are_mixtures = [_is_mixture(mixture) for mixture in posterior.mixtures]
    plain = None
    if not all(are_mixtures):
        plain = _drawn(groups, mixtures, prior, whole, with_ranks=False)[1]
    without_prior = None if prior is None else posterior.draws().shares
    if sharing is None and not all(map(is_simple, (*groups, *mixtures))):
        sharing = [{str(number): 1.0} for number in range(len(groups))]
    found = []
    for place, mixture in enumerate(posterior.mixtures):
        own, loose = draws.shares[place], draws.loose[place]
        alike = alike_groups(mixture, posterior.normals.groups[0], own)
        if plain is not None and not are_mixtures[place]:
            # Scores agree only on a true mixture, so one score would overstate what we know.
            own, loose = _further(own, plain.shares[place]), _further(loose, plain.loose[place])
        if without_prior is None:
            estimate, conflicts = evened_out(mixture.estimate, own, alike), False
            loose_estimate = mixture.loose_estimate if whole or mixtures[1:] else estimate
        else:
            estimate = loose_estimate = own.mean(axis=1)
            least, most = without_prior[place].min(axis=1), without_prior[place].max(axis=1)
            conflicts = bool(((estimate < least) | (estimate > most)).any())
        checks = alike, are_mixtures[place], conflicts
        errors = None if sharing is None else linearised(mixture, sharing)
        found.append(Findings(estimate, own, loose_estimate, loose, *checks, errors))
    return found


def _drawn(
    groups: Sequence[Sample],
    mixtures: Sequence[Sample],
    prior: FloatArray | None,
    whole: float | None,
    with_ranks: bool,
) -> tuple[Posterior, Draws]:
    # One observation at each corner is flat, and so leaves the shape of a prior to the user's.
    weight = 1 / len(groups) if prior is None else 1.0
    posterior = Posterior(groups, mixtures, prior_weight=weight, with_ranks=with_ranks, whole=whole)
    if prior is None:
        return posterior, posterior.draws()
    shares = draws_under(prior, posterior)
    return posterior, Draws(shares, shares)


def _further(first: FloatArray, second: FloatArray) -> FloatArray:
    """Of each pair of draws, the one that lies further out, so that intervals take in both."""
    middle = (first + second).mean(axis=-1, keepdims=True) / 2
    of_first, of_second = (((each - middle) ** 2).sum(axis=0) for each in (first, second))
    return np.where(of_first >= of_second, first, second)


def _is_mixture(mixture: MixturePosterior) -> bool:
    """Each stratum is checked on the columns that all its rows have."""
    return all(
        is_explained(*stratum.compared(), stratum.estimate, len(mixture.strata))
        for stratum in mixture.strata
    )
