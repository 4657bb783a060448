"""The result of `fit`."""

import functools
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayesmix.bayes import groups
from bayesmix.core.arrays import FloatArray
from bayesmix.core.arviz_shim import to_idata
from bayesmix.core.diagnostics import Diagnostics, diagnose, mcse_of_mean
from bayesmix.core.errors import check_probability
from bayesmix.core.estimate import Estimate
from bayesmix.core.files import PathLike
from bayesmix.core.parallel import Seed, as_generator
from bayesmix.core.result import ProportionResult, Rows, choose_mixture
from bayesmix.data.three_samples import ThreeSamples, describe_sizes
from bayesmix.model.family import Family
from bayesmix.model.likelihood import expit
from bayesmix.model.membership import crossings, mean_membership, points_to_classify
from bayesmix.model.problem import Problem

if TYPE_CHECKING:
    import pandas as pd

_MEMBERSHIP_DRAWS = 1000


@dataclass(frozen=True, kw_only=True)
class FitSettings:
    """What it takes, beside the data, the family and the sampler, to repeat a fit."""

    proportion: str | float
    proportion_prior: tuple[float, float]
    level: float
    seed: int
    version: str


def posterior_estimate(draws: FloatArray, level: float) -> Estimate:
    """The posterior mean, with an equal-tailed interval."""
    low, high = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2]).tolist()
    return Estimate(estimate=float(draws.mean()), low=low, high=high, level=level)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(ProportionResult):
    """Draws from the posterior, and what follows from them.

    Attributes
    ----------
    proportion, proportions
        The model's share of the first group: the posterior mean and an equal-tailed interval.
    sampler
        The sampler's ``name``, whether it is ``exact``, and other facts of its run.
    diagnostics
        The worst ``r_hat``, ``ess_bulk`` and ``ess_tail`` of any sampled parameter.
    predictive_pvalue
        A posterior predictive check of the family. Small values mean a misfit.
    settings
        The options and the seed.
    """

    sampler: Mapping[str, Any]
    diagnostics: Diagnostics
    predictive_pvalue: float
    settings: FitSettings
    _problem: Problem
    _theta: FloatArray
    _stats: Mapping[str, Any]

    @property
    def data(self) -> ThreeSamples:
        return self._problem.data

    @property
    def family(self) -> Family:
        return self._problem.family

    @functools.cached_property
    def idata(self) -> Any:
        """The draws, sampler statistics and data, for the installed ArviZ."""
        return self.to_idata()

    def to_idata(
        self, *, posterior_predictive: bool = False, log_likelihood: bool = False, rng: Seed = None
    ) -> Any:
        """`idata`, with either or both of the groups that have an entry for every observation.

        The log-likelihood is in the user's units, so fits under different transforms compare.
        Without ``rng``, predictive draws follow from the fit's own seed.
        """
        found = groups.standard_groups(self)
        if posterior_predictive:
            seed = np.random.SeedSequence([self.settings.seed, 1]) if rng is None else rng
            found["posterior_predictive"] = groups.posterior_predictive(self, as_generator(seed))
        if log_likelihood:
            found["log_likelihood"] = groups.log_likelihood(self)
        return to_idata(found)

    @property
    def medians(self) -> dict[str, Estimate]:
        """Each group's median, in the user's units whatever the transform."""
        location, scale = self._problem.locations_and_scales(self._theta)
        draws = self._problem.transform.inverse(location + scale * self.family.quantile(0.5))
        level, estimates = self.settings.level, {}
        for k, name in enumerate(self.names):
            levels = [(1 - level) / 2, 0.5, (1 + level) / 2]
            low, middle, high = np.quantile(draws[..., k], levels, method="nearest").tolist()
            estimates[name] = Estimate(estimate=middle, low=low, high=high, level=level)
        return estimates

    @property
    def differences(self) -> dict[tuple[str, str], Estimate]:
        """For each pair of mixtures (a, b) with free shares, the share in a minus that in b."""
        shares = dict(zip(self.proportions, np.moveaxis(self._shares, -1, 0), strict=True))
        return {
            (a, b): posterior_estimate(shares[a] - shares[b], self.settings.level)
            for a, b in itertools.combinations(shares if self._has_free_shares else (), 2)
        }

    def summary(self) -> "pd.DataFrame":
        """One row per sampled parameter: its mean, SD, interval and diagnostics."""
        import pandas as pd

        rows = {}
        for name, draws in self._labelled_draws():
            estimate = posterior_estimate(draws, self.settings.level)
            rows[name] = {
                "mean": estimate.estimate,
                "sd": draws.std(ddof=1),
                "low": estimate.low,
                "high": estimate.high,
                "mcse_mean": mcse_of_mean(draws),
                **diagnose(draws)._asdict(),
            }
        return pd.DataFrame.from_dict(rows, orient="index")

    def membership(
        self, values: ArrayLike, *, mixture: str | None = None, censoring: ArrayLike | None = None
    ) -> FloatArray:
        """The probability that a member of the mixture with each value is of the first group.

        These are the model's probabilities. They average to its share, not the distribution-free
        one. ``censoring`` is coded as in `Sample`.
        """
        points = points_to_classify(self._problem, values, censoring)
        parameters = self._membership_parameters(mixture)
        return mean_membership(self.family, points, *parameters).reshape(np.shape(values))

    def cutoffs(self, probability: float = 0.5, *, mixture: str | None = None) -> tuple[float, ...]:
        """The values, within the range of the data, at which `membership` is ``probability``.

        With unequal scales there can be two, or none.
        """
        check_probability("probability", probability)
        return crossings(self._problem, probability, *self._membership_parameters(mixture))

    def save(self, path: PathLike) -> None:
        """Write the fit to a NetCDF file, which `bayesmix.load` and ArviZ both read."""
        from bayesmix.bayes.storage import save

        save(self, path)

    @property
    def _has_free_shares(self) -> bool:
        return self.settings.proportion == "free"

    @property
    def _shares(self) -> FloatArray:
        if self._has_free_shares:
            return expit(self._theta[..., 4:])
        held = [share.estimate for share in self.proportions.values()]
        return np.tile(held, (*self._theta.shape[:2], 1))

    def _membership_parameters(self, mixture: str | None) -> tuple[FloatArray, ...]:
        """Locations, scales and one mixture's share, from evenly spaced draws."""
        index = [*self.proportions].index(choose_mixture(self.proportions, mixture))
        theta = self._theta.reshape(-1, self._theta.shape[-1])
        theta = theta[:: max(1, len(theta) // _MEMBERSHIP_DRAWS)]
        return *self._problem.locations_and_scales(theta), expit(theta[:, 4 + index])

    def _labelled_draws(self) -> Iterator[tuple[str, FloatArray]]:
        parameters = self._problem.locations_and_scales(self._theta)
        for parameter, draws in zip(("mu", "sigma"), parameters, strict=True):
            for k, name in enumerate(self.names):
                yield f"{parameter}[{name}]", draws[..., k]
        for k, name in enumerate(self.proportions if self._has_free_shares else ()):
            label = "proportion" if len(self.proportions) == 1 else f"proportion[{name}]"
            yield label, self._shares[..., k]

    def _title(self) -> str:
        return f"Posterior fit to {describe_sizes(self.data)}"

    def _rows(self) -> Rows:
        chains, draws = self._theta.shape[:2]
        share = {
            "free": "Beta({:g}, {:g}) on the share".format(*self.settings.proportion_prior),
            "plug-in": "share held at its maximum-likelihood estimate",
        }.get(str(self.settings.proportion), "share known")
        approximate = "" if self.sampler["exact"] else " (approximate)"
        return [
            ("Family", self._problem.description),
            ("Prior", f"fiducial; {share}"),
            ("Sampler", f"{self.sampler['name']}{approximate}, {chains} x {draws:,} draws"),
            ("Diagnostics", self._describe_diagnostics()),
            *self._proportion_rows(),
            *((f"Median of {name}", str(median)) for name, median in self.medians.items()),
        ]

    def _describe_diagnostics(self) -> str:
        ess = min(self.diagnostics.ess_bulk, self.diagnostics.ess_tail)
        return f"R-hat {self.diagnostics.r_hat:.3f}, effective sample size {ess:,.0f}"
