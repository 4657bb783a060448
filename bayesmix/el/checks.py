"""Refusals and warnings that the empirical-likelihood methods share."""

import math
from collections.abc import Iterable

from bayesmix.core.errors import InputError
from bayesmix.core.estimate import Estimate
from bayesmix.core.text import counted
from bayesmix.data.sample import Sample
from bayesmix.warnings import (
    BayesmixWarning,
    BoundaryWarning,
    ClustersWarning,
    ConvergenceWarning,
    MultipleModesWarning,
    UnidentifiedWarning,
)

FEW = 15  # observations in a reference sample
_WIDE = 0.75
_MOST = 10**12
_MOST_UNKNOWNS = 400  # with more than two groups, where the time grows as the cube of this


def refuse_huge(samples: Iterable[Sample]) -> None:
    if sum(sample.size for sample in samples) > _MOST:
        raise InputError(
            f"With over {_MOST:.0e} observations, rounding errors would set the ends of an "
            "empirical-likelihood interval. Check the counts."
        )


def refuse_many_unknowns(n_groups: int, n_terms: int, n_mixtures: int) -> None:
    if n_groups > 2 and (found := (n_groups - 1) * (1 + n_terms + n_mixtures)) > _MOST_UNKNOWNS:
        raise InputError(
            f"A tilt of {n_groups} groups, {counted(n_terms, 'term')} and "
            f"{counted(n_mixtures, 'mixture')} has {found:,} unknowns, over the limit of "
            f"{_MOST_UNKNOWNS}. Use fewer columns or mixtures, the linear basis, or "
            "estimate_proportion."
        )


def require_enough_resamples(n_resamples: int, alpha: float) -> None:
    """Refuse a simulation, if there is one, too small ever to give a p-value as low as alpha."""
    if 0 < n_resamples < (fewest := math.ceil(1 / alpha - 1e-6) - 1):
        raise InputError(
            f"{counted(n_resamples, 'resample')} can never give a p-value of {alpha:g}. "
            f"Use at least {fewest:,}."
        )


def ignored_clusters(samples: Iterable[Sample]) -> list[BayesmixWarning]:
    if all(sample.clusters is None for sample in samples):
        return []
    message = (
        "Empirical likelihood takes rows as independent and ignores the clusters, so its intervals "
        "may be too narrow and its p-values too small. `estimate_proportion` allows for them."
    )
    return [ClustersWarning(message)]


def unconverged(converged: bool) -> list[BayesmixWarning]:
    message = (
        "The search for the maximum did not converge, so the estimate or an end of an interval may "
        "be off. Look for extreme values, or try a transform or a simpler basis."
    )
    return [] if converged else [ConvergenceWarning(message)]


def share_warnings(subject: str, share: Estimate, has_gaps: bool) -> list[BayesmixWarning]:
    """``subject`` names the share as the start of a sentence."""
    assert share.low is not None
    assert share.high is not None
    found: list[BayesmixWarning] = []
    if share.estimate in (0, 1):
        found.append(
            BoundaryWarning(
                f"{subject} is estimated at {share.estimate:g}, the edge of its range. Quote the "
                "interval: standard errors mislead there."
            )
        )
    if has_gaps:
        found.append(
            MultipleModesWarning(
                f"{subject} has rival peaks in its likelihood, and the interval spans the gap "
                "between them. Look at the profile."
            )
        )
    if share.high - share.low > _WIDE:
        found.append(
            UnidentifiedWarning(
                f"{subject} is poorly determined: its interval covers most of 0 to 1. Add "
                "observations, or measure something that separates the groups better."
            )
        )
    return found
