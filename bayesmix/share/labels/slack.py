"""How far a trusted group's sets must reach, to hold as much of it after a shift."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, stdtrit

from bayesmix.core.arrays import FloatArray
from bayesmix.data.sample import Sample, as_table
from bayesmix.data.turnbull import Distribution
from bayesmix.share.labels.batch_spread import BatchedGroup
from bayesmix.share.labels.drift import thinned
from bayesmix.share.posterior.normals import N_DRAWS, named_generator, stratified_normals
from bayesmix.share.score.neighbourhoods import Sets
from bayesmix.share.spread import sd_allowance, spread_root

_STEP = 0.1  # SDs


def drift_slack(sets: Sets, group: Distribution, drift: float) -> FloatArray:
    """By kind of distance: the most that such a drift adds, at its steepest slope in the group."""
    if not drift:
        return np.zeros(len(sets.edges))
    table, _ = thinned(as_table(group.values), group.counts)
    before = sets.distances(table)
    slopes = [sets.distances(table + _STEP * axis) - before for axis in spread_root(group.sample)]
    return drift * sd_allowance(group.sample) * np.linalg.norm(slopes, axis=0).max(axis=1) / _STEP


def batch_slack(
    sets: Sets, groups: Sequence[Sample], columns: Sequence[int], batch: str
) -> tuple[FloatArray, FloatArray]:
    """By kind of distance, the SD of the batches' means; and draws of a new batch's shift in those.

    The first group is the trusted one. The draws have the t predictive, with the means' sampling
    error left in, since batches differ in spread too. A shift away earns no tighter bound.
    """
    names = sorted({name for group in groups for name in group.batches or ()})
    each = [BatchedGroup(group, names).with_columns(columns) for group in groups]
    table, weights, units = map(np.concatenate, zip(*each, strict=True))
    group = np.arange(len(each)).repeat([len(rows) for rows, *_ in each])
    distances = sets.leaving_out(table, group, weights, units)[:, group == 0]
    weights, units = weights[group == 0], np.unique(units[group == 0], return_inverse=True)[1]
    means = [np.bincount(units, weights * kind) / np.bincount(units, weights) for kind in distances]
    degrees = max(int(units.max()), 1)
    sd = np.sqrt(np.var(means, axis=1) * (1 + 1 / degrees))
    uniforms = ndtr(stratified_normals(named_generator(batch), (N_DRAWS,)))
    return sd, stdtrit(degrees, uniforms).clip(0) * np.sqrt(1 + 1 / (degrees + 1))
