"""`analyze`: the main job."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from bayesmix.analysis.result import Analysis, AnalysisState
from bayesmix.bayes.fitting import DEFAULT_DRAWS, fit
from bayesmix.bayes.posterior_fit import Fit
from bayesmix.core.errors import check_choice, check_probability
from bayesmix.core.estimate import Estimate
from bayesmix.core.parallel import Seed, as_seed, spawn
from bayesmix.core.result import (
    NO_MIXTURE,
    distinct_warnings,
    raises_its_warnings,
)
from bayesmix.core.text import listing
from bayesmix.data.periods import require_axis
from bayesmix.data.requirements import is_textbook
from bayesmix.data.samples import (
    Samples,
    absent_groups,
    has_batches,
    has_share,
    is_subsample,
    is_survey,
    labelled_only,
)
from bayesmix.data.share_prior import Prior
from bayesmix.homogeneity.main import homogeneity_test, permutation_only
from bayesmix.homogeneity.result import HomogeneityResult
from bayesmix.model.checks import UnfittableError, cluster_warnings
from bayesmix.model.family import Family
from bayesmix.model.transforms import TRANSFORMS
from bayesmix.samplers.registry import SamplerOption
from bayesmix.share.accuracy import Accuracy, held_out_accuracy
from bayesmix.share.assumptions import Validation, checked_assumptions
from bayesmix.share.checks import require_scorable
from bayesmix.share.proportion import estimate_proportion
from bayesmix.share.result import ProportionEstimate
from bayesmix.share.trend import NO_TREND
from bayesmix.warnings import BayesmixWarning, DisagreementWarning, UnavailableWarning

NO_MODEL = "There is no posterior test and no model's share."
_REPEATED_KINDS = {"misfit", "small_sample", "unidentified"}


@raises_its_warnings
def analyze(
    data: Samples,
    *,
    family: str | Family = "normal",
    sampler: SamplerOption = "auto",
    transform: str | None = None,
    level: float = 0.95,
    proportion_prior: Prior | None = None,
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

    This runs `homogeneity_test`, `estimate_proportion` and `fit`, and checks them against each
    other. The model takes two groups and one column, as separate samples without weights.
    Beyond that, or if it cannot be fitted, the distribution-free answers are still given.

    Parameters
    ----------
    data
        The samples.
    family, sampler, transform, level, draws, rng, workers
        As in `fit`.
    proportion_prior
        As in `estimate_proportion`. The model takes it too.
    drift, trust, threshold, validation
        As in `estimate_proportion`. They change the shares, but not the test or the model.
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
    state = AnalysisState(family, transform, sampler, draws, workers, assumed, trend)
    settings = _checked(state, level, alpha, n_resamples, rng)
    if trend:
        require_axis([*data.mixtures], "mixtures")
    missing: list[BayesmixWarning] = []
    try:
        if not is_textbook(data):
            raise UnfittableError(_why_no_model(data))
        test = homogeneity_test(data, sampler=sampler, draws=draws, **settings.of_test)
        model = fit(
            data,
            family=family,
            sampler=sampler,
            transform=transform,
            level=level,
            proportion_prior=assumed.prior or (1, 1),
            draws=draws,
            rng=spawn(settings.seed, 2)[1],
            workers=workers,
        )
    except UnfittableError as error:
        test, model = _without_model(data, settings.of_test), None
        missing += [UnavailableWarning(f"{NO_MODEL} {error}"), *_ignored_clusters(data)]
    if not has_share(data):
        kind = "test of the groups alone" if data.names[2:] else "two-sample test"
        missing.append(UnavailableWarning(f"{NO_MIXTURE} This is a {kind}."))
        return _assembled(
            data, test, model, None, held_out_accuracy(data, level), missing, settings
        )
    shares = estimate_proportion(data, level=level, **assumed.keywords)
    if trend and shares.trend is None:
        missing.append(UnavailableWarning(NO_TREND))
    return _assembled(data, test, model, shares, shares.accuracy, missing, settings)


def analyze_sharing(
    shares: Mapping[str, ProportionEstimate],
    *,
    level: float,
    alpha: float,
    n_resamples: int,
    rng: Seed,
    **options: Any,
) -> dict[str, Analysis]:
    """For parts that have the same labelled rows. Those are tested once, and there is no model."""
    first = next(iter(shares.values()))
    state = AnalysisState(**options, assumed=first.state.assumed, shows_trend=False)
    settings = _checked(state, level, alpha, n_resamples, rng)
    test = _without_model(labelled_only(first.data) or first.data, settings.of_test)
    missing = _ignored_clusters(first.data)
    return {
        name: _assembled(own.data, test, None, own, first.accuracy, missing, settings)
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
        state = self.state
        model = {"family": state.family, "transform": state.transform, "workers": state.workers}
        rng = spawn(self.seed, 2)[0]
        return model | {"n_resamples": self.n_resamples, "alpha": self.alpha, "rng": rng}


def _checked(
    state: AnalysisState, level: float, alpha: float, n_resamples: int, rng: Seed
) -> _Settings:
    check_probability("level", level)
    if state.transform is not None:
        check_choice("transform", state.transform, TRANSFORMS)
    return _Settings(state, level, alpha, n_resamples, as_seed(rng))


def _assembled(
    data: Samples,
    test: HomogeneityResult,
    model: Fit | None,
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
        fit=model,
        level=settings.level,
        seed=settings.seed,
        n_resamples=settings.n_resamples,
        state=settings.state,
        warnings=_without_repeats(
            [*data.warnings, *missing],
            model.state.problem.warnings if model else (),
            of_share,
            [*_disagreements(proportions, model), *(model.warnings if model else ())],
            test.warnings,
        ),
    )


def _ignored_clusters(data: Samples) -> list[BayesmixWarning]:
    """Without the model, only the labelled rows are tested."""
    return [*cluster_warnings(data)] if any(g.clusters for g in data.groups.values()) else []


def _why_no_model(data: Samples) -> str:
    if is_subsample(data):
        return "The model takes the labelled rows as separate samples, and not as a subsample."
    if absent_groups(data):
        return "The model needs labelled rows of every group."
    if has_batches(data):
        return "The model takes no batches."
    if is_survey(data):
        return "The model takes no survey weights or strata."
    return "The model takes two groups and one column."


def _without_model(data: Samples, testing: Mapping[str, Any]) -> HomogeneityResult:
    """Picking labels by their values leaves them exchangeable if the groups are alike."""
    if all(group.size for group in data.groups.values()):
        return permutation_only(data, **testing)
    if (seen := labelled_only(data)) is not None:
        return permutation_only(seen, **testing)
    return replace(
        permutation_only(data, **{**testing, "n_resamples": 0}), verdict="too few labels"
    )


def _disagreements(shares: Mapping[str, Estimate], model: Fit | None) -> Iterator[BayesmixWarning]:
    modelled = {name: own.estimate for name, own in (model.proportions if model else {}).items()}
    if outside := [f"{m} ({x:.3f})" for m, x in modelled.items() if not shares[m].contains(x)]:
        yield DisagreementWarning(
            f"The model's share in {listing(outside)} lies outside the distribution-free interval, "
            "which suggests that the model is wrong. Do not quote the model's share."
        )


def _without_repeats(*sources: Iterable[BayesmixWarning]) -> tuple[BayesmixWarning, ...]:
    """The methods raise some warnings in different words, and once is enough for a reader."""
    kept: list[BayesmixWarning] = []
    for source in sources:
        seen = {warning.kind for warning in kept} & _REPEATED_KINDS
        kept += [warning for warning in source if warning.kind not in seen]
    return distinct_warnings(kept)
