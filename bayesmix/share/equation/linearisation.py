"""The first-order error of one mixture's shares, by the clusters and samples that it comes from."""

from collections.abc import Mapping, Sequence

import numpy as np

from bayesmix.core.arrays import FloatArray, matrix_power
from bayesmix.data.sample import Sample, total_weight
from bayesmix.data.sampling_error import Errors, of_total, shared_as, summed, unshared
from bayesmix.data.units import is_simple
from bayesmix.share.draws import Linearised
from bayesmix.share.equation.mixture import MixtureEquations
from bayesmix.share.posterior.means import row_covariance

# The sets of a group's labelled rows, which other analyses may use too, and its part in each.
Sharing = Mapping[str, float]


def linearised(mixture: MixtureEquations, sharing: Sequence[Sharing]) -> Linearised:
    samples, moves, of_labels, of_priors = [], [], [], []
    for equation in mixture.strata:
        means, estimate, gain = equation.means, equation.estimate, equation.gain
        *groups, scored = means.samples
        samples.append(scored.sample)
        gap = (estimate - mixture.estimate)[:, None]
        moves.append(gain @ (scored.scores - means.observed[-1][:, None]) + gap)
        for k, (sample, scores) in enumerate(groups):
            residuals = scores - means.observed[k][:, None]
            errors = of_total([sample], [residuals / total_weight(sample)])
            effect = np.vstack([-equation.fraction * estimate[k] * gain, np.zeros(len(gain))])
            added = means.posterior.covariance[k] - errors.covariance
            by_source = errors._replace(own=0 * errors.own)
            of_labels += [e.times(effect) for e in (by_source, _shared(errors.own, sharing[k], ""))]
            of_priors.append(_shared(added, sharing[k], "prior of ").times(effect))
    of_rows, of_one_row = of_population(samples, moves)
    return Linearised(of_rows, summed(of_labels), summed(of_priors), of_one_row)


def of_population(
    samples: Sequence[Sample], moves: Sequence[FloatArray]
) -> tuple[Errors, FloatArray]:
    """The error of a weighted mean over these samples and of their weight, and one row's spread.

    ``moves`` is each distinct row's influence on the mean. Simple samples have fixed sizes.
    """
    weights = np.array([total_weight(sample) for sample in samples])
    is_random = float(not is_simple(samples[0]))
    scores = [
        np.vstack([influence, np.full(influence.shape[1], is_random)]) / weights.sum()
        for influence in moves
    ]
    spreads = [*map(row_covariance, samples, moves)]
    return of_total(samples, scores), np.average(spreads, axis=0, weights=weights)


def _shared(covariance: FloatArray, sharing: Sharing, prefix: str) -> Errors:
    root = matrix_power(covariance, 0.5)
    sets = (shared_as(prefix + name, part**0.5 * root) for name, part in sharing.items())
    return summed([unshared(0 * covariance), *sets])
