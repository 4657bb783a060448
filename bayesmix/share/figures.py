"""The figures that follow from a posterior of shares. Each is worked out when it is asked for."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, pairwise
from operator import ne
from typing import Any, TypeVar

import numpy as np

from bayesmix.core.arviz_shim import to_idata
from bayesmix.core.errors import InputError
from bayesmix.core.estimate import ByGroup, Estimate, Shares
from bayesmix.core.result import ProportionResult, choose_mixture
from bayesmix.data.names import BLANK
from bayesmix.data.periods import as_axis, period_column
from bayesmix.data.samples import Samples, is_subsample
from bayesmix.share.assumptions import group_named
from bayesmix.share.contrasts.intervals import difference, share_estimates, summed_share
from bayesmix.share.contrasts.linear import total_of
from bayesmix.share.contrasts.precision import StudyDesign
from bayesmix.share.contrasts.tipping_points import (
    Sensitivity,
    TippingPoint,
    TippingPoints,
    sensitivity_of,
)
from bayesmix.share.contrasts.trend import Trend, trend_of
from bayesmix.share.score.accuracy import Accuracy, held_out_accuracy
from bayesmix.share.scoring import as_scored
from bayesmix.share.state import ShareState, posterior_group
from bayesmix.share.threshold import Threshold

_MOST_IN_ALL_PAIRS = 30  # parts; beyond this, each is compared with the next alone

_Value = TypeVar("_Value")
_Pair = tuple[str, str]


class _ByPair(Mapping[_Pair, _Value]):
    """A thousand parts have half a million pairs, so none is worked out in advance."""

    def __init__(self, names: Iterable[str], compare: Callable[[str, str], _Value]) -> None:
        self._names, self._compare = [*names], compare

    def __getitem__(self, pair: _Pair) -> _Value:
        return self._compare(*pair)

    def __iter__(self) -> Iterator[_Pair]:
        return combinations(self._names, 2)

    def __len__(self) -> int:
        return len(self._names) * (len(self._names) - 1) // 2

    def __repr__(self) -> str:
        return repr(dict(self))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ShareFigures(ProportionResult):
    """`ProportionEstimate` explains each."""

    shares: Shares
    joint_shares: Mapping[str, Mapping[tuple[str, ...], Estimate]]
    total: Mapping[str, Estimate]
    design: StudyDesign
    level: float
    state: ShareState

    @property
    def data(self) -> Samples:
        if self.state.division:
            raise InputError("Each part has data of its own. Take one of the result's `parts`.")
        return self.state.data

    @property
    def differences(self) -> Mapping[_Pair, Estimate]:
        return _ByPair(self.shares, lambda a, b: self.share_differences[a, b][self.names[0]])

    @property
    def share_differences(self) -> Mapping[_Pair, ByGroup]:
        each = self.state.mixtures
        return _ByPair(each, lambda a, b: difference(each[a], each[b], self.names, self.level))

    @cached_property
    def margins(self) -> Mapping[str, Shares]:
        state, (columns, cells) = self.state, self.state.crossed
        if state.saved_margins is not None or len(columns) < 2:
            return state.saved_margins or {}

        def over(names: Sequence[str]) -> ByGroup:
            weights = [state.domains[name].weight for name in names]
            total = total_of([state.mixtures[name] for name in names], weights)
            return share_estimates(total, self.names, self.level, state.assumed.prior)[0]

        margins = {}
        for place, column in enumerate(columns):
            members = _grouped((values[place], name) for name, values in cells.items())
            margins[column or "mixture"] = {value: over(each) for value, each in members.items()}
        return margins

    @cached_property
    def trends(self) -> Mapping[str, Trend]:
        lines, posteriors = trend_lines(self.state), self.state.mixtures
        # One axis for all, since a line's own dates may not show whether the day comes first.
        periods = [*dict.fromkeys(period for line in lines.values() for period in line)]
        if len(periods) < 2 or (axis := as_axis(periods, trend_column(self.state))) is None:
            return {}
        times, domains = dict(zip(periods, axis.times, strict=True)), self.state.domains
        trends = {
            within: trend_of(
                {period: posteriors[name] for period, name in line.items()},
                {period: self.shares[name] for period, name in line.items()},
                axis._replace(times=tuple(times[period] for period in line)),
                [domains[name].size for name in line.values()],
            )
            for within, line in lines.items()
        }
        return {within: trend for within, trend in trends.items() if trend}

    @property
    def trend(self) -> Trend | None:
        return next(iter(self.trends.values())) if len(self.trends) == 1 else None

    @cached_property
    def accuracy(self) -> Accuracy | None:
        data, assumed, division = self.state.data, self.state.assumed, self.state.division
        if self.state.saved_accuracy or (division and not division.has_common_labels):
            return self.state.saved_accuracy
        return held_out_accuracy(as_scored(data, assumed), self.level, assumed.score(data.columns))

    @cached_property
    def sensitivity(self) -> Sensitivity | None:
        state = self.state
        if state.total.drift is None:
            return state.saved_sensitivity
        division = state.division
        parts = division.parts.values() if division and not division.has_common_labels else [state]
        points = [*self._tipping_points()] if state.assumed.drift else []
        return sensitivity_of(
            [as_scored(part.data, part.assumed) for part in parts],
            state.mixtures,
            state.total,
            points,
        )

    @property
    def threshold(self) -> Threshold | None:
        return self.state.threshold

    @cached_property
    def idata(self) -> Any:
        return to_idata({"posterior": posterior_group(self.state)})

    def sum_of(self, groups: Iterable[str], *, mixture: str | None = None) -> Estimate:
        """The joint share of some groups, from the joint draws.

        Parameters
        ----------
        groups
            Their names.
        mixture
            Which mixture; by default the total over all.
        """
        labels = [groups] if isinstance(groups, str) else groups
        members = {self.names.index(group_named(name, self.names, "group")) for name in labels}
        posterior = self.state.total
        if mixture is not None:
            posterior = self.state.alone(choose_mixture(self.shares, mixture))
        return summed_share(posterior, members, self.level, self.state.assumed.prior)

    def _tipping_points(self) -> Iterator[TippingPoint]:
        state = self.state
        if len(state.mixtures) == 1:
            whole = {"": state.total} if is_subsample(state.data) else state.mixtures
            for point in TippingPoints(whole, self.names, self.level).of_share(*whole):
                yield replace(point, mixtures=tuple(filter(None, point.mixtures)))
            return
        search, lines = TippingPoints(state.mixtures, self.names, self.level), trend_lines(state)
        for names in comparable(state):
            yield from search.of_pairs(names)
        for within, trend in self.trends.items():
            yield from search.of_slope({lines[within][p]: trend.times[p] for p in trend.smoothed})


def has_own_total(result: ShareFigures) -> bool:
    """Whether the total is more than the one mixture's shares again."""
    return len(result.shares) > 1 or is_subsample(result.state.data)


def sums_in(result: ShareFigures, mixture: str | None) -> ByGroup:
    """Those that were asked for, in one mixture or over all."""
    sums = result.state.assumed.sums or {}
    return {name: result.sum_of(groups, mixture=mixture) for name, groups in sums.items()}


def shares_and_sums(result: ShareFigures, mixture: str | None) -> ByGroup:
    shares = result.total if mixture is None else result.shares[mixture]
    return {**shares, **sums_in(result, mixture)}


def comparable(state: ShareState) -> Iterable[list[str]]:
    """The mixtures whose differences are given: all of them, or the same one in each part."""
    labels = ((d.mixture if state.division else "", name) for name, d in state.domains.items())
    return _grouped(labels).values()


def compared_pairs(state: ShareState, *, all_pairs: bool) -> Iterator[_Pair]:
    def are_neighbours(pair: _Pair) -> bool:
        first, second = (state.domains[name].values for name in pair)
        return sum(map(ne, first, second)) <= 1

    for names in comparable(state):
        if all_pairs and (len(names) <= _MOST_IN_ALL_PAIRS or not state.division):
            yield from combinations(names, 2)
        else:
            yield from filter(are_neighbours, pairwise(names))


def trend_column(state: ShareState) -> str:
    """The name of the periods' column, if they have one."""
    columns, cells = state.crossed
    return "" if (place := period_column([*cells.values()])) is None else columns[place]


def trend_lines(state: ShareState) -> dict[str, dict[str, str]]:
    """For each combination of the other columns, the mixture in each period."""
    cells, lines = state.crossed[1], defaultdict[str, dict[str, str]](dict)
    if (place := period_column([*cells.values()])) is not None:
        for name, values in cells.items():
            if values[place] != BLANK:
                lines[", ".join(np.delete(np.array(values, object), place))][values[place]] = name
    return lines


def _grouped(pairs: Iterable[tuple[_Value, str]]) -> dict[_Value, list[str]]:
    names = defaultdict(list)
    for label, name in pairs:
        names[label].append(name)
    return names
