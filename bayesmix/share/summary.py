"""From draws to intervals."""

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.estimate import Estimate


def summarise(estimates: FloatArray, draws: FloatArray, level: float) -> list[Estimate]:
    """For each row of draws, the central interval, stretched if need be to hold the estimate.

    If there are several tables of draws, each interval takes in those of all.
    """
    ordered = np.sort(draws, axis=-1).reshape(-1, *draws.shape[-2:])
    place = max((1 - level) / 2 * ordered.shape[-1] - 0.5, 0.0)
    below, part = int(place), place % 1
    lows, highs = (
        (1 - part) * ends[..., below] + part * ends[..., below + 1]
        for ends in (ordered, ordered[..., ::-1])
    )
    low, high = lows.min(axis=0), highs.max(axis=0)
    figures = np.array([estimates, np.minimum(low, estimates), np.maximum(high, estimates)])
    return [
        Estimate(estimate=estimate, low=low, high=high, level=level)
        for estimate, low, high in figures.clip(-1, 1).T.tolist()
    ]
