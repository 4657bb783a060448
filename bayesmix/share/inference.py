"""Each mixture's estimate and draws, with what the checks make of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.data.sample import Sample
from bayesmix.data.samples import Samples
from bayesmix.share.mixture_check import is_explained
from bayesmix.share.overlap import alike_groups
from bayesmix.share.posterior import Draws, MixturePosterior, Posterior
from bayesmix.share.prior import draws_under


class Findings(NamedTuple):
    estimate: FloatArray  # by group
    draws: FloatArray  # by group and draw
    loose: FloatArray  # the same, for differences
    alike: list[list[int]]  # the sets of groups that are not told apart
    is_mixture: bool
    conflicts_with_prior: bool


def infer(data: Samples, prior: Sequence[float] | None) -> dict[str, Findings]:
    """The fixed draws go to samples in the order of their names, so that no other order matters."""
    groups, mixtures = sorted(data.names), sorted(data.mixtures)
    order = [data.names.index(name) for name in groups]
    found = _findings(
        [data.groups[name] for name in groups],
        [data.mixtures[name] for name in mixtures],
        None if prior is None else np.array(prior)[order],
    )
    back, by_name = np.argsort(order), dict(zip(mixtures, found, strict=True))

    def reordered(own: Findings) -> Findings:
        alike = sorted(sorted(order[k] for k in members) for members in own.alike)
        return own._replace(
            estimate=own.estimate[back], draws=own.draws[back], loose=own.loose[back], alike=alike
        )

    return {name: reordered(by_name[name]) for name in data.mixtures}


def _findings(
    groups: Sequence[Sample], mixtures: Sequence[Sample], prior: FloatArray | None
) -> list[Findings]:
    posterior, draws = _drawn(groups, mixtures, prior, with_ranks=True)
    are_mixtures = [_is_mixture(mixture) for mixture in posterior.mixtures]
    plain = None if all(are_mixtures) else _drawn(groups, mixtures, prior, with_ranks=False)[1]
    without_prior = None if prior is None else posterior.draws().shares
    found = []
    for place, mixture in enumerate(posterior.mixtures):
        own, loose = draws.shares[place], draws.loose[place]
        alike = alike_groups(mixture, posterior.normals.groups[0], own)
        if plain is not None and not are_mixtures[place]:
            # Scores agree only on a true mixture, so one score would overstate what we know.
            own, loose = _further(own, plain.shares[place]), _further(loose, plain.loose[place])
        if without_prior is None:
            estimate, conflicts = _evened_out(mixture.estimate, own, alike), False
        else:
            estimate, alone = own.mean(axis=1), without_prior[place]
            conflicts = bool(
                ((estimate < alone.min(axis=1)) | (estimate > alone.max(axis=1))).any()
            )
        found.append(Findings(estimate, own, loose, alike, are_mixtures[place], conflicts))
    return found


def _drawn(
    groups: Sequence[Sample], mixtures: Sequence[Sample], prior: FloatArray | None, with_ranks: bool
) -> tuple[Posterior, Draws]:
    # One observation at each corner is flat, and so leaves the shape of a prior to the user's.
    weight = 1 / len(groups) if prior is None else 1.0
    posterior = Posterior(groups, mixtures, prior_weight=weight, with_ranks=with_ranks)
    if prior is None:
        return posterior, posterior.draws()
    shares = draws_under(prior, posterior)
    return posterior, Draws(shares, shares)


def _evened_out(estimate: FloatArray, draws: FloatArray, alike: list[list[int]]) -> FloatArray:
    """Split each joint share as the draws do on average, since the solution's split is noise."""
    estimate = estimate.copy()
    for members in alike:
        if len(members) < len(estimate) and (mean := draws[members].mean(axis=-1)).any():
            estimate[members] = estimate[members].sum() * mean / mean.sum()
    return estimate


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
