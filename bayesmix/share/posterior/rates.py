"""The posterior of the part of a population that lies in each of some sets of values."""

import numpy as np

from bayesmix.core.arrays import BoolArray, FloatArray, matrix_power
from bayesmix.data.turnbull import Distribution
from bayesmix.share.posterior.marginals import Marginals
from bayesmix.share.posterior.means import Scored, mean_score, row_covariance, spread_of
from bayesmix.share.posterior.normals import spare_normals

JEFFREYS = (0.5, 0.5)
# For a set that was cut at the sample's own quantile, this is the exact distribution.
AT_QUANTILE = (0.0, 1.0)
_FIRST_NORMAL = 10  # the spare normals before it have other uses
_MOST_SETS = 16


class Rates:
    """Each has the Beta posterior of a simple sample that would be as precise.

    ``inside`` is by set and value. ``prior`` has the observations imagined inside and outside.
    """

    def __init__(
        self, sample: Distribution, inside: BoolArray, prior: tuple[float, float] = JEFFREYS
    ) -> None:
        scores = sample.row_scores(inside.astype(float))
        self.observed = rates = mean_score(Scored(sample.sample, scores))
        sizes = np.array([_size(sample, *pair) for pair in zip(scores, rates, strict=True)])
        total = sizes + sum(prior)
        centre = ((sizes * rates + prior[0]) / total).clip(1e-12, 1 - 1e-12)
        variance = (centre * (1 - centre) / (total + 1))[:, None, None]
        both = np.column_stack([centre, 1 - centre])
        self._marginals = Marginals(both, variance * np.array([[1, -1], [-1, 1]]))
        covariance = row_covariance(sample.sample, scores - rates[:, None])
        covariance += np.eye(len(rates)) * 1e-12
        sd = np.sqrt(covariance.diagonal())
        self._mixing = matrix_power(covariance / sd / sd[:, None], 0.5)

    def draws(self, stream: int) -> FloatArray:
        """By set and draw. Those of samples with the same ``stream`` rise and fall together."""
        first = _FIRST_NORMAL + stream * _MOST_SETS
        normals = [spare_normals(2, first + number) for number in range(len(self.observed))]
        return self._marginals.draw(slice(None), np.tensordot(self._mixing, normals, 1))[:, 0]


def _size(sample: Distribution, scores: FloatArray, rate: float) -> float:
    both = np.array([scores, 1 - scores])
    size, spread, _ = spread_of(Scored(sample.sample, both), np.array([rate, 1 - rate]))
    # Limits make the rows' influence vary more than a count does.
    return size * min((rate * (1 - rate) + 1e-12) / (spread[0, 0] + 1e-12), 1.0)
