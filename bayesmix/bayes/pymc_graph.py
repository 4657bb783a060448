"""The log-likelihood in PyTensor. It mirrors the kernels of `model`, and is tested on them.

Importing this module imports PyTensor.
"""

import functools
import math
import operator
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.model.families import densities
from bayesmix.model.points.points import COUNT, HIGH, LOW, VALUE, columns_of
from bayesmix.model.pointwise import log_constants
from bayesmix.model.priors import Pooling
from bayesmix.model.problem import Problem

Tensor = Any
Arrays = Mapping[str, Tensor]

NO_SHARE = np.float64(-1e200)  # the log of a share of 0: below any density, yet finite
_MOST_WRITTEN_OUT = 5  # columns: for a few, plain elimination compiles much faster than LAPACK


class Structure(NamedTuple):
    """What decides the form of the graph."""

    code: int
    n_groups: int
    n_columns: int
    has_intervals: bool
    has_holes: bool


def structure_of(problem: Problem) -> Structure:
    return Structure(
        problem.family.standard.density.code,
        problem.layout.n_groups,
        problem.layout.n_columns,
        problem.has_intervals,
        any(np.isnan(points).any() for points in problem.samples),
    )


def arrays_of(problem: Problem) -> dict[str, np.ndarray]:
    """The inputs of the problem's graph, and no others."""
    density = problem.density
    points = np.hstack(problem.samples)
    sample = np.repeat(np.arange(len(problem.samples)), [p.shape[1] for p in problem.samples])
    exact = points[LOW] == points[HIGH]
    arrays = {
        "value": points[VALUE, exact],
        "count": points[COUNT, exact],
        "sample": sample[exact].astype(np.int32),
    }
    if problem.layout.n_columns > 1:
        return arrays | _row_arrays(columns_of(points).T, density)
    if density.code == densities.STUDENT_T:
        arrays["shape"] = np.array([density.df, density.log_constant])
    if density.code == densities.TABULATED:
        arrays |= _table_arrays("pdf", density.log_pdf)
    if problem.has_intervals:
        low, high = points[LOW, ~exact], points[HIGH, ~exact]
        # An infinite end would put NaN in the gradient, even from a branch that is not taken.
        arrays |= {
            "low": np.where(np.isinf(low), high - 1, low),
            "high": np.where(np.isinf(high), low + 1, high),
            "open_side": np.isinf(high).astype(float) - np.isinf(low),
            "interval_count": points[COUNT, ~exact],
            "interval_sample": sample[~exact].astype(np.int32),
            **_table_arrays("tails", density.log_cdf, density.log_sf),
        }
    return arrays


def _row_arrays(rows: FloatArray, density: densities.Density) -> dict[str, np.ndarray]:
    """Several columns, with each pattern of missing cells listed once."""
    seen = ~np.isnan(rows)
    n_seen = seen.sum(axis=1).astype(float)
    arrays = {"value": np.where(seen, rows, 0.0), "constant": log_constants(density, n_seen)}
    if not seen.all():
        patterns, pattern = np.unique(seen, axis=0, return_inverse=True)
        arrays |= {"patterns": patterns.astype(float), "pattern": pattern.ravel().astype(np.int32)}
    if density.code == densities.NORMAL:
        return arrays
    return arrays | {"power": (density.df + n_seen) / 2, "shape": np.array([density.df])}


def _table_arrays(name: str, *tables: np.ndarray) -> dict[str, np.ndarray]:
    """Tables on one grid, with their cells end to end."""
    return {
        f"{name}_grid": np.append(tables[0][0], len(tables[0]) - 1),
        f"{name}_cells": np.concatenate([table[1:].ravel() for table in tables]),
    }


def pointwise(
    structure: Structure,
    arrays: Arrays,
    location: Tensor,
    spread: Tensor,
    log_shares: Sequence[Tensor],
) -> list[Tensor]:
    """In standard units, the log-likelihood of each exact point, and then of any intervals.

    ``spread`` holds each group's log scale, or with several columns its scale matrix.
    ``log_shares`` has a vector for each group, as `with_labelled` gives it.
    """
    code, groups = structure.code, range(structure.n_groups)

    def mixed(logs: Tensor, sample: str) -> Tensor:
        return log_sum_exp([logs[k] + log_shares[k][arrays[sample]] for k in groups])

    if structure.n_columns > 1:
        return [mixed(_elliptical(structure, arrays, location, spread), "sample")]
    rate = pt.exp(-spread)

    def standard(name: str, k: int) -> Tensor:
        return (arrays[name] - location[k]) * rate[k]

    logs = [log_density(code, arrays, standard("value", k)) - spread[k] for k in groups]
    terms = [mixed(logs, "sample")]
    if structure.has_intervals:
        logs = [log_mass(code, arrays, standard("low", k), standard("high", k)) for k in groups]
        terms.append(mixed(logs, "interval_sample"))
    return terms


def with_labelled(log_shares: Sequence[Tensor]) -> list[Tensor]:
    """Each group's log share of every sample, from those of the mixtures."""
    labelled = np.where(np.eye(len(log_shares)), 0.0, NO_SHARE)
    return [pt.concatenate(parts) for parts in zip(labelled, log_shares, strict=True)]


def log_sum_exp(terms: Sequence[Tensor]) -> Tensor:
    """Term by term, which PyTensor fuses into one loop where it would not a reduction."""
    top = disconnected_grad(functools.reduce(pt.maximum, terms))  # it cancels
    return top + pt.log(functools.reduce(operator.add, (pt.exp(term - top) for term in terms)))


def placed(entries: Tensor, where: tuple[IntArray, ...], d: int) -> Tensor:
    """Square matrices of zeros, but for the last axis of ``entries`` in these rows and columns."""
    index, is_given = np.zeros((2, d, d), dtype=np.int64)
    index[where], is_given[where] = np.arange(len(where[0])), 1
    return entries[..., index.ravel()].reshape((*entries.shape[:-1], d, d)) * is_given


def product(left: Tensor, right: Tensor) -> Tensor:
    """``left @ right.mT``, without BLAS, which takes numba far longer to compile."""
    return (left[..., :, None, :] * right[..., None, :, :]).sum(axis=-1)


def whitening(matrices: Tensor, d: int) -> tuple[Tensor, Tensor]:
    """The inverses of Cholesky's factors, and the factors' log determinants, or else NaN."""
    if d > _MOST_WRITTEN_OUT:
        roots = pt.linalg.cholesky(matrices)
        inverses = pt.linalg.solve_triangular(roots, np.eye(d), lower=True, b_ndim=2)
        return inverses, pt.log((roots * np.eye(d)).sum(axis=-1)).sum(axis=-1)
    both = pt.concatenate([matrices, pt.zeros_like(matrices) + np.eye(d)], axis=-1)
    for a in range(d - 1):
        multiples = (
            both[..., :, a, None] / both[..., a, a, None, None] * (np.arange(d) > a)[:, None]
        )
        both = both - multiples * both[..., None, a, :]
    pivots = (both[..., :d] * np.eye(d)).sum(axis=-1)
    return both[..., d:] / pt.sqrt(pivots)[..., None], 0.5 * pt.log(pivots).sum(axis=-1)


def log_pooling(pooling: Pooling, matrices: Tensor, d: int) -> Tensor:
    """The log of that factor of the prior, from every group's scale matrix."""
    pooled = matrices[pooling.groups]
    shapes = pooled * pt.exp(-2 / d * whitening(pooled, d)[1])[:, None, None]
    heterogeneity = 2 * whitening(shapes.mean(axis=0), d)[1]
    return -pooling.power * pt.log1p(heterogeneity / pooling.width)


def _elliptical(structure: Structure, arrays: Arrays, location: Tensor, matrices: Tensor) -> Tensor:
    """The multivariate normal or t log density of the cells that each row has: (group, row)."""
    identity, gaps = np.eye(structure.n_columns), arrays["value"] - location[:, None]
    if structure.has_holes:
        # A missing cell becomes an independent unit variable at its mean, so shapes are fixed.
        seen, pattern = arrays["patterns"], arrays["pattern"]
        matrices = pt.switch(seen[:, None] * seen[..., None], matrices[:, None], identity)
        gaps *= seen[pattern]
    whiteners, log_volumes = whitening(matrices, structure.n_columns)
    if structure.has_holes:
        white = (whiteners[:, pattern] * gaps[:, :, None]).sum(axis=-1)
        constant = arrays["constant"] - log_volumes[:, pattern]
    else:
        white, constant = product(gaps, whiteners), arrays["constant"] - log_volumes[:, None]
    squares = (white * white).sum(axis=-1)
    if structure.code == densities.NORMAL:
        return constant - 0.5 * squares
    return constant - arrays["power"] * pt.log1p(squares / arrays["shape"][0])


def log_density(code: int, arrays: Arrays, u: Tensor) -> Tensor:
    """log f(u) for the standard member of a family."""
    if code == densities.NORMAL:
        return -0.5 * u * u - 0.5 * math.log(2 * math.pi)
    if code == densities.LOGISTIC:
        return -u - 2 * pt.softplus(-u)
    if code == densities.STUDENT_T:
        df, log_constant = arrays["shape"][0], arrays["shape"][1]
        return log_constant - 0.5 * (df + 1) * pt.log1p(u * u / df)
    if code == densities.GUMBEL:
        return -u - pt.exp(pt.minimum(-u, 150.0))
    return _look_up(arrays, "pdf", u)


def log_mass(code: int, arrays: Arrays, low: Tensor, high: Tensor) -> Tensor:
    """log P(low < U < high), where the end on a row's ``open_side`` stands for infinity."""
    side, centre = arrays["open_side"], arrays["tails_grid"][2]
    closed = pt.eq(side, 0)
    upper = pt.switch(closed, low + high >= 2 * centre, side > 0)
    larger = _look_up(arrays, "tails", pt.switch(upper, low, high), upper)
    smaller = _look_up(arrays, "tails", pt.switch(upper, high, low), upper)
    wide = larger + pt.log(-pt.expm1(pt.minimum(smaller - larger, -1e-300)))
    width = pt.maximum(high - low, 1e-300)
    narrow = log_density(code, arrays, 0.5 * (low + high)) + pt.log(width)
    return pt.switch(closed, pt.switch(width < densities.NARROW_INTERVAL, narrow, wide), larger)


def _look_up(arrays: Arrays, name: str, u: Tensor, table: Tensor = 0) -> Tensor:
    """`spline.look_up`, in whichever of the named tables each point chooses."""
    first, step, centre, width, n_cells = (arrays[f"{name}_grid"][i] for i in range(5))
    s = pt.arcsinh((u - centre) / width) - first
    inside = pt.switch(s > 0, pt.minimum(s, n_cells * step), 0.0)  # NaN also gets a valid cell
    cell = pt.minimum(inside / step, n_cells - 1).astype("int64")
    start = 4 * (cell + n_cells.astype("int64") * table)
    a, b, c, d = (arrays[f"{name}_cells"][start + i] for i in range(4))
    t = inside - cell * step
    return a + t * (b + t * (c + t * d)) + (b + t * (2 * c + 3 * d * t)) * (s - inside)
