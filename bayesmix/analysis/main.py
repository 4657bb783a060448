"""`analyze`: the main job."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesmix.bayes.fitting import DEFAULT_DRAWS, fit
from bayesmix.bayes.posterior_fit import Fit
from bayesmix.core.errors import check_probability
from bayesmix.core.estimate import Estimate
from bayesmix.core.files import PathLike
from bayesmix.core.parallel import Seed, as_seed
from bayesmix.core.result import (
    JSON_FORMAT,
    NO_MIXTURE,
    ProportionResult,
    Rows,
    distinct_warnings,
    raises_its_warnings,
)
from bayesmix.data.three_samples import ThreeSamples, describe_sizes
from bayesmix.display import narrative
from bayesmix.display.report.jupyter import analysis_table
from bayesmix.homogeneity.main import HomogeneityResult, homogeneity_test, permutation_only
from bayesmix.model.checks import UnfittableError, cluster_warnings
from bayesmix.model.family import Family
from bayesmix.samplers.registry import SamplerOption
from bayesmix.share.proportion import estimate_proportion
from bayesmix.warnings import BayesmixWarning, DisagreementWarning, UnavailableWarning

_REPEATED_KINDS = {"censored", "misfit", "small_sample", "unidentified"}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Analysis(ProportionResult):
    """Whether the groups differ, the share of the first in each mixture, and what to doubt.

    Attributes
    ----------
    test
        The homogeneity test.
    proportion, proportions, differences
        The distribution-free shares, and for several mixtures the differences between them.
    fit
        The posterior with free shares, which has the model's ``proportion``, ``membership`` and
        ``idata``. It is ``None`` if the model could not be fitted, and a warning says why.
    """

    data: ThreeSamples
    test: HomogeneityResult
    differences: Mapping[tuple[str, str], Estimate]
    fit: Fit | None
    level: float
    seed: int
    n_resamples: int
    _options: Mapping[str, Any]  # those that no field holds, for a report to repeat
    _share_warnings: frozenset[str]  # the kinds of warning that the distribution-free share raised

    def to_dict(self) -> dict[str, Any]:
        """What ``bayesmix analyze --json`` prints."""
        return {
            "format": JSON_FORMAT,
            "level": self.level,
            "seed": self.seed,
            "variable": self.data.variable,
            "groups": list(self.names),
            "sizes": [self.data.x.size, self.data.y.size],
            "test": self.test.to_dict(),
            "mixtures": [
                {
                    "name": name,
                    "size": sample.size,
                    "proportion": self.proportions[name].to_dict(),
                    "model_proportion": self.fit.proportions[name].to_dict() if self.fit else None,
                }
                for name, sample in self.data.mixtures.items()
            ],
            "differences": [
                {"mixtures": list(pair), "difference": difference.to_dict()}
                for pair, difference in self.differences.items()
            ],
            "model": _describe_model(self.fit) if self.fit else None,
            "warnings": [warning.to_dict() for warning in self.warnings],
        }

    def report(self, path: PathLike) -> None:
        """Write the analysis, with pictures, as one self-contained HTML page."""
        from bayesmix.display.report.writing import write_analysis_report

        write_analysis_report(self, path)

    def __repr__(self) -> str:
        return narrative.as_text(self, with_warnings=True)

    def _repr_html_(self) -> str:
        return analysis_table(self)

    def _title(self) -> str:
        return f"{self.data.variable}: {describe_sizes(self.data)}"

    def _rows(self) -> Rows:
        return narrative.as_rows(self)


@raises_its_warnings
def analyze(
    data: ThreeSamples,
    *,
    family: str | Family = "normal",
    sampler: SamplerOption = "auto",
    transform: str | None = None,
    level: float = 0.95,
    alpha: float = 0.05,
    n_resamples: int = 999,
    draws: int = DEFAULT_DRAWS,
    rng: Seed = None,
    workers: int | None = None,
) -> Analysis:
    """Say whether the groups differ, what share of each mixture is the first, and what to doubt.

    This runs `homogeneity_test`, `estimate_proportion` and `fit`, and checks them against each
    other. If the model cannot be fitted, the distribution-free answers are still given.

    Parameters
    ----------
    data
        The samples.
    family, sampler, transform, level, draws, rng, workers
        As in `fit`.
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
    check_probability("level", level)
    seed = as_seed(rng)
    for_test, for_fit = np.random.default_rng(seed).spawn(2)
    shared: dict[str, Any] = {"family": family, "transform": transform, "workers": workers}
    testing = {**shared, "n_resamples": n_resamples, "alpha": alpha, "rng": for_test}
    missing: list[BayesmixWarning] = []
    try:
        test = homogeneity_test(data, sampler=sampler, draws=draws, **testing)
        model = fit(data, sampler=sampler, draws=draws, level=level, rng=for_fit, **shared)
    except UnfittableError as error:
        test, model = permutation_only(data, **testing), None
        missing += [
            UnavailableWarning(f"There is no posterior test and no model's share. {error}"),
            *cluster_warnings(data),
        ]
    shares = estimate_proportion(data, level=level) if data.mixtures else None
    if shares is None:
        missing.append(UnavailableWarning(f"{NO_MIXTURE} This is a two-sample test."))
    proportions = shares.proportions if shares else {}
    return Analysis(
        names=data.names,
        data=data,
        test=test,
        proportions=proportions,
        differences=shares.differences if shares else {},
        fit=model,
        level=level,
        seed=seed,
        n_resamples=n_resamples,
        _options={**shared, "sampler": sampler, "draws": draws},
        _share_warnings=frozenset(w.kind for w in (shares.warnings if shares else ())),
        warnings=_without_repeats(
            [*data.warnings, *missing, *_disagreements(proportions, model)],
            model._problem.warnings if model else (),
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


def _describe_model(model: Fit) -> dict[str, Any]:
    diagnostics = model.diagnostics._asdict()
    return {
        "family": model.family.name,
        "transform": model._problem.transform.name,
        "sampler": dict(model.sampler),
        "medians": [median.to_dict() for median in model.medians.values()],
        "predictive_pvalue": model.predictive_pvalue,
        **{name: value if np.isfinite(value) else None for name, value in diagnostics.items()},
    }
