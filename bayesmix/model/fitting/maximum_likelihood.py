"""The maximum-likelihood fit, with a likelihood-ratio interval for each share."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesmix.core.arrays import FloatArray, as_shares
from bayesmix.core.errors import InputError, check_choice, check_probability
from bayesmix.core.estimate import Estimate
from bayesmix.core.result import (
    Rows,
    choose_mixture,
    raises_its_warnings,
    share_rows,
)
from bayesmix.data.requirements import ANY, require
from bayesmix.data.samples import Samples, describe_sizes
from bayesmix.model.checks.misfit import misfit_warnings, predictive_pvalue
from bayesmix.model.checks.share_checks import multiple_modes_warning, place_of, share_warnings
from bayesmix.model.families.family import Family
from bayesmix.model.fitting.extremes import extreme_value_warnings
from bayesmix.model.fitting.maxima import Maxima, maxima, usual_starts
from bayesmix.model.membership import membership
from bayesmix.model.priors import ShareOption, known_shares
from bayesmix.model.problem import Problem, prepare
from bayesmix.model.result import SharesResult, share_table
from bayesmix.warnings import BayesmixWarning, BoundaryWarning, ConvergenceWarning

_FEW_PARAMETERS = 7  # up to so many, a profile searches from every start


@dataclass(frozen=True)
class _Profile:
    """R(λ): twice the log-likelihood lost by holding one group's share of one mixture at λ."""

    problem: Problem
    free: Maxima
    mixture: int
    group: int

    def __call__(self, share: float, *, follow: bool = False) -> float:
        """To ``follow`` is to start from the global maximum alone, which is quicker."""
        held = np.full(self.free.shares.shape[1:], np.nan)
        held[self.mixture, self.group] = share
        constrained = maxima(self.problem, held, self._starts[:1] if follow else self._starts)
        return max(2 * float(self.free.value[0] - constrained.value[0]), 0.0)

    @functools.cached_property
    def _starts(self) -> FloatArray:
        """The free maxima, moved off any edge, and then the labelled start or all the usual."""
        layout, usual = self.problem.layout, usual_starts(self.problem)
        inside = layout.with_shares(
            self.free.theta, 0.95 * self.free.shares + 0.05 / layout.n_groups
        )
        return np.vstack([inside[:3], usual if layout.size <= _FEW_PARAMETERS else usual[:1]])


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MaximumLikelihoodResult(SharesResult):
    """A maximum-likelihood fit.

    Attributes
    ----------
    shares
        ``shares[mixture][group]``, with its likelihood-ratio interval.
    location, scale
        One value for each group, or with several columns a tuple. They are on the transformed scale
        if there is a transform.
    correlation
        A matrix of the columns' correlations for each group.
    log_likelihood
        That of the data in the user's units, constants included.
    """

    location: tuple[Any, ...]
    scale: tuple[Any, ...]
    log_likelihood: float
    converged: bool
    _level: float
    _problem: Problem
    _maxima: Maxima

    @property
    def correlation(self) -> FloatArray:
        return self._problem.layout.correlations(self._maxima.theta[0])

    def profile(
        self, shares: ArrayLike, *, mixture: str | None = None, group: str | None = None
    ) -> FloatArray:
        """The likelihood-ratio statistic R at each of these shares.

        Parameters
        ----------
        shares
            Shares of one group, from 0 to 1.
        mixture
            Which mixture, if there are several.
        group
            Which group. By default the first.
        """
        name = choose_mixture(self.shares, mixture)
        group = self.names[0] if group is None else group
        check_choice("group", group, self.names)
        if self.proportions[name].low is None:
            raise InputError("This fit held the share fixed. Profile a fit with a free share.")
        grid = as_shares(shares)
        ratio = _Profile(
            self._problem, self._maxima, [*self.shares].index(name), self.names.index(group)
        )
        return np.array([ratio(share) for share in grid.ravel()]).reshape(grid.shape)

    def membership(
        self, values: ArrayLike, *, mixture: str | None = None, censoring: ArrayLike | None = None
    ) -> FloatArray:
        """The fitted probability that a member of the mixture with each value is of group one.

        With more than two groups, a last axis has each group's probability.

        Parameters
        ----------
        values
            Measurements in the data's units: in any shape, or with several columns one row each.
        mixture
            Which mixture, if there are several.
        censoring
            For each value, -1 if it is an upper limit (``<0.5``), 1 if a lower one, and 0 if exact.
        """
        index = [*self.shares].index(choose_mixture(self.shares, mixture))
        return membership(self._problem, self._maxima.theta[:1], index, values, censoring)

    def _figures(self) -> dict[str, Any]:
        tables = {"location": self.location, "scale": self.scale, "correlation": self.correlation}
        return {
            "columns": list(self._problem.data.columns),
            "family": self._problem.family.name,
            "level": self._level,
            **{key: np.asarray(table).tolist() for key, table in tables.items()},
            "log_likelihood": self.log_likelihood,
            "converged": self.converged,
        }

    def _title(self) -> str:
        return f"Maximum-likelihood fit to {describe_sizes(self._problem.data)}"

    def _rows(self) -> Rows:
        columns = self._problem.data.columns
        tables = (np.reshape(table, (len(self.names), -1)) for table in (self.location, self.scale))
        groups = [
            (
                f"Group {name}, {column}" if len(columns) > 1 else f"Group {name}",
                f"location {mu:.6g}, scale {sd:.5g}",
            )
            for name, *rows in zip(self.names, *tables, strict=True)
            for column, mu, sd in zip(columns, *rows, strict=True)
        ]
        return [
            ("Family", self._problem.description),
            *share_rows(self.shares),
            *groups,
            ("Log-likelihood", f"{self.log_likelihood:.3f}"),
        ]


@raises_its_warnings
def maximum_likelihood(
    data: Samples,
    *,
    family: str | Family = "normal",
    proportion: ShareOption = "free",
    equal_scales: bool = False,
    transform: str | None = None,
    level: float = 0.95,
) -> MaximumLikelihoodResult:
    """Fit the groups and the shares to all the samples, by accelerated EM from many starts.

    Parameters
    ----------
    data
        The samples.
    family
        The shape of each group, as in `fit`.
    proportion
        ``"free"`` to estimate the shares, or their known values as in `fit`.
    equal_scales
        Whether the groups have one scale, or with several columns one covariance.
    transform
        ``"log"``, ``"logit"`` or ``"power"``, applied before the family is fitted.
    level
        The level of the profile likelihood-ratio intervals.

    Returns
    -------
    MaximumLikelihoodResult
        With ``shares``, ``location``, ``scale``, ``log_likelihood``, ``profile(shares)`` and
        ``membership(values)``.

    Examples
    --------
    >>> from bayesmix import examples
    >>> print(maximum_likelihood(examples.anderson(), equal_scales=True).proportion)
    0.187 (95% interval 0.000 to 0.537)
    """
    require(data, "maximum_likelihood", groups=ANY, columns=ANY, censoring=True)
    check_probability("level", level)
    problem = prepare(data, family, transform, equal_scales=equal_scales)
    known = known_shares(proportion, data)
    best = maxima(problem, known)
    while finer := problem.with_finer_bins(best.theta[:1]):
        problem, best = finer, maxima(finer, known)
    theta, converged = best.theta[0], bool(best.converged[0])
    misfit = misfit_warnings(problem, predictive_pvalue(problem, theta))
    warnings = [*problem.warnings, *misfit, *extreme_value_warnings(problem)]
    if not converged:
        warnings.append(ConvergenceWarning("EM did not converge. Try another family or transform."))

    cutoff = NormalDist().inv_cdf((1 + level) / 2) ** 2
    rivals = best.shares[2 * (best.value[0] - best.value) < cutoff]

    def with_interval(m: int, k: int) -> Estimate:
        estimate = float(best.shares[0, m, k])
        if known is not None:
            return Estimate(estimate=estimate, level=level)
        profile, inside = _Profile(problem, best, m, k), np.sort(rivals[:, m, k])
        low, high = _end(profile, inside[0], 0.0, cutoff), _end(profile, inside[-1], 1.0, cutoff)
        place = place_of(data.names, data.names[k], [*data.mixtures][m])
        warnings.extend(_shape_warnings(place, profile, estimate, inside, cutoff))
        return Estimate(estimate=estimate, low=low, high=high, level=level)

    shares = share_table(data, with_interval)
    location, scale = (
        tuple(table.tolist() if table.ndim == 1 else map(tuple, table.tolist()))
        for table in problem.locations_and_scales(theta)
    )
    return MaximumLikelihoodResult(
        names=data.names,
        proportions={mixture: by_group[data.names[0]] for mixture, by_group in shares.items()},
        shares=shares,
        location=location,
        scale=scale,
        log_likelihood=float(best.value[0]) + problem.log_jacobian,
        converged=converged,
        warnings=(*warnings, *share_warnings(problem, shares)),
        _level=float(level),
        _problem=problem,
        _maxima=best,
    )


def _end(profile: _Profile, inside: float, boundary: float, cutoff: float) -> float:
    """Where R crosses the cut-off between a maximum and a boundary, or else that boundary."""
    from scipy.optimize import brentq

    # The root of R is close to linear in the share, so the search takes few steps.
    excess = functools.cache(lambda share: profile(share) ** 0.5 - cutoff**0.5)
    if inside == boundary or excess(boundary) <= 0:
        return boundary
    size = sum(sample.size for sample in profile.problem.data.samples.values())
    tolerance = max(1e-7 / size, 1e-13)

    @functools.cache
    def followed(share: float) -> float:
        if share == boundary:
            return excess(share)
        return profile(share, follow=True) ** 0.5 - cutoff**0.5

    # Following the global maximum is cheap, and will do if a full search at the end agrees.
    if followed(inside) < 0:
        end = float(brentq(followed, inside, boundary, xtol=tolerance))
        if abs(excess(end)) < 1e-7:
            return end
    if excess(inside) >= 0:  # a local maximum that only just passed the cut-off
        return float(inside)
    return float(brentq(excess, inside, boundary, xtol=tolerance))


def _shape_warnings(
    place: str, profile: _Profile, estimate: float, inside: FloatArray, cutoff: float
) -> Iterator[BayesmixWarning]:
    if estimate in (0.0, 1.0):
        yield BoundaryWarning(
            f"The likeliest share {place} is {estimate:g}, the edge of its range. "
            "Read the interval as a one-sided bound."
        )
    if any(profile(middle) > cutoff for middle in (inside[1:] + inside[:-1]) / 2):
        yield multiple_modes_warning(place, inside[0], inside[-1])
