"""The result of `fit`."""

import functools
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayesmix.bayes import groups, storage
from bayesmix.bayes.state import FitSettings, FitState
from bayesmix.core.arrays import FloatArray
from bayesmix.core.arviz_shim import to_idata
from bayesmix.core.diagnostics import Diagnostics, describe_diagnostics, diagnose, mcse_of_mean
from bayesmix.core.errors import check_probability
from bayesmix.core.estimate import Estimate, Shares
from bayesmix.core.files import PathLike
from bayesmix.core.parallel import Seed
from bayesmix.core.result import ProportionResult, Rows, quoted_groups, share_rows
from bayesmix.data.requirements import ANY, require
from bayesmix.data.samples import Samples, describe_sizes
from bayesmix.data.share_prior import describe_prior
from bayesmix.model.family import Family
from bayesmix.model.membership import crossings, membership

if TYPE_CHECKING:
    import pandas as pd


def posterior_estimate(draws: FloatArray, level: float) -> Estimate:
    """The posterior mean, with an equal-tailed interval."""
    low, high = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2]).tolist()
    return Estimate(estimate=float(draws.mean()), low=low, high=high, level=level)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(ProportionResult):
    """Draws from the posterior, and what follows from them.

    Attributes
    ----------
    shares
        The model's ``shares[mixture][group]``: the posterior mean and an equal-tailed interval.
    proportion, proportions
        The first group's, in the only mixture or in each.
    sampler
        The sampler's ``name``, whether it is ``exact``, and other facts of its run.
    diagnostics
        The worst ``r_hat``, ``ess_bulk`` and ``ess_tail`` of any sampled parameter.
    predictive_pvalue
        A posterior predictive check of the family. Small values mean a misfit.
    settings
        The options and the seed.
    """

    shares: Shares
    sampler: Mapping[str, Any]
    diagnostics: Diagnostics
    predictive_pvalue: float
    settings: FitSettings
    state: FitState

    @property
    def data(self) -> Samples:
        return self.state.problem.data

    @property
    def family(self) -> Family:
        return self.state.problem.family

    @functools.cached_property
    def idata(self) -> Any:
        """The draws, sampler statistics and data, for the installed ArviZ."""
        return self.to_idata()

    def to_idata(
        self,
        *,
        posterior_predictive: bool = False,
        log_likelihood: bool = False,
        prior: bool = False,
        prior_predictive: bool = False,
        log_prior: bool = False,
        rng: Seed = None,
    ) -> Any:
        """`idata`, with more of ArviZ's groups.

        With any of the three for the prior, the dimensions ``group`` and ``component`` are both
        called ``population``, because ArviZ's checks of priors use those names themselves.

        Parameters
        ----------
        posterior_predictive
            Whether to add a replicate of the data for each draw.
        log_likelihood
            Whether to add each observation's log-likelihood. It is in the user's units, so fits
            under different transforms compare.
        prior
            Whether to add as many draws from the prior. Every group needs a ``location_prior`` and
            a ``scale_prior``, since the default is improper.
        prior_predictive
            Whether to add those, and a replicate of the data for each.
        log_prior
            Whether to add the log prior density of each draw, for power-scaling.
        rng
            The seed of the replicates and of the prior's draws. By default they follow from the
            fit's own seed.
        """
        found = groups.standard_groups(self.state)
        if prior or prior_predictive:
            found |= groups.prior_groups(self.state, rng, prior_predictive)
        if posterior_predictive:
            found["posterior_predictive"] = groups.posterior_predictive(self.state, rng)
        if log_likelihood:
            found["log_likelihood"] = groups.log_likelihood(self.state)
        if log_prior:
            found["log_prior"] = groups.log_prior(self.state)
        if prior or prior_predictive or log_prior:
            found = {name: groups.by_population(dataset) for name, dataset in found.items()}
        return to_idata(found)

    @property
    def medians(self) -> dict[str, Any]:
        """Each group's median, in the user's units whatever the transform.

        It is an `Estimate`, or with several columns a mapping of their names to one each.
        """
        found = self._medians()
        if self.data.columns[1:]:
            return {name: dict(zip(self.data.columns, own, strict=True)) for name, own in found}
        return {name: own[0] for name, own in found}

    @property
    def differences(self) -> dict[tuple[str, str], Estimate]:
        """For each pair of mixtures (a, b) with free shares, the first group's in a less in b."""
        shares = dict(
            zip(self.proportions, np.moveaxis(self.state.shares[..., 0], -1, 0), strict=True)
        )
        return {
            (a, b): posterior_estimate(shares[a] - shares[b], self.settings.level)
            for a, b in itertools.combinations(shares if self.state.has_free_shares else (), 2)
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
        one. With more than two groups, a last axis has each group's probability.

        Parameters
        ----------
        values
            Measurements in the data's units: in any shape, or with several columns one row each.
        mixture
            Which mixture, if there are several.
        censoring
            For each value, -1 if it is an upper limit (``<0.5``), 1 if a lower one, and 0 if exact.
        """
        draws = self.state.draws_to_classify_by(mixture)
        return membership(self.state.problem, *draws, values, censoring)

    def cutoffs(self, probability: float = 0.5, *, mixture: str | None = None) -> tuple[float, ...]:
        """The values, within the range of the data, at which `membership` is ``probability``.

        With unequal scales there can be two, or none.

        Parameters
        ----------
        probability
            Of belonging to the first group, strictly between 0 and 1.
        mixture
            Which mixture, if there are several.
        """
        check_probability("probability", probability)
        require(self.data, "cutoffs", groups=ANY, censoring=True)
        return crossings(self.state.problem, *self.state.draws_to_classify_by(mixture), probability)

    def save(self, path: PathLike) -> None:
        """Write the fit to a NetCDF file, which `bayesmix.load` and ArviZ both read.

        Parameters
        ----------
        path
            The file. One that exists is replaced only once the new one is whole.
        """
        storage.save(self.state, path)

    def _medians(self) -> Iterator[tuple[str, list[Estimate]]]:
        location, scale = self.state.locations_and_scales
        draws = self.state.problem.transform.inverse(location + scale * self.family.quantile(0.5))
        level, shape = self.settings.level, (-1, len(self.names), len(self.data.columns))
        levels = [(1 - level) / 2, 0.5, (1 + level) / 2]
        table = np.quantile(draws.reshape(shape), levels, axis=0, method="nearest")
        for name, own in zip(self.names, table.transpose(1, 2, 0).tolist(), strict=True):
            yield (
                name,
                [Estimate(estimate=m, low=low, high=high, level=level) for low, m, high in own],
            )

    def _labelled_draws(self) -> Iterator[tuple[str, FloatArray]]:
        state, columns, layout = self.state, self.data.columns, self.state.problem.layout
        location, scale = (
            draws.reshape(*draws.shape[:3], -1) for draws in state.locations_and_scales
        )
        of_scales = ["all"] if layout.has_equal_scales else self.names
        for parameter, draws, names in (("mu", location, self.names), ("sigma", scale, of_scales)):
            for (k, name), (a, column) in itertools.product(enumerate(names), enumerate(columns)):
                yield f"{parameter}[{name}{f', {column}' * bool(columns[1:])}]", draws[..., k, a]
        correlations = layout.correlations(state.theta)
        for k, name in enumerate(of_scales):
            for a, b in itertools.combinations(range(len(columns)), 2):
                yield f"correlation[{name}, {columns[a]}, {columns[b]}]", correlations[..., k, a, b]
        shares = state.shares
        for m, mixture in enumerate(self.shares if state.has_free_shares else ()):
            for k, name in enumerate(quoted_groups(self.names)):
                label = "proportion" if len(self.shares) == 1 else f"proportion[{mixture}]"
                yield f"share[{mixture}, {name}]" if self.names[2:] else label, shares[..., m, k]

    def _title(self) -> str:
        return f"Posterior fit to {describe_sizes(self.data)}"

    def _rows(self) -> Rows:
        chains, draws = self.state.theta.shape[:2]
        plural = "s" * bool(self.names[2:])
        share = {
            "free": f"{describe_prior(self.settings.proportion_prior)} on the share{plural}",
            "plug-in": "shares held at their maximum-likelihood estimates"
            if plural
            else "share held at its maximum-likelihood estimate",
        }.get(str(self.settings.proportion), f"share{plural} known")
        approximate = "" if self.sampler["exact"] else " (approximate)"
        columns = self.data.columns
        return [
            ("Family", self.state.problem.description),
            ("Prior", f"{self.state.problem.priors.describe()}; {share}"),
            ("Sampler", f"{self.sampler['name']}{approximate}, {chains} x {draws:,} draws"),
            ("Diagnostics", describe_diagnostics(self.diagnostics)),
            *share_rows(self.shares),
            *(
                (f"Median of {name}" + f", {column}" * bool(columns[1:]), str(median))
                for name, own in self._medians()
                for column, median in zip(columns, own, strict=True)
            ),
        ]


def as_fit(state: FitState) -> Fit:
    return Fit(
        names=state.problem.data.names,
        proportions={
            name: own[state.problem.data.names[0]] for name, own in state.estimates.items()
        },
        shares=state.estimates,
        sampler=state.sampler,
        diagnostics=state.diagnostics,
        predictive_pvalue=state.predictive_pvalue,
        settings=state.settings,
        warnings=state.warnings,
        state=state,
    )
