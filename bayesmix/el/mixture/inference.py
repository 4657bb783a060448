"""Calculations behind Qin's fit that need more than one maximisation."""

from dataclasses import replace
from functools import partial

import numpy as np

from bayesmix.core.arrays import FloatArray, mean_and_sd
from bayesmix.core.errors import InputError
from bayesmix.core.parallel import Seed, as_seed
from bayesmix.el.checks import refuse_many_unknowns
from bayesmix.el.hypothesis import simulated_cutoff
from bayesmix.el.mixture.penalty import further_terms
from bayesmix.el.solver import variance
from bayesmix.el.solver.basis import fit_terms
from bayesmix.el.solver.pool import Pool, drawn
from bayesmix.el.solver.problem import Solution
from bayesmix.el.solver.profile import Interval, Profile, chi2_cutoff, until_stable
from bayesmix.el.solver.search import Search, diverges


def gain_from_terms(search: Search, extra: FloatArray) -> tuple[float, int, bool]:
    """The likelihood ratio for more rows of the design, how many are new, and if it converged."""
    problem, best = search.problem, search.best
    _, design = fit_terms("linear", np.vstack([problem.design, extra]).T, problem.counts)
    if not (df := len(design) - len(problem.design)):
        raise InputError("That basis adds no term to the fitted one. Give a richer basis.")
    refuse_many_unknowns(problem.n_groups, len(design) - 1, problem.n_mixtures)
    if problem.ridge:  # new terms are made orthogonal, so the fitted ones keep their penalty
        further = further_terms(design, len(problem.design), problem.counts)
        design = np.vstack([problem.design, further])
    larger = Search(replace(problem, design=design))
    places = (len(problem.design) * np.arange(1, problem.n_groups)).repeat(df)
    if best.cut is None:
        larger.refit_from(best._replace(point=np.insert(best.point, places, 0.0)))
    gain = 2 * (larger.best.value - best.value) / problem.inflation
    return gain, len(places), larger.converged


def loss_from_equal_shares(search: Search) -> tuple[float, int, bool]:
    """The likelihood ratio for merging the mixtures, its df, and if it converged."""
    problem = search.problem
    if problem.n_mixtures < 2:
        raise InputError("There is only one mixture, so there are no shares to compare.")
    merged = Search(replace(problem, edges=problem.edges[[*range(problem.n_groups + 1), -1]]))
    loss = 2 * (search.best.value - merged.best.value) / problem.inflation
    return loss, (problem.n_groups - 1) * (problem.n_mixtures - 1), merged.converged


def standard_errors(search: Search, to_user: FloatArray, information: str) -> list[float | None]:
    """Of the intercept, the slopes and the shares, in the user's terms."""
    problem, best = search.problem, search.best
    if diverges(problem, best):
        return [None] * len(best.point)
    change = np.eye(len(best.point))
    change[: len(to_user), : len(to_user)] = to_user
    if information == "expected":
        covariance = variance.inverse(variance.expected_information(problem, best))
    else:
        covariance = -variance.inverse(variance.saddle_terms(problem, best)[1])[:-1, :-1]
    variances = problem.inflation * np.diag(change @ covariance @ change.T)
    return [variance.standard_error(each) for each in variances]


def ratios_under(
    pool: Pool, held: Solution, coordinate: int, n_resamples: int, rng: Seed
) -> FloatArray:
    """R at a share, for samples drawn from the fit that is held at that share."""

    def ratio(_: Pool, search: Search) -> FloatArray:
        return Profile(search, coordinate).curve(held.point[coordinate])

    draw = partial(drawn, pool.table, pool.masses(held))
    return pool.refits(draw, ratio, n_resamples, rng, "Bootstrap of the likelihood ratio")


def bootstrap_interval(
    search: Search, pool: Pool, coordinate: int, level: float, n_resamples: int, rng: Seed
) -> Interval:
    """The interval whose cut-off, at each end, is simulated under the share at that end."""
    profile, seed, usual = Profile(search, coordinate), as_seed(rng), chi2_cutoff(level)
    ends = []
    for side in (0, 1):
        end, has_gap = until_stable(search, partial(profile.end, side, usual))
        # The cut-off changes slowly with the share, so two rounds settle it.
        for _ in range(2):
            ratios = ratios_under(pool, profile.solution(end), coordinate, n_resamples, seed)
            cutoff = simulated_cutoff(ratios, level)
            # In separated samples nearly every ratio can be 0, which would leave no width.
            previous, (end, has_gap) = end, profile.end(side, min(max(cutoff, usual / 2), 1e6))
            if end == previous:
                break
        ends.append((end, has_gap))
    return Interval(ends[0][0], ends[1][0], ends[0][1] or ends[1][1])


def gaps_under_fit(pool: Pool, solution: Solution, n_resamples: int, rng: Seed) -> FloatArray:
    def gap(resample: Pool, search: Search) -> float:
        return resample.largest_gap(search.best)

    draw = partial(drawn, pool.table, pool.masses(solution))
    return pool.refits(draw, gap, n_resamples, rng, "Goodness of fit")


def bootstrap_draws(
    pool: Pool, to_user: FloatArray, n_resamples: int, rng: Seed
) -> dict[str, FloatArray]:
    """Refits to samples drawn with replacement, each from itself."""
    n_terms, n_mixtures = len(pool.design), pool.problem.n_mixtures
    is_scalar = pool.values.ndim == 1

    def estimates(resample: Pool, search: Search) -> FloatArray:
        best, row = search.best, np.full(n_terms + n_mixtures + 4, np.nan)
        if search.converged and not diverges(resample.problem, best):
            row[:n_terms] = to_user @ resample.problem.coefficients(best)
        row[n_terms:-4] = 1 - best.point[n_terms:]
        if is_scalar:
            row[-4:] = np.ravel([mean_and_sd(pool.values, m) for m in resample.components(best)])
        return row

    draw = partial(drawn, pool.table, pool.table.astype(float))
    draws = pool.refits(draw, estimates, n_resamples, rng, "Bootstrap")
    moments = {"mu": draws[:, -4::2], "sigma": draws[:, -3::2]} if is_scalar else {}
    return {"proportion": draws[:, n_terms:-4], **moments, "slope": draws[:, 1:n_terms]}
