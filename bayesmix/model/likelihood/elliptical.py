"""The multivariate normal and Student t on a block of rows that have the same columns.

A row's missing cells are summed out by leaving their columns out of the scale matrix.
"""

import math

from bayesmix.core.arrays import FloatArray
from bayesmix.core.jit import subroutine
from bayesmix.core.linalg import cholesky, dot
from bayesmix.core.vector_math import log1p
from bayesmix.model.families.densities import NORMAL, Density
from bayesmix.model.likelihood.target import Matrices, Work
from bayesmix.model.likelihood.univariate import LOG
from bayesmix.model.points.points import FURTHER_COLUMNS, VALUE

_WEIGHT, _WHITE = LOG + 1, LOG + 2  # the further rows of a group's scratch


@subroutine
def _row_of(column: int) -> int:
    return VALUE if column == 0 else FURTHER_COLUMNS + column - 1


@subroutine
def find_columns(points: FloatArray, start: int, matrices: Matrices) -> int:
    """Note which columns the block at ``start`` has, and return their number."""
    n_seen = 0
    for column in range(len(matrices.seen)):
        if not math.isnan(points[_row_of(column), start]):
            matrices.seen[n_seen] = column
            n_seen += 1
    return n_seen


@subroutine
def _fill_whitener(
    root: FloatArray, n_seen: int, matrices: Matrices, whitener: FloatArray
) -> float:
    """Invert the root of the scale matrix of the columns seen. Returns the log determinant."""
    factor, seen, is_whole = matrices.squares[0][:n_seen], matrices.seen, n_seen == len(root)
    for a in range(n_seen):
        for b in range(a + 1):
            factor[a, b] = root[a, b] if is_whole else dot(root[seen[a]], root[seen[b]])
    if not (is_whole or cholesky(factor)):
        return math.nan
    log_determinant = 0.0
    for a in range(n_seen):
        whitener[a, a] = 1 / factor[a, a]
        log_determinant -= math.log(factor[a, a])
        for b in range(a):
            total = 0.0
            for c in range(b, a):
                total -= factor[a, c] * whitener[c, b]
            whitener[a, b] = total * whitener[a, a]
    return log_determinant


@subroutine
def fill_log_density(
    density: Density | None,
    points: FloatArray,
    start: int,
    stop: int,
    n_seen: int,
    location: FloatArray,
    k: int,
    work: Work,
    matrices: Matrices,
) -> None:
    """Group k's log density of each row, with what `add_gradient` then needs."""
    n, rows, whitener = stop - start, work.rows[k], matrices.whiteners[k]
    height = _fill_whitener(work.roots[k % len(work.roots)], n_seen, matrices, whitener)
    distance, weight = rows[LOG], rows[_WEIGHT]
    for j in range(n):
        distance[j] = 0.0
    for a in range(n_seen):
        white = rows[_WHITE + a]
        for b in range(a + 1):
            values = points[_row_of(matrices.seen[b])][start:stop]
            factor, centre = whitener[a, b], location[matrices.seen[b]]
            if b == 0:
                for j in range(n):
                    white[j] = factor * (values[j] - centre)
            else:
                for j in range(n):
                    white[j] += factor * (values[j] - centre)
        for j in range(n):
            distance[j] += white[j] * white[j]
    if density is None or density.code == NORMAL:
        height -= 0.5 * n_seen * math.log(2 * math.pi)
        for j in range(n):
            distance[j], weight[j] = height - 0.5 * distance[j], 1.0
        return
    df, power = density.df, 0.5 * (density.df + n_seen)
    height += math.lgamma(power) - math.lgamma(0.5 * df) - 0.5 * n_seen * math.log(df * math.pi)
    for j in range(n):
        weight[j] = 2 * power / (df + distance[j])
        distance[j] = height - power * log1p(distance[j] / df)


@subroutine
def add_gradient(
    members: FloatArray,
    size: float,
    n_seen: int,
    k: int,
    work: Work,
    matrices: Matrices,
    by_location: FloatArray,
) -> None:
    """The gradient of Σ members·log density, in group k's location and in its scale matrix."""
    n, rows, whitener, seen = len(members), work.rows[k], matrices.whiteners[k], matrices.seen
    excess, half = matrices.squares[0], matrices.squares[1]
    weighted, weight = work.spare[0][:n], rows[_WEIGHT]
    for a in range(n_seen):
        white, total = rows[_WHITE + a], 0.0
        for j in range(n):
            weighted[j] = members[j] * weight[j] * white[j]
            total += weighted[j]
        for b in range(a + 1):
            by_location[seen[b]] += whitener[a, b] * total
            excess[a, b] = excess[b, a] = dot(weighted, rows[_WHITE + b])
        excess[a, a] -= size
    by_covariance = work.by_covariance[k % len(work.roots)]
    for a in range(n_seen):
        for b in range(n_seen):
            total = 0.0
            for c in range(b, n_seen):
                total += excess[a, c] * whitener[c, b]
            half[a, b] = 0.5 * total
    for a in range(n_seen):
        for b in range(n_seen):
            total = 0.0
            for c in range(a, n_seen):
                total += whitener[c, a] * half[c, b]
            by_covariance[seen[a], seen[b]] += total
