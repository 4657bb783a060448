"""`analyze`: the main job."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from bayesmix.analysis.modelling import NO_MODEL, ModelOptions, disagreements, require_model
from bayesmix.analysis.result import Analysis, AnalysisState, family_of
from bayesmix.bayes.fitting import DEFAULT_DRAWS, fit
from bayesmix.bayes.model_fit import ModelFit, as_implied
from bayesmix.core.errors import check_choice, check_probability
from bayesmix.core.parallel import Seed, as_seed, spawn
from bayesmix.core.result import (
    NO_MIXTURE,
    distinct_warnings,
    raises_its_warnings,
)
from bayesmix.data.periods import require_axis
from bayesmix.data.samples import (
    Samples,
    has_share,
    labelled_only,
)
from bayesmix.data.share_prior import Prior
from bayesmix.homogeneity.main import homogeneity_test
from bayesmix.homogeneity.result import HomogeneityResult
from bayesmix.model.families.family import Family
from bayesmix.model.points.transforms import TRANSFORMS
from bayesmix.model.priors import GroupPrior, ShareOption
from bayesmix.model.requirements import UnfittableError
from bayesmix.samplers.registry import SamplerOption
from bayesmix.share.accuracy import Accuracy, held_out_accuracy
from bayesmix.share.assumptions import Validation, checked_assumptions
from bayesmix.share.checks import require_scorable
from bayesmix.share.proportion import estimate_proportion
from bayesmix.share.result import ProportionEstimate
from bayesmix.share.trend import NO_TREND
from bayesmix.warnings import BayesmixWarning, UnavailableWarning

_NO_TEST = "There is no published test, which takes no informative prior."
_REPEATED_KINDS = {"misfit", "small_sample", "unidentified"}


@raises_its_warnings
def analyze(
    data: Samples,
    *,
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
    threshold: float | None = None,
    validation: Validation | None = None,
    trend: bool = False,
    alpha: float = 0.05,
    n_resamples: int = 999,
    draws: int = DEFAULT_DRAWS,
    rng: Seed = None,
    workers: int | None = None,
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
        The samples.
    family, sampler, transform, equal_scales, level, draws, rng, workers
        As in `fit`.
    proportion_prior
        As in `estimate_proportion`. The model takes it too.
    proportion
        The known shares, as in `fit`. The model and its test are held at them, and the
        distribution-free shares then serve as their check.
    location_prior, scale_prior
        As in `fit`. They change the model's fit, but not the test.
    drift, trust, threshold, validation
        As in `estimate_proportion`. They change the shares, but not the test or a model.
    trend
        Whether to print and report the ``trend`` over mixtures that are named by numbers or dates.
    alpha, n_resamples
        As in `homogeneity_test`.

    Returns
    -------
    Analysis
        It prints as text, shows as a table in Jupyter, and has ``to_dict()`` and ``report(path)``.

    Examples
    --------
    >>> from bayesmix import examples
    >>> analysis = analyze(examples.penguins(), rng=0)
    >>> analysis.test.verdict
    'differ'
    >>> analysis.proportion.low < examples.penguins_true_share() < analysis.proportion.high
    True
    """
    require_scorable(data, "analyze", mixture=False)
    assumed = checked_assumptions(
        data,
        proportion_prior=proportion_prior,
        drift=drift,
        trust=trust,
        threshold=threshold,
        validation=validation,
    )
    options = ModelOptions(proportion, location_prior, scale_prior, equal_scales)
    options.check(data)
    state = AnalysisState(family, transform, sampler, draws, workers, assumed, trend, options)
    settings = _checked(state, level, alpha, n_resamples, rng)
    if trend:
        require_axis([*data.mixtures], "mixtures")
    if not has_share(data):
        return _with_model(data, None, settings)
    return _with_model(data, estimate_proportion(data, level=level, **assumed.keywords), settings)


def analyze_with(
    shares: Mapping[str, ProportionEstimate],
    *,
    level: float,
    alpha: float,
    n_resamples: int,
    rng: Seed,
    **options: Any,
) -> dict[str, Analysis]:
    """For parts whose shares are at hand. If several have the same labelled rows, those are tested
    once, and there is no model."""
    first = next(iter(shares.values()))
    of_model = ModelOptions(
        **{key: options.pop(key) for key in ModelOptions._fields if key in options}
    )
    of_model.check(first.data)
    state = AnalysisState(
        **options,
        assumed=first.state.assumed,
        shows_trend=False,
        options=of_model,
        has_own_groups=len(shares) == 1,
    )
    settings = _checked(state, level, alpha, n_resamples, rng)
    if state.has_own_groups:
        return {name: _with_model(first.data, first, settings) for name in shares}
    test = homogeneity_test(labelled_only(first.data) or first.data, **settings.of_test)
    return {
        name: _assembled(own.data, test, None, own, first.accuracy, [], settings)
        for name, own in shares.items()
    }


class _Settings(NamedTuple):
    state: AnalysisState
    level: float
    alpha: float
    n_resamples: int
    seed: int

    @property
    def of_test(self) -> dict[str, Any]:
        return {
            "n_resamples": self.n_resamples,
            "alpha": self.alpha,
            "level": self.level,
            "draws": self.state.draws,
            "rng": spawn(self.seed, 2)[0],
            "workers": self.state.workers,
        }


def _checked(
    state: AnalysisState, level: float, alpha: float, n_resamples: int, rng: Seed
) -> _Settings:
    check_probability("level", level)
    if state.transform is not None:
        check_choice("transform", state.transform, TRANSFORMS)
    return _Settings(state, level, alpha, n_resamples, as_seed(rng))


def _with_model(data: Samples, shares: ProportionEstimate | None, settings: _Settings) -> Analysis:
    test, model, refusal = _modelled(data, settings)
    settings, missing = settings._replace(state=settings.state._replace(refusal=refusal)), []
    if refusal:
        missing.append(UnavailableWarning(f"{_NO_TEST if model else NO_MODEL} {refusal}"))
    if shares is None:
        kind = "test of the groups alone" if data.names[2:] else "two-sample test"
        missing.append(UnavailableWarning(f"{NO_MIXTURE} This is a {kind}."))
    elif settings.state.shows_trend and shares.trend is None:
        missing.append(UnavailableWarning(NO_TREND))
    accuracy = shares.accuracy if shares else held_out_accuracy(data, settings.level)
    return _assembled(data, test, model, shares, accuracy, missing, settings)


def _modelled(
    data: Samples, settings: _Settings
) -> tuple[HomogeneityResult, ModelFit | None, str | None]:
    """The test, and any family's fit, with the reason if that or its test is missing."""
    state, options = settings.state, settings.state.options
    family, implied_by = family_of(state)
    if family is None:
        return homogeneity_test(data, **settings.of_test), None, None
    shared: dict[str, Any] = {
        "family": family,
        "sampler": state.sampler,
        "transform": state.transform,
    }
    model = None
    try:
        require_model(data, options, state.sampler, state.draws)
        fitted = fit(
            data,
            proportion_prior=state.assumed.prior,
            draws=state.draws,
            level=settings.level,
            rng=spawn(settings.seed, 2)[1],
            workers=state.workers,
            **shared,
            **options.keywords,
        )
        model = as_implied(fitted, implied_by)
        return homogeneity_test(data, **shared, **options.of_test, **settings.of_test), model, None
    except UnfittableError as error:
        kept = model if options.priors(data).is_informative else None
        return homogeneity_test(data, **settings.of_test), kept, str(error)


def _assembled(
    data: Samples,
    test: HomogeneityResult,
    model: ModelFit | None,
    shares: ProportionEstimate | None,
    accuracy: Accuracy,
    missing: Sequence[BayesmixWarning],
    settings: _Settings,
) -> Analysis:
    proportions, of_share = (shares.proportions, shares.warnings) if shares else ({}, ())
    return Analysis(
        names=data.names,
        data=data,
        test=test,
        proportions=proportions,
        share=shares,
        accuracy=accuracy,
        level=settings.level,
        seed=settings.seed,
        n_resamples=settings.n_resamples,
        state=settings.state._replace(model=model),
        warnings=_without_repeats(
            [*data.warnings, *missing],
            model.state.problem.warnings if model else (),
            of_share,
            [
                *disagreements(shares.shares if shares else {}, model),
                *(model.warnings if model else ()),
            ],
            test.warnings,
        ),
    )


def _without_repeats(*sources: Iterable[BayesmixWarning]) -> tuple[BayesmixWarning, ...]:
    """The methods raise some warnings in different words, and once is enough for a reader."""
    kept: list[BayesmixWarning] = []
    for source in sources:
        seen = {warning.kind for warning in kept} & _REPEATED_KINDS
        kept += [warning for warning in source if warning.kind not in seen]
    return distinct_warnings(kept)
