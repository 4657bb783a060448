"""A score in [0, 1] that tells the two groups apart.

Any bounded score gives the right share, so a poor fit here costs width and not coverage. The score
is a logistic regression of the label on the value, which is flat across a group that stands clear
of the other. The rank and its square join only where they narrow the interval a good deal: they
magnify small differences within a tight group, and so would count a slight drift as a share.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from bayesmix.core.arrays import BoolArray, FloatArray, mean_and_sd, mid_ranks
from bayesmix.data.sample import Sample
from bayesmix.data.turnbull import Distribution
from bayesmix.share.means import effective_size

_RANK, _SQUARED_RANK = 2, 3  # rows of the design, after the constant and the value
_PRIOR_SD = np.array([10.0, 2.5, 2.5, 1.0])
# A feature fades in as its gain, roughly the part of the variance that it saves, crosses a range.
_RANK_GAIN = (0.05, 0.2)
_SQUARED_RANK_GAIN = (0.15, 0.4)
# The square can follow noise, so it also needs evidence: a χ² with one degree of freedom.
_SQUARED_RANK_EVIDENCE = (3.0, 8.0)
_WINSORISED = 0.05  # of the labelled values, at each end
_SURE = 2.5  # log odds beyond which all values score alike, so that separated groups are counted
_MAX_PRIOR_LOG_ODDS = 1.5  # well inside _SURE, or a weak score would be flattened
_MAX_WEIGHT = 1e6  # per group; more labels would add only rounding error to the fit
_MAX_STEPS = 100
_TOLERANCE = 1e-4
_IDENTITY = np.eye(len(_PRIOR_SD))


class FittedRatios(NamedTuple):
    log_ratios: list[FloatArray]  # of x's density to y's, at the values of x, y and each mixture
    quadratic_weight: float  # how far the squared rank was admitted, from 0 to 1


@dataclass(frozen=True)
class _Features:
    """The winsorised value and the rank among the labelled values, both standardised."""

    knots: FloatArray
    ranks: FloatArray
    values: FloatArray

    def at(self, values: FloatArray) -> FloatArray:
        """One row for each coefficient."""
        rank = np.interp(values, self.knots, self.ranks)
        value = np.interp(values, self.knots, self.values)
        return np.array([np.ones_like(rank), value, rank, rank**2 - 1])


def fit_ratios(
    x: Distribution, y: Distribution, *mixtures: Distribution, with_ranks: bool = True
) -> FittedRatios:
    labelled = np.concatenate([x.values, y.values])
    features = _features(labelled, np.concatenate([x.counts, y.counts]))
    sizes = [min(effective_size(group.sample), _MAX_WEIGHT) for group in (x, y)]
    weights = np.concatenate([x.counts / x.size * sizes[0], y.counts / y.size * sizes[1]])
    design = features.at(labelled)
    is_first = np.arange(len(labelled)) < len(x.values)
    coefficients, quadratic_weight = _fit(_Labels(design, is_first, weights), with_ranks)
    coefficients[0] -= np.log(sizes[0] / sizes[1])
    fitted = coefficients @ design
    in_groups = [fitted[: len(x.values)], fitted[len(x.values) :]]
    in_mixtures = [coefficients @ features.at(z.values) for z in mixtures]
    return FittedRatios(in_groups + in_mixtures, quadratic_weight)


def scores(ratios: list[FloatArray], prior_log_odds: float = 0.0) -> list[FloatArray]:
    """Membership probabilities at these prior log odds, stretched to fill [0, 1].

    The labelled samples, which come first, set the stretch.
    """
    chances = [expit((ratio + prior_log_odds).clip(-_SURE, _SURE)) for ratio in ratios]
    labelled = np.concatenate(chances[:2])
    low, span = labelled.min(), np.ptp(labelled)
    if span < 1e-9:  # the groups are alike, and stretching would magnify rounding error
        return [np.full_like(chance, 0.5) for chance in chances]
    return [((chance - low) / span).clip(0, 1) for chance in chances]


def best_prior_log_odds(pilot: float, x: Sample, y: Sample, z: Sample) -> float:
    """Prior log odds that make the score quietest in the group whose noise matters most.

    The estimate's variance weighs the score's variance in x and in y by the two terms below, and
    their ratio is the best prior odds. We go halfway there, since the pilot share is itself noisy.
    """
    share = min(max(pilot, 0.1), 0.9)
    first = share**2 / effective_size(x) + share / effective_size(z)
    second = (1 - share) ** 2 / effective_size(y) + (1 - share) / effective_size(z)
    return min(max(float(np.log(first / second)) / 2, -_MAX_PRIOR_LOG_ODDS), _MAX_PRIOR_LOG_ODDS)


def _features(labelled: FloatArray, counts: FloatArray) -> _Features:
    knots, place = np.unique(labelled, return_inverse=True)
    totals = np.bincount(place, counts)
    tail = np.floor(_WINSORISED * totals.sum().round())
    lowest = knots[np.searchsorted(totals.cumsum(), tail, "right")]
    highest = knots[::-1][np.searchsorted(totals[::-1].cumsum(), tail, "right")]

    def standardised(values: FloatArray) -> FloatArray:
        mean, sd = mean_and_sd(values, totals)
        return (values - mean) / (sd or 1.0)

    winsorised = knots.clip(lowest, highest) - lowest
    return _Features(knots, standardised(mid_ranks(totals)), standardised(winsorised))


class _Labels(NamedTuple):
    design: FloatArray
    is_first: BoolArray
    weights: FloatArray


class _Fit(NamedTuple):
    """The posterior mode, and the likelihood's derivatives there for every feature."""

    coefficients: FloatArray
    chance: FloatArray
    gradient: FloatArray
    information: FloatArray


def _fit(labels: _Labels, with_ranks: bool) -> tuple[FloatArray, float]:
    """Logistic regression that admits a feature by degrees, through the SD of its prior."""
    prior_sd = _PRIOR_SD * [1, 1, 0, 0]
    fit = _mode(labels, prior_sd, np.zeros(len(prior_sd)))
    if not with_ranks:
        return fit.coefficients, 0.0
    _, gain = _score_statistic(labels, fit, prior_sd, _RANK, _PRIOR_SD[_RANK] ** -2)
    if admitted := np.interp(gain, _RANK_GAIN, (0, 1)):
        prior_sd[_RANK] = admitted * _PRIOR_SD[_RANK]
        fit = _mode(labels, prior_sd, fit.coefficients)
    evidence, gain = _score_statistic(labels, fit, prior_sd, _SQUARED_RANK, 1e-6)
    quadratic_weight = np.interp(evidence, _SQUARED_RANK_EVIDENCE, (0, 1))
    quadratic_weight *= np.interp(gain, _SQUARED_RANK_GAIN, (0, 1))
    if quadratic_weight:
        prior_sd[_SQUARED_RANK] = quadratic_weight * _PRIOR_SD[_SQUARED_RANK]
        fit = _mode(labels, prior_sd, fit.coefficients)
    return fit.coefficients, float(quadratic_weight)


def _score_statistic(
    labels: _Labels, fit: _Fit, prior_sd: FloatArray, feature: int, precision: float
) -> tuple[float, float]:
    """The score statistic for adding a feature, and its ratio to the χ² of the fit so far."""
    shared = fit.information[feature]
    variance = shared[feature] - shared @ _solve(fit.information, prior_sd, shared)
    evidence = float(fit.gradient[feature] ** 2 / (variance + precision))
    first, second = labels.weights * labels.is_first, labels.weights * ~labels.is_first
    r_squared = float(fit.chance @ (first / first.sum() - second / second.sum()))
    return evidence, evidence / (float(labels.weights.sum()) * max(r_squared, 1e-9))


def _mode(labels: _Labels, prior_sd: FloatArray, start: FloatArray) -> _Fit:
    """The posterior mode under normal priors, by Newton's method. An SD of 0 means left out."""
    design, is_first, weights = labels
    precision = np.where(prior_sd > 0, prior_sd, np.inf) ** -2
    coefficients = start.copy()
    for _ in range(_MAX_STEPS):
        chance = expit(coefficients @ design)
        gradient = design @ (weights * (is_first - chance))
        information = (design * (weights * chance * (1 - chance))) @ design.T
        step = _solve(information, prior_sd, gradient - precision * coefficients)
        if (length := np.abs(step).max()) < _TOLERANCE:
            break
        # A long step can overshoot to where the likelihood is flat.
        coefficients += step / max(1.0, length / 2)
    return _Fit(coefficients, chance, gradient, information)


def _solve(information: FloatArray, prior_sd: FloatArray, vector: FloatArray) -> FloatArray:
    """The posterior covariance times a vector, in a form that allows a prior SD of 0."""
    scaled = prior_sd[:, None] * information * prior_sd + _IDENTITY
    return prior_sd * np.linalg.solve(scaled, prior_sd * vector)
