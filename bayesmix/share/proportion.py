"""`estimate_proportion`: the distribution-free posterior of the shares."""

from bayesmix.core.errors import check_probability
from bayesmix.core.parallel import Seed, as_generator
from bayesmix.core.result import raises_its_warnings
from bayesmix.data.samples import Samples
from bayesmix.data.share_prior import Prior
from bayesmix.share.assembly import assembled, infer
from bayesmix.share.assumptions import Validation, checked_assumptions
from bayesmix.share.checks import require_scorable
from bayesmix.share.result import ProportionEstimate


@raises_its_warnings
def estimate_proportion(
    data: Samples,
    *,
    level: float = 0.95,
    proportion_prior: Prior | None = None,
    drift: float = 0.0,
    trust: str | None = None,
    threshold: float | None = None,
    validation: Validation | None = None,
    rng: Seed = None,
) -> ProportionEstimate:
    """The posterior of each group's share of each mixture, assuming no shape for any group.

    Parameters
    ----------
    data
        The samples, of any number of groups and columns. A row with missing cells is used for what
        it has. Limits may differ between rows and samples. The weights, strata and clusters of a
        survey count, and so does whether the labelled rows are a subsample. If the rows have
        batches, the drift between those is learnt and allowed for.
    level
        The level of the intervals.
    proportion_prior
        The counts of a Beta or Dirichlet prior on each mixture's shares: one for each group, in
        order or by name. The estimate is then the posterior mean. By default there is none, and
        the intervals keep their coverage even at a share of 0.
    drift
        How far each group may have moved in each mixture, in its own SDs. The intervals hold for
        any drift up to that size. With several columns it is a Mahalanobis length.
    trust
        The one group whose labelled rows are typical. Nothing is assumed of the rest, which need no
        labels. The intervals are then bounds, and the estimates are those at the bound.
    threshold
        A cut-off to score two groups by. The shares are then Rogan and Gladen's, and the result's
        ``threshold`` has the sensitivity, the specificity, and the shares without a cut-off.
    validation
        Published counts of that cut-off, for any group that has no labelled rows, as in
        ``{"sensitivity": (103, 122), "specificity": (399, 401)}``: the number that read rightly,
        and the number tested. If neither group has rows, the first is the positive one.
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
    assumed = checked_assumptions(
        data,
        proportion_prior=proportion_prior,
        drift=drift,
        trust=trust,
        threshold=threshold,
        validation=validation,
    )
    as_generator(rng)
    (found,), _ = infer([data], assumed)
    return assembled(data, found, level, assumed)
