"""The attributable fraction as the command gives it: a fit, its checks and cut-offs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayesmix.core.estimate import Estimate, format_pvalue
from bayesmix.core.parallel import Seed, as_generator
from bayesmix.core.result import Result, Rows, distinct_warnings, rows_of, title_of
from bayesmix.core.text import rounded
from bayesmix.el.attributable.case_table import Cases
from bayesmix.el.attributable.cutoffs import CutoffAccuracy
from bayesmix.el.attributable.fit import compound
from bayesmix.el.attributable.result import CompoundFit
from bayesmix.el.hypothesis import HypothesisTest
from bayesmix.el.solver.profile import chi2_cutoff
from bayesmix.warnings import (
    BayesmixWarning,
    DisagreementWarning,
    MisfitWarning,
    SmallSampleWarning,
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Attribution(Result):
    """A fit with its checks. ``names`` are the labels of the mixture and the training sample."""

    fit: CompoundFit
    names: tuple[str, str] = ("mixture", "training")
    variable: str = "level"
    binomial: CompoundFit | None = None
    goodness_of_fit: HypothesisTest | None = None
    cutoffs: Mapping[float, float | None] | None = None
    accuracy: Mapping[float, CutoffAccuracy] = field(default_factory=dict)  # of those reached

    def to_dict(self) -> dict[str, Any]:
        payload = self.fit.to_dict()
        payload["mixture"]["name"], payload["training"]["name"] = self.names
        return payload | {
            "binomial_proportion": self.binomial and self.binomial.proportion.to_dict(),
            "goodness_of_fit": self.goodness_of_fit and self.goodness_of_fit.to_dict(),
            "cutoffs": [
                {"probability": p, "level": at, "sensitivity": None, "specificity": None}
                | (self.accuracy[p].to_dict() if p in self.accuracy else {})
                for p, at in (self.cutoffs or {}).items()
            ],
            "warnings": [warning.to_dict() for warning in self.warnings],
        }

    def _title(self) -> str:
        return f"{title_of(self.fit)}: {self.names[0]} against {self.names[1]}"

    def _rows(self) -> Rows:
        checks = []
        if self.binomial:
            checks.append(("From zeros alone, by likelihood", str(self.binomial.proportion)))
        if self.goodness_of_fit:
            checks.append(("Goodness of fit", format_pvalue(self.goodness_of_fit.pvalue)))
        for probability, level in (self.cutoffs or {}).items():
            text = "not reached" if level is None else f"at {self.variable} {rounded(level)}"
            checks.append((f"P(disease) = {probability:g}", text))
            if rule := self.accuracy.get(probability):
                checks.append(("... sensitivity, at or above it", _rate_text(rule.sensitivity)))
                checks.append(("... specificity", _rate_text(rule.specificity)))
        rows = rows_of(self.fit)
        first_assumption = len(rows) - len(self.fit.assumptions)
        return [*rows[:first_assumption], *checks, *rows[first_assumption:]]


def _rate_text(rate: Estimate) -> str:
    return f"{rate.estimate:.3f}" if rate.low is None else str(rate)


def attribute(
    cases: Cases,
    *,
    variable: str,
    probabilities: Sequence[float],
    n_resamples: int,
    rng: Seed,
    **options: Any,
) -> Attribution:
    """`compound` with these options, and the binomial estimate, goodness of fit and cut-offs."""
    generator, mixture, training = as_generator(rng), cases.mixture, cases.training
    fit = compound(mixture, training, n_resamples=n_resamples, rng=generator, **options)
    warnings = [*cases.warnings, *fit.posterior.warnings]
    binomial = goodness = cutoffs = None
    if fit.method != "binomial":
        if fit.proportion.low:  # without disease, cut-offs have no meaning
            cutoffs = {probability: fit.cutoff(probability) for probability in probabilities}
        if np.any(training.values == 0):
            binomial = compound(mixture, training, method="binomial", level=fit.level)
            warnings += _disagreement(fit, binomial)
    if fit.method == "semiparametric" and n_resamples:
        goodness = fit.goodness_of_fit(n_resamples=n_resamples, rng=generator)
        warnings += goodness.warnings
        if goodness.pvalue <= 0.05:
            warnings.append(
                MisfitWarning(
                    f"The tilt does not fit the levels ({format_pvalue(goodness.pvalue)}), so the "
                    "share may be biased. Try another transform, or the binomial method."
                )
            )
    reached = {p: at for p, at in (cutoffs or {}).items() if at is not None and 0 < at < np.inf}
    accuracy: dict[float, CutoffAccuracy] = {}
    if reached:
        rules = fit.accuracy([*reached.values()], n_resamples=n_resamples, rng=generator)
        # A cut-off beyond the data casts no doubt on the share, and is shown without rates.
        accuracy = {
            p: rule
            for p, rule in zip(reached, rules, strict=True)
            if SmallSampleWarning not in map(type, rule.warnings)
        }
        warnings += [warning for rule in accuracy.values() for warning in rule.warnings]
    return Attribution(
        fit=fit,
        names=cases.names,
        accuracy=accuracy,
        variable=variable,
        binomial=binomial,
        goodness_of_fit=goodness,
        cutoffs=cutoffs,
        warnings=distinct_warnings(warnings),
    )


def _disagreement(fit: CompoundFit, binomial: CompoundFit) -> list[BayesmixWarning]:
    """The zeros are part of the fit, so they should not reject its estimate."""
    if binomial.profile(fit.proportion.estimate) <= chi2_cutoff(0.99):
        return []
    message = (
        f"The zeros alone give a share of {binomial.proportion.estimate:.3f} and rule out "
        f"{fit.proportion.estimate:.3f}. Either the model of the levels is wrong, or diseased "
        "cases can have a zero. Try another transform, and check the assumptions."
    )
    return [DisagreementWarning(message)]
