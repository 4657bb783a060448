"""The result of `analyze`."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayesmix.analysis.modelling import ModelOptions
from bayesmix.analysis.narrative.advice import Advice, advise, is_of_model
from bayesmix.analysis.narrative.answers import what_share, whether_they_differ
from bayesmix.analysis.narrative.change import how_it_changes
from bayesmix.analysis.narrative.details import in_detail
from bayesmix.analysis.narrative.drift import drift_rows
from bayesmix.analysis.narrative.text import Section, as_rows, as_text, headline
from bayesmix.analysis.narrative.trust import whether_to_trust
from bayesmix.bayes.fitting import DEFAULT_CHAINS
from bayesmix.bayes.free_fit import free_fit, has_fit
from bayesmix.bayes.implied import implied_family
from bayesmix.bayes.model_fit import ModelFit, model_of
from bayesmix.bayes.posterior_fit import Fit
from bayesmix.core.estimate import Estimate, Shares, described
from bayesmix.core.files import PathLike
from bayesmix.core.result import JSON_FORMAT, ProportionResult, Rows
from bayesmix.data.samples import Samples
from bayesmix.homogeneity.result import HomogeneityResult
from bayesmix.model.families.family import Family
from bayesmix.samplers.registry import SamplerOption
from bayesmix.share.accuracy import Accuracy
from bayesmix.share.assumptions import Assumptions
from bayesmix.share.precision import StudyDesign, study_design
from bayesmix.share.result import (
    ProportionEstimate,
    describe_assumptions,
    describe_differences,
    describe_mixture,
)
from bayesmix.share.sensitivity import Sensitivity
from bayesmix.share.threshold import Threshold
from bayesmix.share.trend import Trend
from bayesmix.warnings import BayesmixWarning


class AnalysisState(NamedTuple):
    """The options that no field holds, for a report to repeat, and any model or its refusal."""

    family: str | Family | None
    transform: str | None
    sampler: SamplerOption
    draws: int
    workers: int | None
    assumed: Assumptions
    shows_trend: bool
    options: ModelOptions
    model: ModelFit | None = None
    has_own_groups: bool = True  # and not controls that parts share
    refusal: str | None = None


def family_of(state: AnalysisState) -> tuple[str | Family | None, str]:
    """The family that the options call for, and those that implied it."""
    return implied_family(
        state.family,
        sampler=state.sampler != "auto",
        transform=state.transform is not None,
        **dict.fromkeys(state.options.keywords, True),
    )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Analysis(ProportionResult):
    """Whether the groups differ, their shares in each mixture, and what to doubt.

    Attributes
    ----------
    test
        The homogeneity test.
    share
        The distribution-free posterior, which has ``membership`` and ``save``. It is ``None``
        without unlabelled data.
    shares, proportion, proportions, differences, total, trend, design, accuracy, idata
        Those of that posterior, as in `ProportionEstimate`.
    sensitivity, threshold
        Likewise: what a drift would do, and how a cut-off sorts the groups.
    fit
        As from `fit`: with no family, the groups' means and SDs beside those shares, and with one,
        its model. It is ``None`` for a subsample, if a group has no labels, or if the model could
        not be fitted.
    """

    data: Samples
    test: HomogeneityResult
    share: ProportionEstimate | None
    accuracy: Accuracy
    level: float
    seed: int
    n_resamples: int
    state: AnalysisState

    @cached_property
    def fit(self) -> Fit | None:
        state = self.state
        if family_of(state)[0] is not None or not (state.has_own_groups and has_fit(self.data)):
            return state.model
        return free_fit(self.data, self.share, (DEFAULT_CHAINS, state.draws), self.level, self.seed)

    @property
    def shares(self) -> Shares:
        return self.share.shares if self.share else {}

    @property
    def differences(self) -> Mapping[tuple[str, str], Estimate]:
        return self.share.differences if self.share else {}

    @property
    def total(self) -> Mapping[str, Estimate]:
        return self.share.total if self.share else {}

    @property
    def trend(self) -> Trend | None:
        return self.share.trend if self.share else None

    @property
    def design(self) -> StudyDesign:
        return self.share.design if self.share else study_design(self.data.labelled, [])

    @property
    def sensitivity(self) -> Sensitivity | None:
        return self.share.sensitivity if self.share else None

    @property
    def threshold(self) -> Threshold | None:
        return self.share.threshold if self.share else None

    @property
    def idata(self) -> Any:
        return self.share.idata if self.share else None

    def to_dict(self) -> dict[str, Any]:
        """What ``bayesmix analyze --json`` prints."""
        return {
            "format": JSON_FORMAT,
            "level": self.level,
            "seed": self.seed,
            "variable": self.data.variable,
            "groups": list(self.names),
            "sizes": [group.size for group in self.data.groups.values()],
            "columns": list(self.data.columns),
            **describe_assumptions(self.state.assumed, self.share),
            "test": self.test.to_dict(),
            "mixtures": [
                {
                    "name": name,
                    "size": sample.size,
                    **describe_mixture(self.share, name),
                    "model_proportion": self.fit.proportions[name].to_dict() if self.fit else None,
                    "model_shares": described(self.fit.shares[name]) if self.fit else None,
                }
                for name, sample in self.data.mixtures.items()
                if self.share
            ],
            "differences": describe_differences(self.share) if self.share else [],
            "total": described(self.total) or None,
            "trend": trend.to_dict() if (trend := shown_trend(self)) else None,
            "design": self.design.to_dict(),
            "accuracy": self.accuracy.to_dict(),
            "model": _describe_model(self.fit) if self.fit else None,
            "warnings": [warning.to_dict() for warning in self.warnings],
        }

    def report(self, path: PathLike) -> None:
        """Write the analysis, with pictures, as one self-contained HTML page.

        Parameters
        ----------
        path
            The file. One that exists is replaced only once the new one is whole.
        """
        from bayesmix.display.report.writing import write_analysis_report

        write_analysis_report(self, path)

    def __repr__(self) -> str:
        return as_text(self._title(), sections(self), self.warnings)

    def _repr_html_(self) -> str:
        from bayesmix.display.report.jupyter import analysis_table

        return analysis_table(self)

    def _title(self) -> str:
        return headline(self.data)

    def _rows(self) -> Rows:
        return as_rows(sections(self))


def sections(analysis: Analysis) -> list[Section]:
    """The answers in plain words, and last the machinery behind them."""
    data, test, share = analysis.data, analysis.test, analysis.share
    of_drift = drift_rows(share, with_trend=analysis.state.shows_trend) if share else []
    return [
        whether_they_differ(data, test, analysis.accuracy),
        what_share(data, share),
        *([how_it_changes(trend, analysis.names)] if (trend := shown_trend(analysis)) else []),
        whether_to_trust(advice_of(analysis), of_drift, analysis.warnings),
        in_detail(data, test, share, model_of(analysis)),
    ]


def advice_of(analysis: Analysis) -> Advice:
    is_doubted = bool(model_warnings(analysis))
    return advise(analysis.data, analysis.test.verdict, analysis.share, doubts_model=is_doubted)


def model_warnings(analysis: Analysis) -> list[BayesmixWarning]:
    return [w for w in analysis.warnings if model_of(analysis) and is_of_model(w, analysis.share)]


def shown_trend(analysis: Analysis) -> Trend | None:
    return analysis.trend if analysis.state.shows_trend else None


def without_warnings(analysis: Analysis) -> str:
    """The printed answer, for a command that sends the warnings' text elsewhere."""
    return as_text(headline(analysis.data), sections(analysis), ())


def _describe_model(fit: Fit) -> dict[str, Any]:
    model, checks = model_of(fit), {"predictive_pvalue": fit.predictive_pvalue}
    checks |= fit.diagnostics._asdict()
    return {
        "family": model.family.name if model else None,
        "implied_by": (model.state.implied_by or None) if model else None,
        "transform": model.state.problem.transform.name if model else None,
        "sampler": dict(fit.sampler),
        "equal_scales": fit.settings.equal_scales,
        "location_prior": fit.settings.location_prior,
        "scale_prior": fit.settings.scale_prior,
        "medians": [
            described(own) if fit.data.columns[1:] else own.to_dict()
            for own in fit.medians.values()
        ],
        **{name: value if np.isfinite(value) else None for name, value in checks.items()},
    }
