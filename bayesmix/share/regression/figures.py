"""The figures that follow from a regression. Most are worked out when they are asked for."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayesmix._version import __version__
from bayesmix.core.arviz_shim import as_chains, to_idata
from bayesmix.core.estimate import ByGroup, Estimate
from bayesmix.core.result import Result
from bayesmix.data.names import ByName
from bayesmix.share.contrasts.precision import StudyDesign, population, study_design
from bayesmix.share.regression.state import RegressionState

ByTerm = Mapping[str, Mapping[str, Estimate]]  # by group first
_MOST_LEVELS = 20  # of a factor whose shares are given level by level
_LARGEST = 700.0  # log odds ratio whose exponential is finite


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RegressionFigures(Result):
    """`ShareRegression` explains each."""

    names: tuple[str, ...]
    baseline: str
    terms: tuple[str, ...]
    coefficients: ByTerm
    uninformed: Mapping[str, tuple[str, ...]]
    standardised: ByGroup | None
    level: float
    state: RegressionState

    @cached_property
    def odds_ratios(self) -> ByTerm:
        def ratio(log: Estimate) -> Estimate:
            figures = {
                key: float(np.exp(min(x or 0.0, _LARGEST))) for key, x in log.to_dict().items()
            }
            return Estimate(**figures, level=log.level)

        each = self.coefficients.items()
        return ByName({group: {t: ratio(c) for t, c in terms.items()} for group, terms in each})

    @property
    def compared(self) -> list[str]:
        """The groups but for the baseline."""
        return [name for name in self.names if name != self.baseline]

    @property
    def adjusted(self) -> tuple[str, ...]:
        return self.state.assumed.adjust or ()

    @property
    def design(self) -> StudyDesign:
        return study_design(self.state.data.labelled, population(self.state.data))

    @cached_property
    def total(self) -> ByGroup:
        return self.state.over(None)[0]

    @cached_property
    def margins(self) -> Mapping[str, Mapping[str, ByGroup]]:
        return self.state.by_level(_MOST_LEVELS)

    @cached_property
    def idata(self) -> Any:
        import xarray as xr

        others = self.compared
        draws = self.state.log_odds(self.baseline)[1][..., [*map(self.names.index, others)]].mT
        draws = draws[as_chains(len(draws))]
        coordinates = {"chain": range(len(draws)), "draw": range(draws.shape[1])}
        labels: dict[str, Any] = coordinates | {"component": others, "term": [*self.terms]}
        variables = {"coefficient": draws, "odds_ratio": np.exp(draws.clip(max=_LARGEST))}
        attrs = {"inference_library": "bayesmix", "inference_library_version": __version__}
        dataset = xr.Dataset({name: ([*labels], v) for name, v in variables.items()}, labels, attrs)
        return to_idata({"posterior": dataset})
