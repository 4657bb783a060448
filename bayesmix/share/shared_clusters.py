"""The correlation between samples' mean scores, when a cluster gives rows to several samples.

A haul that holds large fish then raises the groups and the mixture together, and that cancels.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayesmix.core.arrays import FloatArray
from bayesmix.share.means import Means, matrix_power


class _Loadings(NamedTuple):
    """How much of one sample's standardised error is due to each of its clusters."""

    labels: NDArray[np.str_]
    loadings: FloatArray


class Dependence:
    """Turns independent normals into ones with the correlation of the groups and one mixture."""

    def __init__(self, means: Means) -> None:
        samples = _loadings(means)
        self.mixture, n_parts = samples[-1], len(samples) - 1
        correlation = _correlation(samples)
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
    labels = np.concatenate([each.mixture.labels for each in mixtures])
    if len(np.unique(labels)) == len(labels):
        return None
    lead = np.vstack([each.lead for each in mixtures])
    rest = _correlation([each.mixture for each in mixtures]) - lead @ lead.T
    n_parts = len(mixtures[0].rest)
    scale = np.zeros_like(rest)
    for start, each in zip(range(0, len(rest), n_parts), mixtures, strict=True):
        scale[start : start + n_parts, start : start + n_parts] = matrix_power(each.rest, -0.5)
    return matrix_power(scale @ rest @ scale, 0.5)


def _loadings(means: Means) -> list[_Loadings]:
    found = []
    for scored, shifts, covariance in zip(
        means.samples, means.shifts, means.covariance, strict=True
    ):
        assert scored.sample.clusters is not None
        loadings = matrix_power(covariance, -0.5) @ shifts
        # The prior's part of each variance is shared with no other sample.
        loadings /= max(float(np.linalg.norm(loadings, 2)), 1.0)
        found.append(_Loadings(scored.sample.clusters.labels, loadings))
    return found


def _correlation(samples: Sequence[_Loadings]) -> FloatArray:
    labels = np.unique(np.concatenate([each.labels for each in samples]))
    n_parts = len(samples[0].loadings)
    spread = np.zeros((len(samples), n_parts, len(labels)))
    for rows, each in zip(spread, samples, strict=True):
        rows[:, np.searchsorted(labels, each.labels)] = each.loadings
    flat = spread.reshape(-1, len(labels))
    same_sample = np.kron(np.eye(len(samples)), np.ones((n_parts, n_parts))) > 0
    return np.where(same_sample, np.eye(len(flat)), flat @ flat.T)
