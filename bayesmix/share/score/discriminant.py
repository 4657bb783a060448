"""The linear discriminant function, in the units of the data."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from bayesmix.data.samples import Samples
from bayesmix.share.score.accuracy import comparable_classifiers, held_out_accuracy
from bayesmix.share.score.regression import DEFAULT_SCORE, LINEAR_SCORE, Regression


@dataclass(frozen=True, kw_only=True)
class Discriminant:
    """Each group's log odds against the last group, if all the groups are equally common.

    Attributes
    ----------
    intercepts, coefficients
        They are ``intercepts[group]``, plus ``coefficients[group][column]`` times each value.
    limits
        A value beyond ``limits[column]`` counts as that limit, so that no slip can rule a row.
    accuracy
        How often this function puts a held-out labelled row in its own group.
    is_the_score
        Whether the rule scores by this function. If not, the rule also follows skew and spread.
    """

    intercepts: Mapping[str, float]
    coefficients: Mapping[str, Mapping[str, float]]
    limits: Mapping[str, tuple[float, float]]
    accuracy: float
    is_the_score: bool

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def discriminant_of(data: Samples) -> Discriminant:
    whole_row = np.zeros((1, len(data.columns)))
    linear, default = (
        comparable_classifiers(data, score).patterns(whole_row)[0].classifier
        for score in (LINEAR_SCORE, DEFAULT_SCORE)
    )
    assert isinstance(linear, Regression)
    assert isinstance(default, Regression)
    low, high = linear.winsorised_at
    # A row at the lower limits, and then one with each column in turn at its upper limit.
    corners = whole_row.repeat(1 + len(low), axis=0)
    corners[:, linear.columns] = np.where(np.eye(1 + len(low), len(low), -1), high, low)
    logits = linear.logits(corners)
    log_odds = logits[:-1] - logits[-1]
    slopes = (log_odds[:, 1:] - log_odds[:, :1]) / np.where(high > low, high - low, 1.0)
    columns, groups = [data.columns[column] for column in linear.columns], data.names[:-1]
    return Discriminant(
        intercepts=dict(zip(groups, (log_odds[:, 0] - slopes @ low).tolist(), strict=True)),
        coefficients={
            group: dict(zip(columns, row, strict=True))
            for group, row in zip(groups, slopes.tolist(), strict=True)
        },
        limits=dict(zip(columns, zip(low.tolist(), high.tolist(), strict=True), strict=True)),
        accuracy=held_out_accuracy(data, 0.95, LINEAR_SCORE, by_column=False).estimate,
        is_the_score=default.is_linear and default.columns == linear.columns,
    )
