"""From draws to intervals."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.estimate import ByGroup, Estimate
from bayesmix.share.bounds import bounded_sum
from bayesmix.share.findings import Findings

Joint = Mapping[tuple[str, ...], Estimate]


def summarise(
    estimates: FloatArray,
    draws: FloatArray,
    level: float,
    most: float = 1.0,
    *,
    is_one_sided: bool = False,
) -> list[Estimate]:
    """For each row of draws, the central interval, stretched if need be to hold the estimate.

    If there are several tables of draws, each interval takes in those of all. No figure is further
    from 0 than ``most``. Where only one end is in doubt, that end gets the whole chance of a miss.
    """
    ordered = np.sort(draws, axis=-1).reshape(-1, *draws.shape[-2:])
    tail = min(1 - level, 0.5) if is_one_sided else (1 - level) / 2
    place = max(tail * ordered.shape[-1] - 0.5, 0.0)
    below, part = int(place), place % 1
    lows, highs = (
        (1 - part) * ends[..., below] + part * ends[..., below + 1]
        for ends in (ordered, ordered[..., ::-1])
    )
    low, high = lows.min(axis=0), highs.max(axis=0)
    figures = np.array([estimates, np.minimum(low, estimates), np.maximum(high, estimates)])
    return [
        Estimate(estimate=estimate, low=low, high=high, level=level)
        for estimate, low, high in figures.clip(-most, most).T.tolist()
    ]


def share_estimates(
    found: Findings, names: Sequence[str], level: float, *, has_prior: bool = False
) -> tuple[ByGroup, Joint]:
    """Each group's share, and the sum for each set of groups that cannot be told apart."""

    def summary(estimates: FloatArray, draws: FloatArray) -> list[Estimate]:
        return summarise(estimates, draws, level, is_one_sided=found.is_one_sided)

    ends = found.draws if found.is_identified else np.array([end.shares for end in found.ends])
    shares = dict(zip(names, summary(found.estimate, ends), strict=True))
    joint = {
        tuple(names[k] for k in members): summary(
            found.estimate[members].sum(keepdims=True), _joint_draws(found, members)
        )[0]
        for members in found.alike
        if len(members) < len(names)
    }
    # Without a prior, any split of a joint share is possible, however few draws reach its ends.
    for together, whole in () if has_prior else joint.items():
        for name in together:
            shares[name] = replace(shares[name], low=0.0, high=whole.high)
    return shares, joint


def _joint_draws(found: Findings, members: list[int]) -> FloatArray:
    if found.is_identified:
        return found.draws[members].sum(axis=0, keepdims=True)
    ends = np.array([end.shares for end in found.ends])
    own, left = ends[:, members].sum(axis=1), 1 - np.delete(ends[::-1], members, 1).sum(axis=1)
    return np.array([np.maximum(own[0], left[0]), np.minimum(own[1], left[1])])[:, None]


def difference(first: Findings, second: Findings, names: Sequence[str], level: float) -> ByGroup:
    """Cutting shares at 0 shrinks their difference, so it also takes in the loose draws."""
    gaps = np.array([first.draws - second.draws, first.loose - second.loose])
    if not (first.is_identified and second.is_identified):
        gaps = np.vstack([gaps, bounded_sum([first, second], np.array([1, -1]), gaps[1])])
    return dict(zip(names, summarise(first.estimate - second.estimate, gaps, level), strict=True))
