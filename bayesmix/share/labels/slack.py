"""How far a trusted group's sets must reach, to hold as much of it after a shift."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from bayesmix.core.arrays import FloatArray
from bayesmix.data.sample import Sample, as_table, has_columns, take_rows
from bayesmix.data.turnbull import Distribution
from bayesmix.data.units import effective_size
from bayesmix.share.labels.batches import between_sd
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
    sets: Sets, group: Sample, columns: Sequence[int], batch: str
) -> tuple[FloatArray, FloatArray]:
    """By kind of distance, the SD of the batches' means; and draws of a new batch's shift in those.

    The draws have the t predictive. A shift away from the other groups earns no tighter bound.
    """
    means, squares, sizes = [], [], []
    for sample in (group.batches or {}).values():
        if (rows := has_columns(sample.values, columns)).any():
            local = Distribution(take_rows(sample, rows))
            distances, weights = sets.distances(local.values), local.counts / local.size
            means.append(distances @ weights)
            squares.append((distances - means[-1][:, None]) ** 2 @ weights)
            sizes.append(effective_size(local.sample))
    n_batches = max(len(means), 2)
    seen = np.var(means, axis=0) * n_batches / (n_batches - 1)
    within = np.dot(sizes, squares) / max(sum(sizes) - n_batches, 1)
    noise = float((within * np.mean(np.reciprocal(sizes)) / np.maximum(seen, 1e-300)).min())
    new, of_spread = stratified_normals(named_generator(batch), (2, N_DRAWS))
    scale = between_sd(n_batches - 1, noise, ndtr(of_spread)) * np.sqrt(1 + 1 / n_batches)
    return np.sqrt(seen), (new * scale).clip(0)
