"""The model's probability that an observation came from each group."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesmix.core.arrays import FloatArray
from bayesmix.core.errors import InputError
from bayesmix.data.new_rows import checked_rows
from bayesmix.model.points.points import HIGH, LOW, VALUE, as_points, columns_of, in_units
from bayesmix.model.pointwise import log_densities, normalised
from bayesmix.model.problem import Problem

_CELLS_PER_CALL = 1_000_000
_MAX_KNOTS = 8000


def membership(
    problem: Problem, theta: FloatArray, mixture: int, values: Any, censoring: ArrayLike | None
) -> FloatArray:
    """Averaged over rows of ``theta``: the first group's of two, or with a last axis of groups."""
    points = points_to_classify(problem, values, censoring)
    shape = np.shape(values)[:-1] if problem.layout.n_columns > 1 else np.shape(values)
    by_group = _mean_probabilities(problem, points, theta, mixture)
    return (
        by_group.T.reshape(*shape, len(by_group))
        if len(by_group) > 2
        else by_group[0].reshape(shape)
    )


def probabilities(
    problem: Problem, points: FloatArray, theta: FloatArray, mixture: int
) -> FloatArray:
    """P(group | point) for each row of ``theta``: shape (draw, group, point)."""
    log_shares = problem.layout.log_shares(theta)[:, mixture, :, None]
    return normalised(log_densities(problem, points, theta) + log_shares)


def points_to_classify(problem: Problem, values: Any, censoring: ArrayLike | None) -> FloatArray:
    """New values as points in standard units, checked against the transform's domain."""
    if problem.layout.n_columns > 1:
        flat, sides = checked_rows(values, censoring, problem.data.columns)
    else:
        try:
            flat = np.asarray(values, dtype=float).ravel()
            sides = np.broadcast_to(0 if censoring is None else censoring, np.shape(values)).ravel()
        except (TypeError, ValueError) as error:
            raise InputError(f"Give numbers, and one censoring code for each: {error}.") from error
    points = as_points(flat, np.ones(len(flat)), sides, problem.transform, problem.data.resolution)
    if (outside := np.isinf(columns_of(points)).T.reshape(flat.shape)).any():
        low, high = problem.transform.domain
        raise InputError(
            f"The model covers values strictly between {low:g} and {high:g}, "
            f"so it cannot classify {flat[outside][0]:g}."
        )
    return in_units(points, problem.centre, problem.unit)


def _mean_probabilities(
    problem: Problem, points: FloatArray, theta: FloatArray, mixture: int
) -> FloatArray:
    """By group and point, in bounded memory. A point with no value gets no probability."""
    layout = problem.layout

    def directly(subset: FloatArray) -> FloatArray:
        n_cells = subset.shape[1] * len(theta) * layout.n_groups * layout.n_columns
        chunks = np.array_split(
            subset, min(1 + n_cells // _CELLS_PER_CALL, subset.shape[1]), axis=1
        )
        return np.hstack([probabilities(problem, c, theta, mixture).mean(axis=0) for c in chunks])

    out = np.full((layout.n_groups, points.shape[1]), np.nan)
    has_value = ~np.isnan(columns_of(points)).all(axis=0)
    if layout.n_columns > 1:
        if has_value.any():
            out[:, has_value] = directly(points[:, has_value])
        return out
    sides = np.isinf(points[HIGH]).astype(int) - np.isinf(points[LOW])
    for side in (-1, 0, 1):
        rows = np.flatnonzero((sides == side) & has_value)
        values, first = np.unique(points[VALUE, rows], return_index=True)
        if len(values) > _MAX_KNOTS:
            # The curve is smooth, so knots spread evenly by rank and by value pin it down.
            by_rank = np.linspace(0, len(values) - 1, _MAX_KNOTS // 2).astype(int)
            by_value = np.searchsorted(values, np.linspace(values[0], values[-1], _MAX_KNOTS // 2))
            knots = np.union1d(by_rank, by_value)
            values, first = values[knots], first[knots]
        for k, curve in enumerate(directly(points[:, rows[first]]) if len(values) else ()):
            out[k, rows] = np.interp(points[VALUE, rows], values, curve)
    return out
