"""A score in [0, 1] that tells the two groups apart.

Any bounded score gives the right share, so a poor fit here costs width and not coverage. What
would cost coverage is a score that follows the noise in the labels, which is why this one has
three coefficients and gains a fourth only on evidence.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from bayesmix.core.arrays import BoolArray, FloatArray, mean_and_sd, mid_ranks
from bayesmix.data.sample import Sample
from bayesmix.ranks.means import effective_size

# Prior standard deviations of the coefficients of 1, the rank, the value and the squared rank.
_PRIOR_SD = np.array([10.0, 2.5, 1.5, 1.0])
# The squared rank fades in as its score statistic (χ², one degree of freedom) crosses this range.
_SPREAD_EVIDENCE = (3.0, 8.0)
_WINSORISED = 0.05  # of the labelled values, at each end
_SURE = 2.5  # log odds beyond which all values score alike, so that separated groups are counted
_MAX_TILT = 1.5  # well inside _SURE, or a weak score would be flattened
_MAX_WEIGHT = 1e6  # per group; more labels would add only rounding error to the fit
_MAX_STEPS = 100


@dataclass(frozen=True)
class _Features:
    """The rank among the labelled values and the winsorised value, both standardised.

    The rank is immune to skew and outliers. The value sees a gap between the groups.
    """

    knots: FloatArray
    ranks: FloatArray
    values: FloatArray

    def at(self, values: FloatArray) -> FloatArray:
        """One row for each coefficient."""
        rank = np.interp(values, self.knots, self.ranks)
        value = np.interp(values, self.knots, self.values)
        return np.array([np.ones_like(rank), rank, value, rank**2 - 1])


def log_ratios(x: Sample, y: Sample, mixtures: list[Sample]) -> list[FloatArray]:
    """The fitted log density ratio of x to y, at the values of x, of y and of each mixture."""
    labelled = np.concatenate([x.values, y.values])
    features = _features(labelled, np.concatenate([x.counts, y.counts]))
    sizes = [min(effective_size(group), _MAX_WEIGHT) for group in (x, y)]
    weights = np.concatenate([x.counts / x.size * sizes[0], y.counts / y.size * sizes[1]])
    design = features.at(labelled)
    coefficients = _fit(design, np.arange(len(labelled)) < len(x.values), weights)
    coefficients[0] -= np.log(sizes[0] / sizes[1])
    fitted = coefficients @ design
    in_groups = [fitted[: len(x.values)], fitted[len(x.values) :]]
    return in_groups + [coefficients @ features.at(z.values) for z in mixtures]


def scores(ratios: list[FloatArray], tilt: float = 0.0) -> list[FloatArray]:
    """Membership probabilities at prior log odds ``tilt``, stretched to fill [0, 1].

    The labelled samples, which come first, set the stretch.
    """
    chances = [expit((ratio + tilt).clip(-_SURE, _SURE)) for ratio in ratios]
    labelled = np.concatenate(chances[:2])
    low, span = labelled.min(), np.ptp(labelled)
    if span < 1e-9:  # the groups are alike, and stretching would magnify rounding error
        return [np.full_like(chance, 0.5) for chance in chances]
    return [((chance - low) / span).clip(0, 1) for chance in chances]


def best_tilt(pilot: float, x: Sample, y: Sample, z: Sample) -> float:
    """Prior log odds that make the score quietest in the group whose noise matters most.

    The estimate's variance weighs the score's variance in x and in y by the two terms below, and
    their ratio is the best prior odds. We go halfway there, since the pilot share is itself noisy.
    """
    share = min(max(pilot, 0.1), 0.9)
    first = share**2 / effective_size(x) + share / effective_size(z)
    second = (1 - share) ** 2 / effective_size(y) + (1 - share) / effective_size(z)
    return min(max(float(np.log(first / second)) / 2, -_MAX_TILT), _MAX_TILT)


def _features(labelled: FloatArray, counts: FloatArray) -> _Features:
    knots, place = np.unique(labelled, return_inverse=True)
    totals = np.bincount(place, counts)
    tail = np.floor(_WINSORISED * totals.sum())
    lowest = knots[np.searchsorted(totals.cumsum(), tail, "right")]
    highest = knots[::-1][np.searchsorted(totals[::-1].cumsum(), tail, "right")]

    def standardised(values: FloatArray) -> FloatArray:
        mean, sd = mean_and_sd(values, totals)
        return (values - mean) / (sd or 1.0)

    winsorised = knots.clip(lowest, highest) - lowest
    return _Features(knots, standardised(mid_ranks(totals)), standardised(winsorised))


def _fit(design: FloatArray, is_first: BoolArray, weights: FloatArray) -> FloatArray:
    """Logistic regression of the label, with the last feature admitted by degrees."""
    precision = _PRIOR_SD**-2
    coefficients = np.zeros(4)
    coefficients[:3] = _mode(design[:3], is_first, weights, precision[:3])
    precision[3] = 1e-6
    gradient, information = _derivatives(design, is_first, weights, precision, coefficients)
    evidence = gradient[3] ** 2 * np.linalg.inv(information)[3, 3]
    admitted = np.interp(evidence, _SPREAD_EVIDENCE, (0.0, 1.0))
    if admitted == 0:
        return coefficients
    precision[3] = (admitted * _PRIOR_SD[3]) ** -2
    return _mode(design, is_first, weights, precision)


def _mode(
    design: FloatArray, is_first: BoolArray, weights: FloatArray, precision: FloatArray
) -> FloatArray:
    """The posterior mode under normal priors, by Newton's method from zero."""
    coefficients = np.zeros(len(design))
    for _ in range(_MAX_STEPS):
        gradient, information = _derivatives(design, is_first, weights, precision, coefficients)
        step = np.linalg.solve(information, gradient)
        length = np.abs(step).max()
        # A long step can overshoot to where the likelihood is flat.
        coefficients += step / max(1.0, length / 2)
        if length < 1e-4:  # the error left is about its square
            break
    return coefficients


def _derivatives(
    design: FloatArray,
    is_first: BoolArray,
    weights: FloatArray,
    precision: FloatArray,
    coefficients: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    chance = expit(coefficients @ design)
    gradient = design @ (weights * (is_first - chance)) - precision * coefficients
    information = (design * (weights * chance * (1 - chance))) @ design.T + np.diag(precision)
    return gradient, information
