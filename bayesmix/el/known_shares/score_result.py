"""What `el.score_test` returns."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayesmix.core.arrays import FloatArray, as_floats
from bayesmix.core.errors import InputError
from bayesmix.core.estimate import Estimate, format_pvalue, pvalue_fields
from bayesmix.core.result import Rows
from bayesmix.core.text import listing
from bayesmix.el.hypothesis import HypothesisTest
from bayesmix.el.known_shares.partial import PartialFit
from bayesmix.el.solver.basis import Terms
from bayesmix.el.solver.pool import FittedCdf, cumulate
from bayesmix.el.solver.profile import chi2_cutoff
from bayesmix.el.solver.search import diverges


class ScoreState(NamedTuple):
    fit: PartialFit
    terms: Terms
    values: FloatArray


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ScoreTest(HypothesisTest):
    """Zhang's test. ``pvalue`` is from chi-squared, and ``permutation_pvalue`` is exact.

    As in `tilt`, the second component's density is the first's times exp(intercept + slopes·q).
    The tilt is fitted on first use, and is None if its slope is infinite.
    """

    method: str
    df: int
    permutation_pvalue: float | None
    level: float
    state: ScoreState

    @property
    def intercept(self) -> float | None:
        if not self._is_finite:
            return None
        fit, terms, _ = self.state
        return float(terms.to_user()[0] @ fit.problem.coefficients(fit.best))

    @property
    def slopes(self) -> dict[str, float] | None:
        if not self._is_finite:
            return None
        slopes = self.state.terms.to_user()[1:] @ self.state.fit.best.point
        return dict(zip(self.state.terms.names, slopes.tolist(), strict=True))

    @property
    def slope_covariance(self) -> FloatArray | None:
        change = self.state.terms.to_user()[1:, 1:]
        return change @ self.state.fit.slope_covariance() @ change.T if self._is_finite else None

    @cached_property
    def slope(self) -> Estimate | None:
        """The only slope, with its score interval. An unbounded end is infinite."""
        if self.df > 1:
            raise InputError(
                f"The tilt has several terms ({listing(self.state.terms.names)}): use `slopes` and "
                "`in_region`."
            )
        if not self._is_finite:
            return None
        unit, cutoff = 1 / float(self.state.terms.scale[0]), chi2_cutoff(self.level)
        low, high = (unit * self.state.fit.slope_end(sign, cutoff) for sign in (-1, 1))
        estimate = unit * float(self.state.fit.best.point[1])
        return Estimate(estimate=estimate, low=low, high=high, level=self.level)

    def in_region(self, slopes: ArrayLike) -> bool:
        """Whether the slopes are in the score confidence region.

        The score fades at steep slopes, so they count only if the whole way to them is inside.

        Parameters
        ----------
        slopes
            One for each term, in the order of the result's ``slopes``.
        """
        given = as_floats("slopes", slopes).ravel()
        if len(given) != self.df or not np.isfinite(given).all():
            raise InputError(
                f"Give one finite slope for each of {listing(self.state.terms.names)}."
            )
        target = np.linalg.solve(self.state.terms.to_user()[1:, 1:], given)
        start, cutoff = self.state.fit.best.point[1:], chi2_cutoff(self.level, self.df)
        parts = 0.7 ** np.arange(20 if self._is_finite else 1)
        return not any(
            self.state.fit.score_at(start + p * (target - start)) > cutoff for p in parts
        )

    def cdfs(self) -> dict[str, FittedCdf]:
        """The fitted CDFs of the two components; for vectors, those of the fitted log odds."""
        problem, best = self.state.fit.problem, self.state.fit.best
        _, *densities = problem.fitted(best)
        axis = self.state.values if self.state.values.ndim == 1 else best.logits(problem.design)
        masses = problem.counts * np.array(densities)
        return {
            name: FittedCdf(*cumulate(axis, row / row.sum()), None)
            for name, row in zip(("first", "second"), masses, strict=True)
        }

    def to_dict(self) -> dict[str, Any]:
        return {
            "method": self.method,
            "statistic": self.statistic,
            "df": self.df,
            "pvalue": self.pvalue,
            **pvalue_fields("permutation_pvalue", self.permutation_pvalue),
            "warnings": [warning.to_dict() for warning in self.warnings],
        }

    @cached_property
    def _is_finite(self) -> bool:
        fit = self.state.fit
        return fit.best.converged and not diverges(fit.problem, fit.best)

    def _title(self) -> str:
        return f"Known shares: {self.method} test that {self.hypothesis}"

    def _rows(self) -> Rows:
        rows = super()._rows()
        if self.permutation_pvalue is not None:
            rows.append(("By permutation", format_pvalue(self.permutation_pvalue)))
        return [*rows, ("Sees differences in the mean of", listing(self.state.terms.names))]
