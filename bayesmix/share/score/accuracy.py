"""How often the measurements put a labelled row in its own group, when the fit has not seen it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy.special import betaincinv

from bayesmix.core.arrays import BoolArray, FloatArray
from bayesmix.core.estimate import Estimate
from bayesmix.data.censoring import comparable_range
from bayesmix.data.samples import Samples, labelled_only
from bayesmix.data.units import effective_size
from bayesmix.share.score.classifier import Score
from bayesmix.share.score.missing_patterns import Classifiers
from bayesmix.share.score.regression import DEFAULT_SCORE

_MOST_REFITTED = 120  # groups times columns; beyond it, a fit without each column takes minutes


@dataclass(frozen=True, kw_only=True)
class ColumnAccuracy:
    """The accuracy of one column alone, and that of all the others without it."""

    alone: float
    without: float | None


@dataclass(frozen=True, kw_only=True)
class Accuracy(Estimate):
    """The held-out rate of right answers, as a mean over the groups.

    Attributes
    ----------
    confusion
        ``confusion[a][b]`` is the part of group a that is taken for b.
    columns
        For each of several columns, the accuracy ``alone`` and ``without`` it.
    """

    confusion: Mapping[str, Mapping[str, float]]
    columns: Mapping[str, ColumnAccuracy]

    def to_dict(self) -> dict[str, Any]:
        return {
            **super().to_dict(),
            "confusion": {group: dict(row) for group, row in self.confusion.items()},
            "columns": [{"name": name, **asdict(worth)} for name, worth in self.columns.items()],
        }


def comparable_classifiers(data: Samples, score: Score) -> Classifiers:
    within = comparable_range(data.groups.values())
    return Classifiers([within.tie(group) for group in data.groups.values()], score)


def held_out_accuracy(
    samples: Samples, level: float, score: Score = DEFAULT_SCORE, *, by_column: bool = True
) -> Accuracy:
    if (data := labelled_only(samples)) is None:
        return Accuracy(estimate=0.5, low=0.0, high=1.0, level=level, confusion={}, columns={})
    classifiers = comparable_classifiers(data, score)
    confusion = _confusion(classifiers, None)
    rate = float(confusion.diagonal().mean())
    # Jeffreys's interval, for the one sample that would give a mean of the rates the same error.
    size = len(data.names) ** 2 / sum(1 / effective_size(g) for g in data.groups.values())
    ends = betaincinv(
        size * rate + 0.5, size * (1 - rate) + 0.5, [(1 - level) / 2, (1 + level) / 2]
    )

    def using(columns: BoolArray) -> float:
        return float(_confusion(classifiers, columns).diagonal().mean())

    is_quick = len(data.names) * len(data.columns) <= _MOST_REFITTED
    return Accuracy(
        estimate=rate,
        low=min(float(ends[0]), rate),
        high=max(float(ends[1]), rate),
        level=level,
        confusion={
            group: dict(zip(data.names, row, strict=True))
            for group, row in zip(data.names, confusion.tolist(), strict=True)
        },
        columns={
            name: ColumnAccuracy(alone=using(one), without=using(~one) if is_quick else None)
            for name, one in zip(data.columns, np.eye(len(data.columns), dtype=bool), strict=True)
            if by_column and len(data.columns) > 1 and not score.columns
        },
    )


def _confusion(classifiers: Classifiers, columns: BoolArray | None) -> FloatArray:
    """Each row is judged on those of the columns that it has. A tie counts in equal parts."""
    confusion = np.zeros((len(classifiers.groups),) * 2)
    for number, group in enumerate(classifiers.groups):
        patterns = classifiers.patterns(group.values, columns)
        for classifier, rows in patterns:
            probabilities, counts = classifier.held_out[number], classifier.groups[number].counts
            if len(patterns) > 1:
                counts = counts * rows[classifiers.rows_with(classifier.columns)[number]]
            is_best = probabilities >= probabilities.max(axis=0) - 1e-9
            if not classifier.is_informed:
                is_best[:] = True
            confusion[number] += is_best / is_best.sum(axis=0) @ counts / group.size
    return confusion.clip(0, 1)
