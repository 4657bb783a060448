"""The three-sample log-likelihood in PyTensor. It mirrors `model.likelihood`, and is tested on it.

Everything that varies between problems enters as a named array, so that one compiled graph serves
any data, any degrees of freedom and any table. Importing this module imports PyTensor.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayesmix.model import densities
from bayesmix.model.likelihood import COUNT, HIGH, LOW, VALUE, logit
from bayesmix.model.problem import Problem

Tensor = Any
Arrays = Mapping[str, Tensor]

_LABELLED_LOGITS = logit(np.array([1.0, 0.0]))


class Structure(NamedTuple):
    """What decides the form of the graph."""

    code: int
    has_intervals: bool


def structure_of(problem: Problem) -> Structure:
    return Structure(problem.family.standard.density.code, problem.has_intervals)


def arrays_of(problem: Problem) -> dict[str, np.ndarray]:
    """The inputs of the problem's graph, and no others."""
    density = problem.model.density
    points = np.hstack(problem.samples)
    sample = np.repeat(np.arange(len(problem.samples)), [p.shape[1] for p in problem.samples])
    exact = points[LOW] == points[HIGH]
    arrays = {
        "value": points[VALUE, exact],
        "count": points[COUNT, exact],
        "sample": sample[exact].astype(np.int32),
    }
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


def _table_arrays(name: str, *tables: np.ndarray) -> dict[str, np.ndarray]:
    """Tables on one grid, with their cells end to end."""
    return {
        f"{name}_grid": np.append(tables[0][0], len(tables[0]) - 1),
        f"{name}_cells": np.concatenate([table[1:].ravel() for table in tables]),
    }


def log_likelihood(
    structure: Structure, arrays: Arrays, location: Tensor, log_scale: Tensor, logits: Tensor
) -> Tensor:
    """The log-likelihood in standard units. ``logits`` has one share for each mixture."""
    logits = pt.concatenate([_LABELLED_LOGITS, logits])
    log_shares = (-pt.softplus(-logits), -pt.softplus(logits))
    rate = pt.exp(-log_scale)

    def total(logs: list[Tensor], sample: Tensor, count: Tensor) -> Tensor:
        first, second = (logs[k] + log_shares[k][sample] for k in range(2))
        top = pt.maximum(first, second)
        return pt.sum(count * (top + pt.log(pt.exp(first - top) + pt.exp(second - top))))

    def standard(name: str, k: int) -> Tensor:
        return (arrays[name] - location[k]) * rate[k]

    code = structure.code
    logs = [log_density(code, arrays, standard("value", k)) - log_scale[k] for k in range(2)]
    result = total(logs, arrays["sample"], arrays["count"])
    if structure.has_intervals:
        logs = [log_mass(code, arrays, standard("low", k), standard("high", k)) for k in range(2)]
        result += total(logs, arrays["interval_sample"], arrays["interval_count"])
    return result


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
