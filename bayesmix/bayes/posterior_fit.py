"""The result of `fit`."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayesmix.bayes import groups
from bayesmix.bayes.cutoffs import crossings
from bayesmix.bayes.free_state import FreeState
from bayesmix.bayes.state import FitSettings, FitState
from bayesmix.core.arrays import FloatArray, as_floats
from bayesmix.core.arviz_shim import to_idata
from bayesmix.core.diagnostics import Diagnostics, diagnose, mcse_of_mean
from bayesmix.core.estimate import Estimate, as_estimate
from bayesmix.core.files import PathLike
from bayesmix.core.parallel import Seed
from bayesmix.core.result import Rows, quoted_groups, warn_of
from bayesmix.data.requirements import ANY, require
from bayesmix.data.samples import Samples, describe_sizes
from bayesmix.model.families.family import Family
from bayesmix.model.result import SharesResult
from bayesmix.share.score.outliers import outlier_warnings, outliers

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def posterior_estimate(draws: FloatArray, level: float) -> Estimate:
    """The posterior mean, with an equal-tailed interval."""
    low, high = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2]).tolist()
    return Estimate(estimate=float(draws.mean()), low=low, high=high, level=level)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(SharesResult):
    """Draws from the posterior, and what follows from them.

    Attributes
    ----------
    shares
        ``shares[mixture][group]``. With no family, they are those of `estimate_proportion`. A
        family's are posterior means with equal-tailed intervals.
    proportion, proportions
        The first group's, in the only mixture or in each.
    family
        The `Family`, or ``None``.
    sampler
        The sampler's ``name``, whether it is ``exact``, and other facts of its run.
    predictive_pvalue
        A posterior predictive check of the family, and NaN without one. Small values mean a misfit.
    settings
        The options and the seed.
    """

    family: Family | None
    sampler: Mapping[str, Any]
    predictive_pvalue: float
    settings: FitSettings
    state: FitState | FreeState

    @property
    def data(self) -> Samples:
        return self.state.data

    @property
    def diagnostics(self) -> Diagnostics:
        """The worst ``r_hat``, ``ess_bulk`` and ``ess_tail`` of any sampled parameter."""
        raise NotImplementedError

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
        """`idata`, with more of ArviZ's groups. They need a family.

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
        asked = {
            "posterior_predictive": posterior_predictive,
            "log_likelihood": log_likelihood,
            "prior": prior,
            "prior_predictive": prior_predictive,
            "log_prior": log_prior,
        }
        datasets = groups.standard_groups(self.state)
        if wanted := {name for name, is_wanted in asked.items() if is_wanted}:
            datasets |= self._more_groups(wanted, rng)
        if prior or prior_predictive or log_prior:
            datasets = {name: groups.by_population(dataset) for name, dataset in datasets.items()}
        return to_idata(datasets)

    @property
    def medians(self) -> dict[str, Any]:
        """Each group's median, in the user's units whatever the transform.

        It is an `Estimate`, or with several columns a mapping of their names to one each.
        """
        medians: dict[str, Any] = {name: {} for name in self.names}
        for name, column, median in self._estimates(self._median_table()):
            medians[name][column] = median
        if len(self.data.columns) > 1:
            return medians
        return {name: by_column[self.data.columns[0]] for name, by_column in medians.items()}

    @property
    def differences(self) -> dict[tuple[str, str], Estimate]:
        """For each pair of mixtures (a, b) with free shares, the first group's in a less in b."""
        raise NotImplementedError

    def summary(self) -> "pd.DataFrame":
        """One row per sampled parameter: its mean, SD, interval and diagnostics."""
        import pandas as pd

        rows = {}
        for name, draws, share in self._labelled_draws():
            estimate = share or posterior_estimate(draws, self.settings.level)
            rows[name] = {
                "mean": float(draws.mean()),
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

        Over the mixture's rows they average to about the fit's share. With more than two groups, a
        last axis has each group's probability. A row far from every group raises a warning.

        Parameters
        ----------
        values
            Measurements in the data's units: in any shape, or with several columns one row each.
        mixture
            Which mixture, if there are several.
        censoring
            For each value, -1 if it is an upper limit (``<0.5``), 1 if a lower one, and 0 if exact.
        """
        probabilities = self._classifier(mixture)(values, censoring)
        if len(self.data.columns) == 1:
            values = np.ravel(as_floats("values", values))
            censoring = np.broadcast_to(
                np.ravel(0 if censoring is None else censoring), values.shape
            )
        warn_of(outlier_warnings(outliers(self.data, values, censoring)))
        return probabilities

    def cutoffs(self, probability: float = 0.5, *, mixture: str | None = None) -> tuple[float, ...]:
        """The values, within the range of the data, at which `membership` is ``probability``.

        If one group is more spread out, there can be two, or none.

        Parameters
        ----------
        probability
            Of belonging to the first group, strictly between 0 and 1.
        mixture
            Which mixture, if there are several.
        """
        require(self.data, "cutoffs", groups=ANY, censoring=True, weights=True, batches=True)
        return crossings(self._classifier(mixture), self.data, probability)

    def save(self, path: PathLike) -> None:
        """Write the fit to a NetCDF file, which `bayesmix.load` and ArviZ both read.

        Parameters
        ----------
        path
            The file. One that exists is replaced only once the new one is whole.
        """
        raise NotImplementedError

    def _figures(self) -> dict[str, Any]:
        checks = {**self.diagnostics._asdict(), "predictive_pvalue": self.predictive_pvalue}
        medians = self._estimates(self._median_table())
        return {
            "columns": list(self.data.columns),
            "family": self.family.name if self.family else None,
            "level": self.settings.level,
            "medians": [{"group": g, "column": c, **median.to_dict()} for g, c, median in medians],
            "sampler": dict(self.sampler),
            **{
                key: float(value) if math.isfinite(value) else None for key, value in checks.items()
            },
        }

    def _more_groups(self, wanted: set[str], rng: Seed) -> dict[str, "xr.Dataset"]:
        raise NotImplementedError

    def _classifier(self, mixture: str | None) -> Callable[..., FloatArray]:
        """`membership`, as a function of the values and their censoring."""
        raise NotImplementedError

    def _median_table(self) -> FloatArray:
        raise NotImplementedError

    def _estimates(self, table: FloatArray) -> Iterator[tuple[str, str, Estimate]]:
        """From figures by group and column, but for any column of which a group has no value."""
        for k, j in np.argwhere(~np.isnan(table[..., 0])):
            yield self.names[k], self.data.columns[j], as_estimate(table[k, j], self.settings.level)

    def _figure_rows(self, noun: str, table: FloatArray) -> Rows:
        has_columns = len(self.data.columns) > 1
        return [
            (f"{noun} of {name}, {column}" if has_columns else f"{noun} of {name}", str(figure))
            for name, column, figure in self._estimates(table)
        ]

    def _labelled_draws(self) -> Iterator[tuple[str, FloatArray, Estimate | None]]:
        """Each parameter's name and draws, and a share's estimate."""
        state, columns = self.state, self.data.columns
        location, scale = (
            table.reshape(*table.shape[:3], -1) for table in state.locations_and_scales
        )
        of_scales = ["all"] if self.settings.equal_scales else self.names
        for parameter, draws, names in (("mu", location, self.names), ("sigma", scale, of_scales)):
            for k, a in np.argwhere(~np.isnan(draws[0, 0, : len(names)])):
                column = f", {columns[a]}" if len(columns) > 1 else ""
                yield f"{parameter}[{names[k]}{column}]", draws[..., k, a], None
        if (correlations := state.correlations) is not None:
            pairs = itertools.combinations(range(len(columns)), 2)
            for (k, name), (a, b) in itertools.product(enumerate(of_scales), pairs):
                label = f"correlation[{name}, {columns[a]}, {columns[b]}]"
                yield label, correlations[..., k, a, b], None
        shares = state.shares
        for m, mixture in enumerate(self.shares if self.settings.proportion == "free" else ()):
            for k, name in enumerate(quoted_groups(self.names)):
                label = "proportion" if len(self.shares) == 1 else f"proportion[{mixture}]"
                label = f"share[{mixture}, {name}]" if len(self.names) > 2 else label
                yield label, shares[..., m, k], self.shares[mixture][name]

    def _title(self) -> str:
        return f"Posterior fit to {describe_sizes(self.data)}"
