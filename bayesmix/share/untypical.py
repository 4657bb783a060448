"""The check for labelled rows that are more extreme than their group is in the mixture.

Mild cases are then counted as the group that they lie next to, but they fall short of its core. So
for each group in turn, we ask whether the mixture has as many rows in that core as the estimated
shares imply. The shares' own error is part of the comparison, and much of it cancels.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from bayesmix.core.arrays import FloatArray
from bayesmix.data.sample import Sample, total_weight, weighted_counts
from bayesmix.data.sampling_error import of_total
from bayesmix.data.units import Units, effective_size, is_simple
from bayesmix.share.classifier import Cutoff, without_ranks
from bayesmix.share.equation import Equation
from bayesmix.share.findings import Untypical
from bayesmix.share.neighbourhoods import Beside

_CHANCE = 0.06  # of a false alarm in theory, over all groups and mixtures; in samples it is less
_SLIGHT = 0.1  # of the smaller of a share and the rest
_RAMP = np.array([0.0, 0.0, 0.5, 0.5])  # a row's weight falls through the outer sets


def untypical_in(equation: Equation, n_mixtures: int) -> Untypical | None:
    """The clearest case, if there is any. So many mixtures share the false alarms."""
    if equation.patterns[1:] or not (fitted := equation.patterns[0].classifier).is_informed:
        return None
    classifier = without_ranks(fitted.groups, fitted.columns)
    chances, found = classifier.chances(equation.mixture.values), []
    shares = equation.estimate

    def judged(k: int, sets: Beside) -> tuple[float, float] | None:
        cores = [_RAMP @ sets.of_chances(own) for own in (*classifier.labelled, chances)]
        return _shortfall(equation, k, cores, _CHANCE / len(shares) / n_mixtures)

    for k in np.flatnonzero(shares).tolist():
        sets = Beside(classifier, k)
        shortfall = judged(k, sets)
        if has_moved := bool(shortfall) and sets.has_moved(equation.mixture, chances):
            # If that was only a small drift of a tight group, the other's labels are not at fault.
            sets = Beside(classifier, k, is_loose=True)
            shortfall = judged(k, sets)
        if shortfall:
            outside = equation.mixture.counts * (1 - _RAMP @ sets.of_chances(chances)) * chances[k]
            extreme = int(np.argmax(chances @ outside * (np.arange(len(shares)) != k)))
            # A cut-off at one group's edge gives it none of the rows between, and often rightly.
            if (
                isinstance(fitted, Cutoff)
                and outside.sum() < equation.mixture.size * shortfall[0] / 2
            ):
                continue
            if not Beside(classifier, extreme).is_outdone(equation.mixture, chances):
                found.append(Untypical(k, extreme, *shortfall, has_moved))
    return max(found, key=lambda own: own.least, default=None)


def _shortfall(
    equation: Equation, k: int, cores: Sequence[FloatArray], chance: float
) -> tuple[float, float] | None:
    """By how much a group's share is too high, and at least. None if that is slight, or chance.

    ``cores`` has, for each value of each group and then of the mixture, how far it is in the core.
    """
    distributions, shares = (
        [*equation.patterns[0].classifier.groups, equation.mixture],
        equation.estimate,
    )
    samples, means = [own.sample for own in distributions], equation.means
    cores = [own.row_scores(core) for own, core in zip(distributions, cores, strict=True)]
    *each, in_mixture = map(_mean, samples, cores)
    of_groups, centre = np.array(each), means.observed[:-1].mean(axis=0)
    slope = of_groups @ equation.gain  # of the core's expected part, on the mean score
    unseen = shares[k] / (effective_size(samples[k]) + 1)  # beyond the last of its labelled rows
    expected = of_groups.mean() + slope @ (means.observed[-1] - centre) - unseen * of_groups[k]
    shortfall = expected - in_mixture
    size = min(shortfall / of_groups[k], shares[k])
    if size <= _SLIGHT * min(shares[k], 1 - shares[k]):
        return None
    residuals = [core - slope @ own.scores for core, own in zip(cores, means.samples, strict=True)]
    terms = np.append(shares, 1) ** 2 * [*map(_variance, samples, residuals)]
    error = np.sqrt(terms.sum() + unseen**2)
    degrees = error**4 / (terms**2 @ [1 / _degrees(own) for own in samples] + 1e-300)
    least = shortfall + error * stdtrit(min(degrees, 1e6), chance)
    return (float(size), float(least)) if least > 0 else None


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
