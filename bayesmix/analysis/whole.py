"""The analysis of one set of samples: its shares, its test and any model."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from bayesmix.analysis.modelling import NO_MODEL, disagreements, require_model
from bayesmix.analysis.result import Analysis, AnalysisState
from bayesmix.analysis.settings import Settings
from bayesmix.bayes.fitting import fit
from bayesmix.bayes.model_fit import as_implied
from bayesmix.core.parallel import spawn
from bayesmix.core.result import NO_MIXTURE, distinct_warnings
from bayesmix.data.periods import require_axis
from bayesmix.data.samples import Samples, has_share
from bayesmix.homogeneity.main import homogeneity_test
from bayesmix.model.requirements import UnfittableError
from bayesmix.share.assumptions import Assumptions, checked_assumptions, require_scorable
from bayesmix.share.contrasts.trend import NO_TREND
from bayesmix.share.estimate import estimate_proportion
from bayesmix.share.result import ProportionEstimate
from bayesmix.share.score.accuracy import held_out_accuracy
from bayesmix.warnings import BayesmixWarning, UnavailableWarning

_NO_TEST = "There is no published test, which takes no informative prior."
_REPEATED_KINDS = {"misfit", "small_sample", "unidentified"}


def analyze_whole(data: Samples, keywords: Mapping[str, Any], settings: Settings) -> Analysis:
    require_scorable(data, "analyze", mixture=False)
    assumed = checked_assumptions(data, **keywords)
    settings.options.check(data)
    if settings.shows_trend:
        require_axis([*data.mixtures], "mixtures")
    share = None
    if has_share(data):
        share = estimate_proportion(data, level=settings.level, **assumed.keywords)
    return with_model(data, share, assumed, settings)


def with_model(
    data: Samples, share: ProportionEstimate | None, assumed: Assumptions, settings: Settings
) -> Analysis:
    accuracy = share and share.accuracy
    accuracy = accuracy or held_out_accuracy(data, settings.level, assumed.score(data.columns))
    state, missing = (
        AnalysisState(data, *_modelled(data, assumed, settings), accuracy, assumed, settings),
        [],
    )
    if state.refusal:
        missing.append(f"{_NO_TEST if state.model else NO_MODEL} {state.refusal}")
    if share is None:
        kind = "test of the groups alone" if len(data.names) > 2 else "two-sample test"
        missing.append(f"{NO_MIXTURE} This is a {kind}.")
    elif settings.shows_trend and share.trend is None:
        missing.append(NO_TREND)
    return as_analysis(state, share, [*map(UnavailableWarning, missing)])


def as_analysis(
    state: AnalysisState, share: ProportionEstimate | None, missing: Sequence[BayesmixWarning] = ()
) -> Analysis:
    model = state.model
    warnings = _without_repeats(
        [*state.data.warnings, *missing],
        model.state.problem.warnings if model else (),
        share.warnings if share else (),
        [*disagreements(share.shares if share else {}, model), *(model.warnings if model else ())],
        state.test.warnings,
    )
    proportions = share.proportions if share else {}
    return Analysis(
        names=state.data.names, proportions=proportions, share=share, state=state, warnings=warnings
    )


def _modelled(data: Samples, assumed: Assumptions, settings: Settings) -> tuple[Any, Any, Any]:
    """The test, and any family's fit, with the reason if that or its test is missing."""
    (family, implied_by), options = settings.implied_family, settings.options
    if family is None:
        return homogeneity_test(data, **settings.of_test), None, None
    shared: dict[str, Any] = {
        "family": family,
        "sampler": settings.sampler,
        "transform": settings.transform,
    }
    model = None
    try:
        require_model(data, options, settings.sampler, settings.draws)
        fitted = fit(
            data,
            proportion_prior=assumed.prior,
            draws=settings.draws,
            level=settings.level,
            rng=spawn(settings.seed, 2)[1],
            workers=settings.workers,
            **shared,
            **options.keywords,
        )
        model = as_implied(fitted, implied_by)
        return homogeneity_test(data, **shared, **options.of_test, **settings.of_test), model, None
    except UnfittableError as error:
        kept = model if options.priors(data).is_informative else None
        return homogeneity_test(data, **settings.of_test), kept, str(error)


def _without_repeats(*sources: Iterable[BayesmixWarning]) -> tuple[BayesmixWarning, ...]:
    """The methods raise some warnings in different words, and once is enough for a reader."""
    kept: list[BayesmixWarning] = []
    for source in sources:
        seen = {warning.kind for warning in kept} & _REPEATED_KINDS
        kept += [warning for warning in source if warning.kind not in seen]
    return distinct_warnings(kept)
