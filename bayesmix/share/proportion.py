"""`estimate_proportion`: the distribution-free posterior of the shares."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.errors import check_probability
from bayesmix.core.parallel import Seed, as_generator
from bayesmix.core.result import distinct_warnings, raises_its_warnings
from bayesmix.data.sample import Sample
from bayesmix.data.samples import Samples
from bayesmix.share.checks import prior_warning, require_scorable, sample_warnings, share_warnings
from bayesmix.share.mixture_check import is_explained
from bayesmix.share.overlap import alike_groups
from bayesmix.share.posterior import MixturePosterior, Posterior
from bayesmix.share.prior import Prior, checked_prior, draws_under
from bayesmix.share.result import ProportionEstimate, as_result
from bayesmix.share.state import ShareState


@raises_its_warnings
def estimate_proportion(
    data: Samples, *, level: float = 0.95, proportion_prior: Prior | None = None, rng: Seed = None
) -> ProportionEstimate:
    """The posterior of each group's share of each mixture, assuming no shape for any group.

    Parameters
    ----------
    data
        The samples, of any number of groups and columns. A row with missing cells is used for what
        it has. Limits may differ between rows and samples. If there are clusters, they are the
        independent units.
    level
        The level of the intervals.
    proportion_prior
        The counts of a Beta or Dirichlet prior on each mixture's shares: one for each group, in
        order or by name. The estimate is then the posterior mean. By default there is none, and
        the intervals keep their coverage even at a share of 0.
    rng
        Accepted so that all methods are called alike. The draws are the same in every run.

    Returns
    -------
    ProportionEstimate
        ``shares[mixture][group]``, and the joint draws as ``idata``.

    Notes
    -----
    Take any score on the simplex. If row k of M is its mean in group k, and m its mean in the
    mixture, then the shares solve Mᵀλ = m. The score here is a small logistic regression, and M and
    m have the posterior of a Bayesian bootstrap. Each group must be distributed in the mixture as
    it is in its labelled sample. Where the data show that it is not, the posterior is widened to
    take in that of a score on the values alone, which a drift within a group disturbs least.

    Examples
    --------
    >>> from bayesmix import Samples
    >>> groups = {"low": range(30), "middle": range(100, 130), "high": range(200, 230)}
    >>> mixture = [*range(30), *range(105, 120), *range(210, 215)]
    >>> result = estimate_proportion(Samples(groups, mixture))
    >>> round(result.shares["unlabelled"]["middle"].estimate, 2)
    0.3
    """
    require_scorable(data, "estimate_proportion", mixture=True)
    check_probability("level", level)
    prior = checked_prior(proportion_prior, data.names)
    as_generator(rng)
    # The fixed draws go to samples in the order of their names, so that no other order matters.
    by_group, by_mixture = np.argsort(data.names), np.argsort(list(data.mixtures))
    groups = [data.groups[data.names[k]] for k in by_group]
    mixtures = [data.mixtures[name] for name in sorted(data.mixtures)]
    counts = None if prior is None else np.array(prior)[by_group]
    posterior, draws = _drawn(groups, mixtures, counts, with_ranks=True)
    estimates = np.array([mixture.estimate for mixture in posterior.mixtures])
    is_mixture = np.array([_is_mixture(mixture) for mixture in posterior.mixtures])
    alike = [
        alike_groups(mixture, posterior.normals.groups, own)
        for mixture, own in zip(posterior.mixtures, draws, strict=True)
    ]
    if not is_mixture.all():
        # Scores agree only on a true mixture, so one score's draws would overstate what we know.
        plain = _drawn(groups, mixtures, counts, with_ranks=False)[1]
        draws[~is_mixture] = _further(draws[~is_mixture], plain[~is_mixture])
    is_at_odds = np.zeros(len(mixtures), dtype=bool)
    if prior is not None:
        estimates, alone = draws.mean(axis=-1), posterior.draws()
        is_at_odds = ((estimates < alone.min(axis=-1)) | (estimates > alone.max(axis=-1))).any(
            axis=1
        )
    places = np.argsort(by_mixture)
    back = np.ix_(places, np.argsort(by_group))
    sets = [sorted(sorted(by_group[members].tolist()) for members in alike[j]) for j in places]
    result = as_result(ShareState(data, level, prior, estimates[back], draws[back], sets))
    found = [*data.warnings, *sample_warnings(data)]
    for name, own, place in zip(data.mixtures, sets, places, strict=True):
        found += share_warnings(result, name, own, is_mixture[place])
        found += [prior_warning(name)] * int(is_at_odds[place])
    warnings = distinct_warnings(found)
    return replace(result, warnings=warnings, state=result.state._replace(warnings=warnings))


def _drawn(
    groups: Sequence[Sample], mixtures: Sequence[Sample], prior: FloatArray | None, with_ranks: bool
) -> tuple[Posterior, FloatArray]:
    # One observation at each corner is flat, and so leaves the shape of a prior to the user's.
    weight = 1 / len(groups) if prior is None else 1.0
    posterior = Posterior(groups, mixtures, prior_weight=weight, with_ranks=with_ranks)
    return posterior, posterior.draws() if prior is None else draws_under(prior, posterior)


def _further(first: FloatArray, second: FloatArray) -> FloatArray:
    """Of each pair of draws, the one that lies further out, so that intervals take in both."""
    middle = (first + second).mean(axis=-1, keepdims=True) / 2
    of_first, of_second = (((each - middle) ** 2).sum(axis=1)[:, None] for each in (first, second))
    return np.where(of_first >= of_second, first, second)


def _is_mixture(mixture: MixturePosterior) -> bool:
    """Each stratum is checked on the columns that all its rows have."""
    return all(
        is_explained(*stratum.compared(), stratum.estimate, len(mixture.strata))
        for stratum in mixture.strata
    )
