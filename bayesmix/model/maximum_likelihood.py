"""The maximum-likelihood fit, with a likelihood-ratio interval for each share."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from bayesmix.core.arrays import FloatArray, as_shares
from bayesmix.core.errors import InputError, check_probability
from bayesmix.core.estimate import Estimate
from bayesmix.core.result import ProportionResult, Rows, choose_mixture, raises_its_warnings
from bayesmix.data.requirements import require
from bayesmix.data.samples import Samples, describe_sizes
from bayesmix.model.extremes import extreme_value_warnings
from bayesmix.model.family import Family
from bayesmix.model.likelihood import with_logits
from bayesmix.model.membership import membership_probabilities, points_to_classify
from bayesmix.model.misfit import misfit_warnings, predictive_pvalue
from bayesmix.model.problem import Problem, known_shares, prepare
from bayesmix.model.share_checks import rival_peaks_warning, share_warnings
from bayesmix.warnings import BayesmixWarning, BoundaryWarning, ConvergenceWarning


@dataclass(frozen=True)
class _Profile:
    """R(λ) for one mixture: twice the log-likelihood lost by holding its share at λ."""

    problem: Problem
    equal_scales: bool
    maximum: float
    mixture: int

    def __call__(self, share: float) -> float:
        shares = np.full(self.problem.n_mixtures, np.nan)
        shares[self.mixture] = share
        held = self.problem.peaks(shares, equal_scales=self.equal_scales)
        return max(2 * (self.maximum - float(held.value[0])), 0.0)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MaximumLikelihoodResult(ProportionResult):
    """A maximum-likelihood fit.

    ``location`` and ``scale`` hold one value per group, on the transformed scale if there is a
    transform. ``log_likelihood`` is that of the data in the user's units, constants included.
    """

    location: tuple[float, float]
    scale: tuple[float, float]
    log_likelihood: float
    converged: bool
    _problem: Problem
    _equal_scales: bool

    def profile(self, shares: ArrayLike, *, mixture: str | None = None) -> FloatArray:
        """The likelihood-ratio statistic R at each of these shares.

        Parameters
        ----------
        shares
            Shares of the first group, from 0 to 1.
        mixture
            Which mixture, if there are several.
        """
        name = choose_mixture(self.proportions, mixture)
        if self.proportions[name].low is None:
            raise InputError("This fit held the share fixed. Profile a fit with a free share.")
        grid = as_shares(shares)
        maximum = self.log_likelihood - self._problem.log_jacobian
        ratio = _Profile(
            self._problem, self._equal_scales, maximum, [*self.proportions].index(name)
        )
        return np.array([ratio(share) for share in grid.ravel()]).reshape(grid.shape)

    def membership(
        self, values: ArrayLike, *, mixture: str | None = None, censoring: ArrayLike | None = None
    ) -> FloatArray:
        """The fitted probability that a member of the mixture with each value is of group one.

        Parameters
        ----------
        values
            Measurements in the data's units, in any shape.
        mixture
            Which mixture, if there are several.
        censoring
            For each value, -1 if it is an upper limit (``<0.5``), 1 if a lower one, and 0 if exact.
        """
        share = self.proportions[choose_mixture(self.proportions, mixture)].estimate
        points = points_to_classify(self._problem, values, censoring)
        parameters = (np.array([p]) for p in (self.location, self.scale, share))
        probabilities = membership_probabilities(self._problem.family, points, *parameters)
        return probabilities.reshape(np.shape(values))

    def _title(self) -> str:
        return f"Maximum-likelihood fit to {describe_sizes(self._problem.data)}"

    def _rows(self) -> Rows:
        groups = zip(self.names, self.location, self.scale, strict=True)
        return [
            ("Family", self._problem.description + ", equal scales" * self._equal_scales),
            *self._proportion_rows(),
            *((f"Group {name}", f"location {mu:.6g}, scale {sd:.5g}") for name, mu, sd in groups),
            ("Log-likelihood", f"{self.log_likelihood:.3f}"),
        ]


@raises_its_warnings
def maximum_likelihood(
    data: Samples,
    *,
    family: str | Family = "normal",
    proportion: str | float = "free",
    equal_scales: bool = False,
    transform: str | None = None,
    level: float = 0.95,
) -> MaximumLikelihoodResult:
    """Fit both groups and the shares to all the samples, by accelerated EM from many starts.

    Parameters
    ----------
    data
        The samples.
    family
        The shape of each group: a name or a `Family`.
    proportion
        ``"free"`` to estimate the share of the first group, or its known value.
    equal_scales
        Whether the groups have one scale.
    transform
        ``"log"``, ``"logit"`` or ``"power"``, applied before the family is fitted.
    level
        The level of the profile likelihood-ratio intervals.

    Returns
    -------
    MaximumLikelihoodResult
        With ``proportion``, ``location``, ``scale``, ``log_likelihood``, ``profile(shares)`` and
        ``membership(values)``.

    Examples
    --------
    >>> from bayesmix import examples
    >>> print(maximum_likelihood(examples.anderson(), equal_scales=True).proportion)
    0.187 (95% interval 0.000 to 0.537)
    """
    require(data, "maximum_likelihood", censoring=True)
    check_probability("level", level)
    problem = prepare(data, family, transform)
    known = known_shares(proportion, problem.n_mixtures)
    peaks = problem.peaks(known, equal_scales=equal_scales)
    theta, maximum, converged = peaks.theta[0], float(peaks.value[0]), bool(peaks.converged[0])
    misfit = misfit_warnings(problem, predictive_pvalue(problem, with_logits(theta)))
    warnings = [*problem.warnings, *misfit, *extreme_value_warnings(problem)]
    if not converged:
        warnings.append(ConvergenceWarning("EM did not converge. Try another family or transform."))

    cutoff = NormalDist().inv_cdf((1 + level) / 2) ** 2
    rivals = peaks.theta[2 * (maximum - peaks.value) < cutoff]
    proportions = {}
    for k, name in enumerate(data.mixtures):
        low = high = None
        if known is None:
            profile = _Profile(problem, equal_scales, maximum, k)
            inside = np.sort(rivals[:, 4 + k])
            low, high = (
                _end(profile, inside[0], 0.0, cutoff),
                _end(profile, inside[-1], 1.0, cutoff),
            )
            warnings += _shape_warnings(name, profile, theta[4 + k], inside, cutoff)
        proportions[name] = Estimate(estimate=float(theta[4 + k]), low=low, high=high, level=level)

    location, scale = problem.locations_and_scales(theta)
    return MaximumLikelihoodResult(
        names=data.names,
        proportions=proportions,
        location=tuple(location.tolist()),
        scale=tuple(scale.tolist()),
        log_likelihood=maximum + problem.log_jacobian,
        converged=converged,
        warnings=(*warnings, *share_warnings(data, proportions)),
        _problem=problem,
        _equal_scales=equal_scales,
    )


def _end(profile: _Profile, inside: float, boundary: float, cutoff: float) -> float:
    """Where R crosses the cut-off between a peak and a boundary, or the boundary itself."""
    from scipy.optimize import brentq

    if inside == boundary or profile(boundary) <= cutoff:
        return boundary
    # The root of R is close to linear in the share, so the search takes few steps.
    return float(brentq(lambda s: profile(s) ** 0.5 - cutoff**0.5, inside, boundary, xtol=1e-13))


def _shape_warnings(
    mixture: str, profile: _Profile, estimate: float, inside: FloatArray, cutoff: float
) -> Iterator[BayesmixWarning]:
    if estimate in (0.0, 1.0):
        yield BoundaryWarning(
            f"The likeliest share in {mixture} is {estimate:g}, the edge of its range. "
            "Read the interval as a one-sided bound."
        )
    if any(profile(middle) > cutoff for middle in (inside[1:] + inside[:-1]) / 2):
        yield rival_peaks_warning(mixture, inside[0], inside[-1])
