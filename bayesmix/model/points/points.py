"""Observations as the points that the model takes: transformed, and then in standard units."""

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray, PerColumn
from bayesmix.model.points.transforms import Transform

# The rows of an array of points. With several columns VALUE is the first, and LOW = HIGH = 0.
VALUE, COUNT, LOW, HIGH, FURTHER_COLUMNS = range(5)


def columns_of(points: FloatArray) -> FloatArray:
    """The values, by (..., column, point)."""
    return points.take([VALUE, *range(FURTHER_COLUMNS, points.shape[-2])], axis=-2)


def points_of(columns: FloatArray, counts: FloatArray | IntArray | float) -> FloatArray:
    """The inverse of `columns_of`, for uncensored values."""
    points = np.zeros((*columns.shape[:-2], columns.shape[-2] + 3, columns.shape[-1]))
    points[..., VALUE, :], points[..., COUNT, :] = columns[..., 0, :], counts
    points[..., FURTHER_COLUMNS:, :] = columns[..., 1:, :]
    return points


def exact_points(values: FloatArray, counts: FloatArray | IntArray) -> FloatArray:
    """Points of shape (data set, row, point) for uncensored values. The arguments broadcast."""
    values, counts = np.broadcast_arrays(np.atleast_2d(values), counts)
    return np.stack([values, counts, values, values], axis=1, dtype=float)


def as_points(
    values: FloatArray,
    counts: FloatArray | IntArray,
    censoring: IntArray,
    transform: Transform,
    resolution: float | None,
) -> FloatArray:
    """Rows of value, count, low and high, on the transformed scale, then any further columns."""
    if values.ndim > 1:
        return points_of(transform.forward(values).T, counts)
    half_step = np.where(censoring == 0, (resolution or 0.0) / 2, 0.0)
    low = transform.forward(np.where(censoring < 0, -np.inf, values - half_step))
    high = transform.forward(np.where(censoring > 0, np.inf, values + half_step))
    return np.stack([face_values(values, transform, resolution), counts, low, high])


def face_values(values: FloatArray, transform: Transform, resolution: float | None) -> FloatArray:
    """Transformed values, with one that was rounded onto an end of the domain moved inside."""
    low, high = transform.domain
    margin = (resolution or 0.0) / 4
    return transform.forward(np.clip(values, low + margin, high - margin))


def in_units(points: FloatArray, centre: PerColumn, unit: PerColumn) -> FloatArray:
    """Points on the transformed scale, in standard units. They may be overwritten."""
    with np.errstate(over="ignore", invalid="ignore"):
        if np.ndim(centre):
            return points_of((columns_of(points) - centre[:, None]) / unit[:, None], points[COUNT])
        points[[VALUE, LOW, HIGH]] = (points[[VALUE, LOW, HIGH]] - centre) / unit
    return points
