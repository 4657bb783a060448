"""Shares and their differences from the fitted score, within the ranges that limits allow."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from bayesmix.core.errors import InputError
from bayesmix.core.estimate import Estimate
from bayesmix.data.censoring import Range, comparable_ranges
from bayesmix.data.three_samples import ThreeSamples
from bayesmix.data.turnbull import Distribution
from bayesmix.share.means import Means, average, mean_scores
from bayesmix.share.mixture_check import is_explained
from bayesmix.share.ratio import (
    difference_interval,
    groups_are_distinct,
    plain_share,
    share_interval,
)
from bayesmix.share.score import best_prior_log_odds, fit_ratios, scores


class Estimator:
    """Each mixture is compared with the groups in its own range, whatever limits the others had."""

    def __init__(self, data: ThreeSamples, level: float, *, with_ranks: bool = True) -> None:
        self._data, self._level = data, level
        self._ranges = {name: self._ranges_of(name) for name in data.mixtures}
        self._scored = cache(lambda within: _Scored(data, within, level, with_ranks))

    def share(self, mixture: str) -> Estimate:
        def share(scored: _Scored) -> Estimate:
            return share_interval(scored.own_means(mixture), self._level)

        return self._blended(self._ranges[mixture], share)

    def is_identified(self, mixture: str) -> bool:
        means = (self._scored(within).own_means(mixture) for within in self._ranges[mixture])
        return any(map(groups_are_distinct, means))

    def is_explained(self, mixture: str, estimate: float) -> bool:
        ranges = self._ranges[mixture]
        x, y, z = self._scored(max(ranges, key=ranges.__getitem__)).with_groups(mixture)
        return is_explained(x, y, z, estimate)

    def difference(self, a: str, b: str, estimate: float) -> Estimate:
        """The interval around the share in a less that in b."""
        try:
            alike = self._ranges[a] == self._ranges[b]
            ranges = self._ranges[a] if alike else self._ranges_of(a, b)
        except InputError:  # no value can be compared in both
            return Estimate(estimate=estimate, low=-1.0, high=1.0, level=self._level)
        places = [0, 1, *map([*self._data.samples].index, (a, b))]

        def difference(scored: _Scored) -> Estimate:
            return difference_interval(scored.common_means.take(places), estimate, self._level)

        return self._blended(ranges, difference)

    def _ranges_of(self, *mixtures: str) -> dict[Range, float]:
        return comparable_ranges(
            [self._data.samples[name] for name in (*self._data.names, *mixtures)]
        )

    def _blended(
        self, ranges: Mapping[Range, float], answer: Callable[["_Scored"], Estimate]
    ) -> Estimate:
        """The average over the ranges. Averaging the ends of intervals errs on the wide side."""
        estimates = [answer(self._scored(within)) for within in ranges]
        figures = np.array([(each.estimate, each.low, each.high) for each in estimates])
        mean = np.array(list(ranges.values())) @ figures
        estimate, low, high = mean.clip(figures.min(axis=0), figures.max(axis=0)).tolist()
        return replace(estimates[0], estimate=estimate, low=low, high=high)


class _Scored:
    """Every sample with its values tied outside one range, and the score that is fitted there."""

    def __init__(self, data: ThreeSamples, within: Range, level: float, with_ranks: bool) -> None:
        self._groups, self._level = data.names, level
        self._samples = {name: Distribution(within.tie(s)) for name, s in data.samples.items()}
        ratios, self._quadratic_weight = fit_ratios(*self._samples.values(), with_ranks=with_ranks)
        self._ratios = dict(zip(self._samples, ratios, strict=True))
        self._own_means: dict[str, Means] = {}

    def with_groups(self, mixture: str) -> list[Distribution]:
        return [self._samples[name] for name in (*self._groups, mixture)]

    def own_means(self, mixture: str) -> Means:
        """Under the score that is quietest at this mixture's share."""
        if mixture not in self._own_means:
            x, y, z = samples = self.with_groups(mixture)
            ratios = [self._ratios[name] for name in (*self._groups, mixture)]
            pilot = plain_share(*map(average, samples, scores(ratios)))
            quietest = scores(ratios, best_prior_log_odds(pilot, x.sample, y.sample, z.sample))
            self._own_means[mixture] = mean_scores(
                samples, quietest, self._quadratic_weight, self._level
            )
        return self._own_means[mixture]

    @cached_property
    def common_means(self) -> Means:
        """Under one score for every mixture, so that the error that they share cancels."""
        common = scores([*self._ratios.values()])
        return mean_scores([*self._samples.values()], common, self._quadratic_weight, self._level)
