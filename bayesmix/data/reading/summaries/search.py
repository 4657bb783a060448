"""Rows of means, totals and the like, known by their numbers following from other rows.

A real row can equal a mean by chance. So a row is taken for a summary only if its caption names
the statistic, or if chance is a poor explanation given how far the row stands out.
"""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import BoolArray, FloatArray, IntArray, rounding_errors
from bayesmix.data.reading.summaries.captions import Caption, Captions
from bayesmix.data.reading.summaries.statistics import FEWEST_ROWS, Block, follow_on

# The most that chance may explain, after allowing for all the ways in which a row might match.
_CERTAIN, _DOUBTFUL = 1e-3, 0.02
_USUAL_STATISTICS, _WAYS = ("mean", "sum"), (2, 8)  # the ways for those, and for the others
_LONGEST_RUN = 9
_MOST_LABELS = 20
_MOST_FAILURES = 3  # of one caption, before it is taken for an ordinary label
_MOST_BARE_ROWS = 200_000
_MOST_WORK = 20_000_000  # rows times runs


class Evidence(NamedTuple):
    """One column of numbers, with what divides its rows into blocks."""

    values: FloatArray  # NaN unless exact
    counts: FloatArray | None  # how many observations each value stands for
    labels: Sequence[IntArray]
    is_after_gap: BoolArray
    captions: Captions


class Summaries(NamedTuple):
    certain: set[int]
    doubtful: set[int]


def find_summaries(evidence: Evidence) -> Summaries:
    with np.errstate(all="ignore"):  # sums of huge values overflow, and then match nothing
        column = _Column(evidence)
        column.find_captioned()
        if len(evidence.values) <= _MOST_BARE_ROWS:
            column.find_bare()
    return Summaries(column.certain, column.doubtful - column.certain)


class _Column:
    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self._values, self._captions = evidence.values, evidence.captions.by_row
        self._is_data = ~np.isnan(evidence.values)
        if evidence.counts is not None:
            self._is_data &= evidence.counts > 0
        self._most_runs = max(_MOST_WORK // len(self._values), 10)
        self.certain: set[int] = set()
        self.doubtful: set[int] = set()

    def find_captioned(self) -> None:
        """A caption counts if most of the rows that bear it are statistics of other rows."""
        captions = {row: c for row, c in sorted(self._captions.items()) if self._is_data[row]}
        chances: dict[Caption, dict[int, float]] = defaultdict(dict)
        failures: Counter[Caption] = Counter()
        runs = (run for run in _runs(captions) if failures[captions[run[0]]] < _MOST_FAILURES)
        for run in islice(runs, self._most_runs):
            matched, by_place = self._matched(run), self._chance_of_place(run)
            for row in run:
                if row in matched:
                    chances[captions[row]][row] = min(matched[row] * by_place, 1.0)
                elif not chances[captions[row]]:
                    failures[captions[row]] += 1
            # Later sums are tried without this run, until its captions are judged.
            if any(self._is_promising(captions[row], chances) for row in run):
                self._is_data[run] = False
        self._is_data[list(captions)] = True
        uses = Counter(captions.values())
        for caption, found in chances.items():
            if len(found) > uses[caption] / 2:
                self._judge(caption, found, len(uses) * math.comb(uses[caption], len(found)))
        # A summary that is out of date has a plain caption, or that of others which are not.
        known = {captions[row] for row in self.certain if captions[row].text}
        self.certain |= {row for row, each in captions.items() if each.is_plain or each in known}
        # Where a column captions some summaries, less evidence will do for another.
        columns = {captions[row].column for row in self.certain}
        self.certain |= {
            r for r in self.doubtful if captions[r].is_odd and captions[r].column in columns
        }
        self.certain |= {row for row in captions if self._is_among_summaries(row)}
        self._is_data[list(self.certain)] = False

    @staticmethod
    def _is_promising(caption: Caption, chances: Mapping[Caption, dict[int, float]]) -> bool:
        found = chances.get(caption, {}).values()
        return caption.is_plain or any(chance < 1 or caption.statistic for chance in found)

    def _judge(self, caption: Caption, chances: dict[int, float], n_ways: int) -> None:
        # Neighbours share one chance, which counts once.
        apart = (chance for row, chance in chances.items() if row - 1 not in chances)
        chance = min(n_ways, 10**9) * math.prod(apart)
        # A row with an identifier or a label of its own is likelier to be an individual.
        has_id = not self._evidence.captions.identified.isdisjoint(chances)
        is_ordinary = has_id or caption.is_label
        if (caption.statistic and caption.is_odd) or chance <= _CERTAIN ** (1 + is_ordinary):
            self.certain.update(chances)
        elif chance <= _DOUBTFUL and (caption.statistic or (caption.text and not is_ordinary)):
            self.doubtful.update(chances)

    def _is_among_summaries(self, row: int) -> bool:
        """A statistic that we do not work out, such as a CV, is captioned as its neighbours are."""
        caption = self._captions[row]
        if not caption.is_odd or caption.is_label or not re.fullmatch(r"\D+|.*%.*", caption.text):
            return False
        while (row := row - 1) in self._captions and self._captions[row].column == caption.column:
            if row in self.certain:
                return True
        return False

    def _chance_of_place(self, run: list[int]) -> float:
        """How often a row would stand where a summary does: at an end, or between two blocks."""
        is_start, before, after = self._evidence.is_after_gap.copy(), run[0] - 1, run[-1] + 1
        if before < 0 or after == len(is_start):
            return 2 / len(is_start)
        for codes in self._evidence.labels:
            is_start[1:] |= codes[1:] != codes[:-1]
        is_between = self._evidence.is_after_gap[after] or any(
            codes[before] != codes[after] for codes in self._evidence.labels
        )
        return float(is_start.mean()) if is_between else 1.0

    def find_bare(self) -> None:
        """A mean with its SD, or a sum, at the end of a block and with no caption."""
        untried, all_errors = np.ones(len(self._values), dtype=bool), rounding_errors(self._values)
        for _ in range(self._most_runs):
            rows = np.flatnonzero(self._is_data)
            if len(rows) <= FEWEST_ROWS:
                return
            is_start = self._starts(rows)
            ends = np.append(np.flatnonzero(is_start), len(rows))
            here = np.arange(len(rows))
            is_late = ends[np.searchsorted(ends, here)] - here < _LONGEST_RUN
            values, errors = self._values[rows], all_errors[rows]
            follows = follow_on(values, errors, is_start) | follow_on(values, errors, here == 0)
            if not len(hits := rows[follows & is_late & untried[rows]]):
                return
            untried[first := int(hits[0])] = False
            run = [row for row in range(first, len(untried))[:_LONGEST_RUN] if self._is_data[row]]
            matched = self._matched(run, unbroken=True)
            if (chance := matched.get(first, 1.0) * is_late.sum()) > _DOUBTFUL:
                continue
            matched = {row: each for row, each in matched.items() if each == matched[first]}
            is_likely = chance <= _CERTAIN or self.certain  # as another block has one
            if is_likely and self._evidence.captions.identified.isdisjoint(matched):
                self.certain.update(matched)
                self._is_data[list(matched)] = False
            else:
                self.doubtful.update(matched)

    def _starts(self, rows: IntArray) -> BoolArray:
        """Flags for the rows that follow a gap, a summary or another label."""
        breaks = self._evidence.is_after_gap.copy()
        breaks[list(self.certain)] = True
        keys = np.array([breaks.cumsum(), *self._evidence.labels])[:, rows]
        return np.append(True, (keys[:, 1:] != keys[:, :-1]).any(axis=0))

    def _matched(self, run: list[int], *, unbroken: bool = False) -> dict[int, float]:
        """The rows of a run that are statistics of some block, each with the chance of that.

        Rows that match the same block share the chance of all doing so.
        """
        chances: dict[int, float] = {}
        blocks, errors = list(self._blocks(run)), rounding_errors(self._values[run])
        for block in blocks:
            taken: dict[str, int] = {}
            chance = float(len(blocks))
            for row, value, error in zip(run, self._values[run], errors, strict=True):
                named = self._captions[row].statistic if row in self._captions else None
                names = [n for n in block.matches(value, error) if named in (None, n)]
                if not named and abs(value) <= error:
                    names = []  # 0 is too common a value, and is the spread of any equal ones
                if name := next((name for name in names if name not in taken), None):
                    taken[name] = row
                    is_expected = named or (unbroken and row <= run[0] + 1)
                    ways = 1 if is_expected else _WAYS[name not in _USUAL_STATISTICS]
                    near = partial(Block.chance, is_member=name in ("min", "max", "median"))
                    chance *= min(ways * max(near(b, value, error) for b in (block, blocks[0])), 1)
                elif unbroken:
                    break
            chance *= 1 if unbroken else math.comb(len(run), len(taken))
            chances |= {row: min(chance, chances.get(row, chance)) for row in taken.values()}
        return chances

    def _blocks(self, run: list[int]) -> Iterator[Block]:
        """The sets of rows that someone might have summed up here. All the others come first."""
        is_data = self._is_data.copy()
        is_data[run] = False
        rows = np.flatnonzero(is_data)
        above, below = rows[: rows.searchsorted(run[0])], rows[rows.searchsorted(run[-1]) :]
        summaries = np.flatnonzero(~self._is_data & ~np.isnan(self._values))
        gaps = np.flatnonzero(self._evidence.is_after_gap)
        sets = [rows, above]
        for breaks in (summaries, gaps):
            start = breaks[breaks <= above[-1]].max(initial=0) if len(above) else 0
            sets.append(above[above.searchsorted(start) :])
        for codes in self._evidence.labels:
            own = codes[rows]
            sides = (above[::-1], own[: len(above)][::-1]), (below, own[len(own) - len(below) :])
            for side, labels in sides:
                if len(side):
                    sets.append(side[: np.append(labels == labels[0], False).argmin()])
            if len(present := np.flatnonzero(np.bincount(own))) <= _MOST_LABELS:
                sets += [rows[own == code] for code in present]
        counts = self._evidence.counts
        distinct = {(len(s), *sorted((s[0], s[-1]))): s for s in sets if len(s) >= FEWEST_ROWS}
        for each in distinct.values():
            yield Block.of(self._values[each], None if counts is None else counts[each])


def _runs(captions: Mapping[int, Caption]) -> Iterator[list[int]]:
    """Consecutive rows whose captions are in one column."""
    rows = enumerate(captions)
    for _, pairs in groupby(rows, lambda pair: (pair[1] - pair[0], captions[pair[1]].column)):
        if len(run := [row for _, row in pairs]) <= 2 * _LONGEST_RUN:
            yield run
