"""Whether methods agree. Intervals that overlap are not enough: wide ones overlap with anything."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from bayesmix.analysis.compared_methods import ALPHA, REFERENCE, MethodRow
from bayesmix.core.estimate import Estimate
from bayesmix.core.result import quoted_groups
from bayesmix.core.text import listing
from bayesmix.data.samples import Samples
from bayesmix.warnings import BayesmixWarning, DisagreementWarning, UnidentifiedWarning

AgreementKind = Literal["agree", "disagree", "too wide to judge", "one method"]
_CLOSE = 0.1  # the most by which shares that agree may differ
_WIDE = 0.5  # in an interval longer than this, a close estimate is as much luck as agreement


class Agreement(NamedTuple):
    """``verdict`` and ``largest_difference`` are of the shares. ``text`` covers the tests too."""

    verdict: AgreementKind
    largest_difference: float | None
    text: str
    warnings: tuple[BayesmixWarning, ...] = ()


class _Pair(NamedTuple):
    """Two methods' answers for one share."""

    difference: float
    subject: str
    shares: Mapping[str, Estimate]

    @property
    def conflicts(self) -> bool:
        first, second = self.shares.values()
        return not first.contains(second.estimate) and not second.contains(first.estimate)

    def __str__(self) -> str:
        digits = next((n for n in range(2, 12) if self.difference >= 2 * 10.0**-n), 12)
        each = (
            f"{method} gives {share.estimate:.{digits}f}" for method, share in self.shares.items()
        )
        return f"{self.subject}: {listing(each)}"


def judge_agreement(rows: Sequence[MethodRow], data: Samples) -> Agreement:
    answered = [row for row in rows if not row.failure]
    of_shares = _of_shares([[*_pairs(answered, data, mixture)] for mixture in data.mixtures])
    of_tests = [*_test_conflicts(rows)]
    return of_shares._replace(
        text=" ".join([of_shares.text, *of_tests]),
        warnings=(*of_shares.warnings, *map(DisagreementWarning, of_tests)),
    )


def _pairs(rows: Sequence[MethodRow], data: Samples, mixture: str) -> Iterator[_Pair]:
    for group in quoted_groups(data.names):
        subject = "the share" + (f" of {group}" if len(data.names) > 2 else "") + f" in {mixture}"
        for two in itertools.combinations(rows, 2):
            shares = {row.method: row.shares[mixture][group] for row in two}
            first, second = shares.values()
            yield _Pair(abs(first.estimate - second.estimate), subject, shares)


def _of_shares(by_mixture: list[list[_Pair]]) -> Agreement:
    if not (pairs := [pair for of_mixture in by_mixture for pair in of_mixture]):
        text = "Only one method could answer, so there is nothing to compare it with."
        return Agreement("one method", None, text)
    gap = (furthest := _furthest(pairs)).difference
    conflicts = [
        f"The methods disagree on {_furthest(at_odds)}, each outside the other's interval. Some "
        f"assumption fails, and the {REFERENCE} share makes fewest."
        for of_mixture in by_mixture
        if (at_odds := [pair for pair in of_mixture if pair.conflicts])
    ]
    if conflicts:
        warnings = tuple(map(DisagreementWarning, conflicts))
        return Agreement("disagree", gap, " ".join(conflicts), warnings)
    if gap > _CLOSE:
        text = (
            f"The methods differ by {gap:.2g} on {furthest}. The intervals are too wide to judge "
            f"whether that is chance or a failed assumption, so quote the {REFERENCE} interval, "
            "which assumes least."
        )
        return Agreement("too wide to judge", gap, text, (UnidentifiedWarning(text),))
    wide = dict.fromkeys(
        method
        for pair in pairs
        for method, share in pair.shares.items()
        if (share.high or 0.0) - (share.low or 0.0) > _WIDE
    )
    if wide:
        text = (
            f"The estimates differ by up to {gap:.2g}, but the intervals are too wide to judge "
            f"agreement: over {_WIDE:g} for {listing(wide)}."
        )
        return Agreement("too wide to judge", gap, text)
    text = (
        "The methods that answered agree, within their intervals. "
        f"Their estimates differ by up to {gap:.2g}."
    )
    return Agreement("agree", gap, text)


def _furthest(pairs: list[_Pair]) -> _Pair:
    return max(pairs, key=lambda pair: pair.difference)


def _test_conflicts(rows: Sequence[MethodRow]) -> Iterator[str]:
    rejects = {row.method: row.pvalue <= ALPHA for row in rows if row.pvalue is not None}
    if len(set(rejects.values())) > 1:
        yield (
            f"The tests disagree at the {ALPHA:.0%} level: a difference is found by "
            f"{listing(method for method, rejected in rejects.items() if rejected)}, but not by "
            f"{listing(method for method, rejected in rejects.items() if not rejected)}. "
            f"Only the {REFERENCE} test is exact for any shape."
        )
