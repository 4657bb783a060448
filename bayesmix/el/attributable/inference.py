"""Resampling and standard errors for Qin and Leung's model."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from bayesmix.core.arrays import FloatArray, IntArray, mean_and_sd
from bayesmix.core.parallel import Seed
from bayesmix.el.attributable.binomial import Binomial
from bayesmix.el.attributable.clusters import Bootstrap
from bayesmix.el.solver import variance
from bayesmix.el.solver.newton import FULL
from bayesmix.el.solver.pool import Pool, drawn, permuted, replicates
from bayesmix.el.solver.problem import Problem, Solution
from bayesmix.el.solver.search import Search
from bayesmix.el.solver.zeros import best_zero_probability, fraction_of, zero_terms


def with_ridge(problem: Problem, ridge: float) -> Problem:
    """The penalty is on the slope per standard deviation, whatever the design's own scale.

    Several terms are already on the ridge's scale.
    """
    if len(problem.design) > 2:
        return replace(problem, ridge=ridge)
    return replace(problem, ridge=ridge * mean_and_sd(problem.design[1], problem.counts)[1] ** 2)


def estimates(problem: Problem, solution: Solution) -> tuple[float, float, float]:
    """λ, λ* and p."""
    share = float(solution.point[-1])
    p = best_zero_probability(problem.tally, share)
    return fraction_of(share, p), share, p


class Resampler:
    """Refits to tables with a row for each sample and the zeros in column 0."""

    def __init__(self, pool: Pool, ridge: float) -> None:
        self._pool, self._ridge = pool, ridge
        self._tally = pool.problem.tally
        self._table = np.column_stack([self._tally[::2].astype(np.int64), pool.table])

    def permuted_ratios(self, null_value: float, n_resamples: int, rng: Seed) -> FloatArray:
        """R(0) for permutations. They all have the same maximum at λ = 0, ``null_value``."""

        def one(generator: np.random.Generator) -> float:
            table = permuted(self._table, generator)
            if (pool := self._pool_of(table)) is None:
                return Binomial(_tally_of(table)).fraction_ratio(0.0)
            search = Search(pool.problem)
            ratio = 2 * (search.best.value - null_value)
            return ratio if search.converged else math.nan

        return replicates(one, n_resamples, rng, "Permutations")

    def gap(self, solution: Solution, pool: Pool | None = None) -> float:
        return math.sqrt(self._tally.sum()) * float((pool or self._pool).gaps(solution)[0])

    def gaps_under_fit(self, solution: Solution, n_resamples: int, rng: Seed) -> FloatArray:
        fraction, _, p = estimates(self._pool.problem, solution)
        zero = np.array([[p], [p * (1 - fraction)]])
        masses = np.hstack([zero, (1 - zero) * self._pool.masses(solution)])

        def one(generator: np.random.Generator) -> float:
            if (pool := self._pool_of(drawn(self._table, masses, generator))) is None:
                return math.nan
            search = Search(pool.problem)
            gap = self.gap(search.best, pool)
            return gap if search.converged else math.nan

        return replicates(one, n_resamples, rng, "Goodness of fit")

    def bootstrap(self, tables: Bootstrap, n_resamples: int, rng: Seed) -> FloatArray:
        return self.refitted(
            tables,
            lambda pool, solution: estimates(pool.problem, solution),
            _binomial_estimates,
            n_resamples,
            rng,
        )

    def refitted(
        self,
        tables: Bootstrap,
        of_fit: Callable[[Pool, Solution], ArrayLike],
        without_levels: Callable[[IntArray], ArrayLike],
        n_resamples: int,
        rng: Seed,
    ) -> FloatArray:
        """Figures of the fits to bootstrap tables, or NaN where a fit fails."""

        def one(generator: np.random.Generator) -> ArrayLike:
            if (pool := self._pool_of(table := tables.draw(generator))) is None:
                return without_levels(table)
            search = Search(pool.problem)
            return np.where(search.converged, of_fit(pool, search.best), math.nan)

        return replicates(one, n_resamples, rng, "Bootstrap")

    def _pool_of(self, table: IntArray) -> Pool | None:
        """None if the levels are too few to be modelled."""
        levels = table[:, 1:]
        fewest = 2 if self._pool.problem.kind == FULL else 3
        if not levels.any(axis=1).all() or levels.any(axis=0).sum() < fewest:
            return None
        pool = self._pool.with_table(levels)
        problem = replace(pool.problem, tally=_tally_of(table))
        return replace(pool, problem=with_ridge(problem, self._ridge))


def binomial_bootstrap(tables: Bootstrap, n_resamples: int, rng: Seed) -> FloatArray:
    return replicates(
        lambda generator: _binomial_estimates(tables.draw(generator)), n_resamples, rng, "Bootstrap"
    )


def covariance(
    tally: FloatArray, share: float, p: float, search: Search | None, sandwich: bool
) -> FloatArray:
    """Of the coefficients, if there are any, then λ* and p."""
    hessian, gradients = np.zeros((1, 1)), np.zeros((1, 0))
    if search is not None and search.problem.kind == FULL:
        gradients, hessian = variance.saddle_terms(search.problem, search.best)
        order = np.roll(range(len(hessian)), 1)  # ν first, so that λ* comes last
        gradients, hessian = gradients[order], hessian[np.ix_(order, order)]
    elif search is not None:
        hessian = replace(search.problem, tally=np.empty(0)).hessian(search.best.point)
    hessian = np.pad(hessian, (0, 1))
    *_, dss, dsp, dpp = zero_terms(tally, share, p)
    hessian[-2:, -2:] += [[dss, dsp], [dsp, dpp]]
    free = slice(None if p > 0 else -1)
    inverse = np.zeros_like(hessian)
    inverse[free, free] = variance.inverse(hessian[free, free])
    if not sandwich:
        return -inverse
    assert search is not None
    middle, edges = np.zeros_like(hessian), search.problem.edges
    for sample in (0, 1):
        # One column for the sample's zeros, then one for each of its other values.
        rows = slice(edges[sample], edges[sample + 1])
        terms = np.pad(gradients[:, rows], ((0, 1), (1, 0)))
        if tally[2 * sample]:
            terms[-2:, 0] = zero_terms(np.eye(4)[2 * sample], share, p)[1:3]
        terms[-2:, 1:] += np.array(zero_terms(np.eye(4)[2 * sample + 1], share, p)[1:3])[:, None]
        counts = np.insert(search.problem.counts[rows], 0, tally[2 * sample])
        middle += variance.within_samples(terms, counts)
    return inverse @ middle @ inverse.T


def _tally_of(table: IntArray) -> FloatArray:
    return np.column_stack([table[:, 0], table[:, 1:].sum(axis=1)]).ravel().astype(float)


def _binomial_estimates(table: IntArray) -> tuple[float, float, float]:
    if not table[0, 0] or not table[1].any():
        return math.nan, math.nan, math.nan
    fit = Binomial(_tally_of(table))
    return fit.fraction, fit.share, fit.p
