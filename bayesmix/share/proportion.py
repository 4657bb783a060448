"""The distribution-free share of the first group in each mixture."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from bayesmix.core.errors import check_probability
from bayesmix.core.estimate import Estimate
from bayesmix.core.parallel import Seed, as_generator
from bayesmix.core.result import ProportionResult, Rows, distinct_warnings, raises_its_warnings
from bayesmix.data.censoring import comparable_ranges
from bayesmix.data.requirements import require
from bayesmix.data.three_samples import (
    ThreeSamples,
)
from bayesmix.data.turnbull import Distribution
from bayesmix.share.checks import sample_warnings, share_warnings
from bayesmix.share.means import average, mean_scores
from bayesmix.share.mixture_check import is_explained
from bayesmix.share.ratio import (
    difference_interval,
    groups_are_distinct,
    plain_share,
    share_interval,
)
from bayesmix.share.score import best_prior_log_odds, fit_ratios, scores


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ProportionEstimate(ProportionResult):
    """Shares of the first group. ``differences[a, b]`` is the share in a less the share in b."""

    differences: Mapping[tuple[str, str], Estimate]
    level: float

    def to_dict(self) -> dict[str, Any]:
        return {
            "level": self.level,
            "groups": list(self.names),
            "mixtures": [
                {"name": name, "proportion": share.to_dict()}
                for name, share in self.proportions.items()
            ],
            "differences": [
                {"mixtures": list(pair), "difference": difference.to_dict()}
                for pair, difference in self.differences.items()
            ],
            "warnings": [warning.to_dict() for warning in self.warnings],
        }

    def _title(self) -> str:
        return "Distribution-free share"

    def _rows(self) -> Rows:
        differences = [(f"{a} minus {b}", str(gap)) for (a, b), gap in self.differences.items()]
        return self._proportion_rows() + differences


@raises_its_warnings
def estimate_proportion(
    data: ThreeSamples, *, level: float = 0.95, rng: Seed = None
) -> ProportionEstimate:
    """Estimate the first group's share of each mixture, assuming no shape for either group.

    Parameters
    ----------
    data
        The samples. Limits may differ between rows and samples. If there are clusters, they are
        the independent units.
    level
        The level of the intervals.
    rng
        Accepted so that all methods are called alike. Nothing here is random.

    Returns
    -------
    ProportionEstimate
        ``proportion``, or for several mixtures ``proportions`` and ``differences``, which has
        each pair once, in the order of the mixtures.

    Notes
    -----
    For any bounded score s, the share is (E_z s − E_y s)/(E_x s − E_y s). The score here is a
    small logistic regression of the label on the value and, where it helps, the rank. The interval
    inverts a test of that equation. Each group must be distributed in the mixture as it is in its
    labelled sample. Where the data show that it is not, the interval is widened to take in that
    of a score on the value alone, which a drift within a group disturbs least.

    Examples
    --------
    >>> data = ThreeSamples(range(100, 130), range(30), [*range(105, 120), *range(-5, 30)])
    >>> round(estimate_proportion(data).proportion.estimate, 2)
    0.3
    """
    require(data, "estimate_proportion", censoring=True, mixture=True)
    check_probability("level", level)
    as_generator(rng)
    warnings = [*data.warnings, *sample_warnings(data)]
    ranges = comparable_ranges(data.samples.values())
    tied = {each: [Distribution(each.tie(s)) for s in data.samples.values()] for each in ranges}

    def answers(*, with_ranks: bool) -> _Answers:
        found = [_answers([*data.mixtures], tied[each], level, with_ranks) for each in ranges]
        return _blended(found, [*ranges.values()])

    shares, differences, is_identified = answers(with_ranks=True)
    x, y, *mixtures = tied[max(ranges, key=ranges.__getitem__)]
    unexplained = {
        name
        for name, z in zip(data.mixtures, mixtures, strict=True)
        if not is_explained(x, y, z, shares[name].estimate)
    }
    if unexplained:
        # Scores agree only on a true mixture, so one score's interval would overstate what we know.
        plain = answers(with_ranks=False)
        shares |= {name: _widened(shares[name], plain.shares[name]) for name in unexplained}
        differences |= {
            pair: _widened(difference, plain.differences[pair])
            for pair, difference in differences.items()
            if unexplained.intersection(pair)
        }
    for name, share in shares.items():
        is_mixture = name not in unexplained
        warnings += share_warnings(data, name, share, is_identified[name], is_mixture)
    return ProportionEstimate(
        names=data.names,
        proportions=shares,
        differences=differences,
        level=level,
        warnings=distinct_warnings(warnings),
    )


class _Answers(NamedTuple):
    shares: dict[str, Estimate]
    differences: dict[tuple[str, str], Estimate]
    is_identified: dict[str, bool]


def _answers(
    names: list[str], every_sample: list[Distribution], level: float, with_ranks: bool
) -> _Answers:
    x, y, *mixtures = every_sample
    ratios, quadratic_weight = fit_ratios(*every_sample, with_ranks=with_ranks)
    shares, differences, is_identified = answers = _Answers({}, {}, {})
    for name, z, in_z in zip(names, mixtures, ratios[2:], strict=True):
        samples, own = (x, y, z), [*ratios[:2], in_z]
        pilot = plain_share(*map(average, samples, scores(own)))
        quietest = scores(own, best_prior_log_odds(pilot, x.sample, y.sample, z.sample))
        means = mean_scores(samples, quietest, quadratic_weight, level)
        shares[name], is_identified[name] = share_interval(means, level), groups_are_distinct(means)
    if len(shares) > 1:
        # One score for every mixture, so that the error that they share cancels.
        means = mean_scores(every_sample, scores(ratios), quadratic_weight, level)
        for (i, a), (j, b) in combinations(enumerate(shares, start=2), 2):
            estimate = shares[a].estimate - shares[b].estimate
            differences[a, b] = difference_interval(means.take([0, 1, i, j]), estimate, level)
    return answers


def _blended(found: list[_Answers], weights: list[float]) -> _Answers:
    """The average of answers from the same data. Averaging their ends errs on the wide side."""
    if len(found) == 1:
        return found[0]

    def blend(estimates: list[Estimate]) -> Estimate:
        figures = np.array([(e.estimate, e.low, e.high) for e in estimates])
        mean = np.average(figures, axis=0, weights=weights)
        estimate, low, high = mean.clip(figures.min(axis=0), figures.max(axis=0)).tolist()
        return replace(estimates[0], estimate=estimate, low=low, high=high)

    shares, differences, _ = found[0]
    return _Answers(
        {name: blend([each.shares[name] for each in found]) for name in shares},
        {pair: blend([each.differences[pair] for each in found]) for pair in differences},
        {name: any(each.is_identified[name] for each in found) for name in shares},
    )


def _widened(estimate: Estimate, other: Estimate) -> Estimate:
    ends = [end for e in (estimate, other) for end in (e.low, e.high) if end is not None]
    return replace(estimate, low=min(ends), high=max(ends))
