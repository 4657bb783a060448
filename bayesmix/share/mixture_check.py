"""Whether any shares of the groups can explain a mixture.

A true mixture holds Σ λ × the groups' proportions in every range of values, with one λ for all
ranges. We look for a λ at which no range is far from that. With several columns the ranges are
those of each column and of each principal axis, which shows odd combinations of usual values.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.data.sample import as_table
from bayesmix.data.turnbull import Distribution
from bayesmix.data.units import effective_size

# Standard errors, for one column. Set by simulation, so that false alarms stay under 1%.
_FAR = 3.5
_GROUP_CUTS = np.array([0.0, 0.1, 0.5, 0.9, 1.0])
_MIXTURE_CUTS = np.array([0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97])
_N_GROUP_EDGES = 10  # with more than two groups, their cuts are thinned to this many
_BATCH = 1_000_000  # cells
_N_SEARCHES, _N_WORST = 8, 200


def is_explained(
    samples: Sequence[Distribution], columns: Sequence[int], estimate: FloatArray, n_checks: int
) -> bool:
    """The mixture is the last of the samples. ``n_checks`` such checks share the false alarms."""
    n_views = 2 * len(columns) if columns[1:] else len(columns)
    if not n_views:
        return True
    far = np.sqrt(_FAR**2 + 2 * np.log(n_views * n_checks))
    found = [_cdfs(samples, batch) for batch in _views(samples, columns)]
    edges, cdf = (np.concatenate(part, axis=-2) for part in zip(*found, strict=True))
    sizes = _sizes(samples, edges[0])
    observed = _in_ranges(cdf[-1])
    own = _margin(observed, np.minimum.outer(sizes[-1], sizes[-1]), far).ravel() + 1e-15
    shares, tried, before = estimate, np.empty(0, dtype=int), np.inf
    for _ in range(_N_SEARCHES):
        gaps = (observed - _in_ranges(np.einsum("g,gve->ve", shares, cdf[:-1]))).ravel()
        # Most ranges lie within the mixture's own margin, and need no more work.
        ranges = np.union1d(tried, np.flatnonzero(gaps > own))
        view, i, j = np.unravel_index(ranges, observed.shape)
        groups = cdf[:-1, view, i] - cdf[:-1, view, j] + (i < j)
        # A range's margin above is its complement's margin below.
        others = _margin(1 - groups, np.minimum(sizes[:-1, i], sizes[:-1, j]), far) ** 2
        margin = np.sqrt(own[ranges] ** 2 + shares**2 @ others)
        excess = gaps[ranges] / margin
        if (worst := excess.max(initial=0.0)) <= 1:
            return True
        if abs(before - worst) < (worst - 1) / 10:  # it has settled, well short of enough
            break
        kept = np.union1d(ranges.searchsorted(tried), np.argsort(excess)[-_N_WORST:])
        # A margin is convex in the shares, so its tangent promises no more than it gives.
        slopes = (groups + shares[:, None] * others / margin) / margin
        shares = _least_excess(shares, excess[kept], slopes[:, kept])
        tried, before = ranges[kept], worst
    return False


def _in_ranges(cdf: FloatArray) -> FloatArray:
    """Below the diagonal lies the proportion between two edges, and above it that outside them."""
    return cdf[..., None] - cdf[..., None, :] + ~np.tri(cdf.shape[-1], dtype=bool)


def _sizes(samples: Sequence[Distribution], edges: FloatArray) -> FloatArray:
    """Each sample's size at each edge. Censored rows may not say on which side of it they lie."""
    sizes = np.outer([effective_size(each.sample) for each in samples], np.ones(1 + len(edges)))
    for row, sample in zip(sizes, samples, strict=True):
        if sample.is_censored:
            row[1:] /= sample.inflation(edges)
    return sizes


def _least_excess(shares: FloatArray, excess: FloatArray, slopes: FloatArray) -> FloatArray:
    """The shares at which the worst of these linear excesses is least."""
    from scipy.optimize import linprog  # deferred: it is slow to load, and seldom needed

    unit = max(np.abs(slopes).max(), 1.0)
    found = linprog(
        np.append(np.zeros(len(shares)), 1.0),
        A_ub=np.column_stack([-slopes.T / unit, -np.ones(len(excess))]),
        b_ub=-excess,
        A_eq=[np.append(np.ones(len(shares)), 0.0)],
        b_eq=[0.0],
        bounds=[*((-share * unit, None) for share in shares), (None, None)],
    )
    return (shares + found.x[:-1] / unit).clip(0, 1) if found.success else shares


def _views(samples: Sequence[Distribution], columns: Sequence[int]) -> Iterator[FloatArray]:
    """A few views at a time, each with one number for every row of the samples laid end to end."""
    table = np.concatenate([as_table(each.values).T[list(columns)] for each in samples], axis=1)
    if not columns[1:]:
        yield table
        return
    # Measured from one row and in a common unit, so that no square can overflow.
    table -= table[:, :1].copy()
    table /= np.maximum(np.maximum(table.max(axis=1), -table.min(axis=1)), 1e-300)[:, None]
    # The axes come from all rows alike, so they favour no sample.
    weights = np.concatenate([each.counts for each in samples])
    weights /= weights.sum()
    centred = table - (table @ weights)[:, None]
    centred *= np.sqrt(weights)
    covariance = centred @ centred.T
    del centred
    sd = np.sqrt(np.maximum(covariance.diagonal(), 1e-300))
    variances, axes = np.linalg.eigh(covariance / sd / sd[:, None])
    # Along an axis in which the columns are collinear there is only rounding error.
    views = np.vstack([np.eye(len(table)), (axes.T / sd)[variances > 1e-9]])
    for some in np.array_split(views, min(1 + 2 * table.size // _BATCH, len(views))):
        yield (some @ table).round(12)


def _cdfs(samples: Sequence[Distribution], views: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each view's edges, and each sample's proportion up to each of them, after a first 0."""
    lengths = [len(each.counts) for each in samples]
    *groups, mixture = np.split(views, np.cumsum(lengths[:-1]), axis=1)
    cuts = [_quantiles(v, s.counts, _GROUP_CUTS) for v, s in zip(groups, samples, strict=False)]
    for each in cuts:
        each[:, 0] = np.nextafter(each[:, 0], -np.inf)
    labelled = np.sort(np.hstack(cuts))
    kept = np.linspace(0, labelled.shape[1] - 1, _N_GROUP_EDGES).round().astype(int)
    edges = np.hstack([labelled[:, kept], _quantiles(mixture, samples[-1].counts, _MIXTURE_CUTS)])
    edges.sort()
    n_bins = edges.shape[1] + 1
    first_bin = np.repeat(np.arange(len(samples)) * n_bins, lengths)
    weights = np.concatenate([each.counts / each.size for each in samples])
    in_bins = [
        np.bincount(first_bin + own.searchsorted(view), weights, len(samples) * n_bins)
        for own, view in zip(edges, views, strict=True)
    ]
    by_sample = np.reshape(in_bins, (len(views), -1, n_bins)).swapaxes(0, 1)
    return edges, by_sample.cumsum(axis=-1) - by_sample


def _quantiles(views: FloatArray, counts: FloatArray, levels: FloatArray) -> FloatArray:
    order, each = views.argsort(), np.arange(len(views))[:, None]
    cumulative = counts[order].cumsum(axis=1)
    reached = cumulative[:, None] >= levels[:, None] * cumulative[:, None, -1:]
    return views[each, order[each, reached.argmax(axis=-1)]]


def _margin(observed: FloatArray, n: FloatArray, far: float) -> FloatArray:
    """The distance down to a lower confidence limit, with a continuity correction.

    So far out in the tail, Wilson's limit is too high near 0 and the arcsine limit near 1. The
    lesser of them is close to the exact one, at a small part of its cost.
    """
    p = (observed - 0.5 / n).clip(0, 1)
    k = far**2 / n
    wilson = (p + k / 2 - np.sqrt(k * p * (1 - p) + k * k / 4)) / (1 + k)
    angle = np.minimum(np.sqrt(k) / 2, np.pi / 2)
    arcsine = np.maximum(np.sqrt(p) * np.cos(angle) - np.sqrt(1 - p) * np.sin(angle), 0) ** 2
    return observed - np.minimum(wilson, arcsine)
