"""How much the groups differ, by the model's posterior from the labelled rows alone.

A skewed mixture looks like two groups that differ, so with it the intervals would be narrow and
wrong whenever the family is.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesmix.bayes.state import FitState
from bayesmix.core.arrays import FloatArray
from bayesmix.core.estimate import Estimate
from bayesmix.core.result import Rows
from bayesmix.core.text import spoken
from bayesmix.data.samples import labelled_only
from bayesmix.model.family import Family
from bayesmix.model.problem import standardised
from bayesmix.samplers.base import Posterior, Settings
from bayesmix.samplers.registry import SAMPLERS

_SETTINGS = Settings(draws=1000, chains=2, workers=1)
_N_NODES = 100
_MOST_LISTED = 6
_MEASURES = ("standardised_difference", "scale_ratio", "overlap")


@dataclass(frozen=True, kw_only=True)
class Effect:
    """How one column differs between two groups, on the transformed scale if there is a transform.

    Each figure is a posterior median with an equal-tailed interval.

    Attributes
    ----------
    standardised_difference
        The first group's median less the second's, over the root mean square of their SDs: Cohen's
        d. Outside the normal family, an SD is the interquartile range over 1.349.
    scale_ratio
        The first group's scale over the second's.
    overlap
        The area under both densities, from 0 to 1. Its interval never quite reaches 1.
    """

    groups: tuple[str, str]
    column: str
    standardised_difference: Estimate
    scale_ratio: Estimate
    overlap: Estimate

    def to_dict(self) -> dict[str, Any]:
        figures = {name: getattr(self, name).to_dict() for name in _MEASURES}
        return {"groups": list(self.groups), "column": self.column, **figures}


def effects_of(state: FitState) -> tuple[Effect, ...]:
    """For each pair of groups, and each column."""
    problem, level = state.problem, state.settings.level
    data, layout = labelled_only(problem.data), problem.layout._replace(n_mixtures=0)
    assert data is not None
    alone = standardised(data, problem.family, problem.transform, layout, problem.priors)
    rng = np.random.default_rng([state.settings.seed, 3])
    theta = SAMPLERS["auto"](Posterior(alone, None), _SETTINGS, rng).theta.reshape(-1, layout.size)
    location, scale = layout.locations(theta).T, layout.scales(theta).T
    effects = []
    for pair in itertools.combinations(range(layout.n_groups), 2):
        for column, mu, sigma in zip(data.columns, location[:, pair], scale[:, pair], strict=True):
            draws = _measures(problem.family, mu, sigma)
            figures = {
                name: _summary(own, level) for name, own in zip(_MEASURES, draws, strict=True)
            }
            if layout.has_equal_scales:
                figures["scale_ratio"] = Estimate(estimate=1.0, level=level)
            groups = data.names[pair[0]], data.names[pair[1]]
            effects.append(Effect(groups=groups, column=column, **figures))
    return tuple(effects)


def effect_rows(effects: Sequence[Effect]) -> Rows:
    """All of a few. Of more, the column that parts each pair best, and then the closest pairs."""
    has_columns, shown = len({effect.column for effect in effects}) > 1, list(effects)
    if len(shown) > _MOST_LISTED:
        by_pair = itertools.groupby(effects, lambda effect: effect.groups)
        shown = [min(own, key=lambda effect: effect.overlap.estimate) for _, own in by_pair]
    if len(shown) > _MOST_LISTED:
        shown = sorted(shown, key=lambda effect: -effect.overlap.estimate)[:_MOST_LISTED]
    rows = [
        (" minus ".join(map(spoken, own.groups)), f"{own.column}: " * has_columns + _in_words(own))
        for own in shown
    ]
    rest = len(effects) - len(shown)
    return rows + [("Other differences", f"{rest} more in `effects` and the JSON")] * bool(rest)


def _measures(family: Family, mu: FloatArray, sigma: FloatArray) -> tuple[FloatArray, ...]:
    """The arguments have a row of draws for each of the two groups."""
    medians = mu + sigma * family.quantile(0.5)
    sd = family.standard.normal_equivalent[1] * np.hypot(*sigma) / np.sqrt(2)
    # The overlap is the mean of 2·min(f, g)/(f + g) under (f + g)/2, here at each one's quantiles.
    nodes = family.quantile((np.arange(_N_NODES) + 0.5) / _N_NODES)[:, None, None]
    theirs = family.logpdf((mu + sigma * nodes - mu[::-1]) / sigma[::-1]) - np.log(sigma[::-1])
    odds = np.exp(-np.abs(theirs - family.logpdf(nodes) + np.log(sigma)))
    overlap = (2 * odds / (1 + odds)).mean(axis=(0, 1))
    return (medians[0] - medians[1]) / sd, sigma[0] / sigma[1], overlap


def _summary(draws: FloatArray, level: float) -> Estimate:
    low, middle, high = np.quantile(draws, [(1 - level) / 2, 0.5, (1 + level) / 2]).tolist()
    return Estimate(estimate=middle, low=low, high=high, level=level)


def _in_words(effect: Effect) -> str:
    parts = [_brief(effect.standardised_difference, " SD"), f"overlap {_brief(effect.overlap)}"]
    if effect.scale_ratio.low is not None:
        parts.insert(1, f"ratio of scales {_brief(effect.scale_ratio)}")
    return "; ".join(parts)


def _brief(figure: Estimate, unit: str = "") -> str:
    estimate, low, high = (f"{x:,.2f}" for x in (figure.estimate, figure.low, figure.high))
    return f"{estimate}{unit} ({low} to {high})"
