"""The slopes of a tilt of two groups, with their likelihood-ratio intervals."""

from dataclasses import replace

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.estimate import Estimate
from bayesmix.el.checks import unconverged
from bayesmix.el.mixture.state import TiltState
from bayesmix.el.solver.profile import Profile, chi2_cutoff
from bayesmix.el.solver.search import Search, diverges
from bayesmix.warnings import ApproximationWarning, BayesmixWarning

Slopes = dict[str, Estimate | None]


def slope_estimates(state: TiltState, level: float) -> tuple[Slopes, list[BayesmixWarning]]:
    """Each term's slope, and the warnings that concern the slopes alone."""
    search, slopes, converged = state.search, Slopes.fromkeys(state.terms.names), True
    if diverges(search.problem, search.best):
        return slopes, []
    for name, row in zip(state.terms.names, state.terms.to_user()[1:], strict=True):
        profile, unit = slope_profile(search, row)
        low, high, _ = profile.interval(chi2_cutoff(level))
        estimate = float(row @ search.best.point[: len(row)])
        slopes[name] = Estimate(estimate=estimate, low=unit * low, high=unit * high, level=level)
        converged &= profile.search.converged
    warnings = unconverged(converged)
    if search.problem.ridge and search.problem.inflation > 1.01:
        warnings.append(
            ApproximationWarning(
                "The ridge shrinks the slopes towards 0, so their intervals can miss a steep one. "
                'The shares allow for that. For unshrunk slopes, use penalty="none".'
            )
        )
    return slopes, warnings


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
    if problem.ridge:  # only a rotation leaves the penalty as it is
        root = np.eye(len(root))
    target = np.linalg.solve(root.T, row[1:])
    rotation = np.linalg.qr(target[:, None], mode="complete")[0]
    rotation *= np.sign(rotation[:, 0] @ target)
    design = np.vstack([problem.design[0], rotation.T @ np.linalg.solve(root.T, centred)])
    point, slopes = best.point.copy(), best.point[1 : len(row)]
    point[: len(row)] = [best.point[0] + centre @ slopes, *(rotation.T @ root @ slopes)]
    search = Search(replace(problem, design=np.ascontiguousarray(design)))
    search.refit_from(best._replace(point=point))
    return Profile(search, 1, is_share=False), float(np.linalg.norm(target))
