"""A score on the simplex that tells the groups apart.

Any such score gives the right shares, so a poor classifier costs width and not coverage.
"""

from collections.abc import Sequence

import numpy as np

from bayesmix.core.arrays import FloatArray

_SURE = 0.076  # a row this unlikely to be of another group counts as sure, as if by counting
_MAX_PRIOR_LOG_ODDS = 1.5  # well inside the odds of _SURE, or a weak score would be flattened


def scores(probabilities: Sequence[FloatArray], odds: FloatArray) -> list[FloatArray]:
    """Each sample's probabilities at these prior odds, stretched to fill the simplex.

    The labelled samples, which come first, set the stretch. Any folds are averaged last, so that a
    row of a mixture has the mean score of one that was held out.
    """
    n_groups = len(odds)
    weighted = [each * odds[:, None] for each in probabilities]
    for each in weighted:
        each /= each.sum(axis=-2, keepdims=True)
    lowest = np.vstack([each.min(axis=-1) for each in weighted[:n_groups]]).min(axis=0)
    floor = np.maximum(lowest, _SURE / (n_groups - 1))[:, None]
    if floor.sum() > 1 - 1e-9:  # the groups are alike, and stretching would magnify rounding error
        return [np.full(each.shape[-2:], 1 / n_groups) for each in weighted]
    for each in weighted:
        each -= floor
        np.maximum(each, 0, out=each)
        each /= each.sum(axis=-2, keepdims=True)
    return [each.mean(axis=0) if each.ndim > 2 else each for each in weighted]


def minimum_variance_odds(pilot: FloatArray, sizes: FloatArray) -> FloatArray:
    """Prior odds at which the score varies least in the groups whose noise matters most.

    The shares' variance weighs the score's variance in each group by the terms below, which are
    the best prior odds. We go halfway there, since the pilot shares are themselves noisy.
    ``sizes`` are those of the groups and then of the mixture.
    """
    least = 0.2 / len(pilot)
    shares = pilot.clip(least, 1 - least)
    log_odds = np.log(shares**2 / sizes[:-1] + shares / sizes[-1]) / 2
    log_odds -= (log_odds.max() + log_odds.min()) / 2
    return np.exp(log_odds.clip(-_MAX_PRIOR_LOG_ODDS / 2, _MAX_PRIOR_LOG_ODDS / 2))
