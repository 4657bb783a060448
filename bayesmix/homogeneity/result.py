"""The result of `homogeneity_test`."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from bayesmix.bayes.posterior_fit import Fit
from bayesmix.core.estimate import SimulatedPValue, format_pvalue, pvalue_fields
from bayesmix.core.result import Result, Rows
from bayesmix.data.samples import Samples, describe_sizes
from bayesmix.homogeneity.calibration import Calibration
from bayesmix.homogeneity.effects import Effect, effect_rows, effects_of

Verdict = Literal["differ", "depends on family", "no evidence", "too few labels"]


class HomogeneityState(NamedTuple):
    data: Samples
    calibration: Calibration | None = None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class HomogeneityResult(Result):
    """Three p-values for "the groups are the same", and a verdict.

    Each p-value is a float that also has ``mcse`` and ``is_bound``. A part that was skipped, or
    that needs a model which could not be fitted, is ``None``.

    Attributes
    ----------
    statistic, posterior_pvalue
        Q and the posterior p-value, as published. That p-value rejects too often.
    pvalue
        Q calibrated by simulation: exact if the family is right.
    permutation_pvalue
        Exact for any distribution, and approximate if the groups have different detection limits.
    pairs
        The permutation p-value of each pair of groups, adjusted for the number of pairs.
    verdict
        ``"differ"`` if the permutation test rejects at ``alpha``, ``"depends on family"`` if only
        ``pvalue`` does, ``"too few labels"`` if no arrangement of the labels could have, and
        otherwise ``"no evidence"``.
    effects
        For each pair of groups and each column: its ``groups`` and ``column``, and the model's
        ``standardised_difference``, ``scale_ratio`` and ``overlap``, from the labelled rows alone.
    fit
        The posterior behind Q.
    """

    statistic: float | None = None
    posterior_pvalue: SimulatedPValue | None = None
    pvalue: SimulatedPValue | None = None
    permutation_pvalue: SimulatedPValue | None = None
    pairs: Mapping[tuple[str, str], SimulatedPValue] = field(default_factory=dict)
    verdict: Verdict | None = None
    alpha: float
    fit: Fit | None = None
    state: HomogeneityState

    @functools.cached_property
    def effects(self) -> tuple[Effect, ...]:
        return effects_of(self.fit.state) if self.fit else ()

    def to_dict(self) -> dict[str, Any]:
        return {
            "statistic": self.statistic,
            **pvalue_fields("posterior_pvalue", self.posterior_pvalue),
            **pvalue_fields("pvalue", self.pvalue),
            **pvalue_fields("permutation_pvalue", self.permutation_pvalue),
            "pairs": [
                {"groups": list(pair), **pvalue_fields("pvalue", p), "differ": p <= self.alpha}
                for pair, p in self.pairs.items()
            ],
            "effects": [effect.to_dict() for effect in self.effects],
            "alpha": self.alpha,
            "verdict": self.verdict,
        }

    def _title(self) -> str:
        data = self.state.data
        kind = "Homogeneity" if data.mixtures or data.names[2:] else "Two-sample homogeneity"
        return f"{kind} test on {describe_sizes(data)}"

    def _rows(self) -> Rows:
        verdict = [("Verdict", f"{self.verdict} (level {self.alpha:g})")] if self.verdict else []
        pvalue = self.permutation_pvalue
        shuffled = (
            [] if pvalue is None else [("Permutation check (any shape)", format_pvalue(pvalue))]
        )
        return model_pvalue_rows(self) + shuffled + verdict + effect_rows(self.effects)


def model_pvalue_rows(test: HomogeneityResult) -> Rows:
    family = test.fit.family.name if test.fit else ""
    labelled = {
        "Posterior test, as published": test.posterior_pvalue,
        f"The same, calibrated ({family})": test.pvalue,
    }
    return [(label, format_pvalue(p)) for label, p in labelled.items() if p is not None]
