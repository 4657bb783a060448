"""The result of `homogeneity_test`."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from bayesmix.bayes.fitting import fit
from bayesmix.bayes.free_fit import has_fit
from bayesmix.bayes.model_fit import ModelFit
from bayesmix.bayes.posterior_fit import Fit
from bayesmix.core.estimate import SimulatedPValue, format_pvalue, pvalue_fields
from bayesmix.core.result import Result, Rows, as_frame, quietly
from bayesmix.data.samples import Samples, describe_sizes, has_batches, is_subsample, labelled_only
from bayesmix.homogeneity.calibration import Calibration
from bayesmix.homogeneity.effects import Effect, effect_rows, free_effects, model_effects
from bayesmix.homogeneity.verdict import Judgement, Verdict

if TYPE_CHECKING:
    import pandas as pd

_CALIBRATIONS = {
    "rows": "by shuffling the labels",
    "within": "by shuffling within {units}",
    "whole": "by shuffling whole {units}",
    "survey": "by the design's variance",
}


class HomogeneityState(NamedTuple):
    """``shape`` is the number of chains and of draws. Only a named family has the last two."""

    data: Samples
    judgement: Judgement
    level: float
    shape: tuple[int, int]
    seed: int
    model: ModelFit | None = None
    calibration: Calibration | None = None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class HomogeneityResult(Result):
    """Three p-values for "the groups are the same", and a verdict.

    Each p-value is a float that also has ``mcse`` and ``is_bound``. One that was skipped, or for
    which the labels are too few, is ``None``.

    Attributes
    ----------
    statistic, posterior_pvalue
        Q and the posterior p-value: of the normal scores, or under a named family as published.
        The published one rejects too often.
    pvalue
        That test, calibrated. With no family it is ``permutation_pvalue``. With one it is
        simulated, and exact if the family is right.
    permutation_pvalue
        The test of the normal scores, calibrated by shuffling the labels as the design allows. It
        is exact for any distribution. With weights or strata it comes from an F instead.
    pairs
        The same for each pair of groups, adjusted for the number of pairs.
    verdict
        ``"differ"`` if ``permutation_pvalue`` is at most ``alpha``, ``"too few labels"`` if no
        arrangement of the labels could have made it so, and otherwise ``"no evidence"``.
    effects
        For each pair of groups and each column: its ``groups`` and ``column``, and their
        ``standardised_difference``, ``scale_ratio`` and ``overlap``, from the labelled rows alone.
    fit
        As from `fit`. Under a named family, it is the posterior behind Q. A subsample has none.
    """

    statistic: float | None = None
    posterior_pvalue: SimulatedPValue | None = None
    pvalue: SimulatedPValue | None = None
    permutation_pvalue: SimulatedPValue | None = None
    pairs: Mapping[tuple[str, str], SimulatedPValue] = field(default_factory=dict)
    verdict: Verdict | None = None
    alpha: float
    state: HomogeneityState

    @functools.cached_property
    def effects(self) -> tuple[Effect, ...]:
        state = self.state
        if state.model:
            return model_effects(state.model.state)
        if is_subsample(state.data) or (labelled := labelled_only(state.data)) is None:
            return ()
        return free_effects(labelled, state.level, state.seed)

    @functools.cached_property
    def fit(self) -> Fit | None:
        state, (chains, draws) = self.state, self.state.shape
        if state.model or not has_fit(state.data):
            return state.model
        with quietly():
            return fit(state.data, chains=chains, draws=draws, level=state.level, rng=state.seed)

    def to_frame(self) -> "pd.DataFrame":
        """``permutation_pvalue`` and ``pairs``: a row for all the ``groups``, then each pair."""
        tests = [("all", self.permutation_pvalue)]
        tests += [(" vs ".join(pair), p) for pair, p in self.pairs.items()]
        return as_frame({"groups": groups, **self._finding(p)} for groups, p in tests)

    def to_dict(self) -> dict[str, Any]:
        """The p-values, the effects and the verdict, in a form that JSON can hold."""
        return {
            "statistic": self.statistic,
            **pvalue_fields("posterior_pvalue", self.posterior_pvalue),
            **pvalue_fields("pvalue", self.pvalue),
            **pvalue_fields("permutation_pvalue", self.permutation_pvalue),
            "pairs": [{"groups": list(pair), **self._finding(p)} for pair, p in self.pairs.items()],
            "effects": [effect.to_dict() for effect in self.effects],
            "alpha": self.alpha,
            "verdict": self.verdict,
        }

    def _finding(self, pvalue: SimulatedPValue | None) -> dict[str, Any]:
        differ = None if pvalue is None else bool(pvalue <= self.alpha)
        return {**pvalue_fields("pvalue", pvalue), "differ": differ}

    def _title(self) -> str:
        data = self.state.data
        kind = "Homogeneity" if data.mixtures or len(data.names) > 2 else "Two-sample homogeneity"
        return f"{kind} test on {describe_sizes(data)}"

    def _rows(self) -> Rows:
        verdict = [("Verdict", f"{self.verdict} (level {self.alpha:g})")] if self.verdict else []
        model = self.state.model
        family = [("Family", model.state.description)] if model else []
        tests = [*family, *posterior_rows(self), *calibrated_rows(self)]
        return tests + verdict + effect_rows(self.effects)


def posterior_rows(test: HomogeneityResult) -> Rows:
    labelled = {"Posterior test, normal scores": test.posterior_pvalue}
    if model := test.state.model:
        labelled = {
            "Posterior test, as published": test.posterior_pvalue,
            f"The same, calibrated ({model.family.name})": test.pvalue,
        }
    return [(label, format_pvalue(p)) for label, p in labelled.items() if p is not None]


def calibrated_rows(test: HomogeneityResult) -> Rows:
    if test.permutation_pvalue is None:
        return []
    return [(how_calibrated(test).capitalize(), format_pvalue(test.permutation_pvalue))]


def how_calibrated(test: HomogeneityResult) -> str:
    scored = test.state.judgement.test
    units = "batches" if has_batches(test.state.data) else "clusters"
    return _CALIBRATIONS[scored.scheme if scored else "rows"].format(units=units)
