"""How far the error of the labelled samples is the same for several mixtures.

Each mixture has a score of its own, which leans to its shares and fits its limits and columns. So
the groups' means err much alike under all of them, but not quite, and only the like part cancels.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.data.sample import Sample, as_table, has_columns
from bayesmix.share.equation.stratum import Term
from bayesmix.share.score.classifier import Classifier
from bayesmix.share.score.transform import scores

_MOST_ROWS = 500  # of a group, which is plenty for a correlation
_MOST_FACTORS, _NEGLIGIBLE = 8, 1e-4
_PRIOR_INFLUENCE = 0.5  # in rows; the prior's part of the error is common to all


def loadings(groups: Sequence[Sample], mixtures: Sequence[Sequence[Term]]) -> FloatArray:
    """By mixture, factor and group: the weights that mix independent normals into its own."""
    if len(mixtures) < 2:
        return np.ones((1, 1, len(groups)))
    steps = [1 + len(group.counts) // _MOST_ROWS for group in groups]
    tables = [as_table(group.values)[::step] for group, step in zip(groups, steps, strict=True)]
    counts = [group.counts[::step] for group, step in zip(groups, steps, strict=True)]

    @cache
    def probabilities(classifier: Classifier) -> list[FloatArray]:
        return [classifier.probabilities(np.nan_to_num(table)) for table in tables]

    influences = [np.zeros((len(mixtures), len(groups), len(table))) for table in tables]
    for place, parts in enumerate(mixtures):
        for part_weight, _, equation in parts:
            for (classifier, _), weight in zip(equation.patterns, equation.weights, strict=True):
                scored = scores(probabilities(classifier), equation.odds)
                for influence, table, n, score in zip(
                    influences, tables, counts, scored, strict=True
                ):
                    used = n * has_columns(table, classifier.columns)
                    share = used / max(int(used.sum()), 1)
                    residuals = score - (score @ share)[:, None]
                    influence[place] += (
                        part_weight * weight * residuals * share * n.sum() / np.sqrt(n)
                    )
    factors = np.stack(
        [_factors(influence.reshape(len(mixtures), -1)) for influence in influences], axis=-1
    )
    factors = factors[:, (factors**2).max(axis=(0, 2)) > _NEGLIGIBLE]
    return factors / np.linalg.norm(factors, axis=1, keepdims=True)


def _factors(influence: FloatArray) -> FloatArray:
    """The leading factors of the correlation between the rows of this matrix."""
    covariance = influence @ influence.T + _PRIOR_INFLUENCE**2
    sd = np.sqrt(covariance.diagonal())
    variances, axes = np.linalg.eigh(covariance / sd / sd[:, None])
    factors = (axes * np.sqrt(variances.clip(0)))[:, ::-1][:, :_MOST_FACTORS]
    return factors * np.where(factors[0] < 0, -1, 1)
