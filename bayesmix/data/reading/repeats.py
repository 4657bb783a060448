"""Several rows of one individual, as replicate wells and recaptures give.

An identifier shows them if rows that share it are far more alike than chance explains. A class or
a correlate of the measurement does that too, but its neighbouring codes are also alike.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.core.text import counted
from bayesmix.data.reading.cells import key, natural_order, option, quoted
from bayesmix.data.reading.identifiers import (
    MOST_REPEATS,
    hashed,
    names_an_individual,
    spelt_alike,
)
from bayesmix.data.reading.numbers import exact_values
from bayesmix.data.reading.table import Table
from bayesmix.warnings import ReadingWarning

_FEWEST_INDIVIDUALS = 10
_FEWEST_REPEATS = 3
_MOST_JUDGED = 1000  # individuals that repeat, and as many that do not
_SIEVE = 262_139  # a prime
_MOST_CORRELATION = 0.9  # of the order of the codes with the measurement


class _Standard(NamedTuple):
    """The most that repeats may show."""

    rows_each: int
    variance_ratio: float  # within individuals, to that between rows
    pvalue: float


_IF_NAMED, _IF_NOT = _Standard(50, 0.75, 1e-2), _Standard(MOST_REPEATS, 0.4, 1e-4)


def with_repeats(table: Table) -> Table:
    """The table with each row's individual and a note, if a column shows that some repeat."""
    found = []
    for column in table.identifiers:
        texts = spelt_alike(column, table.form)
        if n_repeats := _count_repeats(table, texts[table.rows], names_an_individual(column.name)):
            found.append((n_repeats, column.name, texts))
    table = replace(table, identifiers=())
    if not found:
        return table
    n_repeats, name, texts = max(found, key=lambda own: own[0])
    repeats = np.strings.decode(texts, errors="replace")
    if (is_alone := texts == b"").any():
        repeats = np.where(is_alone, np.strings.add("\n", table.all_lines.astype(str)), repeats)
    note = ReadingWarning(
        f"Column {quoted(name)} repeats with much the same values, as replicate wells or "
        f"recaptures do. So it was taken as {option('cluster')}: the {counted(len(table), 'row')} "
        f"are of {counted(len(table) - n_repeats, 'individual')}. If they are independent, give "
        '--cluster none (cluster="none" in Python).'
    )
    return replace(table, repeats=repeats, warnings=(*table.warnings, note))


def _count_repeats(table: Table, texts: NDArray[np.bytes_], is_named: bool) -> int:
    """The rows that are of an earlier row's individual, or 0 if these texts are no identifiers."""
    numbers, standard = hashed(texts), _IF_NAMED if is_named else _IF_NOT
    known = np.sort(numbers[numbers != 0])
    is_repeat = known[1:] == known[:-1]
    n_repeats = int(is_repeat.sum())
    n_codes = len(known) - n_repeats
    if n_repeats < _FEWEST_REPEATS or n_codes < _FEWEST_INDIVIDUALS:
        return 0
    if len(known) > n_codes * _IF_NAMED.rows_each:  # even if each sample numbers its own from 1
        return 0
    for name in table.roles.counts:
        if (exact_values(table, name)[numbers == 0] > 1).any():
            return 0  # such a row is many individuals, and cannot be one cluster
    repeated = known[1:][is_repeat & ~np.append(False, is_repeat[:-1])]
    rows = _rows_to_judge(numbers, known[np.append(True, ~is_repeat)], repeated)
    names, codes = np.unique(texts[rows], return_inverse=True)
    keys = [natural_order(name.decode(errors="replace")) for name in names.tolist()]
    order = sorted(range(len(names)), key=keys.__getitem__)
    part, codes = replace(table, rows=table.rows[rows]), np.argsort(order)[codes]
    columns = [exact_values(part, name) for name in table.roles.measurements]
    for blocks in _blocks(part):
        evidence = [_Evidence.of(values, codes, blocks, is_named) for values in columns]
        if any(own and own.is_derived for own in evidence):
            return 0
        if 2 * sum(own.meets(standard) for own in evidence if own) >= len(evidence):
            return n_repeats
    return 0


def _rows_to_judge(numbers: NDArray[np.uint64], *kinds: NDArray[np.uint64]) -> IntArray:
    """All the rows of some individuals of each kind, which spares a long file."""
    judged = np.concatenate([own[:: -(-len(own) // _MOST_JUDGED)] for own in kinds])
    is_possible = np.zeros(_SIEVE, bool)
    is_possible[judged % _SIEVE] = True
    rows = np.flatnonzero(is_possible.take((numbers % _SIEVE).view(np.int64)))
    return rows[np.isin(numbers[rows], judged)]


def _blocks(table: Table) -> list[IntArray]:
    """Each row's sample; then also its part, since each part may number its own from 1."""
    found, group = [np.zeros(len(table), np.int64)], table.roles.group
    if group is not None:
        texts, codes = table.labels(group)
        keys = ["" if key(text) in table.form.unknown_keys else key(text) for text in texts]
        found = [np.unique(keys, return_inverse=True)[1][codes]]
    if others := [name for name in table.columns if name not in (group, *table.roles.numbers)]:
        crossed = np.column_stack([found[0], *(table.labels(name).codes for name in others)])
        found.append(np.unique(crossed, axis=0, return_inverse=True)[1].ravel())
    return found


class _Evidence(NamedTuple):
    """From the ranks of one measurement, so that neither skew nor an outlier decides."""

    measured: _Standard
    is_derived: bool  # as a copy, a rounding or a class of the measurement is

    def meets(self, standard: _Standard) -> bool:
        return all(own <= most for own, most in zip(self.measured, standard, strict=True))

    @classmethod
    def of(
        cls, values: FloatArray, codes: IntArray, blocks: IntArray, is_named: bool
    ) -> "_Evidence | None":
        from scipy.special import fdtr

        has_value = ~np.isnan(values)
        ranks, codes, blocks = _ranks(values[has_value]), codes[has_value], blocks[has_value]
        cells = blocks * (codes.max(initial=0) + 1) + codes
        _, first, unit, sizes = np.unique(cells, True, True, True)
        block, n_repeats = blocks[first], len(ranks) - len(sizes)
        if n_repeats < _FEWEST_REPEATS or len(sizes) < _FEWEST_INDIVIDUALS:
            return None
        means = np.bincount(unit, ranks) / sizes
        variances = np.bincount(unit, (ranks - means[unit]) ** 2) / sizes
        # Two rows of different individuals in one block: any two, or else those of neighbours.
        if is_named:
            squares = _centred(ranks, blocks) ** 2
            weights = np.bincount(block, sizes - 1)[blocks] / np.bincount(blocks)[blocks]
        else:
            squares = (np.diff(means) ** 2 + variances[1:] + variances[:-1]) / 2
            weights = (sizes[1:] + sizes[:-1] - 2.0) * (block[1:] == block[:-1])
        if not squares @ weights:
            return None
        between = np.average(squares, weights=weights)
        ratio = float(variances @ sizes / n_repeats / between)
        # Where few values are possible, rows often agree exactly by chance.
        tied = np.unique(blocks * 2.0 * len(ranks) + ranks, return_counts=True)[1]
        by_ties = float((tied @ tied) / (np.bincount(blocks) ** 2).sum()) ** n_repeats
        pvalue = max(float(fdtr(n_repeats, np.count_nonzero(weights), ratio)), by_ties)
        x, y = _centred(_ranks(codes[first]), block), _centred(_ranks(means), block)
        is_ordered = (x @ y) ** 2 > _MOST_CORRELATION**2 * (x @ x) * (y @ y)
        if len(np.unique(ranks)) < _FEWEST_INDIVIDUALS:  # ties hide an order from a correlation
            is_ordered |= 2 * between < np.mean(_centred(ranks, blocks) ** 2)
        is_derived = not is_named and (is_ordered or _are_classes(values[has_value], codes))
        return cls(_Standard(len(ranks) // len(sizes), ratio, pvalue), bool(is_derived))


def _are_classes(values: FloatArray, codes: IntArray) -> bool:
    """Whether the codes cut the range into stretches, whatever their order."""
    order = np.argsort(values)
    is_new = np.diff(codes[order]) != 0
    if is_new.sum() >= len(np.unique(codes)):
        return False
    steps = np.diff(values[order])
    return bool(10 * steps[~is_new].mean() > np.median(steps[is_new]))


def _ranks(values: FloatArray | IntArray) -> FloatArray:
    _, place, sizes = np.unique(values, return_inverse=True, return_counts=True)
    return (sizes.cumsum() - sizes / 2)[place]


def _centred(values: FloatArray, blocks: IntArray) -> FloatArray:
    return values - (np.bincount(blocks, values) / np.bincount(blocks).clip(1))[blocks]
