"""What `el.tilt` returns."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayesmix.core.arrays import FloatArray, as_floats, as_shares
from bayesmix.core.errors import InputError, check_choice, check_whole_number
from bayesmix.core.estimate import Estimate, format_pvalue, pvalue_fields
from bayesmix.core.parallel import Seed
from bayesmix.core.result import (
    ProportionResult,
    Rows,
    choose_mixture,
    distinct_warnings,
    raises_its_warnings,
    warn_of,
)
from bayesmix.core.text import listing
from bayesmix.data.requirements import require
from bayesmix.data.samples import Samples, describe_sizes
from bayesmix.el.checks import unconverged
from bayesmix.el.draws import bootstrap_idata
from bayesmix.el.hypothesis import HypothesisTest, chi2_test, simulated_test
from bayesmix.el.mixture import inference
from bayesmix.el.solver import variance
from bayesmix.el.solver.basis import Basis, Terms, fit_terms
from bayesmix.el.solver.pool import FittedCdf, Pool
from bayesmix.el.solver.problem import tilted_probability
from bayesmix.el.solver.profile import Profile
from bayesmix.el.solver.search import Search
from bayesmix.warnings import BayesmixWarning


class TiltState(NamedTuple):
    """The solved problem. ``values`` has the observation behind each of its columns."""

    search: Search
    terms: Terms
    values: FloatArray
    pool: Pool

    def coordinate(self, mixtures: Collection[str], mixture: str | None) -> int:
        """Where a mixture's share stands among the parameters."""
        return len(self.search.problem.design) + [*mixtures].index(
            choose_mixture(mixtures, mixture)
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TiltFit(ProportionResult):
    """Qin's fit. The second group's density is the first's times exp(intercept + slopes·q).

    ``statistic`` and ``pvalue`` test that the groups are alike. The slopes' intervals and the
    normal counterpart are computed on first use.
    """

    data: Samples
    basis: str
    level: float
    cutoff: str
    statistic: float
    pvalue: float
    has_infinite_slope: bool
    state: TiltState

    @property
    def log_likelihood(self) -> float:
        """The maximum, which is 0 when the groups coincide."""
        return self.statistic / 2

    @property
    def intercept(self) -> float | None:
        if self.has_infinite_slope:
            return None
        theta = self.state.search.problem.coefficients(self.state.search.best)
        return float(self.state.terms.to_user()[0] @ theta)

    @property
    def slopes(self) -> dict[str, Estimate | None]:
        """Each term's log odds ratio, with its likelihood-ratio interval. None if infinite."""
        slopes, warnings = self._slopes_and_warnings
        warn_of(warnings)
        return dict(slopes)

    @property
    def slope(self) -> Estimate | None:
        """The slope of the only term."""
        return self.slopes[self._only_term("use `slopes`")]

    @cached_property
    def normal(self) -> Any:
        """The parametric counterpart: two normals of equal variance, by maximum likelihood."""
        from bayesmix.model.maximum_likelihood import maximum_likelihood

        return maximum_likelihood(self.data, equal_scales=True, level=self.level)

    def membership(self, values: ArrayLike, *, mixture: str | None = None) -> FloatArray:
        """The probability that each value of a mixture belongs to the first group.

        Parameters
        ----------
        values
            Measurements in the data's units. For vector observations, the last axis has the
            columns.
        mixture
            Which mixture, if there are several.
        """
        problem, best = self.state.search.problem, self.state.search.best
        share = best.point[self._coordinate(mixture)]
        nu = problem.fitted(best).nu
        return self.state.terms.evaluate(
            values, lambda design: 1 - tilted_probability(best.logits(design), nu, share)
        )

    def profile(self, shares: ArrayLike, mixture: str | None = None) -> FloatArray:
        """R(λ), twice the log-likelihood lost by fixing the first group's share at each value.

        Parameters
        ----------
        shares
            Shares of the first group, from 0 to 1.
        mixture
            Which mixture, if there are several.
        """
        return Profile(self.state.search, self._coordinate(mixture)).curve(1 - as_shares(shares))

    def cdfs(self, *, column: int | None = None) -> dict[str, FittedCdf]:
        """Each sample's fitted and empirical CDF. A wide gap speaks against the tilt.

        Parameters
        ----------
        column
            For vector observations, the measurement to use, counted from 0. By default the CDFs are
            of the fitted log odds.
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
        require(self.data, "cdf_covariance")
        self._require_finite_slope()
        below = (self.state.values <= as_floats("values", values).reshape(-1, 1)).astype(float)
        return variance.base_cdf_covariance(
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
        problem, best, n_terms = (
            self.state.search.problem,
            self.state.search.best,
            len(self.state.terms.kept) + 1,
        )
        change = np.eye(len(best.point))
        change[:n_terms, :n_terms] = self.state.terms.to_user()
        if self.has_infinite_slope:
            covariance = np.zeros_like(change)
        elif information == "expected":
            covariance = variance.inverse(variance.expected_information(problem, best))
        else:
            covariance = -variance.inverse(variance.saddle_terms(problem, best)[1])[:-1, :-1]
        errors = [variance.standard_error(v) for v in np.diag(change @ covariance @ change.T)]
        return {
            "intercept": errors[0],
            "slopes": dict(zip(self.state.terms.names, errors[1:n_terms], strict=True)),
            "proportions": dict(zip(self.proportions, errors[n_terms:], strict=True)),
        }

    @raises_its_warnings
    def proportion_test(
        self, share: float, *, mixture: str | None = None, n_resamples: int = 0, rng: Seed = None
    ) -> HypothesisTest:
        """Test a value of the first group's share, by the likelihood ratio.

        Parameters
        ----------
        share
            The value under the null hypothesis.
        mixture
            Which mixture, if there are several.
        n_resamples, rng
            The size and the seed of a bootstrap of the ratio. With 0 resamples the reference is
            chi-squared.
        """
        if (checked := as_shares(share)).ndim:
            raise InputError("Give one share to test. `profile` takes several.")
        profile, share = Profile(self.state.search, at := self._coordinate(mixture)), float(checked)
        held = profile.solution(1 - share)
        hypothesis, ratio = f"the share of {self.names[0]} is {share:g}", profile.ratio(held)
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
        self._only_term("read the intervals in `slopes`")
        if slope == 0 or not np.isfinite(slope):
            raise InputError("Give a finite slope other than 0. The fit's `pvalue` tests 0.")
        profile, unit = inference.slope_profile(self.state.search, self.state.terms.to_user()[1])
        held = profile.solution(slope / unit)
        return chi2_test(f"the slope is {slope:g}", profile.ratio(held), 1, held.converged)

    @raises_its_warnings
    def equal_proportions_test(self) -> HypothesisTest:
        """Test that every mixture has the same share."""
        problem = self.state.search.problem
        if problem.n_mixtures < 2:
            raise InputError("There is only one mixture, so there are no shares to compare.")
        merged = Search(replace(problem, edges=problem.edges[[0, 1, 2, -1]]))
        ratio = self.statistic - 2 * merged.best.value
        return chi2_test("the shares are equal", ratio, problem.n_mixtures - 1, merged.converged)

    @raises_its_warnings
    def basis_test(self, basis: Basis = "quadratic") -> HypothesisTest:
        """Test the fitted basis against one that also has these terms.

        Parameters
        ----------
        basis
            The further terms, as in `tilt`.
        """
        _, extra = fit_terms(basis, self.state.values, self.state.search.problem.counts)
        gain = inference.gain_from_terms(self.state.search, extra)
        return chi2_test(f"the {self.basis} basis is enough", *gain)

    @raises_its_warnings
    def permutation_test(self, *, n_resamples: int = 999, rng: Seed = None) -> HypothesisTest:
        """The exact test that the groups are alike: values are permuted among all samples.

        Parameters
        ----------
        n_resamples, rng
            The size and the seed of the simulation.
        """
        statistics = inference.permuted_statistics(self.state.pool, n_resamples, rng)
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
        return simulated_test("the tilt fits", inference.largest_gap(pool, best), gaps)

    def bootstrap(self, *, n_resamples: int = 999, rng: Seed = None) -> Any:
        """Bootstrap draws for ArviZ, under the posterior's names. An infinite slope is NaN.

        Parameters
        ----------
        n_resamples, rng
            The size and the seed of the simulation.
        """
        draws = inference.bootstrap_draws(
            self.state.pool, self.state.terms.to_user(), n_resamples, rng
        )
        coords = {"proportion": list(self.proportions), "slope": self.state.terms.names}
        dims = {"proportion": "mixture", "mu": "group", "sigma": "group", "slope": "term"}
        variables = {
            name: ([], values[:, 0]) if values.shape[1] == 1 else ([dims[name]], values)
            for name, values in draws.items()
        }
        labels = {"group": list(self.names), **{dims[name]: coords[name] for name in coords}}
        return bootstrap_idata(variables, labels, f"el.tilt, {self.basis} basis")

    def to_dict(self) -> dict[str, Any]:
        slopes, warnings = self._slopes_and_warnings
        sizes = {name: sample.size for name, sample in self.data.samples.items()}
        return {
            "level": self.level,
            "groups": list(self.names),
            "sizes": [sizes[name] for name in self.names],
            "basis": self.basis,
            "cutoff": self.cutoff,
            "test": {"statistic": self.statistic, **pvalue_fields("pvalue", self.pvalue)},
            "mixtures": [
                {"name": name, "size": sizes[name], "proportion": share.to_dict()}
                for name, share in self.proportions.items()
            ],
            "intercept": self.intercept,
            "slopes": {name: slope and slope.to_dict() for name, slope in slopes.items()},
            "warnings": [
                warning.to_dict() for warning in distinct_warnings(self.warnings, warnings)
            ],
        }

    @cached_property
    def _slopes_and_warnings(self) -> tuple[dict[str, Estimate | None], list[BayesmixWarning]]:
        if self.has_infinite_slope:
            return dict.fromkeys(self.state.terms.names), []
        rows = self.state.terms.to_user()[1:]
        slopes, converged = zip(
            *(inference.slope_estimate(self.state.search, row, self.level) for row in rows),
            strict=True,
        )
        return dict(zip(self.state.terms.names, slopes, strict=True)), unconverged(all(converged))

    def _coordinate(self, mixture: str | None) -> int:
        return self.state.coordinate(self.proportions, mixture)

    def _only_term(self, remedy: str) -> str:
        if len(names := self.state.terms.names) > 1:
            raise InputError(f"The tilt has several terms ({listing(names)}): {remedy}.")
        return names[0]

    def _require_finite_slope(self) -> None:
        if self.has_infinite_slope:
            raise InputError("The slope is infinite, so this has no formula. Use bootstrap().")

    def _title(self) -> str:
        return f"Empirical likelihood with a {self.basis} tilt ({describe_sizes(self.data)})"

    def _rows(self) -> Rows:
        rows, (slopes, warnings) = self._proportion_rows(), self._slopes_and_warnings
        note = "; its search did not converge" if warnings else ""
        rows += [(f"Slope of {name}", f"{b or 'infinite'}{note}") for name, b in slopes.items()]
        if self.state.terms.n_dropped:
            rows.append(("Collinear terms left out", str(self.state.terms.n_dropped)))
        test = f"statistic {self.statistic:.4g}, {format_pvalue(self.pvalue)}"
        ratio = f"{self.names[1]} to {self.names[0]}"
        assumption = (
            f"the log density ratio of {ratio} is linear in {listing(self.state.terms.names)}"
        )
        return [*rows, ("Test of no difference", test), ("Assumes", assumption)]
