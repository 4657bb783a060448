"""`estimate_proportion`: the distribution-free posterior of the shares."""

from typing import Any

from bayesmix.core.errors import InputError, check_probability
from bayesmix.core.parallel import Seed, as_generator
from bayesmix.core.result import NO_MIXTURE, raises_its_warnings
from bayesmix.data.share_prior import Prior
from bayesmix.share.assembly import assembled
from bayesmix.share.assumptions import (
    Cut,
    Sums,
    Validation,
    checked_assumptions,
    require_scorable,
    stated,
)
from bayesmix.share.covariates.weighting import GroupMix, standardised
from bayesmix.share.engine import infer
from bayesmix.share.inputs import By, as_data, is_divided
from bayesmix.share.parts import PartShares
from bayesmix.share.result import ProportionEstimate


@raises_its_warnings
def estimate_proportion(
    data: Any,
    *,
    by: By = None,
    level: float = 0.95,
    proportion_prior: Prior | None = None,
    drift: float = 0.0,
    trust: str | None = None,
    threshold: Cut | None = None,
    validation: Validation | None = None,
    classifier: Any = None,
    sums: Sums | None = None,
    adjust: By = None,
    group_mix: GroupMix | None = None,
    census: Any = None,
    rng: Seed = None,
    **reading: Any,
) -> ProportionEstimate:
    """The posterior of each group's share of each mixture, assuming no shape for any group.

    Parameters
    ----------
    data
        `Samples`, or a table with the keywords of `read_table`. There may be any number of groups
        and columns. A row with missing cells is used for what it has.
        Limits may differ between rows and samples. The weights, strata and clusters of a
        survey count, and so does whether the labelled rows are a subsample. If the rows have
        batches, the drift between those is learnt and allowed for.
    by
        One or more columns of that table. Each part of it is then a mixture, and labelled rows that
        leave the column empty serve every part.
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
        Among several columns it names its own, as in ``{"igg": 1.0}``.
    validation
        Published counts of that cut-off, for any group that has no labelled rows, as in
        ``{"sensitivity": (103, 122), "specificity": (399, 401)}``: the number that read rightly,
        and the number tested. If neither group has rows, the first is the positive one.
    classifier
        A scikit-learn estimator to score the rows by. Copies of it are cross-fitted to the labels.
    sums
        Groups whose joint share is wanted too, as in ``{"north": ["IC", "NO"]}``.
    adjust
        Covariates that move the measurement, such as a fish's age. The groups are then compared
        with each mixture at the same covariates, which the labelled rows must have too.
    group_mix
        The stated mix of a group's kinds, as in ``{"severity": {"mild": 0.8, "severe": 0.2}}``.
        That group's labelled rows are weighted to it.
    census
        A table of the population's counts, with a column for each covariate, or a mapping such as
        ``{"sex": {"F": 510, "M": 490}}``. Each mixture is post-stratified to its cells, or raked if
        it has several margins. A level may be a band of numbers, such as ``20-39`` or ``65+``.
    rng
        Accepted so that all methods are called alike. The draws are the same in every run.

    Returns
    -------
    ProportionEstimate
        ``shares[mixture][group]``, the ``total``, ``to_frame()``, and the joint draws as ``idata``.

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
    keywords = stated(locals())
    check_probability("level", level)
    as_generator(rng)
    data = as_data(data, by, reading, keywords)
    if is_divided(data):
        if (result := PartShares(data, keywords, level).combined()) is None:
            raise InputError(NO_MIXTURE)
        return result
    require_scorable(data, "estimate_proportion", mixture=True)
    assumed = checked_assumptions(data, **keywords)
    data = standardised(data, assumed.census)
    (inferred,), _ = infer([data], assumed)
    return assembled(data, inferred, level, assumed)
