"""`analyze`: the main job."""

from typing import Any

from bayesmix.analysis.modelling import ModelOptions
from bayesmix.analysis.parts import analyze_parts
from bayesmix.analysis.result import Analysis
from bayesmix.analysis.settings import Settings
from bayesmix.analysis.whole import analyze_whole
from bayesmix.bayes.fitting import DEFAULT_DRAWS
from bayesmix.core.errors import InputError, check_choice, check_probability
from bayesmix.core.parallel import Seed, as_seed
from bayesmix.core.result import raises_its_warnings
from bayesmix.data.share_prior import Prior
from bayesmix.model.families.family import Family
from bayesmix.model.points.transforms import TRANSFORMS
from bayesmix.model.priors import GroupPrior, ShareOption
from bayesmix.samplers.registry import SamplerOption
from bayesmix.share.assumptions import Cut, Sums, Validation, stated
from bayesmix.share.covariates.weighting import GroupMix
from bayesmix.share.inputs import By, as_data, is_divided
from bayesmix.share.rule import Rule, mixture_beside


@raises_its_warnings
def analyze(
    data: Any,
    *,
    by: By = None,
    rule: Rule | None = None,
    family: str | Family | None = None,
    sampler: SamplerOption = "auto",
    transform: str | None = None,
    level: float = 0.95,
    proportion_prior: Prior | None = None,
    proportion: ShareOption | None = None,
    location_prior: GroupPrior = None,
    scale_prior: GroupPrior = None,
    equal_scales: bool = False,
    drift: float = 0.0,
    trust: str | None = None,
    threshold: Cut | None = None,
    validation: Validation | None = None,
    classifier: Any = None,
    sums: Sums | None = None,
    adjust: By = None,
    group_mix: GroupMix | None = None,
    census: Any = None,
    trend: bool = False,
    alpha: float = 0.05,
    n_resamples: int = 999,
    draws: int = DEFAULT_DRAWS,
    rng: Seed = None,
    workers: int | None = None,
    **reading: Any,
) -> Analysis:
    """Say whether the groups differ, what share of each mixture each is, and what to doubt.

    This runs `homogeneity_test`, `estimate_proportion` and `fit`. The verdict and the shares assume
    no shape. A named family adds its model and the published test, and is checked against them.

    A model takes separate samples without weights or batches. Beyond that, or if it cannot be
    fitted, it is left out with a warning. So it is where it would take a minute or more, unless
    ``sampler`` names one.

    Parameters
    ----------
    data
        `Samples`, or a table with the keywords of `read_table`.
    by
        As in `estimate_proportion`. The result's ``parts`` has the analysis of each part.
    rule
        From `train`. It brings the labelled rows and its options, and ``data`` are then new rows,
        as in `Rule.estimate`.
    family, sampler, transform, equal_scales, level, draws, rng, workers
        As in `fit`.
    proportion_prior
        As in `estimate_proportion`. The model takes it too.
    proportion
        The known shares, as in `fit`. The model and its test are held at them, and the
        distribution-free shares then serve as their check.
    location_prior, scale_prior
        As in `fit`. They change the model's fit, but not the test.
    drift, trust, threshold, validation, classifier, sums, adjust, group_mix, census
        As in `estimate_proportion`. They change the shares, but not the test or a model.
    trend
        Whether to print and report the ``trend`` over parts or mixtures that are periods.
    alpha, n_resamples
        As in `homogeneity_test`.

    Returns
    -------
    Analysis
        It prints as text, shows as a table in Jupyter, and has ``to_frame()``, ``to_dict()`` and
        ``report(path)``.

    Examples
    --------
    >>> from bayesmix import examples
    >>> analysis = analyze(examples.penguins(), rng=0)
    >>> analysis.test.verdict
    'differ'
    >>> analysis.proportion.low < examples.penguins_true_share() < analysis.proportion.high
    True
    """
    keywords = stated(locals())
    check_probability("level", level)
    if transform is not None:
        check_choice("transform", transform, TRANSFORMS)
    if rule is None:
        data = as_data(data, by, reading, keywords)
    elif isinstance(rule, Rule):
        keywords = rule.state.assumed.keywords | keywords
        data = mixture_beside(rule, data, by, reading, keywords)
    else:
        raise InputError(f"rule takes what `train` or `load` gives, not a {type(rule).__name__}.")
    settings = Settings(
        family=family,
        transform=transform,
        sampler=sampler,
        draws=draws,
        workers=workers,
        options=ModelOptions(proportion, location_prior, scale_prior, equal_scales),
        shows_trend=trend,
        level=level,
        alpha=alpha,
        n_resamples=n_resamples,
        seed=as_seed(rng),
        reading=({"by": by} if by else {}) | reading | ({"rule": None} if rule else {}),
    )
    if is_divided(data):
        return analyze_parts(data, keywords, settings)
    return analyze_whole(data, keywords, settings)
