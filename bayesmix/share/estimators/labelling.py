"""Which rows of a subsample got a label: the rates by stratum and by value, and where none did.

A batch counts as a stratum here.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import BoolArray, FloatArray
from bayesmix.core.text import counted, rounded
from bayesmix.data.cells.design import NO_STRATUM
from bayesmix.data.sample import (
    Sample,
    cell_counts,
    cell_rows,
    cell_weights,
    concatenated,
    rebuilt,
    take_cells,
)
from bayesmix.share.estimators.key import Key, KeyRows, Spline
from bayesmix.share.estimators.task import Piece, pieces_of

_MOST_CLASSES = 12
_NO_LABELS = -1  # the class of strata that were passed over
_BY_CHANCE = 0.01  # of a false alarm, over all the ends of columns or all the strata
_NEAREST = 10  # labelled rows, which show the rate of labelling at the end of a column

_Stratum = tuple[str, str]  # a batch, and a stratum of the survey


class Classed(NamedTuple):
    """Some pieces, each cut into one sample for each class of strata that it has rows in."""

    samples: list[Sample]
    rows: KeyRows
    owner: np.ndarray  # by row: that of its piece

    @classmethod
    def of(cls, pieces: Sequence[Piece], classes: Mapping[_Stratum, int]) -> "Classed":
        cut = [(piece.owner, *each) for piece in pieces for each in _cut(piece, classes)]
        owners, numbers, samples = map(list, zip(*cut, strict=True))
        owner = np.repeat(owners, [len(sample.counts) for sample in samples])
        return cls(samples, KeyRows.of(samples, numbers), owner)


def labelled_pieces(groups: Sequence[Sample]) -> list[Piece]:
    return [piece for k, group in enumerate(groups) if group.size for piece in pieces_of(group, k)]


def classes_of_strata(
    labelled: Sequence[Piece], others: Sequence[Piece], n_labels: float
) -> dict[_Stratum, int]:
    """A number for each stratum. If they are many, those labelled at like rates share one.

    That is enough, since a stratum can bias the key only through its rate of labelling.
    """
    labels, sizes = _by_stratum(labelled), _by_stratum([*labelled, *others])
    if len(sizes) < 2 or not others:
        return {}
    names = sorted(sizes, key=lambda name: (labels[name] / sizes[name], name))
    skipped = _passed_over(labels, sizes, n_labels)
    return {
        name: _NO_LABELS if name in skipped else n * _MOST_CLASSES // len(names)
        for n, name in enumerate(names)
    }


def new_batches(labelled: Sequence[Piece], others: Sequence[Piece], n_labels: float) -> set[str]:
    """Those in which no row has a label, though chance would have given some."""
    sizes: Counter[str] = Counter()
    for piece in (*labelled, *others):
        sizes[piece.batch] += piece.sample.size
    return _passed_over(Counter(piece.batch for piece in labelled), sizes, n_labels)


def _passed_over(labels: Counter, sizes: Counter, n_labels: float) -> set:
    pvalues = {name: (1 - size / sizes.total()) ** n_labels for name, size in sizes.items()}
    return {name for name in sizes if pvalues[name] * len(sizes) < _BY_CHANCE and not labels[name]}


def unkeyed(
    labelled: KeyRows, others: KeyRows, n_labels: float, columns: Sequence[str]
) -> Iterator[tuple[BoolArray, str]]:
    """Unlabelled rows that lie where no label does, if chance or the key cannot explain them."""
    if (rows := others.stratum == _NO_LABELS).any():
        yield rows, f"{counted(int(others.counts @ rows), 'row')} in some strata"
    for name, known, unknown in zip(columns, labelled.table.T, others.table.T, strict=False):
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
            is_constant = known[order[0]] == known[order[-1]]
            if is_constant or chance * 2 * len(columns) < _BY_CHANCE:
                span = dict.fromkeys(map(rounded, (unknown[rows].min(), unknown[rows].max())))
                yield rows, f"{counted(int(n_beyond), 'row')} with {name} of {' to '.join(span)}"


def reweighted(
    groups: Sequence[Sample], like: Sequence[Sample], cutoff: float = np.inf
) -> list[Sample]:
    """The labelled rows, weighted to have the values and the strata of these samples.

    The rate of labelling may jump at a ``cutoff``.
    """
    rows, n_labelled = KeyRows.of([*groups, *like]), sum(len(group.counts) for group in groups)
    rows = rows._replace(weights=rows.counts, stratum=(rows.table[:, 0] >= cutoff).astype(float))
    members = np.eye(2).repeat([n_labelled, len(rows.counts) - n_labelled], axis=1)
    columns = np.flatnonzero(~np.isnan(rows.table).any(axis=0)).tolist()
    key = Key(Spline(rows, rows.taken(slice(0)), columns), rows, members, rows.counts.sum())
    probabilities = key.probabilities(rows.taken(slice(n_labelled))).clip(1e-9)
    odds = by_sample(probabilities[1:] / probabilities[:1], groups)
    factors = [of_group[0, cell_rows(group)] for group, of_group in zip(groups, odds, strict=True)]
    wanted = _by_stratum([Piece(sample, 0) for sample in like])
    seen = _by_stratum([Piece(group, 0) for group in groups], factors)
    for group, factor in zip(groups, factors, strict=True):
        if design := group.design:
            ratios = [(wanted["", n] + 1e-9) / (seen["", n] + 1e-9) for n in design.strata.tolist()]
            factor *= np.array(ratios)[design.stratum]
    return [
        rebuilt(group, weights=cell_weights(group) * factor)
        for group, factor in zip(groups, factors, strict=True)
    ]


def typical_groups(groups: Sequence[Sample], others: Sequence[Piece]) -> list[Sample]:
    """The labelled rows, weighted to stand for all the rows of their own batch."""
    labelled, weighted = labelled_pieces(groups), []
    for batch in dict.fromkeys(piece.batch for piece in labelled):
        local = [piece for piece in labelled if piece.batch == batch]
        samples = [piece.sample for piece in local]
        everyone = samples + [piece.sample for piece in others if piece.batch == batch]
        pairs = zip(local, reweighted(samples, everyone), strict=True)
        weighted += [piece._replace(sample=sample) for piece, sample in pairs]
    by_group = ([piece for piece in weighted if piece.owner == k] for k in range(len(groups)))
    return [
        concatenated([p.sample for p in pieces], [p.batch for p in pieces if group.batches])
        for group, pieces in zip(groups, by_group, strict=True)
    ]


def by_sample(table: FloatArray, samples: Sequence[Sample]) -> list[FloatArray]:
    return np.split(table, np.cumsum([len(sample.counts) for sample in samples[:-1]]), axis=1)


def _by_stratum(
    pieces: Sequence[Piece], factors: Sequence[FloatArray] | None = None
) -> Counter[_Stratum]:
    """The number of observations in each stratum, with any factor for each cell."""
    sizes: Counter[_Stratum] = Counter()
    for place, piece in enumerate(pieces):
        names, stratum = _strata(piece)
        counts = cell_counts(piece.sample) * (factors[place] if factors else 1)
        sums = np.bincount(stratum, counts, len(names)).tolist()
        sizes.update({name: size for name, size in zip(names, sums, strict=True) if size})
    return sizes


def _strata(piece: Piece) -> tuple[list[_Stratum], np.ndarray]:
    """Their names, and the place of each cell's among them."""
    if (design := piece.sample.design) is None:
        return [(piece.batch, NO_STRATUM)], np.zeros(len(cell_counts(piece.sample)), dtype=int)
    return [(piece.batch, name) for name in design.strata.tolist()], design.stratum


def _cut(piece: Piece, classes: Mapping[_Stratum, int]) -> Iterator[tuple[int, Sample]]:
    names, stratum = _strata(piece)
    numbers = np.array([classes.get(name, 0) for name in names])[stratum]
    if len(distinct := np.unique(numbers).tolist()) == 1:
        yield distinct[0], piece.sample
        return
    for number in distinct:
        yield number, take_cells(piece.sample, numbers == number)
