"""What a design leaves exchangeable, and so how the test is calibrated."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from bayesmix.data.sample import Sample, batches_as_clusters, cell_counts, rebuilt
from bayesmix.data.units import Units
from bayesmix.homogeneity.scores.shuffling import free_units, sizes_by_block

# Shuffle rows freely, or within clusters; shuffle whole clusters; or refer Q to an F.
Scheme = Literal["rows", "within", "whole", "survey"]


def scheme_for(groups: Sequence[Sample]) -> tuple[Scheme, list[Sample]]:
    """The scheme, and the groups with the units that it works on as their clusters."""
    units = [*map(batches_as_clusters, groups)]
    if any(map(_is_survey, groups)):
        return "survey", units
    units = [*map(_unweighted, units)]
    if not all(group.clusters for group in units):
        return ("survey" if any(group.clusters for group in units) else "rows"), units
    if not free_units(_sizes(units)).any():
        return "whole", units
    blocks = [_unweighted(batches_as_clusters(group, crossed=True)) for group in groups]
    sizes = _sizes(blocks)
    # Shuffle within blocks only if that moves half as many labels as a free shuffle would, or as
    # many as there are clusters.
    enough = min(free_units(sizes.sum(axis=0, keepdims=True)).sum() / 2, len(_sizes(units)))
    return ("within", blocks) if free_units(sizes).sum() >= enough else ("survey", units)


def _is_survey(group: Sample) -> bool:
    """Equal weights in one stratum change nothing."""
    design = group.design
    if design is None:
        return False
    return bool(design.replication or np.ptp(design.weights) or np.ptp(design.stratum))


def _unweighted(group: Sample) -> Sample:
    return group if group.design is None else rebuilt(group, weights=None, strata=None)


def _sizes(groups: Sequence[Sample]) -> np.ndarray:
    units = Units(groups)
    assert units.cluster is not None
    return sizes_by_block(units.counts, group_of_cells(groups), units.cluster)


def group_of_cells(groups: Sequence[Sample]) -> np.ndarray:
    return np.repeat(np.arange(len(groups)), [len(cell_counts(group)) for group in groups])
