"""The marks that the picking of labelled rows leaves, when it is not as the design says."""

from collections.abc import Iterator

import numpy as np

from bayesmix.core.arrays import FloatArray, mid_ranks
from bayesmix.data.sample import Sample, as_table, weighted_counts
from bayesmix.data.samples import Samples, absent_groups, is_subsample
from bayesmix.data.units import effective_size
from bayesmix.warnings import BayesmixWarning, DesignWarning

# Classes of equal width and equal numbers make the labels' distribution function a straight line,
# at least between these heights: an end class is often open, or short of rows.
_SPANS = ((0.04, 0.86), (0.14, 0.96))
_N_BINS, _FEWEST_VALUES = 6, 12
_UNLIKE = 20.0  # a χ² on _N_BINS + 1 degrees of freedom, between labelled and unlabelled rows
_STRAIGHT = 0.009  # set by simulation, with the powers that scale it
_MOST_ROWS = 2000  # of a sample, which is plenty to see its tails
_BEYOND, _BY_CHANCE = 0.1, 1e-3


def picking_warnings(data: Samples) -> Iterator[BayesmixWarning]:
    if not data.mixtures or absent_groups(data):
        return
    groups, mixtures = [g for g in data.groups.values() if g.size], [*data.mixtures.values()]
    for number, column in enumerate(data.columns):
        labelled, others = (
            np.hstack([_column(s, number) for s in own]) for own in (groups, mixtures)
        )
        if not labelled.size or not others.size:
            continue
        if is_subsample(data):
            n_labels = sum(map(effective_size, groups))
            yield from _beyond_labels(labelled, others, n_labels, column, len(data.columns))
        elif _is_flat(labelled, others, len(data.columns)):
            yield DesignWarning(
                f"The labelled rows look picked by size class: their {column} is spread evenly, "
                "and that of the unlabelled rows is not. As separate samples they would then give "
                "a wrong share. If they are some of the same individuals, give --labelled "
                'subsample (labelled="subsample" in Python).'
            )
            return


def _column(sample: Sample, number: int) -> FloatArray:
    """Values, and under them their weighted counts."""
    step = 1 + len(sample.counts) // _MOST_ROWS
    values, counts = as_table(sample.values)[::step, number], weighted_counts(sample)
    if step > 1:
        counts = np.add.reduceat(counts, np.arange(0, len(counts), step))
    return np.array([values, counts])[:, ~np.isnan(values)]


def _is_flat(labelled: FloatArray, others: FloatArray, n_columns: int) -> bool:
    """Whether the labels are more even than chance makes them, where the other rows are peaked."""
    values, place = np.unique(labelled[0], return_inverse=True)
    if len(values) < _FEWEST_VALUES:
        return False
    counts = np.bincount(place, labelled[1])
    heights = mid_ranks(counts)
    low, high = values[heights.searchsorted([0.04, 0.96]).clip(0, len(values) - 1)]
    edges = np.linspace(low, high, _N_BINS + 1)
    table = np.array(
        [np.bincount(edges.searchsorted(v), n, _N_BINS + 2) for v, n in (labelled, others)]
    )
    expected = np.outer(table.sum(axis=1), table.sum(axis=0) / table.sum()) + 1e-9
    if ((table - expected) ** 2 / expected).sum() < _UNLIKE or not (inner := table[1, 1:-1]).any():
        return False
    peakedness = min(_N_BINS * (inner @ inner) / inner.sum() ** 2 - 1, 1.2)
    spans = ((start < heights) & (heights < stop) for start, stop in _SPANS)
    crooked = min(_off_line(values[rows], heights[rows], counts[rows]) for rows in spans)
    return crooked < _STRAIGHT * peakedness * (counts.sum() / n_columns) ** 0.25


def _off_line(values: FloatArray, heights: FloatArray, counts: FloatArray) -> float:
    """Cramér and von Mises's distance from the nearest straight line."""
    if len(values) < _FEWEST_VALUES * 2 / 3:
        return np.inf
    x, y = (values - values[0]) / (values[-1] - values[0]), heights
    x, y = (each - counts @ each / counts.sum() for each in (x, y))
    return float(counts @ y**2 - (counts @ (x * y)) ** 2 / (counts @ x**2))


def _beyond_labels(
    labelled: FloatArray, others: FloatArray, n_labels: float, column: str, n_columns: int
) -> Iterator[BayesmixWarning]:
    low, high = labelled[0].min(), labelled[0].max()
    outside = others[1] @ ((others[0] < low) | (others[0] > high))
    part = outside / (others[1].sum() + labelled[1].sum())
    by_chance = (1 - part) ** (n_labels - 1) * (1 + (n_labels - 1) * part)
    if part > _BEYOND and by_chance * n_columns < _BY_CHANCE:
        yield DesignWarning(
            f"{part:.0%} of the rows have a {column} outside that of every labelled row ({low:g} "
            f"to {high:g}). Their groups are guessed by extending the key, which the interval may "
            "not allow for. Label some of them."
        )
