"""Which rows of a subsample got a label: the rates by stratum and by value, and where none did."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import BoolArray, FloatArray
from bayesmix.core.text import counted, rounded
from bayesmix.data.sample import Sample, cell_counts, cell_rows, cell_weights, rebuilt
from bayesmix.share.key import Key, Rows, Spline

_MOST_CLASSES = 12
_NO_LABELS = -1  # the class of strata that were passed over
_BY_CHANCE = 0.01  # of a false alarm, over all the ends of columns or all the strata
_NEAREST = 10  # labelled rows, which show the rate of labelling at the end of a column


class Pieces(NamedTuple):
    """Some samples, each cut into one piece for each class of strata that it has rows in."""

    samples: list[Sample]
    rows: Rows
    owner: np.ndarray  # by row: the place of the sample that it came from

    @classmethod
    def of(cls, samples: Sequence[Sample], classes: dict[str, int]) -> "Pieces":
        found = [(place, *own) for place, s in enumerate(samples) for own in _cut(s, classes)]
        places, numbers, pieces = map(list, zip(*found, strict=True))
        owner = np.repeat(places, [len(piece.counts) for piece in pieces])
        return cls(pieces, Rows.of(pieces, numbers), owner)


def classes_of_strata(
    groups: Sequence[Sample], mixtures: Sequence[Sample], n_labels: float
) -> dict[str, int]:
    """A number for each stratum. If they are many, those labelled at like rates share one.

    That is enough, since a stratum can bias the key only through its rate of labelling.
    """
    labelled, sizes = _by_stratum(groups), _by_stratum([*groups, *mixtures])
    if len(sizes) < 2 or not mixtures:
        return {}
    names = sorted(sizes, key=lambda name: (labelled[name] / sizes[name], name))
    parts = np.array([sizes[name] for name in names]) / sum(sizes.values())
    is_passed_over = (1 - parts) ** n_labels * len(names) < _BY_CHANCE
    return {
        name: _NO_LABELS if is_passed and not labelled[name] else n * _MOST_CLASSES // len(names)
        for n, (name, is_passed) in enumerate(zip(names, is_passed_over, strict=True))
    }


def unkeyed(
    labelled: Rows, others: Rows, n_labels: float, columns: Sequence[str]
) -> Iterator[tuple[BoolArray, str]]:
    """Unlabelled rows that lie where no label does, if they are more than chance explains."""
    if (rows := others.stratum == _NO_LABELS).any():
        yield rows, f"{counted(int(others.counts @ rows), 'row')} in some strata"
    for name, known, unknown in zip(columns, labelled.table.T, others.table.T, strict=True):
        for sign in (-1, 1) if not np.isnan(known).all() else ():
            order = np.argsort(-sign * known)[: (~np.isnan(known)).sum()]  # from the outermost
            rows, counts = sign * unknown > sign * known[order[0]], labelled.counts[order]
            if not (n_beyond := others.counts @ rows):
                continue
            part = n_beyond / (others.counts @ ~np.isnan(unknown) + counts.sum())
            # Labels by size class are rare in a crowded class, so the rate nearby must show it too.
            last = min(int(counts.cumsum().searchsorted(_NEAREST)), len(order) - 1)
            n_near = counts[: last + 1].sum()
            n_rows = others.counts @ (sign * unknown >= sign * known[order[last]]) + n_near
            chance = max((1 - part) ** n_labels, (1 - n_beyond / n_rows) ** n_near)
            if chance * 2 * len(columns) < _BY_CHANCE:
                span = dict.fromkeys(map(rounded, (unknown[rows].min(), unknown[rows].max())))
                yield rows, f"{counted(int(n_beyond), 'row')} with {name} of {' to '.join(span)}"


def reweighted(
    groups: Sequence[Sample], like: Sequence[Sample], cutoff: float = np.inf
) -> list[Sample]:
    """The labelled rows, weighted to have the values and the strata of these samples.

    The rate of labelling may jump at a ``cutoff``.
    """
    rows, n_labelled = Rows.of([*groups, *like]), sum(len(group.counts) for group in groups)
    rows = rows._replace(weights=rows.counts, stratum=(rows.table[:, 0] >= cutoff).astype(float))
    members = np.eye(2).repeat([n_labelled, len(rows.counts) - n_labelled], axis=1)
    columns = np.flatnonzero(~np.isnan(rows.table).any(axis=0)).tolist()
    key = Key(Spline(rows, rows.taken(slice(0)), columns), rows, members, rows.counts.sum())
    chances = key.chances(rows.taken(slice(n_labelled))).clip(1e-9)
    odds = by_sample(chances[1:] / chances[:1], groups)
    factors = [own[0, cell_rows(group)] for group, own in zip(groups, odds, strict=True)]
    wanted, seen = _by_stratum(like), _by_stratum(groups, factors)
    for group, own in zip(groups, factors, strict=True):
        if design := group.design:
            ratios = [(wanted[n] + 1e-9) / (seen[n] + 1e-9) for n in design.strata.tolist()]
            own *= np.array(ratios)[design.stratum]
    return [
        rebuilt(group, weights=cell_weights(group) * own)
        for group, own in zip(groups, factors, strict=True)
    ]


def by_sample(table: FloatArray, samples: Sequence[Sample]) -> list[FloatArray]:
    return np.split(table, np.cumsum([len(sample.counts) for sample in samples[:-1]]), axis=1)


def _by_stratum(
    samples: Sequence[Sample], factors: Sequence[FloatArray] | None = None
) -> Counter[str]:
    """The number of observations in each stratum, with any factor for each cell."""
    found: Counter[str] = Counter()
    for place, sample in enumerate(samples):
        if sample.size and (design := sample.design):
            counts = design.counts * (factors[place] if factors else 1)
            sums = np.bincount(design.stratum, counts, len(design.strata)).tolist()
            found.update({n: s for n, s in zip(design.strata.tolist(), sums, strict=True) if s})
    return found


def _cut(sample: Sample, classes: dict[str, int]) -> Iterator[tuple[int, Sample]]:
    if not sample.size:
        return
    if not classes or (design := sample.design) is None:
        yield 0, sample
        return
    numbers = np.array([classes.get(name, 0) for name in design.strata.tolist()])[design.stratum]
    for number in np.unique(numbers).tolist():
        yield number, rebuilt(sample, counts=cell_counts(sample) * (numbers == number))
