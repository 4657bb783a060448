"""What each arrangement of the labels is judged by."""

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.homogeneity.scores.features import Features
from bayesmix.homogeneity.scores.fiducial import moments_of

HANDICAPS = (2, 1, 2, 2)  # each statistic's rank is multiplied by this, to share out the level


def statistics(means: FloatArray, sizes: FloatArray, features: Features) -> FloatArray:
    """Along a last axis, from what `moments_of` takes. Larger is more extreme.

    The first is Q. Over many contrasts it dilutes one odd group or one useful column, so three
    maxima over the groups then join it: of a single mean score, of all together, and of the spread.
    """
    q = moments_of(means, sizes).statistic(features.weights)
    sizes = np.broadcast_to(sizes, means.shape)
    part = sizes / sizes.sum(axis=-3, keepdims=True)
    gaps = (means - (part * means).sum(axis=-3, keepdims=True)) * np.sqrt(sizes / (1 - part))
    location, spread = np.moveaxis(gaps, -2, 0)
    maxima = [
        (location**2 * features.shrinkage).max(axis=-1),
        location**2 @ features.weights,
        (spread @ features.weights) ** 2,
    ]
    return np.stack([q, *(by_group.max(axis=-1) for by_group in maxima)], axis=-1)
