"""All that a fit consists of, for the code that tests, draws, labels and saves it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.diagnostics import Diagnostics
from bayesmix.core.estimate import Estimate
from bayesmix.core.result import choose_mixture
from bayesmix.model.likelihood import expit
from bayesmix.model.problem import Problem
from bayesmix.warnings import BayesmixWarning

_MEMBERSHIP_DRAWS = 1000


@dataclass(frozen=True, kw_only=True)
class FitSettings:
    """What it takes, beside the data, the family and the sampler, to repeat a fit."""

    proportion: str | float
    proportion_prior: tuple[float, float]
    level: float
    seed: int
    version: str


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FitState:
    """A problem, its draws and their summaries. `Fit` is the public view of one."""

    problem: Problem
    theta: FloatArray  # (chain, draw, parameter), in standard units with shares as logits
    statistics: Mapping[str, Any]  # the sampler's, each of shape (chain, draw)
    sampler: Mapping[str, Any]
    settings: FitSettings
    proportions: Mapping[str, Estimate]
    diagnostics: Diagnostics
    predictive_pvalue: float
    warnings: tuple[BayesmixWarning, ...]

    @property
    def has_free_shares(self) -> bool:
        return self.settings.proportion == "free"

    @property
    def shares(self) -> FloatArray:
        """The first group's share, with shape (chain, draw, mixture)."""
        if self.has_free_shares:
            return expit(self.theta[..., 4:])
        held = [share.estimate for share in self.proportions.values()]
        return np.tile(held, (*self.theta.shape[:2], 1))

    @property
    def locations_and_scales(self) -> tuple[FloatArray, FloatArray]:
        """Each has shape (chain, draw, group), in the units of the transformed data."""
        return self.problem.locations_and_scales(self.theta)

    def membership_parameters(self, mixture: str | None) -> tuple[FloatArray, ...]:
        """Locations, scales and one mixture's share, from evenly spaced draws."""
        index = [*self.proportions].index(choose_mixture(self.proportions, mixture))
        theta = self.theta.reshape(-1, self.theta.shape[-1])
        theta = theta[:: max(1, len(theta) // _MEMBERSHIP_DRAWS)]
        return *self.problem.locations_and_scales(theta), expit(theta[:, 4 + index])
