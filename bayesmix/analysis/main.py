"""`analyze`: the main job."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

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
from bayesmix.data.requirements import is_textbook
from bayesmix.data.samples import Samples
from bayesmix.homogeneity.main import homogeneity_test, permutation_only
from bayesmix.model.checks import UnfittableError, cluster_warnings
from bayesmix.model.family import Family
from bayesmix.model.transforms import TRANSFORMS
from bayesmix.samplers.registry import SamplerOption
from bayesmix.share.accuracy import held_out_accuracy
from bayesmix.share.checks import require_scorable
from bayesmix.share.prior import Prior, checked_prior
from bayesmix.share.proportion import estimate_proportion
from bayesmix.warnings import BayesmixWarning, DisagreementWarning, UnavailableWarning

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
    alpha: float = 0.05,
    n_resamples: int = 999,
    draws: int = DEFAULT_DRAWS,
    rng: Seed = None,
    workers: int | None = None,
) -> Analysis:
    """Say whether the groups differ, what share of each mixture each is, and what to doubt.

    This runs `homogeneity_test`, `estimate_proportion` and `fit`, and checks them against each
    other. The model takes two groups and one column. Beyond that, or if it cannot be fitted, the
    distribution-free answers are still given.

    Parameters
    ----------
    data
        The samples.
    family, sampler, transform, level, draws, rng, workers
        As in `fit`.
    proportion_prior
        As in `estimate_proportion`. The model takes it too.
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
    check_probability("level", level)
    prior = checked_prior(proportion_prior, data.names)
    if transform is not None:
        check_choice("transform", transform, TRANSFORMS)
    seed = as_seed(rng)
    for_test, for_fit = spawn(seed, 2)
    shared: dict[str, Any] = {"family": family, "transform": transform, "workers": workers}
    testing = {**shared, "n_resamples": n_resamples, "alpha": alpha, "rng": for_test}
    missing: list[BayesmixWarning] = []
    try:
        if not is_textbook(data):
            raise UnfittableError("The model takes two groups and one column.")
        test = homogeneity_test(data, sampler=sampler, draws=draws, **testing)
        shared |= {"level": level, "proportion_prior": prior or (1, 1), "rng": for_fit}
        model = fit(data, sampler=sampler, draws=draws, **shared)
    except UnfittableError as error:
        test, model = permutation_only(data, **testing), None
        missing += [
            UnavailableWarning(f"There is no posterior test and no model's share. {error}"),
            *cluster_warnings(data),
        ]
    shares = (
        estimate_proportion(data, level=level, proportion_prior=prior) if data.mixtures else None
    )
    if shares is None:
        kind = "test of the groups alone" if data.names[2:] else "two-sample test"
        missing.append(UnavailableWarning(f"{NO_MIXTURE} This is a {kind}."))
    proportions = shares.proportions if shares else {}
    of_share = frozenset(warning.kind for warning in (shares.warnings if shares else ()))
    return Analysis(
        names=data.names,
        data=data,
        test=test,
        proportions=proportions,
        share=shares,
        accuracy=shares.accuracy if shares else held_out_accuracy(data, level),
        fit=model,
        level=level,
        seed=seed,
        n_resamples=n_resamples,
        state=AnalysisState(family, transform, sampler, draws, workers, prior, of_share),
        warnings=_without_repeats(
            [*data.warnings, *missing, *_disagreements(proportions, model)],
            model.state.problem.warnings if model else (),
            shares.warnings if shares else (),
            model.warnings if model else (),
            test.warnings,
        ),
    )


def _disagreements(shares: Mapping[str, Estimate], model: Fit | None) -> Iterator[BayesmixWarning]:
    for name, share in shares.items():
        if model and not share.contains(modelled := model.proportions[name].estimate):
            yield DisagreementWarning(
                f"The model's share in {name} ({modelled:.3f}) lies outside the distribution-free "
                "interval, which suggests that the family is wrong. Use the distribution-free "
                "share, or try another family or a transform."
            )


def _without_repeats(*sources: Iterable[BayesmixWarning]) -> tuple[BayesmixWarning, ...]:
    """The methods raise some warnings in different words, and once is enough for a reader."""
    kept: list[BayesmixWarning] = []
    for source in sources:
        seen = {warning.kind for warning in kept} & _REPEATED_KINDS
        kept += [warning for warning in source if warning.kind not in seen]
    return distinct_warnings(kept)
