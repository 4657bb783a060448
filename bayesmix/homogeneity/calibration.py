"""Calibrating a statistic within the family.

If the groups are identical, the law of an equivariant statistic depends only on the family and the
sample sizes, so it can be simulated. Large samples enter through a few hundred order statistics,
which are simulated directly: the cost does not grow with the data.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.estimate import SimulatedPValue
from bayesmix.core.parallel import resample
from bayesmix.data.censoring import comparable_range
from bayesmix.data.turnbull import imputed
from bayesmix.model import em
from bayesmix.model.family import Family
from bayesmix.model.likelihood import exact_points, pack
from bayesmix.model.points import face_values
from bayesmix.model.problem import Problem
from bayesmix.model.summaries import rank_bins, rows_at_ranks, summarised, uniform_order_statistics

# From a family, and points of shape (data set, row, point) for each sample, to one number per set.
Statistic = Callable[[Family, Sequence[FloatArray]], FloatArray]

_BATCH_SIZE = 50
_FURTHEST = 1e6  # standard units


class Calibration(NamedTuple):
    """The statistic for the data, its simulated null values, and the p-value."""

    observed: float
    null: FloatArray
    pvalue: SimulatedPValue


def calibrate(
    problem: Problem,
    statistic: Statistic,
    *,
    n_resamples: int,
    alpha: float,
    rng: np.random.Generator,
    workers: int | None,
) -> Calibration:
    """Simulate the null, stopping early once p is clearly large (Besag and Clifford, 1991)."""
    recording = _Recording(problem)
    samples = imputed([recording.within.tie(s) for s in problem.data.samples.values()], rng)
    bins = [rank_bins(sample.size) for sample in samples]

    def evaluate(values: Sequence[FloatArray]) -> FloatArray:
        labelled, sizes = np.hstack(values[:2]), np.concatenate([bins[0][1], bins[1][1]])
        centre = np.average(labelled, axis=1, weights=sizes, keepdims=True)
        unit = np.average((labelled - centre) ** 2, axis=1, weights=sizes, keepdims=True) ** 0.5
        standard = (np.clip((v - centre) / (unit + 1e-300), -_FURTHEST, _FURTHEST) for v in values)
        points = [exact_points(v, size) for v, (_, size) in zip(standard, bins, strict=True)]
        return statistic(problem.family, points)

    def simulate(generator: np.random.Generator, n: int) -> FloatArray:
        uniforms = [uniform_order_statistics(int(s.sum()), at, n, generator) for at, s in bins]
        return evaluate([recording.of_standard(problem.family.quantile(u)) for u in uniforms])

    at_ranks = [s.values[rows_at_ranks(s.counts, b[0])] for s, b in zip(samples, bins, strict=True)]
    observed = float(evaluate([recording.of_observed(values)[None] for values in at_ranks])[0])
    # Twice the count at which the test is decided, so that stopping never changes a decision.
    enough = max(10, math.ceil(2 * alpha * (n_resamples + 1)))
    threshold, null, n_extreme = observed - 1e-9 * abs(observed), [], 0
    batches = resample(
        simulate, n_resamples, batch_size=_BATCH_SIZE, rng=rng, workers=workers, label="Calibrating"
    )
    with closing(batches):
        for batch in batches:
            null.append(batch)
            if (n_extreme := n_extreme + int((~(batch < threshold)).sum())) >= enough:
                break
    simulated = np.concatenate(null)
    if n_extreme < enough:
        return Calibration(observed, simulated, SimulatedPValue.from_counts(n_extreme, n_resamples))
    n_used = int(np.flatnonzero(~(simulated < threshold))[enough - 1]) + 1
    value = enough / n_used
    mcse = value * math.sqrt(max(1 - value, 1 / n_used) / enough)
    return Calibration(observed, simulated[:n_used], SimulatedPValue(value, mcse))


class _Recording:
    """Rounds and censors replicates as the data were, under the best fit of a single group.

    That fit is a nuisance estimate, so for such data the calibration is only approximate. Only
    limits that tie values count here: the data's other censored rows get values drawn for them.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, data = problem, problem.data
        self.within = comparable_range(data.groups.values(), *data.mixtures.values())
        if problem.has_intervals:
            pooled = np.hstack([summarised(points) for points in problem.samples])[None]
            model, slots = pack(problem.model.density, [pooled, pooled]), np.arange(4)
            start, floor = problem.labelled_estimates[None, None], problem.lowest_log_scale
            null = em.climb(problem.family, model, start, slots, lowest_log_scale=floor)
            self.location, self.scale = problem.locations_and_scales(null.theta[0, 0])

    def of_observed(self, values: FloatArray) -> FloatArray:
        problem, limited = self.problem, np.clip(values, *self.within)
        faces = face_values(limited, problem.transform, problem.data.resolution)
        return np.clip((faces - problem.centre) / problem.unit, -_FURTHEST, _FURTHEST)

    def of_standard(self, u: FloatArray) -> FloatArray:
        if not self.problem.has_intervals:
            return u
        data = self.problem.data
        values = self.problem.transform.inverse(self.location[0] + self.scale[0] * u)
        if step := data.resolution:
            origin = data.x.values[data.x.censoring == 0][0]
            values = origin + step * np.rint((values - origin) / step)
        return self.of_observed(values)
