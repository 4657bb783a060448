"""What `el.tilt` returns."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayesmix.core.arrays import FloatArray, as_shares
from bayesmix.core.errors import InputError, check_choice, check_whole_number
from bayesmix.core.estimate import Estimate, Shares, described, format_pvalue, pvalue_fields
from bayesmix.core.parallel import Seed
from bayesmix.core.result import (
    ProportionResult,
    Rows,
    choose_mixture,
    distinct_warnings,
    quietly,
    raises_its_warnings,
    share_rows,
    shares_frame,
    warn_of,
)
from bayesmix.core.text import listing
from bayesmix.data.requirements import require
from bayesmix.data.samples import Samples, describe_sizes
from bayesmix.el.checks import CURVED, new_values, refuse_curved
from bayesmix.el.draws import bootstrap_idata
from bayesmix.el.hypothesis import HypothesisTest, chi2_test, simulated_test
from bayesmix.el.mixture import inference
from bayesmix.el.mixture.homogeneity import permuted_statistics
from bayesmix.el.mixture.slopes import Slopes, slope_estimates, slope_profile
from bayesmix.el.mixture.state import TiltState, lay_out
from bayesmix.el.solver import variance
from bayesmix.el.solver.basis import Basis, fit_terms
from bayesmix.el.solver.pool import FittedCdf
from bayesmix.el.solver.profile import Profile
from bayesmix.el.solver.search import diverges
from bayesmix.warnings import BayesmixWarning

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TiltFit(ProportionResult):
    """Qin's fit. The second group's density is the first's times exp(intercept + slopes·q).

    The slopes' intervals and the normal counterpart are computed on first use. Coefficients,
    standard errors and bootstrap draws are for two groups. The flexible basis has no coefficients
    worth reading, so it gives those of the linear tilt, unless the data reject that.

    Attributes
    ----------
    shares
        ``shares[mixture][group]`` is an `Estimate`. ``proportions`` has the first group's.
    ridge, inflation
        The penalty on the slopes, and what likelihood ratios are divided by and variances
        multiplied by. They are 0 and 1 in the published form.
    statistic, pvalue
        The test that the groups are alike: by the likelihood ratio in the published form, and by
        the labelled rows' score in the penalised one.
    """

    shares: Shares
    data: Samples
    basis: str
    level: float
    cutoff: str
    ridge: float
    inflation: float
    statistic: float
    pvalue: float
    has_infinite_slope: bool
    state: TiltState

    @property
    def log_likelihood(self) -> float:
        """The maximum, less any penalty. It is 0 when the groups coincide."""
        return max(self.state.search.best.value, 0.0)

    @property
    def intercept(self) -> float | None:
        search, terms, *_ = self._with_slopes("intercept")
        if diverges(search.problem, search.best):
            return None
        return float(terms.to_user()[0] @ search.problem.coefficients(search.best))

    @property
    def slopes(self) -> dict[str, Estimate | None]:
        """Each term's log odds ratio, with its likelihood-ratio interval. None if infinite."""
        slopes, warnings = self._slopes_and_warnings
        warn_of(warnings)
        return dict(slopes)

    @property
    def slope(self) -> Estimate | None:
        """The slope of the only term."""
        name = self._only_term("slope", "use `slopes`")
        return self.slopes[name]

    @cached_property
    def normal(self) -> Any:
        """The parametric counterpart: two normals of equal variance, by maximum likelihood."""
        from bayesmix.model.fitting.maximum_likelihood import maximum_likelihood

        return maximum_likelihood(self.data, equal_scales=True, level=self.level)

    def membership(self, values: ArrayLike, *, mixture: str | None = None) -> FloatArray:
        """The probability that each value of a mixture belongs to the first group.

        With more than two groups, a last axis has the probability of each of ``names``.

        Parameters
        ----------
        values
            Measurements in the data's units. For vector observations, the last axis has the
            columns. Those of a data frame are found by name.
        mixture
            Which mixture, if there are several.
        """
        search, name = self.state.search, choose_mixture(self.shares, mixture)
        sample = [*self.data.samples].index(name)
        probabilities = self.state.terms.evaluate(
            new_values(values, self.data.columns),
            lambda design: search.problem.membership(search.best, design, sample).T,
        )
        return probabilities if len(self.names) > 2 else probabilities[..., 0]

    def profile(
        self, shares: ArrayLike, mixture: str | None = None, *, group: str | None = None
    ) -> FloatArray:
        """R(λ): twice the log-likelihood lost by fixing a share at each value, over ``inflation``.

        Parameters
        ----------
        shares
            Shares of the group, from 0 to 1.
        mixture
            Which mixture, if there are several.
        group
            Which group; by default the first.
        """
        at, values = self._place(mixture, group, as_shares(shares))
        return Profile(self.state.search, at).curve(values)

    def cdfs(self, *, column: int | None = None) -> dict[str, FittedCdf]:
        """Each sample's fitted and empirical CDF. A wide gap speaks against the tilt.

        Parameters
        ----------
        column
            For vector observations, the measurement to use, counted from 0. By default the CDFs are
            of the fitted log odds of the second group to the first.
        """
        pool, axis = self.state.pool, None
        if column is not None:
            columns = pool.values.reshape(len(pool.values), -1).T
            check_whole_number("column", column, 0, len(columns) - 1)
            axis = columns[column]
        return dict(zip(self.data.samples, pool.cdfs(self.state.search.best, axis), strict=True))

    def cdf_covariance(self, values: ArrayLike) -> FloatArray:
        """The large-sample covariance of the first group's fitted CDF at the values.

        Parameters
        ----------
        values
            Points in the data's units.
        """
        self._require_two_groups("cdf_covariance", "Use goodness_of_fit() to judge the CDFs.")
        require(self.data, "cdf_covariance")
        if self.has_infinite_slope:
            raise InputError("The slope is infinite, so this has no formula. Use bootstrap().")
        points = new_values(values, self.data.columns).reshape(-1, 1)
        below = (self.state.values <= points).astype(float)
        return self.inflation * variance.base_cdf_covariance(
            self.state.search.problem, self.state.search.best, below
        )

    def standard_errors(self, *, information: str = "expected") -> dict[str, Any]:
        """Of ``intercept``, ``slopes`` and ``proportions``; None where there is none.

        Parameters
        ----------
        information
            ``"expected"``, which is Qin's formula, or ``"observed"``, from the Hessian.
        """
        check_choice("information", information, ("expected", "observed"))
        self._require_two_groups("standard_errors", "Quote the intervals in `shares`.")
        to_user = self.state.terms.to_user()
        errors = inference.standard_errors(self.state.search, to_user, information)
        n_terms = len(to_user)
        slopes = dict(zip(self.state.terms.names, errors[1:n_terms], strict=True))
        return {
            "intercept": errors[0] if self._has_slopes else None,
            "slopes": slopes if self._has_slopes else {},
            "proportions": dict(zip(self.proportions, errors[n_terms:], strict=True)),
        }

    @raises_its_warnings
    def proportion_test(
        self,
        share: float,
        *,
        mixture: str | None = None,
        group: str | None = None,
        n_resamples: int = 0,
        rng: Seed = None,
    ) -> HypothesisTest:
        """Test a value of a group's share, by the likelihood ratio.

        Parameters
        ----------
        share
            The value under the null hypothesis.
        mixture
            Which mixture, if there are several.
        group
            Which group; by default the first.
        n_resamples, rng
            The size and the seed of a bootstrap of the ratio. With 0 resamples the reference is
            chi-squared.
        """
        if (checked := as_shares(share)).ndim:
            raise InputError("Give one share to test. `profile` takes several.")
        at, value = self._place(mixture, group, checked)
        profile = Profile(self.state.search, at)
        held = profile.solution(float(value))
        hypothesis = f"the share of {group or self.names[0]} is {float(checked):g}"
        ratio = profile.ratio(held)
        if n_resamples == 0:
            return chi2_test(hypothesis, ratio, 1, held.converged)
        ratios = inference.ratios_under(self.state.pool, held, at, n_resamples, rng)
        return simulated_test(hypothesis, ratio, ratios)

    @raises_its_warnings
    def slope_test(self, slope: float) -> HypothesisTest:
        """Test a value of the only slope. For a slope of 0, ``pvalue`` is the test.

        Parameters
        ----------
        slope
            The value under the null hypothesis, per unit of the term.
        """
        self._only_term("slope_test", "read the intervals in `slopes`")
        if slope == 0 or not np.isfinite(slope):
            raise InputError("Give a finite slope other than 0. The fit's `pvalue` tests 0.")
        state = self._with_slopes("slope_test")
        profile, unit = slope_profile(state.search, state.terms.to_user()[1])
        held = profile.solution(slope / unit)
        return chi2_test(f"the slope is {slope:g}", profile.ratio(held), 1, held.converged)

    @raises_its_warnings
    def equal_proportions_test(self) -> HypothesisTest:
        """Test that every mixture has the same shares."""
        loss = inference.loss_from_equal_shares(self.state.search)
        return chi2_test("the shares are equal", *loss)

    @raises_its_warnings
    def basis_test(self, basis: Basis = "quadratic") -> HypothesisTest:
        """Test the fitted basis against one that also has these terms.

        Parameters
        ----------
        basis
            The further terms, as in `tilt`. A flexible fit already has the quadratic and the
            flexible ones, so against those it tests the linear tilt that gives its slopes.
        """
        is_included = self.basis == "flexible" and basis in ("quadratic", "flexible")
        search, terms, values, _ = self._linear if is_included else self.state
        gain = inference.gain_from_terms(search, fit_terms(basis, values, search.problem.counts)[1])
        return chi2_test(f"the {terms.label} basis is enough", *gain)

    @raises_its_warnings
    def permutation_test(self, *, n_resamples: int = 999, rng: Seed = None) -> HypothesisTest:
        """The exact test that the groups are alike: values are permuted among the samples.

        The penalised form permutes the labelled values alone.

        Parameters
        ----------
        n_resamples, rng
            The size and the seed of the simulation.
        """
        statistics = permuted_statistics(self.state.pool, n_resamples, rng)
        return simulated_test("the groups are alike", self.statistic, statistics)

    @raises_its_warnings
    def goodness_of_fit(self, *, n_resamples: int = 999, rng: Seed = None) -> HypothesisTest:
        """Test the tilt by the largest gap in `cdfs`, against samples drawn from the fit.

        Parameters
        ----------
        n_resamples, rng
            The size and the seed of the simulation.
        """
        pool, best = self.state.pool, self.state.search.best
        gaps = inference.gaps_under_fit(pool, best, n_resamples, rng)
        return simulated_test("the tilt fits", pool.largest_gap(best), gaps)

    def bootstrap(self, *, n_resamples: int = 999, rng: Seed = None) -> Any:
        """Bootstrap draws for ArviZ, under the posterior's names. An infinite slope is NaN.

        Parameters
        ----------
        n_resamples, rng
            The size and the seed of the simulation.
        """
        self._require_two_groups("bootstrap", "Use estimate_proportion for draws of the shares.")
        _, terms, _, pool = self.state
        draws = inference.bootstrap_draws(pool, terms.to_user(), n_resamples, rng)
        if not self._has_slopes:
            del draws["slope"]
        axes = {"proportion": ("mixture", [*self.proportions]), "slope": ("term", terms.names)}
        axes["mu"] = axes["sigma"] = "group", [*self.names]
        return bootstrap_idata(draws, axes, f"el.tilt, {self.basis} basis")

    def to_frame(self) -> "pd.DataFrame":
        """The shares, with a row for each mixture and group."""
        return shares_frame(self.shares)

    def to_dict(self) -> dict[str, Any]:
        slopes, warnings = self._shown_slopes
        return {
            "level": self.level,
            "groups": list(self.names),
            "sizes": [group.size for group in self.data.groups.values()],
            "basis": self.basis,
            "cutoff": self.cutoff,
            "ridge": self.ridge,
            "inflation": self.inflation,
            "test": {"statistic": self.statistic, **pvalue_fields("pvalue", self.pvalue)},
            "mixtures": [
                {
                    "name": name,
                    "size": self.data.mixtures[name].size,
                    "proportion": self.proportions[name].to_dict(),
                    "shares": described(by_group),
                }
                for name, by_group in self.shares.items()
            ],
            "intercept": self.intercept if self._has_slopes else None,
            "slopes": {name: slope and slope.to_dict() for name, slope in slopes.items()},
            "warnings": [
                warning.to_dict() for warning in distinct_warnings(self.warnings, warnings)
            ],
        }

    @property
    def _has_slopes(self) -> bool:
        return self.state.terms.has_slopes and len(self.names) == 2

    @cached_property
    def _linear(self) -> TiltState:
        return lay_out(self.data, "linear", may_penalise=bool(self.ridge))

    @cached_property
    def _is_curved(self) -> bool:
        with quietly():
            has_more_terms = self.state.terms.kept != self._linear.terms.kept
            return has_more_terms and self.basis_test("flexible").pvalue < CURVED

    @cached_property
    def _slopes_and_warnings(self) -> tuple[Slopes, list[BayesmixWarning]]:
        return slope_estimates(self._with_slopes("slopes"), self.level)

    @property
    def _shown_slopes(self) -> tuple[Slopes, list[BayesmixWarning]]:
        return self._slopes_and_warnings if self._has_slopes else ({}, [])

    def _place(
        self, mixture: str | None, group: str | None, shares: FloatArray
    ) -> tuple[int, FloatArray]:
        """The solver's coordinate for a group's share, and its values at these shares."""
        group = self.names[0] if group is None else group
        check_choice("group", group, self.names)
        at, is_complement = self.state.coordinate(self.shares, mixture, self.names.index(group))
        return at, 1 - shares if is_complement else shares

    def _only_term(self, name: str, remedy: str) -> str:
        if len(names := self._with_slopes(name).terms.names) > 1:
            raise InputError(f"The tilt has several terms ({listing(names)}): {remedy}.")
        return names[0]

    def _with_slopes(self, name: str) -> TiltState:
        remedy = "Use `membership` to see how the columns tell the groups apart."
        self._require_two_groups(name, remedy)
        if self._has_slopes:
            return self.state
        if self._is_curved:
            refuse_curved(name)
        return self._linear

    def _require_two_groups(self, name: str, remedy: str) -> None:
        if len(self.names) > 2:
            raise InputError(f"A tilt has `{name}` for two groups, not {len(self.names)}. {remedy}")

    def _title(self) -> str:
        return f"Empirical likelihood with a {self.basis} tilt ({describe_sizes(self.data)})"

    def _rows(self) -> Rows:
        rows, (slopes, warnings) = share_rows(self.shares), self._shown_slopes
        note = "; shrunk" if self.ridge else ""
        if any(warning.kind == "convergence" for warning in warnings):
            note += "; its search did not converge"
        rows += [(f"Slope of {name}", f"{b or 'infinite'}{note}") for name, b in slopes.items()]
        if self.state.terms.n_dropped and self.state.terms.has_slopes:
            rows.append(("Collinear terms left out", str(self.state.terms.n_dropped)))
        test = f"statistic {self.statistic:.4g}, {format_pvalue(self.pvalue)}"
        form = "as published, with no penalty"
        if self.ridge:
            form = f"penalised: ridge {self.ridge:.2g}, and likelihood ratios divided by "
            form += f"{self.inflation:.3g}"
        pair = "any two groups" if len(self.names) > 2 else f"{self.names[1]} to {self.names[0]}"
        assumption = f"the log density ratio of {pair} is linear in {self.state.terms.in_words}"
        return [*rows, ("Test of no difference", test), ("Form", form), ("Assumes", assumption)]
