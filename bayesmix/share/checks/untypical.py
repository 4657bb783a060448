"""The check for labelled rows that are more extreme than their group is in the mixture.

Mild cases are then counted as the group that they lie next to, but they fall short of its core. So
for each group in turn, we ask whether the mixture has as many rows in that core as the estimated
shares imply. The shares' own error is part of the comparison, and much of it cancels.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from bayesmix.core.arrays import FloatArray
from bayesmix.data.sample import Sample, total_weight, weighted_counts
from bayesmix.data.sampling_error import of_total
from bayesmix.data.units import Units, effective_size, is_simple
from bayesmix.share.draws import Cause, Conflict
from bayesmix.share.equation.stratum import Equation
from bayesmix.share.score.classifier import Cutoff
from bayesmix.share.score.neighbourhoods import Beside
from bayesmix.share.score.regression import linear_beside

_ALPHA = 0.05  # the rate of false alarms in theory, over all groups; in samples it is less
_SUGGESTIVE = 0.2  # the p-value below which a shortfall counts, once anything else is significant
_SLIGHT = 0.1  # of the smaller of a share and the rest
_RAMP = np.array([0.0, 0.0, 0.5, 0.5])  # a row's weight falls through the outer sets
_INNER = np.array([1.0, 0.0, 0.0, 0.0])
# Mild cases reach into a group's range, and a few into its inner half. So the whole shortfall is at
# most so many times that in each. The first limit keeps a slight conflict slight, and the second
# keeps a grave one from running to 1. These and the standard errors were set by simulation.
_IN_RANGE, _IN_HALF = 2.8, 1.3


class _Shortfall(NamedTuple):
    """By how much a group's share is higher than its rows in some set can back."""

    size: float
    error: float
    pvalue: float  # of one so large, if the labels are typical

    def limit(self, n_errors: float) -> float:
        return max(self.size, 0) + n_errors * self.error


def untypical_in(
    equation: Equation, n_checks: float, presumed: Collection[int], *, is_screen: bool = False
) -> list[Conflict]:
    """For each group whose share looks too high, or is ``presumed`` to be.

    So many checks share the false alarms. A screen passes over what is not significant.
    """
    if len(equation.patterns) > 1 or not (fitted := equation.patterns[0].classifier).is_informed:
        return []
    classifier = linear_beside(fitted)
    probabilities, conflicts = classifier.probabilities(equation.mixture.values), []
    shares, corners = equation.estimate, np.eye(len(equation.estimate))
    least_pvalue = _ALPHA / len(shares) / n_checks

    def measured(k: int, sets: Beside, weights: FloatArray) -> _Shortfall:
        cores = [
            weights @ sets.of_probabilities(of_sample)
            for of_sample in (*classifier.labelled, probabilities)
        ]
        return _shortfall(equation, k, cores)

    def counts(k: int, outer: _Shortfall) -> bool:
        return outer.pvalue < _SUGGESTIVE and outer.size > _SLIGHT * min(shares[k], 1 - shares[k])

    for k in np.flatnonzero(shares).tolist():
        outer = measured(k, sets := Beside(classifier, k), _RAMP)
        if is_screen and outer.pvalue >= least_pvalue:
            continue
        if counts(k, outer) and sets.has_moved(equation.mixture, probabilities):
            # If that was only a small drift of a tight group, the other's labels are not at fault.
            outer = measured(k, sets := Beside(classifier, k, is_relaxed=True), _RAMP)
        if not (counts(k, outer) or k in presumed):
            continue
        outside = (
            equation.mixture.counts
            * (1 - _RAMP @ sets.of_probabilities(probabilities))
            * probabilities[k]
        )
        extreme = int(np.argmax((probabilities @ outside + 1e-9) * (1 - corners[k])))
        # A cut-off at one group's edge gives it none of the rows between, and often rightly.
        is_cut = (
            isinstance(fitted, Cutoff) and outside.sum() < equation.mixture.size * outer.size / 2
        )
        if k not in presumed and (
            is_cut or Beside(classifier, extreme).is_outdone(equation.mixture, probabilities)
        ):
            continue
        most = min(outer.limit(1) * _IN_RANGE, measured(k, sets, _INNER).limit(0.8) * _IN_HALF)
        most = min(max(most, outer.limit(3.3)), shares[k])
        is_significant = counts(k, outer) and outer.pvalue < least_pvalue
        size, leeway = min(max(outer.size, 0), shares[k]), most * corners[[k, extreme]]
        conflicts.append(Conflict(Cause.UNTYPICAL, size, leeway, "", (k, extreme), is_significant))
    return conflicts


def _shortfall(equation: Equation, k: int, cores: Sequence[FloatArray]) -> _Shortfall:
    """``cores`` has, for the values of each group and the mixture, how far they are in a set."""
    distributions = [*equation.patterns[0].classifier.groups, equation.mixture]
    shares, samples, means = equation.estimate, [d.sample for d in distributions], equation.means
    cores = [
        distribution.row_scores(core)
        for distribution, core in zip(distributions, cores, strict=True)
    ]
    *each, in_mixture = map(_mean, samples, cores)
    of_groups, centre = np.array(each), means.observed[:-1].mean(axis=0)
    slope = of_groups @ equation.gain  # of the core's expected part, on the mean score
    unseen = shares[k] / (effective_size(samples[k]) + 1)  # beyond the last of its labelled rows
    expected = of_groups.mean() + slope @ (means.observed[-1] - centre) - unseen * of_groups[k]
    shortfall = expected - in_mixture
    residuals = [
        core - slope @ scored.scores for core, scored in zip(cores, means.samples, strict=True)
    ]
    terms = np.append(shares, 1) ** 2 * [*map(_variance, samples, residuals)]
    error = np.sqrt(terms.sum() + unseen**2)
    degrees = error**4 / (terms**2 @ [1 / _degrees(sample) for sample in samples] + 1e-300)
    pvalue = stdtr(min(degrees, 1e6), -shortfall / error)
    return _Shortfall(shortfall / of_groups[k], error / of_groups[k], pvalue)


def _mean(sample: Sample, scores: FloatArray) -> float:
    return float(scores @ weighted_counts(sample)) / sample.size


def _variance(sample: Sample, scores: FloatArray) -> float:
    """Of the mean."""
    residuals = scores - _mean(sample, scores)
    if is_simple(sample):
        return _mean(sample, residuals**2) / max(sample.size - 1, 1)
    return max(of_total([sample], [residuals[None] / total_weight(sample)]).covariance.item(), 0.0)


def _degrees(sample: Sample) -> float:
    return max(sample.size - 1 if is_simple(sample) else Units([sample]).degrees_of_freedom, 1.0)
