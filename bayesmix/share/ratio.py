"""Intervals for a contrast of mean scores divided by the gap between the groups' means.

As in Fieller's method, a value t is kept when contrast − t × gap could be zero. The margin of
that sum is built from each mean's own margin on the side that matters (the method of variance
estimates recovery), so it keeps their skew. In a `Means`, x comes first and y second.
"""

from dataclasses import replace

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.estimate import Estimate
from bayesmix.share.means import Means

# A mixture whose mean lies beyond a group's still keeps this part of the margin there. Otherwise
# the interval would shrink to a point just where the data fit worst.
_MARGIN_KEPT = 0.4


def plain_share(x: float, y: float, z: float) -> float:
    """The share that three mean scores imply, cut to [0, 1]."""
    return min(max((z - y) / (x - y), 0.0), 1.0) if abs(x - y) > 1e-12 else 0.5


def groups_are_distinct(means: Means) -> bool:
    """Whether the interval for the gap between x and y leaves out zero."""
    groups = _oriented(means).take([0, 1])
    gap = np.array([1.0, -1.0])
    return float(gap @ groups.mean) > _margin(groups, gap)


def share_interval(means: Means, level: float) -> Estimate:
    """The share of x in the third sample."""
    estimate = plain_share(*means.mean.tolist())
    if not groups_are_distinct(means):
        return Estimate(estimate=estimate, low=0.0, high=1.0, level=level)
    means = _oriented(means)
    x, y, z = means.mean
    under = (1 - _MARGIN_KEPT) * _margin(means, np.array([0.0, 1.0, -1.0]))
    over = (1 - _MARGIN_KEPT) * _margin(means, np.array([-1.0, 0.0, 1.0]))
    means = replace(means, mean=np.array([x, y, min(max(z, y - under), x + over)]))
    low, high = _lowest_share(means), 1 - _lowest_share(means.reflected().take([1, 0, 2]))
    return Estimate(estimate=estimate, low=low, high=high, level=level)


def difference_interval(means: Means, estimate: float, level: float) -> Estimate:
    """The share of x in the third sample less that in the fourth.

    ``estimate`` comes from each mixture's own score, so it is not quite the difference that these
    means imply. The interval keeps its full margins around both.
    """
    if not groups_are_distinct(means):
        return Estimate(estimate=estimate, low=-1.0, high=1.0, level=level)
    means = _oriented(means)
    x, y, first, second = means.mean
    # Shares differ by at most 1, so the mixtures' means differ by at most the gap.
    contrast = float(np.clip(first - second, y - x, x - y))
    means = replace(means, mean=np.array([x, y, contrast, 0.0]))
    low, high = _lowest_difference(means), -_lowest_difference(means.take([0, 1, 3, 2]))
    shift = estimate - contrast / float(x - y)
    low, high = max(low + min(shift, 0.0), -1.0), min(high + max(shift, 0.0), 1.0)
    return Estimate(estimate=estimate, low=low, high=high, level=level)


def _oriented(means: Means) -> Means:
    return means if means.mean[0] >= means.mean[1] else means.reflected()


def _falls(means: Means, weights: FloatArray) -> FloatArray:
    """Each mean's margin on the side that lowers the weighted sum."""
    return np.where(weights > 0, means.below, means.above)


def _margin(means: Means, weights: FloatArray) -> float:
    """How far the weighted sum of the true means could lie below that of the observed ones."""
    parts = weights * _falls(means, weights)
    return max(float(parts @ means.correlation @ parts), 0.0) ** 0.5


def _lowest_share(means: Means) -> float:
    contrast, gap = np.array([0.0, -1.0, 1.0]), np.array([1.0, -1.0, 0.0])
    if contrast @ means.mean <= _margin(means, contrast):
        return 0.0
    return _lowest_ratio(means, contrast, gap, 0.5)


def _lowest_difference(means: Means) -> float:
    contrast, gap = np.array([0.0, 0.0, 1.0, -1.0]), np.array([1.0, -1.0, 0.0, 0.0])
    is_positive = contrast @ means.mean > _margin(means, contrast)
    return _lowest_ratio(means, contrast, gap, 0.5 if is_positive else -0.5)


def _lowest_ratio(means: Means, contrast: FloatArray, gap: FloatArray, near: float) -> float:
    """The t at which contrast − t × gap equals its margin, given the signs it has at ``near``."""
    falls = _falls(means, contrast - near * gap)
    slope = gap @ means.mean
    centre = contrast @ means.mean / slope
    # Solving for the distance s below the centre avoids subtracting nearly equal numbers.
    parts = np.array([contrast - centre * gap, gap]) * falls
    (c, b), (_, gap_part) = parts @ means.correlation @ parts.T
    a = slope**2 - gap_part
    # The squared margin is c + 2 b s + gap_part s², so a s² − 2 b s − c = 0.
    root = np.sqrt(max(b * b + a * c, 0.0))
    return float(centre - (c / (root - b) if b < 0 else (b + root) / a))
