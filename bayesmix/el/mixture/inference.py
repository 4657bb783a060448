"""Calculations behind Qin's fit that need more than one maximisation."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from bayesmix.core.arrays import FloatArray, mean_and_sd
from bayesmix.core.errors import InputError
from bayesmix.core.estimate import Estimate
from bayesmix.core.parallel import Seed, as_seed
from bayesmix.data.samples import Samples
from bayesmix.el.hypothesis import simulated_cutoff
from bayesmix.el.solver.basis import Basis, Terms, fit_terms
from bayesmix.el.solver.pool import Pool, drawn, permuted, replicates
from bayesmix.el.solver.problem import Problem, Solution, edges_of
from bayesmix.el.solver.profile import Interval, Profile, chi2_cutoff, settled
from bayesmix.el.solver.search import Search, diverges


def lay_out(data: Samples, basis: Basis) -> tuple[Problem, Terms, FloatArray]:
    """The problem, its terms, and the value of each of its rows."""
    samples = data.samples.values()
    values = np.concatenate([sample.values for sample in samples])
    counts = np.concatenate([sample.counts for sample in samples], dtype=float)
    terms, design = fit_terms(basis, values, counts)
    edges = edges_of([len(sample.values) for sample in samples])
    return Problem(design=design, counts=counts, edges=edges, known=(0.0, 1.0)), terms, values


def slope_profile(search: Search, row: FloatArray) -> tuple[Profile, float]:
    """The profile of the slope ``row``·θ, and the size of its unit in the user's terms."""
    problem, best = search.problem, search.best
    if len(row) == 2:
        return Profile(search, 1, is_share=False), float(row[1])
    # Change to uncorrelated terms, the first of which has this slope as its coefficient.
    _, base, tilted = problem.fitted(best)
    weights = problem.counts * base * tilted
    weights /= weights.sum()
    centre = problem.design[1:] @ weights
    centred = problem.design[1:] - centre[:, None]
    root = np.linalg.qr((centred * np.sqrt(weights)).T, mode="r")
    target = np.linalg.solve(root.T, row[1:])
    rotation = np.linalg.qr(target[:, None], mode="complete")[0]
    rotation *= np.sign(rotation[:, 0] @ target)
    design = np.vstack([problem.design[0], rotation.T @ np.linalg.solve(root.T, centred)])
    point, slopes = best.point.copy(), best.point[1 : len(row)]
    point[: len(row)] = [best.point[0] + centre @ slopes, *(rotation.T @ root @ slopes)]
    search = Search(replace(problem, design=np.ascontiguousarray(design)))
    search.refit_from(best._replace(point=point))
    return Profile(search, 1, is_share=False), float(np.linalg.norm(target))


def slope_estimate(search: Search, row: FloatArray, level: float) -> tuple[Estimate, bool]:
    """The slope ``row``·θ with its interval, and whether the search for that converged."""
    profile, unit = slope_profile(search, row)
    low, high, _ = profile.interval(chi2_cutoff(level))
    estimate = float(row @ search.best.point[: len(row)])
    slope = Estimate(estimate=estimate, low=unit * low, high=unit * high, level=level)
    return slope, profile.search.converged


def gain_from_terms(search: Search, extra: FloatArray) -> tuple[float, int, bool]:
    """The likelihood ratio for more rows of the design, how many are new, and if it converged."""
    problem, best = search.problem, search.best
    _, design = fit_terms("linear", np.vstack([problem.design, extra]).T, problem.counts)
    if not (df := len(design) - len(problem.design)):
        raise InputError("That basis adds no term to the fitted one. Give a richer basis.")
    larger = Search(replace(problem, design=design))
    if best.cut is None:
        nested = np.insert(best.point, len(problem.design), np.zeros(df))
        larger.refit_from(best._replace(point=nested))
    return 2 * (larger.best.value - best.value), df, larger.converged


def ratios_under(
    pool: Pool, held: Solution, coordinate: int, n_resamples: int, rng: Seed
) -> FloatArray:
    """R at a share, for samples drawn from the fit that is held at that share."""
    masses, share = pool.masses(held), float(held.point[coordinate])

    def one(generator: np.random.Generator) -> float:
        search = Search(pool.with_table(drawn(pool.table, masses, generator)).problem)
        ratio = float(Profile(search, coordinate).curve(share))
        return ratio if search.converged else math.nan

    return replicates(one, n_resamples, rng, "Bootstrap of the likelihood ratio")


def bootstrap_interval(
    search: Search, pool: Pool, coordinate: int, level: float, n_resamples: int, rng: Seed
) -> Interval:
    """The interval whose cut-off, at each end, is simulated under the share at that end."""
    profile, seed, usual = Profile(search, coordinate), as_seed(rng), chi2_cutoff(level)
    ends = []
    for side in (0, 1):
        end, has_gap = settled(search, partial(profile.end, side, usual))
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


def permuted_statistics(pool: Pool, n_resamples: int, rng: Seed) -> FloatArray:
    def one(generator: np.random.Generator) -> float:
        search = Search(pool.with_table(permuted(pool.table, generator)).problem)
        statistic = 2 * search.best.value
        return statistic if search.converged else math.nan

    return replicates(one, n_resamples, rng, "Permutations")


def largest_gap(pool: Pool, solution: Solution) -> float:
    return float((pool.gaps(solution) * np.sqrt(pool.problem.sizes)).max())


def is_plain_misfit(pool: Pool, solution: Solution) -> bool:
    """Whether a gap passes the 5% Dvoretzky–Kiefer–Wolfowitz bound, which needs no resampling.

    The bound is for a distribution known beforehand. A fitted one lies closer, so this is cautious.
    """
    return largest_gap(pool, solution) > math.sqrt(math.log(2 * len(pool.table) / 0.05) / 2)


def gaps_under_fit(pool: Pool, solution: Solution, n_resamples: int, rng: Seed) -> FloatArray:
    masses = pool.masses(solution)

    def one(generator: np.random.Generator) -> float:
        other = pool.with_table(drawn(pool.table, masses, generator))
        search = Search(other.problem)
        gap = largest_gap(other, search.best)
        return gap if search.converged else math.nan

    return replicates(one, n_resamples, rng, "Goodness of fit")


def bootstrap_draws(
    pool: Pool, to_user: FloatArray, n_resamples: int, rng: Seed
) -> dict[str, FloatArray]:
    """Refits to samples drawn with replacement, each from itself."""
    n_terms, n_mixtures = len(pool.design), pool.problem.n_mixtures
    is_scalar = pool.values.ndim == 1

    def one(generator: np.random.Generator) -> FloatArray:
        other = pool.with_table(drawn(pool.table, pool.table.astype(float), generator))
        search = Search(other.problem)
        best, draw = search.best, np.full(n_terms + n_mixtures + 4, np.nan)
        if not search.converged:
            return draw
        if not diverges(other.problem, best):
            draw[:n_terms] = to_user @ other.problem.coefficients(best)
        draw[n_terms:-4] = 1 - best.point[n_terms:]
        if is_scalar:
            draw[-4:] = np.ravel([mean_and_sd(pool.values, m) for m in other.components(best)])
        return draw

    draws = replicates(one, n_resamples, rng, "Bootstrap")
    moments = {"mu": draws[:, -4::2], "sigma": draws[:, -3::2]} if is_scalar else {}
    return {"proportion": draws[:, n_terms:-4], **moments, "slope": draws[:, 1:n_terms]}
