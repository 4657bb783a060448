"""The correlation between samples' mean scores, when they share clusters or strata.

A haul that holds large fish then raises the groups and the mixture together, and that cancels.
"""

from collections.abc import Sequence

import numpy as np

from bayesmix.core.arrays import FloatArray, matrix_power
from bayesmix.data import sampling_error
from bayesmix.data.sampling_error import Errors, unshared
from bayesmix.share.posterior.means import Means


class Dependence:
    """Turns independent normals into ones with the correlation of the groups and one mixture."""

    def __init__(self, means: Means) -> None:
        samples = [*map(standardised, means.errors, means.posterior.covariance)]
        self.mixture, n_parts = samples[-1], len(samples) - 1
        if (correlation := sampling_error.correlation(samples)) is None:
            correlation = np.eye(len(samples) * n_parts)
        groups, mixture = slice(None, -n_parts), slice(-n_parts, None)
        self._groups = matrix_power(correlation[groups, groups], 0.5)
        self.lead = correlation[mixture, groups] @ matrix_power(correlation[groups, groups], -0.5)
        self.rest = np.eye(n_parts) - self.lead @ self.lead.T

    def of_groups(self, groups: FloatArray) -> FloatArray:
        return (self._groups @ groups.reshape(len(self._groups), -1)).reshape(groups.shape)

    def of_mixture(self, groups: FloatArray, mixture: FloatArray) -> FloatArray:
        led = self.lead @ groups.reshape(len(self._groups), -1)
        return (
            np.tile(led, mixture.shape[-1] // led.shape[-1])
            + matrix_power(self.rest, 0.5) @ mixture
        )


def between_mixtures(mixtures: Sequence[Dependence]) -> FloatArray | None:
    """What mixes the mixtures' own normals, stacked, if any two of them share a cluster."""
    if (correlation := sampling_error.correlation([each.mixture for each in mixtures])) is None:
        return None
    lead = np.vstack([each.lead for each in mixtures])
    rest = correlation - lead @ lead.T
    n_parts = len(mixtures[0].rest)
    scale = np.zeros_like(rest)
    for start, each in zip(range(0, len(rest), n_parts), mixtures, strict=True):
        scale[start : start + n_parts, start : start + n_parts] = matrix_power(each.rest, -0.5)
    return matrix_power(scale @ rest @ scale, 0.5)


def standardised(errors: Errors | None, covariance: FloatArray) -> Errors:
    """How much of an error with this whole covariance is due to each source, in its own SDs."""
    if errors is None:
        return unshared(np.zeros_like(covariance))
    white = errors.times(matrix_power(covariance, -0.5))
    # The prior's part of each variance is shared with no other sample.
    return white.scaled(max(float(np.linalg.eigvalsh(white.covariance)[-1]), 1.0) ** -0.5)
