"""Each group's likelihood for a value, and the probability that the value came from the first."""

import numpy as np
from numpy.typing import ArrayLike

from bayesmix.core.arrays import FloatArray
from bayesmix.core.errors import InputError
from bayesmix.model.family import Family
from bayesmix.model.likelihood import HIGH, LOW, VALUE, expit, logit
from bayesmix.model.problem import Problem, as_points

_CELLS_PER_CALL = 500_000
_MAX_KNOTS = 8000


def component_log_likelihoods(
    family: Family, points: FloatArray, location: FloatArray, scale: FloatArray
) -> FloatArray:
    """The log density, or an interval's log probability, with shape (*location.shape, point)."""
    location, scale = location[..., None], scale[..., None]
    exact = points[LOW] == points[HIGH]
    out = np.empty((*location.shape[:-1], len(exact)))
    out[..., exact] = family.logpdf((points[VALUE, exact] - location) / scale) - np.log(scale)
    if not exact.all():
        low, high = ((points[end, ~exact] - location) / scale for end in (LOW, HIGH))
        out[..., ~exact] = family.standard.log_mass(low, high)
    return out


def membership_probabilities(
    family: Family, points: FloatArray, location: FloatArray, scale: FloatArray, share: FloatArray
) -> FloatArray:
    """P(first group | point) for each of several parameter values: shape (parameters, point)."""
    logs = component_log_likelihoods(family, points, location, scale)
    return expit(logit(share)[:, None] + (logs[:, 0] - logs[:, 1]))


def points_to_classify(
    problem: Problem, values: ArrayLike, censoring: ArrayLike | None
) -> FloatArray:
    """New values as points on the transformed scale, checked against the transform's domain."""
    try:
        flat = np.asarray(values, dtype=float).ravel()
        sides = np.broadcast_to(0 if censoring is None else censoring, np.shape(values)).ravel()
    except (TypeError, ValueError) as error:
        raise InputError(f"Give numbers, and one censoring code for each: {error}.") from error
    points = as_points(flat, np.ones(len(flat)), sides, problem.transform, problem.data.resolution)
    if (outside := np.isinf(points[VALUE])).any():
        low, high = problem.transform.domain
        raise InputError(
            f"The model covers values strictly between {low:g} and {high:g}, "
            f"so it cannot classify {flat[outside][0]:g}."
        )
    points[:, np.isnan(flat)] = 0.0
    points[VALUE, np.isnan(flat)] = np.nan  # a missing value gets a missing probability
    return points


def mean_membership(
    family: Family, points: FloatArray, location: FloatArray, scale: FloatArray, share: FloatArray
) -> FloatArray:
    """`membership_probabilities` averaged over the parameter values, in bounded time and memory."""

    def directly(subset: FloatArray) -> FloatArray:
        n_chunks = 1 + subset.shape[1] * len(share) // _CELLS_PER_CALL
        return np.concatenate(
            [
                membership_probabilities(family, chunk, location, scale, share).mean(axis=0)
                for chunk in np.array_split(subset, n_chunks, axis=1)
            ]
        )

    out = np.full(points.shape[1], np.nan)
    sides = np.isinf(points[HIGH]).astype(int) - np.isinf(points[LOW])
    for side in (-1, 0, 1):
        rows = np.flatnonzero((sides == side) & ~np.isnan(points[VALUE]))
        values, first = np.unique(points[VALUE, rows], return_index=True)
        if len(values) > _MAX_KNOTS:
            # The curve is smooth, so knots spread evenly by rank and by value pin it down.
            by_rank = np.linspace(0, len(values) - 1, _MAX_KNOTS // 2).astype(int)
            by_value = np.searchsorted(values, np.linspace(values[0], values[-1], _MAX_KNOTS // 2))
            knots = np.union1d(by_rank, by_value)
            values, first = values[knots], first[knots]
        if len(values):
            out[rows] = np.interp(points[VALUE, rows], values, directly(points[:, rows[first]]))
    return out


def crossings(problem: Problem, probability: float, *parameters: FloatArray) -> tuple[float, ...]:
    """The values within the data's range at which `mean_membership` equals ``probability``."""
    from scipy.optimize import brentq

    def excess(values: FloatArray) -> FloatArray:
        points = points_to_classify(problem, values, None)
        return mean_membership(problem.family, points, *parameters) - probability

    observed = np.concatenate([sample.values for sample in problem.data.samples.values()])
    levels = np.linspace(0, 1, 200)
    grid = np.union1d(
        np.quantile(observed, levels), observed.min() + np.ptp(observed) * levels[:-1]
    )
    above = excess(grid) > 0
    brackets = [grid[i : i + 2] for i in np.flatnonzero(above[1:] != above[:-1])]
    return tuple(
        float(brentq(lambda v: excess(np.array([v]))[0], low, high, xtol=1e-9 * (high - low)))
        for low, high in brackets
    )
