"""The independent units of a sample: its observations, or its clusters."""

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.data.sample import Clusters, Sample


def effective_size(sample: Sample) -> float:
    """The number of independent units: observations, or Kish's equivalent in equal clusters."""
    if (cells := sample.clusters) is None:
        return float(sample.size)
    sizes = np.bincount(cells.cluster, cells.counts)
    return float(sizes.sum() ** 2 / (sizes @ sizes))


def jackknife_shifts(cells: Clusters, residuals: FloatArray) -> FloatArray:
    """How each cluster moves the means, such that ``shifts @ shifts.T`` is their covariance."""
    if (n_clusters := len(cells.labels)) == 1:
        return np.zeros((len(residuals), 1))
    sums = np.array([np.bincount(cells.cluster, cells.counts * r[cells.row]) for r in residuals])
    sizes = np.bincount(cells.cluster, cells.counts)
    return sums / (sizes.sum() - sizes) * np.sqrt(1 - 1 / n_clusters)
