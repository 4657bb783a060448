"""The result of `fit` under a named family."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesmix.bayes import groups, storage
from bayesmix.bayes.posterior_fit import Fit, posterior_estimate
from bayesmix.bayes.state import FitState
from bayesmix.core.arrays import FloatArray, posterior_median
from bayesmix.core.diagnostics import Diagnostics, describe_diagnostics
from bayesmix.core.estimate import Estimate
from bayesmix.core.files import PathLike
from bayesmix.core.parallel import Seed
from bayesmix.core.result import Rows, share_rows
from bayesmix.data.share_prior import describe_prior
from bayesmix.model.families.family import Family
from bayesmix.model.membership import membership

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ModelFit(Fit):
    family: Family
    state: FitState

    @property
    def diagnostics(self) -> Diagnostics:
        return self.state.diagnostics

    @property
    def differences(self) -> dict[tuple[str, str], Estimate]:
        shares = dict(
            zip(self.proportions, np.moveaxis(self.state.shares[..., 0], -1, 0), strict=True)
        )
        return {
            (a, b): posterior_estimate(shares[a] - shares[b], self.settings.level)
            for a, b in itertools.combinations(shares if self.state.has_free_shares else (), 2)
        }

    def save(self, path: PathLike) -> None:
        storage.save(self.state, path)

    def _more_groups(self, wanted: set[str], rng: Seed) -> dict[str, "xr.Dataset"]:
        datasets: dict[str, xr.Dataset] = {}
        if wanted & {"prior", "prior_predictive"}:
            datasets |= groups.prior_groups(self.state, rng, "prior_predictive" in wanted)
        if "posterior_predictive" in wanted:
            datasets["posterior_predictive"] = groups.posterior_predictive(self.state, rng)
        if "log_likelihood" in wanted:
            datasets["log_likelihood"] = groups.log_likelihood(self.state)
        if "log_prior" in wanted:
            datasets["log_prior"] = groups.log_prior(self.state)
        return datasets

    def _classifier(self, mixture: str | None) -> Callable[..., FloatArray]:
        return partial(membership, self.state.problem, *self.state.draws_to_classify_by(mixture))

    def _median_table(self) -> FloatArray:
        location, scale = self.state.locations_and_scales
        draws = self.state.problem.transform.inverse(location + scale * self.family.quantile(0.5))
        return posterior_median(draws.reshape(*draws.shape[:3], -1), self.settings.level)

    def _rows(self) -> Rows:
        chains, draws = self.state.shape
        plural = "s" if len(self.names) > 2 else ""
        share = {
            "free": f"{describe_prior(self.settings.proportion_prior)} on the share{plural}",
            "plug-in": "shares held at their maximum-likelihood estimates"
            if plural
            else "share held at its maximum-likelihood estimate",
        }.get(str(self.settings.proportion), f"share{plural} known")
        approximate = "" if self.sampler["exact"] else " (approximate)"
        return [
            ("Family", self.state.description),
            ("Prior", f"{self.state.problem.priors.describe()}; {share}"),
            ("Sampler", f"{self.sampler['name']}{approximate}, {chains} x {draws:,} draws"),
            ("Diagnostics", describe_diagnostics(self.diagnostics)),
            *share_rows(self.shares),
            *self._figure_rows("Median", self._median_table()),
        ]


def as_fit(state: FitState) -> ModelFit:
    names = state.data.names
    return ModelFit(
        names=names,
        proportions={name: by_group[names[0]] for name, by_group in state.estimates.items()},
        shares=state.estimates,
        family=state.problem.family,
        sampler=state.sampler,
        predictive_pvalue=state.predictive_pvalue,
        settings=state.settings,
        warnings=state.warnings,
        state=state,
    )


def as_implied(model: Fit, options: str) -> ModelFit:
    """The fit, with the options that chose its family, or none if the user named it."""
    assert isinstance(model, ModelFit)
    return as_fit(replace(model.state, implied_by=options))


def model_of(result: Any) -> ModelFit | None:
    """The fit of a named family that a result is, or holds."""
    model = getattr(getattr(result, "state", None), "model", result)
    return model if isinstance(model, ModelFit) else None
