"""Zhang's tests of whether two components differ, when each observation's share is known."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesmix.core.arrays import FloatArray
from bayesmix.core.errors import InputError, check_choice, check_probability, check_whole_number
from bayesmix.core.estimate import Estimate, format_pvalue, pvalue_fields
from bayesmix.core.limits import MAX_RESAMPLES
from bayesmix.core.parallel import Seed
from bayesmix.core.result import Result, Rows, raises_its_warnings
from bayesmix.core.text import counted, listing
from bayesmix.data.sample import Sample
from bayesmix.data.sample import _as_floats as as_floats
from bayesmix.data.three_samples import SampleLike, ThreeSamples, as_sample
from bayesmix.el import doubts
from bayesmix.el.basis import Basis, Terms, fit_terms
from bayesmix.el.hypothesis import failures, simulated_pvalue
from bayesmix.el.newton import PARTIAL
from bayesmix.el.partial import PartialFit
from bayesmix.el.pool import FittedCdf, Pool, cumulate, permuted, replicates
from bayesmix.el.problem import Problem, edges_of
from bayesmix.el.profile import checked_shares, chi2_cutoff, chi2_tail
from bayesmix.el.search import diverges
from bayesmix.warnings import (
    ApproximationWarning,
    BayesmixWarning,
    InfiniteSlopeWarning,
    OmittedRowsWarning,
    SmallSampleWarning,
)

STATISTICS = ("score", "wald", "ratio")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ScoreTest(Result):
    """Zhang's test. ``pvalue`` is from chi-squared, and ``permutation_pvalue`` is exact.

    As in `tilt`, the second component's density is the first's times exp(intercept + slopes·q).
    The tilt is fitted on first use, and is None if its slope is infinite.
    """

    method: str
    statistic: float
    df: int
    pvalue: float
    permutation_pvalue: float | None
    level: float
    _fit: PartialFit
    _terms: Terms
    _values: FloatArray

    @property
    def intercept(self) -> float | None:
        if not self._is_finite:
            return None
        return float(self._terms.to_user()[0] @ self._fit.problem.coefficients(self._fit.best))

    @property
    def slopes(self) -> dict[str, float] | None:
        if not self._is_finite:
            return None
        slopes = self._terms.to_user()[1:] @ self._fit.best.point
        return dict(zip(self._terms.names, slopes.tolist(), strict=True))

    @property
    def slope_covariance(self) -> FloatArray | None:
        change = self._terms.to_user()[1:, 1:]
        return change @ self._fit.slope_covariance() @ change.T if self._is_finite else None

    @cached_property
    def slope(self) -> Estimate | None:
        """The only slope, with its score interval. An unbounded end is infinite."""
        if self.df > 1:
            raise InputError(
                f"The tilt has several terms ({listing(self._terms.names)}): use `slopes` and "
                "`in_region`."
            )
        if not self._is_finite:
            return None
        unit, cutoff = 1 / float(self._terms.scale[0]), chi2_cutoff(self.level)
        low, high = (unit * self._fit.slope_end(sign, cutoff) for sign in (-1, 1))
        estimate = unit * float(self._fit.best.point[1])
        return Estimate(estimate=estimate, low=low, high=high, level=self.level)

    def in_region(self, slopes: ArrayLike) -> bool:
        """Whether the slopes are in the score confidence region.

        The score fades at steep slopes, so they count only if the whole way to them is inside.
        """
        given = as_floats("slopes", slopes).ravel()
        if len(given) != self.df or not np.isfinite(given).all():
            raise InputError(f"Give one finite slope for each of {listing(self._terms.names)}.")
        target = np.linalg.solve(self._terms.to_user()[1:, 1:], given)
        start, cutoff = self._fit.best.point[1:], chi2_cutoff(self.level, self.df)
        parts = 0.7 ** np.arange(20 if self._is_finite else 1)
        return not any(self._fit.score_at(start + p * (target - start)) > cutoff for p in parts)

    def cdfs(self) -> dict[str, FittedCdf]:
        """The fitted CDFs of the two components; for vectors, those of the fitted log odds."""
        problem, best = self._fit.problem, self._fit.best
        _, *densities = problem.fitted(best)
        axis = self._values if self._values.ndim == 1 else best.logits(problem.design)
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
        return self._fit.best.converged and not diverges(self._fit.problem, self._fit.best)

    def _title(self) -> str:
        return f"Known shares: {self.method} test that the components are alike"

    def _rows(self) -> Rows:
        rows = [
            ("Statistic", f"{self.statistic:.4g} on {self.df} df, {format_pvalue(self.pvalue)}")
        ]
        if self.permutation_pvalue is not None:
            rows.append(("By permutation", format_pvalue(self.permutation_pvalue)))
        return [*rows, ("Sees differences in the mean of", listing(self._terms.names))]


@raises_its_warnings
def score_test(
    values: ThreeSamples | Sequence[Sample] | SampleLike,
    proportions: ArrayLike | Mapping[str, float],
    *,
    statistic: str = "score",
    basis: Basis = "linear",
    level: float = 0.95,
    n_resamples: int = 0,
    rng: Seed = None,
) -> ScoreTest:
    """Test whether two components differ, when the share of the first is known everywhere.

    Parameters
    ----------
    values, proportions
        One of: an array with a row for each observation, and each row's share; a list of `Sample`,
        and each one's share; a `ThreeSamples`, and its mixture's share (a mapping for several).
    statistic
        ``"score"``, ``"wald"`` or ``"ratio"``. Only the first keeps its size when shares are close.
    basis
        The terms whose means may differ, as in `tilt`. ``"quadratic"`` also sees spread.
    level
        The level of the score confidence region.
    n_resamples, rng
        The size and the seed of an exact permutation test, if one is wanted.

    Returns
    -------
    ScoreTest

    Notes
    -----
    The score statistic is N·R² of the regression of the shares on the terms. Zhang's shares are
    those of the tilted component, so his slope for the same numbers has the opposite sign.

    References
    ----------
    Zhang (2006), Annals of the Institute of Statistical Mathematics.

    Examples
    --------
    >>> import bayesmix as bm
    >>> round(bm.el.score_test(bm.examples.anderson(), 0.25).statistic, 4)
    7.1732
    """
    check_choice("statistic", statistic, STATISTICS)
    check_probability("level", level)
    check_whole_number("n_resamples", n_resamples, 0, MAX_RESAMPLES)
    rows, counts, shares, found = _observations(values, proportions)
    # Sorting by share makes each share one sample, and the order of the rows irrelevant.
    order = np.lexsort([*rows.reshape(len(rows), -1).T, 1 - shares])
    known, lengths = np.unique(1 - shares, return_counts=True)
    if len(known) < 2 or known[-1] - known[0] < 1e-12:
        raise InputError(
            "Every observation has the same share, so nothing tells the components apart. "
            "Add observations with another share."
        )
    rows, counts = rows[order], counts[order]
    terms, design = fit_terms(basis, rows, counts)
    fit = PartialFit(
        Problem(design=design, counts=counts, edges=edges_of(lengths), known=known, kind=PARTIAL)
    )
    observed = fit.statistic(statistic)
    if statistic != "score":
        found += _doubts(fit, statistic, observed, n_resamples)
    if fit.size < doubts.FEW * len(terms.kept) and not n_resamples:
        found.append(
            SmallSampleWarning(
                f"With {fit.size:.0f} observations the chi-squared p-value is rough. "
                "Pass n_resamples=999 for an exact one."
            )
        )
    permutation_pvalue = None
    if n_resamples:
        simulated = _permuted_statistics(fit, rows, statistic, n_resamples, rng)
        permutation_pvalue = simulated_pvalue(observed, simulated)
        found += failures(simulated, "They count as at least as extreme as the data")
    return ScoreTest(
        method=statistic,
        statistic=observed,
        df=len(terms.kept),
        pvalue=chi2_tail(observed, len(terms.kept)),
        permutation_pvalue=permutation_pvalue,
        level=level,
        warnings=tuple(found),
        _fit=fit,
        _terms=terms,
        _values=rows,
    )


def _observations(
    values: Any, proportions: Any
) -> tuple[FloatArray, FloatArray, FloatArray, list[BayesmixWarning]]:
    """Rows, their counts and their shares, and the warnings that come with them."""
    found: list[BayesmixWarning] = []
    if isinstance(values, ThreeSamples):
        samples, shares = values.samples, np.array([1, 0, *_mixture_shares(values, proportions)])
        found += values.warnings
    elif isinstance(values, list | tuple) and values and all(isinstance(v, Sample) for v in values):
        samples = {f"in sample {number}": sample for number, sample in enumerate(values, start=1)}
        shares = _one_share_each(proportions, len(samples), "sample")
        if n_omitted := sum(sample.n_omitted for sample in values):
            found.append(OmittedRowsWarning(f"Left out {counted(n_omitted, 'missing value')}."))
    elif isinstance(values, Sample):
        raise InputError("A Sample sorts its rows. Give a list of them, with one share for each.")
    else:
        if n_missing := as_sample("of values", values).n_omitted:
            raise InputError(
                f"Found {counted(n_missing, 'missing value')}. Remove them, with their shares."
            )
        rows = as_floats("values", values)
        rows = rows[:, 0] if rows.shape[1:] == (1,) else rows
        return rows, np.ones(len(rows)), _one_share_each(proportions, len(rows), "row"), found
    doubts.refuse_censored(samples)
    parts = list(samples.values())
    if len({part.values.shape[1:] for part in parts}) > 1:
        raise InputError("The samples have different numbers of columns. Give each the same ones.")
    return (
        np.concatenate([part.values for part in parts]),
        np.concatenate([part.counts for part in parts], dtype=float),
        shares.repeat([len(part.values) for part in parts]).astype(float),
        found + doubts.ignored_clusters(parts),
    )


def _mixture_shares(data: ThreeSamples, proportions: Any) -> FloatArray:
    if isinstance(proportions, Mapping):
        if proportions.keys() != data.mixtures.keys():
            raise InputError(f"Give a share for each of {listing(data.mixtures)}, and no other.")
        proportions = [proportions[name] for name in data.mixtures]
    if not data.mixtures:
        return np.empty(0)
    return _one_share_each(proportions, len(data.mixtures), "mixture")


def _one_share_each(proportions: Any, count: int, noun: str) -> FloatArray:
    shares = np.atleast_1d(checked_shares(proportions))
    if shares.shape != (count,) or not count:
        raise InputError(
            f"Give one share for each of the {counted(count, noun)}, not shape {shares.shape}."
        )
    return shares


def _doubts(
    fit: PartialFit, statistic: str, observed: float, n_resamples: int
) -> list[BayesmixWarning]:
    infinite = diverges(fit.problem, fit.best)
    if math.isnan(observed) or (infinite and statistic == "wald"):
        raise InputError(
            f"The {statistic} statistic does not exist here, because the tilt has no finite "
            'estimate with a variance. Use statistic="score".'
        )
    remedy = "Quote permutation_pvalue" if n_resamples else "Pass n_resamples=999"
    found: list[BayesmixWarning] = [
        ApproximationWarning(
            f"The {statistic} test's chi-squared p-value can be far off when the shares are close "
            f'together. {remedy}, or use statistic="score".'
        )
    ]
    if infinite:
        found.append(InfiniteSlopeWarning('The best tilt is a step. Use statistic="score".'))
    return found


def _permuted_statistics(
    fit: PartialFit, values: FloatArray, statistic: str, n_resamples: int, rng: Seed
) -> FloatArray:
    problem = fit.problem
    pool = None if problem.counts.max() == 1 else Pool.of(problem, values)

    def one(generator: np.random.Generator) -> float:
        if pool is None:
            design = problem.design.take(generator.permutation(len(values)), axis=1)
            return PartialFit(replace(problem, design=design)).statistic(statistic)
        table = permuted(pool.table, generator)
        return PartialFit(pool.with_table(table).problem).statistic(statistic)

    return replicates(one, n_resamples, rng, "Permutations")
