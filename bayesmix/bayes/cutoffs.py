"""The values at which a group's probability reaches a level."""

from collections.abc import Callable

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.errors import check_probability
from bayesmix.data.samples import Samples


def crossings(
    classify: Callable[[FloatArray, None], FloatArray], data: Samples, probability: float
) -> tuple[float, ...]:
    """Within the data's range. ``classify`` gives the first group's probability, or all."""
    from scipy.optimize import brentq

    def excess(values: FloatArray) -> FloatArray:
        return classify(values, None).reshape(len(values), -1)[:, 0] - probability

    check_probability("probability", probability)
    observed = np.concatenate([sample.values for sample in data.samples.values()])
    levels = np.linspace(0, 1, 200)
    grid = np.union1d(
        np.quantile(observed, levels), observed.min() + np.ptp(observed) * levels[:-1]
    )
    above = excess(grid) > 0
    brackets = [grid[i : i + 2] for i in np.flatnonzero(above[1:] != above[:-1])]
    return tuple(
        float(brentq(lambda v: excess(np.array([v]))[0], low, high, xtol=1e-9 * (high - low)))
        for low, high in brackets
    )
