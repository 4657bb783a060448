"""The mark that picking by size class leaves on labels that were taken as separate samples."""

from collections.abc import Sequence

import numpy as np

from bayesmix.core.arrays import FloatArray, mean_and_sd, mid_ranks
from bayesmix.data.sample import Sample, as_table, weighted_counts
from bayesmix.share.bounds import widened
from bayesmix.share.draws import Cause, Conflict, SharePosterior

_TAIL = 0.02  # a little outside a 95% interval, so that rounding cannot leave its end out
# Classes of equal width and equal numbers make the labels' distribution function a straight line,
# at least between these heights: an end class is often open, or short of rows.
_SPANS = ((0.04, 0.86), (0.14, 0.96))
_N_BINS, _FEWEST_VALUES = 6, 12
_UNLIKE = 20.0  # a χ² on _N_BINS + 1 degrees of freedom, between labelled and unlabelled rows
_STRAIGHT = 0.009  # set by simulation, with the powers that scale it
# Groups side by side are even anyway, and a mix that is nearly all one of them is peaked. So if a
# blend fits, less passes where little of the variance is within the groups, or the labels are few.
_SIDE_BY_SIDE, _PLENTY = ((0.35, 0.5), (0.55, 1.0)), 200
_MOST_ROWS = 2000  # of a sample, which is plenty to see its tails


def picked_by_class(
    groups: Sequence[Sample], mixtures: Sequence[Sample], columns: Sequence[str], n_checks: int
) -> str | None:
    """A column whose labelled values are spread evenly, though its other values are not."""
    for number, column in enumerate(columns):
        each = [known for group in groups if (known := _column(group, number)).size]
        others = np.hstack([_column(mixture, number) for mixture in mixtures])
        if each and others.size and _is_flat(each, others, len(columns) * n_checks):
            return column
    return None


def spanning(
    posterior: SharePosterior, others: Sequence[SharePosterior], column: str
) -> SharePosterior:
    """Widened to take in these answers, which are for a subsample."""
    low, high = np.quantile(posterior.draws, [_TAIL, 1 - _TAIL], axis=1)
    lowest = np.min(
        [np.quantile(other.ends.lower.shares, _TAIL, axis=1) for other in others], axis=0
    )
    highest = np.max([np.quantile(o.ends.upper.shares, 1 - _TAIL, axis=1) for o in others], axis=0)
    leeway = np.array([low - lowest, highest - high]).clip(0)
    return widened(posterior, [Conflict(Cause.PICKED, 0.0, leeway, column)])


def _column(sample: Sample, number: int) -> FloatArray:
    """Values, and under them their weighted counts."""
    step = 1 + len(sample.counts) // _MOST_ROWS
    values, counts = as_table(sample.values)[::step, number], weighted_counts(sample)
    if step > 1:
        counts = np.add.reduceat(counts, np.arange(0, len(counts), step))
    return np.array([values, counts])[:, ~np.isnan(values)]


def _is_flat(groups: Sequence[FloatArray], others: FloatArray, n_checks: int) -> bool:
    """Whether the labels are more even than chance makes them, where the other rows are peaked."""
    labelled = np.hstack(groups)
    values, place = np.unique(labelled[0], return_inverse=True)
    if len(values) < _FEWEST_VALUES:
        return False
    counts = np.bincount(place, labelled[1])
    heights = mid_ranks(counts)
    low, high = values[heights.searchsorted([0.04, 0.96]).clip(0, len(values) - 1)]
    edges = np.linspace(low, high, _N_BINS + 1)
    table = np.array(
        [np.bincount(edges.searchsorted(v), n, _N_BINS + 2) for v, n in (*groups, others)]
    )
    if (
        _pearson(table[:-1].sum(axis=0), table[-1]) < _UNLIKE
        or not (inner := table[-1, 1:-1]).any()
    ):
        return False
    peakedness = min(_N_BINS * (inner @ inner) / inner.sum() ** 2 - 1, 1.2)
    spans = ((start < heights) & (heights < stop) for start, stop in _SPANS)
    crooked = min(_off_line(values[rows], heights[rows], counts[rows]) for rows in spans)
    n_each = counts.sum() / n_checks
    if crooked >= (allowed := _STRAIGHT * peakedness * n_each**0.25):
        return False
    within = sum(n.sum() * mean_and_sd(v, n)[1] ** 2 for v, n in groups) / counts.sum()
    if_blend = np.interp(within / mean_and_sd(values, counts)[1] ** 2, *_SIDE_BY_SIDE)
    if_blend *= min(n_each / _PLENTY, 1) ** (1 / 3)
    misfit = _pearson(_nearest_blend(table[:-1], table[-1]), table[-1])
    return bool(crooked < allowed * np.interp(misfit, (_N_BINS, _UNLIKE), (if_blend, 1)))


def _nearest_blend(groups: FloatArray, others: FloatArray) -> FloatArray:
    """Counts by class, which add up to the number of labels that the blend is worth."""
    from scipy.optimize import nnls  # deferred: it is slow to load, and seldom needed

    sizes = groups.sum(axis=1)
    each, scale = groups / sizes[:, None], (groups.sum(axis=0) + others + 1) ** -0.5
    shares = nnls((each * scale).T, others * scale)[0] + 1e-9
    shares /= shares.sum()
    return shares @ each / (shares**2 @ (1 / sizes))


def _pearson(labelled: FloatArray, others: FloatArray) -> float:
    table = np.array([labelled, others])
    expected = np.outer(table.sum(axis=1), table.sum(axis=0) / table.sum()) + 1e-9
    return float(((table - expected) ** 2 / expected).sum())


def _off_line(values: FloatArray, heights: FloatArray, counts: FloatArray) -> float:
    """Cramér and von Mises's distance from the nearest straight line."""
    if len(values) < _FEWEST_VALUES * 2 / 3:
        return np.inf
    x, y = (values - values[0]) / (values[-1] - values[0]), heights
    x, y = (each - counts @ each / counts.sum() for each in (x, y))
    return float(counts @ y**2 - (counts @ (x * y)) ** 2 / (counts @ x**2))
