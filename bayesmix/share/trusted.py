"""Bounds on the shares that rest on one group's labels alone.

For any set A of values, the mixture has at least λ × that group's proportion in A. So λ is at most
the ratio of their proportions, whatever else the mixture holds. The bound is the least such ratio
over a few sets, with the allowance for having chosen the least that Chernozhukov, Lee and Rosen
(2013) give.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from bayesmix.core.arrays import BoolArray, FloatArray
from bayesmix.data.censoring import comparable_range
from bayesmix.data.sample import Sample, as_table, has_columns, take_rows
from bayesmix.data.turnbull import Distribution
from bayesmix.data.units import is_simple
from bayesmix.share.classifier import without_ranks
from bayesmix.share.findings import Cause, Conflict, Draws, Findings, ShareDraws
from bayesmix.share.neighbourhoods import PARTS, SURE, Around, Beside
from bayesmix.share.normals import N_DRAWS
from bayesmix.share.patterns import kinds_of_rows
from bayesmix.share.rates import AT_QUANTILE, Rates

_MOST_PATTERNS = 8
_LEAST_ROWS = 0.5  # the part of the trusted group that must have a pattern's columns
_IN_PLAY = 0.01  # a set counts if its ratio has about this chance of being the least
_MOST_LOOSE = 1.25
_Rows = tuple[list[int], BoolArray]  # some columns, and the mixture's rows that are judged on them


def bounded_by(
    groups: Sequence[Sample], trusted: int, mixtures: Sequence[Sample]
) -> list[Findings]:
    """The draws are those of the shares at the bound, with the rest split evenly."""
    # A survey's mixtures may share clusters. Draws in step then overstate a total's error.
    streams = [1 + place * is_simple(mixture) for place, mixture in enumerate(mixtures)]
    return [_bounded(groups, trusted, *own) for own in zip(mixtures, streams, strict=True)]


def _bounded(groups: Sequence[Sample], trusted: int, mixture: Sample, stream: int) -> Findings:
    others = [group for k, group in enumerate(groups) if group.size and k != trusted]
    within = comparable_range([groups[trusted], *others], mixture)
    labelled = [within.tie(group) for group in (groups[trusted], *others)]
    ratios, has_moved = _ratios(labelled, Distribution(within.tie(mixture)), stream)
    most = np.minimum(_least(ratios), _MOST_LOOSE)
    rest = np.arange(len(groups)) != trusted

    def shares(own: FloatArray) -> FloatArray:
        return np.where(rest[:, None], (1 - own) / rest.sum(), own)

    def ends(own: FloatArray) -> FloatArray:
        low = np.where(rest[:, None] & (rest.sum() == 1), 1 - own, 0.0)
        return np.array([low, np.where(rest[:, None], 1.0, own)])

    middle, inside = np.median(most, keepdims=True), most.clip(0, 1)
    drift = Conflict(Cause.DRIFTED, 0.0, np.zeros((2, len(groups))), groups=(trusted,))
    return Findings(
        shares(middle.clip(0, 1))[:, 0],
        shares(inside),
        shares(middle)[:, 0],
        shares(most),
        alike=[np.flatnonzero(rest).tolist()] if groups[2:] else [],
        conflicts=(drift,) if has_moved else (),
        bounds=ShareDraws(*map(Draws, ends(inside), ends(most))),
        is_one_sided=True,
    )


def _ratios(
    labelled: Sequence[Sample], mixture: Distribution, stream: int
) -> tuple[FloatArray, bool]:
    """Draws for each set, and whether the first group, the trusted one, seems to have moved."""
    is_alone = not labelled[1:]
    # A row that cannot be judged may be of the trusted group, so it counts as inside.
    inside = np.ones((len(PARTS) * (3 if is_alone else 1), len(mixture.values)), dtype=bool)
    of_group, has_moved = np.ones((len(inside), N_DRAWS)), False
    lean = 0.0
    for columns, rows in _patterns(labelled, mixture):
        masked = [
            Distribution(take_rows(own, has_columns(own.values, columns))) for own in labelled
        ]
        sets: Around | Beside
        if is_alone:
            sets = Around(masked[0], columns)
            lean += float(mixture.counts[rows] @ sets.along(mixture.values[rows]))
        else:
            sets = Beside(classifier := without_ranks(masked, columns), 0)
            if rows.all() and sets.has_moved(mixture, classifier.chances(mixture.values)):
                sets, has_moved = Beside(classifier, 0, is_loose=True), True
        inside[:, rows] = sets.of(mixture.values[rows])
        of_group = np.minimum(of_group, Rates(masked[0], sets.own, AT_QUANTILE).draws(0))
    ratios = Rates(mixture, inside).draws(stream) / of_group
    if is_alone:
        sides = ratios.reshape(3, len(PARTS), -1)[:2]
        # Rows on both sides of a group suggest that it has moved. The nearer may then be its own.
        if has_moved := bool((sides >= 1).mean(axis=-1).min(axis=1).max() < SURE):
            return sides[int(lean < 0)], True
    return ratios, has_moved


def _least(ratios: FloatArray) -> FloatArray:
    """Each draw takes every ratio to be as far out in its distribution as the furthest is."""
    ordered, tail = np.sort(ratios), int(_IN_PLAY * N_DRAWS)
    in_play = ordered[:, tail] <= ordered[:, -tail].min()
    furthest = ratios[in_play].argsort(kind="stable").argsort().max(axis=0)
    return ordered[in_play].min(axis=0)[furthest]


def _patterns(labelled: Sequence[Sample], mixture: Distribution) -> Iterator[_Rows]:
    """For each common pattern of holes, the columns that enough labelled rows have too."""
    present = ~np.isnan(as_table(mixture.values))
    first, kind = kinds_of_rows(present)
    lacking = np.max([s.counts @ np.isnan(as_table(s.values)) / s.size for s in labelled], axis=0)
    found: dict[tuple[int, ...], list[int]] = {}
    for number in np.argsort(-np.bincount(kind, mixture.counts), kind="stable")[:_MOST_PATTERNS]:
        columns = sorted(np.flatnonzero(present[first[number]]).tolist(), key=lacking.item)
        while columns and not _are_enough(labelled, columns):
            columns.pop()
        found.setdefault(tuple(sorted(columns)), []).append(number)
    return ((list(columns), np.isin(kind, own)) for columns, own in found.items() if columns)


def _are_enough(labelled: Sequence[Sample], columns: list[int]) -> bool:
    parts = [own.counts @ has_columns(own.values, columns) / own.size for own in labelled]
    return bool(parts[0] >= _LEAST_ROWS) and all(parts)
