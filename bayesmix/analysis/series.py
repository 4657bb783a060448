"""The shares of several parts, taken together."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Any, NamedTuple, Self

from bayesmix.analysis.result import Analysis
from bayesmix.core.estimate import ByGroup, cannot_say, described
from bayesmix.data.periods import in_order, require_axis
from bayesmix.data.reading.table import BLANK
from bayesmix.share.findings import DRIFTS, Findings
from bayesmix.share.precision import StudyDesign
from bayesmix.share.sensitivity import (
    Flip,
    Flips,
    Ranges,
    described_flips,
    described_ranges,
    ranges_of,
)
from bayesmix.share.summary import Joint, difference, share_estimates
from bayesmix.share.trend import Trend, trend_of

_MOST_IN_ALL_PAIRS = 30  # beyond this, each part is compared with the next alone


class Member(NamedTuple):
    """One mixture of one part. Of a subsample it is the whole part, and ``mixture`` is None."""

    part: str
    values: tuple[str, ...]
    mixture: str | None
    size: int
    weight: float
    shares: ByGroup
    findings: Findings


_Line = tuple[Trend, Mapping[str, Member]]  # with the member in each period


class Gap(NamedTuple):
    """The shares in the first less those in the second."""

    first: Member
    second: Member
    shares: ByGroup


@dataclass(frozen=True, kw_only=True, eq=False)
class Series:
    """``trends`` has one over the column ``over`` for each combination of the other columns."""

    members: Sequence[Member]
    names: tuple[str, ...]
    level: float
    total: ByGroup
    joint_total: Joint
    is_open: bool  # as in `Findings`
    design: StudyDesign
    trends: Mapping[str, Trend]
    over: str
    ranges: Ranges | None  # of the total, under each size of drift
    flips: Sequence[Flip]

    @classmethod
    def of(
        cls,
        members: Sequence[Member],
        total: Findings,
        design: StudyDesign,
        like: Analysis,
        by: Sequence[str],
        has_trend: bool,
    ) -> Self:
        names, level = like.names, like.level
        shares, joint = share_estimates(
            total, names, level, has_prior=bool(like.state.assumed.prior)
        )
        mixtures = [*dict.fromkeys(member.mixture for member in members if member.mixture)]
        column = _column_of_periods([member.values for member in members], mixtures)
        over = "" if column is None else [*by, ""][column]
        lines = dict(_trends(members, column, over)) if has_trend and column is not None else {}
        return cls(
            members=members,
            names=names,
            level=level,
            total=shares,
            joint_total=joint,
            is_open=total.is_open,
            design=design,
            trends={within: trend for within, (trend, _) in lines.items()},
            over=over,
            ranges=ranges_of(total, names) if total.drift else None,
            flips=[*_flips(members, lines.values(), like)] if like.state.assumed.drift else [],
        )

    @property
    def has_estimate(self) -> bool:
        """Whether the total is known well enough for one figure to stand for it."""
        return not self.is_open and not all(map(cannot_say, self.total.values()))

    @property
    def has_several_mixtures(self) -> bool:
        return len({member.mixture for member in self.members}) > 1

    def gaps(self, *, all_pairs: bool) -> Iterator[Gap]:
        """Between the same mixture in different parts."""
        alike = defaultdict(list)
        for member in self.members:
            alike[member.mixture].append(member)
        for own in alike.values():
            is_few = all_pairs and len(own) <= _MOST_IN_ALL_PAIRS
            for a, b in combinations(own, 2) if is_few else pairwise(own):
                yield Gap(a, b, difference(a.findings, b.findings, self.names, self.level))

    def to_dict(self) -> dict[str, Any]:
        trends = [{"within": within, **own.to_dict()} for within, own in self.trends.items()]
        return {
            "total": described(self.total),
            "differences": [
                {
                    "parts": [a.part, b.part],
                    "mixture": a.mixture,
                    "difference": shares[self.names[0]].to_dict(),
                    "shares": described(shares),
                }
                for a, b, shares in self.gaps(all_pairs=True)
            ],
            "trend": trends[0] if len(trends) == 1 else None,
            "trends": trends,
            "design": self.design.to_dict(),
            "sensitivity": self.ranges
            and {
                "drifts": list(DRIFTS),
                "total": described_ranges(self.ranges),
                "flips": described_flips(self.flips),
            },
        }


def require_periods(
    by: Sequence[str], values: Sequence[tuple[str, ...]], mixtures: Sequence[str]
) -> None:
    column = _column_of_periods(values, mixtures)
    if column == len(by):
        require_axis(mixtures, "mixtures")
    else:
        column = len(by) - 1 if column is None else column
        require_axis(_periods(values, column), f"values of {by[column]}", by[column])


def _column_of_periods(values: Sequence[tuple[str, ...]], mixtures: Sequence[str]) -> int | None:
    """The last column of periods, even if they are ambiguous. The mixtures count as one more."""
    candidates = [*(_periods(values, n) for n in range(len(values[0]))), mixtures]
    ordered = [n for n, names in enumerate(candidates) if names[1:] and in_order(names)]
    return ordered[-1] if ordered else None


def _periods(values: Sequence[tuple[str, ...]], column: int) -> list[str]:
    return [name for name in dict.fromkeys(own[column] for own in values) if name != BLANK]


def _flips(members: Sequence[Member], lines: Iterable[_Line], like: Analysis) -> Iterator[Flip]:
    mixtures = dict.fromkeys(member.mixture for member in members)

    def named(member: Member) -> str:
        return member.part + f", {member.mixture}" * (len(mixtures) > 1)

    search = Flips({named(own): own.findings for own in members}, like.names, like.level)
    for trend, periods in lines:
        yield from search.of_slope({named(periods[p]): trend.times[p] for p in trend.smoothed})
    for mixture in mixtures:
        yield from search.of_pairs([named(own) for own in members if own.mixture == mixture])


def _trends(members: Sequence[Member], column: int, heading: str) -> Iterator[tuple[str, _Line]]:
    is_several = len({member.mixture for member in members}) > 1
    lines: dict[str, dict[str, Member]] = defaultdict(dict)
    for member in members:
        others = [*member.values, *[member.mixture or ""] * is_several]
        if (period := others.pop(column)) != BLANK:
            lines[", ".join(others)][period] = member
    # One axis for all, since a line's own dates may not show whether the day comes first.
    periods = [*dict.fromkeys(period for own in lines.values() for period in own)]
    axis = require_axis(periods, "periods", heading)
    times = dict(zip(periods, axis.times, strict=True))
    for within, own in lines.items():
        trend = trend_of(
            {period: member.findings for period, member in own.items()},
            {period: member.shares for period, member in own.items()},
            axis._replace(times=tuple(times[period] for period in own)),
            [member.size for member in own.values()],
        )
        if trend:
            yield within, (trend, own)
