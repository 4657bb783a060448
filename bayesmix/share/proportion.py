"""`estimate_proportion`: the distribution-free posterior of the shares."""

from bayesmix.core.errors import check_probability
from bayesmix.core.parallel import Seed, as_generator
from bayesmix.core.result import raises_its_warnings
from bayesmix.data.samples import Samples
from bayesmix.share.assembly import assembled, infer
from bayesmix.share.checks import require_scorable
from bayesmix.share.prior import Prior, checked_prior
from bayesmix.share.result import ProportionEstimate


@raises_its_warnings
def estimate_proportion(
    data: Samples, *, level: float = 0.95, proportion_prior: Prior | None = None, rng: Seed = None
) -> ProportionEstimate:
    """The posterior of each group's share of each mixture, assuming no shape for any group.

    Parameters
    ----------
    data
        The samples, of any number of groups and columns. A row with missing cells is used for what
        it has. Limits may differ between rows and samples. The weights, strata and clusters of a
        survey count, and so does whether the labelled rows are a subsample.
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
        ``shares[mixture][group]``, the ``total``, and the joint draws as ``idata``.

    Notes
    -----
    Take any score on the simplex. If row k of M is its mean in group k, and m its mean in the
    mixture, then the shares solve Mᵀλ = m. The score here is a small logistic regression, and M and
    m have the posterior of a Bayesian bootstrap. Each group must be distributed in the mixture as
    it is in its labelled sample. Where the data show that it is not, the posterior is widened to
    take in that of a score on the values alone, which a drift within a group disturbs least.

    If the labelled rows are a subsample, what carries over is P(group | values). That is fitted to
    them and averaged over the other rows, as in an age–length key.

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
    (found,), _ = infer([data], prior)
    return assembled(data, found, level, prior)
