"""The range of values in which samples with different limits can be compared.

A censored row stands for a value beyond its limit, like those that its sample measured there.
Where a sample measured too few for that, it says only how much lies beyond, and so every sample's
values there are tied. One row is never enough to cause that.
"""

import itertools
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.errors import InputError
from bayesmix.core.text import counted, listing
from bayesmix.data.sample import Sample, with_values
from bayesmix.data.samples import Samples
from bayesmix.warnings import BayesmixWarning, CensoredWarning

BELOW, ABOVE = -1, 1
# Ties fade in as each measured value comes to stand for this many observations.
_INFLATION = (2.0, 4.0)
# And as samples divide into those that write a limit only as <1, and only as 1.
_PURITY = (0.75, 0.9)
_EXCEPTION_WEIGHT = 20  # of one row in the other form
_MOST_RANGES = 8


class Range(NamedTuple):
    """Values under ``floor`` are tied with each other, and so are those over ``ceiling``."""

    floor: float
    ceiling: float

    @property
    def is_empty(self) -> bool:
        return bool(np.nextafter(self.ceiling, np.inf) < self.floor)

    def tie(self, sample: Sample) -> Sample:
        """The sample with exact values for its tied rows. Other limits stay as they are."""
        if np.isinf(self).all() and self.floor < self.ceiling:
            return sample
        ends, sides = strict_limits(sample), sample.censoring
        below = np.where(sides == 0, ends < self.floor, (sides == BELOW) & (ends <= self.floor))
        above = np.where(sides == 0, ends > self.ceiling, (sides == ABOVE) & (ends >= self.ceiling))
        if not (is_tied := below | above).any():
            return sample
        tied = [np.nextafter(self.floor, -np.inf), np.nextafter(self.ceiling, np.inf)]
        return with_values(sample, np.select([below, above], tied, sample.values), is_tied)


def strict_limits(sample: Sample) -> FloatArray:
    """The values, with a limit such as ≤1 written as < the next number after 1."""
    if sample.inclusive is None:
        return sample.values
    beyond = np.nextafter(sample.values, np.copysign(np.inf, -sample.censoring))
    return np.where(sample.inclusive, beyond, sample.values)


def comparable_range(groups: Collection[Sample], *mixtures: Sample) -> Range:
    """The one range, for a method that need not change smoothly with the data."""
    return _not_empty(_Limits(groups, mixtures).middle)


def _not_empty(within: Range) -> Range:
    if within.is_empty:
        raise InputError(
            f"Some samples are mostly limits below {within.floor:g}, and some mostly limits above "
            f"{within.ceiling:g}. Those overlap, so no value can be compared in all the samples. "
            "Analyse rows with different limits separately."
        )
    return within


def comparable_ranges(groups: Collection[Sample], *mixtures: Sample) -> dict[Range, float]:
    """Ranges with weights that change little with any one row. Usually there is only one."""
    limits = _Limits(groups, mixtures)
    middle = _not_empty(limits.middle)
    steps = np.unique(np.clip([*_INFLATION, *limits.levels], *_INFLATION))
    if len(steps) > _MOST_RANGES:
        steps = np.linspace(*_INFLATION, _MOST_RANGES + 1)
    weights: dict[Range, float] = {}
    for tolerance, weight in zip(steps[:-1], np.diff(steps) / np.ptp(steps), strict=True):
        within = limits.range_at(tolerance)
        within = middle if within.is_empty else within
        weights[within] = weights.get(within, 0.0) + weight
    return weights


def inflation(sample: Sample, side: int) -> tuple[FloatArray, FloatArray]:
    """The limits on one side, from the innermost, and what a value beyond each stands for.

    That is the reciprocal of the chance that such a value is measured, by Kaplan and Meier's
    product, with one row more in each risk set so that it is finite.
    """
    outwards, sides = side * strict_limits(sample), sample.censoring
    limits, place = np.unique(outwards[sides == side], return_inverse=True)
    n_censored = np.bincount(place, sample.counts[sides == side], len(limits))
    known = sides != -side
    n_passed = np.bincount(
        np.searchsorted(limits, outwards[known]), sample.counts[known], len(limits) + 1
    )
    n_beyond = n_passed[::-1].cumsum()[::-1][1:]
    return side * limits, np.cumprod(1 + n_censored / (n_beyond + 1))


def censoring_warnings(data: Samples) -> Iterator[BayesmixWarning]:
    samples = data.samples.values()
    if not (n_censored := sum(sample.n_censored for sample in samples)):
        return
    message = (
        f"Treated {counted(n_censored, 'value')} as censored: each is taken to lie beyond its "
        "limit, and to be like other values there."
    )
    floor, ceiling = _Limits(data.groups.values(), data.mixtures.values()).middle
    exact = [(s.values[s.censoring == 0], s.counts[s.censoring == 0]) for s in samples]
    n_tied = sum(int(n[(v < floor) | (v > ceiling)].sum()) for v, n in exact)
    if n_tied:
        ends = listing(f"{end:g}" for end in (floor, ceiling) if np.isfinite(end))
        message += (
            f" A sample has hardly any measured value at or beyond {ends}, so where they use "
            f"it, the methods that assume no shape also tie {counted(n_tied, 'exact value')} "
            "there. Check that each limit is right, and is written in the same way in every sample."
        )
    yield CensoredWarning(message)


class _Limits:
    """The limits at which values might be tied, each with how much it calls for that."""

    def __init__(self, groups: Collection[Sample], mixtures: Collection[Sample]) -> None:
        samples = [*groups, *mixtures]
        self._sides = {side: _candidates(samples, len(groups), side) for side in (BELOW, ABOVE)}
        self.levels = np.concatenate([levels for _, levels in self._sides.values()])

    @property
    def middle(self) -> Range:
        return self.range_at(float(np.mean(_INFLATION)))

    def range_at(self, tolerance: float) -> Range:
        floor, ceiling = (
            side * float((side * limits[levels > tolerance]).min(initial=np.inf))
            for side, (limits, levels) in self._sides.items()
        )
        return Range(floor, ceiling)


def _candidates(
    samples: Collection[Sample], n_groups: int, side: int
) -> tuple[FloatArray, FloatArray]:
    if not any((sample.censoring == side).any() for sample in samples):
        return np.empty(0), np.empty(0)
    limits, levels = map(np.concatenate, zip(*(inflation(s, side) for s in samples), strict=True))
    # Beyond every measured value, a tie loses nothing.
    furthest = max((side * s.values[s.censoring == 0]).max(initial=-np.inf) for s in samples)
    levels[side * limits >= furthest] = np.inf
    marked = np.unique(limits)
    two_ways = np.interp(_purity(samples, n_groups, side, marked), _PURITY, _INFLATION)
    return np.append(limits, np.nextafter(marked, -side * np.inf)), np.append(levels, two_ways)


def _purity(
    samples: Collection[Sample], n_groups: int, side: int, limits: FloatArray
) -> FloatArray:
    """Near 1 for a limit that some samples mark and others give as a number, as no blend would.

    The labelled groups come first.
    """
    tallies = []
    for sample in samples:
        outwards, at = side * strict_limits(sample), side * limits
        marks, numbers = (sample.counts * (sample.censoring == code) for code in (side, 0))
        n_equal, n_beyond = _at_and_beyond(outwards, numbers, at)
        tallies.append([_at_and_beyond(outwards, marks, at).sum(axis=0) + n_beyond, n_equal])
    groups, mixtures = np.split(np.array(tallies, dtype=float), [n_groups])

    def only(forms: FloatArray) -> FloatArray:
        return forms / (forms + 1 + _EXCEPTION_WEIGHT * forms[::-1])

    # Either the groups are at odds, or a mixture has much of a form that neither of them has.
    others = [3 * z[::-1] / (z.sum(axis=0) + 3) for z in mixtures]
    pairs = [(only(x), only(y)[::-1]) for x, y in itertools.combinations(groups, 2)]
    pairs += [(only(groups.sum(axis=0)), other) for other in others]
    return np.array([np.minimum(*pair) for pair in pairs], dtype=float).max(axis=(0, 1))


def _at_and_beyond(values: FloatArray, counts: FloatArray, at: FloatArray) -> FloatArray:
    order = np.argsort(values, kind="stable")
    cumulative = np.append(0, counts[order].cumsum())
    under, up_to = (cumulative[np.searchsorted(values[order], at, s)] for s in ("left", "right"))
    return np.array([up_to - under, cumulative[-1] - up_to])
