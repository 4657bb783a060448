"""The peaks of any problem's likelihood or posterior, by whichever kernels suit it."""

from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import BoolArray, FloatArray
from bayesmix.model.fitting.ascent import Summits, climb, observed_information
from bayesmix.model.fitting.laplace import Laplace, around
from bayesmix.model.fitting.pair_search import FAR_BELOW
from bayesmix.model.fitting.starts import all_starts, labelled_start
from bayesmix.model.likelihood import pack, with_logits
from bayesmix.model.likelihood.target import Target
from bayesmix.model.points.summaries import thinned
from bayesmix.model.problem import Problem

_SEARCH_POINTS = 1500  # of a sample; above this, peaks are sought on a part and polished on all
_MOST_PEAKS = 6
_FEWEST_MEMBERS = 1e-4  # a share that stands for fewer is on its way to 0
_SAME_PEAK = 0.02  # in standard units, and in shares


class Maxima(NamedTuple):
    """Distinct local maxima of the likelihood, best first."""

    theta: FloatArray
    shares: FloatArray  # (peak, mixture, group), exactly 0 on an edge
    value: FloatArray
    converged: BoolArray


def maxima(
    problem: Problem,
    held: FloatArray | None = None,
    near: Maxima | None = None,
    *,
    follow: bool = False,
) -> Maxima:
    """Shares, by mixture and group, that are not NaN are held. Informative priors count too.

    ``near`` are the maxima without that hold, from which the search is quicker. To ``follow`` is
    to climb from the best of them alone.
    """
    layout = problem.layout
    if (layout.n_groups, layout.n_columns) == (2, 1) and not problem.priors.is_informative:
        return _of_two_groups(problem, held, near if follow else None)
    target, n_free = problem.target, layout.size
    if near is None:
        starts = _starts(problem)
    else:
        inside = layout.with_shares(near.theta, 0.95 * near.shares + 0.05 / layout.n_groups)
        starts = np.vstack([inside[:3], labelled_start(problem.family, layout, problem.samples)])
        starts = starts[:1] if follow else starts
    if held is not None:
        target = target._replace(held=held)
        if not np.isnan(held).any():
            starts, n_free = layout.with_shares(starts, held), layout.n_component_parameters
    theta, value, converged = _search(problem, target, starts, n_free)
    is_free = np.isnan(target.held)
    sizes = np.array([mixture.size for mixture in problem.data.mixtures.values()])[:, None]
    shares = layout.shares(theta) * is_free
    shares[shares * sizes < _FEWEST_MEMBERS * shares.sum(axis=-1, keepdims=True)] = 0.0
    left = 1 - np.nansum(target.held, axis=-1, keepdims=True)
    shares = np.where(
        is_free, left * shares / (shares.sum(-1, keepdims=True) + 1e-300), target.held
    )
    return Maxima(layout.with_shares(theta, shares), shares, value, converged)


def general_modes(problem: Problem, target: Target, held: FloatArray | None) -> Laplace:
    """The modes of a posterior, with all the shares held or none."""
    layout, starts = problem.layout, _starts(problem)
    n_free = layout.size if held is None else layout.n_component_parameters
    if held is not None:
        starts = layout.with_shares(starts, held)
    bounded = target._replace(lowest_log_scale=problem.lowest_log_scale)
    theta, value, _ = _search(problem, bounded, starts, n_free)
    precision = np.vstack([observed_information(target, peak[None], n_free) for peak in theta])
    return around(theta, value, precision)


def labelled_estimates(problem: Problem) -> FloatArray:
    """The groups' parameters from the moments of the labelled samples alone."""
    if problem.is_pair:  # its search has them already
        return problem.pair_search.labelled_estimates
    layout, floor = problem.layout, problem.lowest_log_scale
    theta = labelled_start(problem.family, layout, problem.samples)
    theta[layout.of_log_scales] = theta[layout.of_log_scales].clip(floor)
    return theta[: layout.n_component_parameters]


def _of_two_groups(problem: Problem, held: FloatArray | None, near: Maxima | None) -> Maxima:
    first = None if held is None else np.where(np.isnan(held[:, 0]), 1 - held[:, 1], held[:, 0])
    start = None
    if near is not None:
        groups = problem.layout.with_own_scales(near.theta[0])[:4]
        start = np.append(groups, near.shares[0, :, 0])
    peaks = problem.pair_search.peaks(first, start=start)
    theta, share = with_logits(peaks.theta), peaks.theta[:, 4:]
    if problem.layout.has_equal_scales:
        theta = np.delete(theta, 3, axis=1)
    return Maxima(theta, np.stack([share, 1 - share], axis=-1), peaks.value, peaks.converged)


def _starts(problem: Problem) -> FloatArray:
    samples = [thinned(points, _SEARCH_POINTS) for points in problem.samples]
    return all_starts(problem.family, problem.layout, samples)


def _search(problem: Problem, target: Target, starts: FloatArray, n_free: int) -> Summits:
    layout, n_groups = problem.layout, problem.layout.n_groups
    starts[:, layout.of_log_scales] = starts[:, layout.of_log_scales].clip(target.lowest_log_scale)
    if any(points.shape[1] > _SEARCH_POINTS for points in problem.samples[n_groups:]):
        fewer = [thinned(points, _SEARCH_POINTS)[None] for points in problem.samples]
        rough = target._replace(model=pack(target.model.density, fewer))
        # A part of the data misjudges heights by an amount that grows with the whole.
        margin = FAR_BELOW + 0.05 * sum(sample.size for sample in problem.data.samples.values())
        starts = _distinct(problem, climb(rough, starts[None], n_free), margin).theta
    return _distinct(problem, climb(target, starts[None], n_free), FAR_BELOW)


def _distinct(problem: Problem, found: Summits, margin: float) -> Summits:
    layout, (theta, value, converged) = problem.layout, (field[0] for field in found)
    order = np.argsort(-value, kind="stable")
    order = order[value[order] >= value[order[0]] - margin]
    parts = layout.locations(theta), np.log(layout.scales(theta)), layout.shares(theta)
    marks = np.concatenate(parts[:2], axis=1).reshape(len(theta), -1)
    marks = np.hstack([marks, parts[2].reshape(len(theta), parts[2][0].size)])[order]
    close = np.abs(marks[:, None] - marks).max(axis=-1) < _SAME_PEAK
    kept = order[~np.tril(close, -1).any(axis=1)][:_MOST_PEAKS]
    return Summits(theta[kept], value[kept], converged[kept])
