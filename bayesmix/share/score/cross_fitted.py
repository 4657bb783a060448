"""A scikit-learn classifier as the score.

Each labelled row is scored by a fit that did not see it, or its cluster, and any other row by all
the fits. A linear regression on those held-out outputs then calibrates them, so an estimator needs
no probabilities of its own.
"""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray, contrasts
from bayesmix.core.errors import InputError, import_extra
from bayesmix.core.limits import MAX_CROSS_FITTED
from bayesmix.data.sample import as_table, cell_counts, cell_rows
from bayesmix.data.turnbull import Distribution
from bayesmix.share.score.classifier import Classifier
from bayesmix.share.score.regression import Regression

_N_FOLDS = 5
_LEAST_PROBABILITY = 0.01  # or the 0 of a tree or a vote would have infinite log odds


class Learner:
    """An unfitted estimator that draws nothing from NumPy's global random state, and its fits."""

    def __init__(self, estimator: Any) -> None:
        self._clone = import_extra("sklearn.base", "scikit-learn").clone
        try:
            unfitted = self._clone(estimator)
        except TypeError as error:
            raise InputError(
                "classifier takes a scikit-learn estimator, such as RandomForestClassifier(), not "
                f"{estimator!r}."
            ) from error
        self._description, settings = " ".join(repr(unfitted).split()), unfitted.get_params()
        seeds = [name for name in settings if name.endswith("random_state")]
        self._unfitted = unfitted.set_params(
            **{name: 0 for name in seeds if settings[name] is None}
        )
        self._fits: dict[str, Any] = {}  # a rule is fitted once, however often it is applied

    def fit(self, frame: Any, labels: IntArray) -> Any:
        import joblib

        if (key := joblib.hash((frame.to_numpy(), labels))) not in self._fits:
            try:
                fit = self._clone(self._unfitted).fit(frame, labels)
                fit.predict(frame[:1])  # neighbours are counted only now
            except ValueError as error:
                raise InputError(
                    f"The classifier could not be fitted to {len(labels):,} of the labelled rows. "
                    f"Label more, or change its settings. It said: {error}"
                ) from error
            self._fits[key] = fit
        return self._fits[key]

    def __repr__(self) -> str:
        return self._description


class CrossFitted(Classifier):
    def __init__(
        self,
        groups: Sequence[Distribution],
        columns: Sequence[int],
        learner: Learner,
        names: Sequence[str],
    ) -> None:
        """``names`` are those of the columns, by which a pipeline may pick them."""
        super().__init__(groups, columns)
        self._learner, self._names = learner, list(names)
        if (n_rows := sum(group.size for group in groups)) > MAX_CROSS_FITTED:
            raise InputError(
                f"classifier takes up to {MAX_CROSS_FITTED:,} labelled rows, not {n_rows:,}. Give "
                "its held-out probabilities as the columns."
            )
        table = np.concatenate([as_table(group.values) for group in groups])
        lengths = [len(group.values) for group in groups]
        starts = np.cumsum([0, *lengths])
        rows, units = map(np.concatenate, zip(*map(_observations, groups, starts), strict=True))
        group = np.arange(len(groups)).repeat(lengths)[rows]
        folds = _folds(group, units, rows)
        self._fits, held_out = self._cross_fit(table[rows], group, folds)
        # Tied observations lie in different folds, so each row gets five of its own, evenly spaced.
        counts = np.bincount(rows)
        places = counts.cumsum() - np.ceil(np.outer(np.arange(_N_FOLDS) + 0.5, counts) / _N_FOLDS)
        outputs = held_out[np.lexsort([folds, rows])[places.astype(int)]]
        scored, means = [*map(copy.copy, groups)], outputs.mean(axis=0)
        for distribution, values in zip(scored, np.split(means, starts[1:-1]), strict=True):
            distribution.values = values
        calibration = self._calibration = Regression(scored, range(len(groups) - 1), is_linear=True)
        by_fold = np.array([*map(calibration.probabilities, outputs)])
        overfit = np.hstack(calibration.labelled) / calibration.probabilities(means).clip(1e-300)
        by_fold = by_fold * overfit + 1e-300
        self._labelled = np.split(by_fold / by_fold.sum(axis=1, keepdims=True), starts[1:-1], 2)
        self.is_informed, self.instability = calibration.is_informed, self._instability()

    def _instability(self) -> float:
        """If one row sways another's score, that one sways it back, and their errors go together.

        That can double the variance, as for nearest neighbours. How far a row sways its own score
        shows how much of it applies.
        """
        swayed = spread = 0.0
        for group, held_out in zip(self.groups, self.labelled, strict=True):
            mean = held_out @ group.counts / group.counts.sum()
            gaps = (self.probabilities(group.values) - held_out) * _N_FOLDS / (_N_FOLDS - 1)
            swayed += np.sum(gaps**2 @ group.counts)
            spread += np.sum((held_out - mean[:, None]) ** 2 @ group.counts)
        return min(swayed / (spread + 1e-12), 1.0)

    def probabilities(self, values: FloatArray) -> FloatArray:
        return self.by_fold(values).mean(axis=0)

    def by_fold(self, values: FloatArray) -> FloatArray:
        outputs = (self._outputs(fit, as_table(values)) for fit in self._fits)
        return np.array([*map(self._calibration.probabilities, outputs)])

    @property
    def labelled(self) -> list[FloatArray]:
        return [each.mean(axis=0) for each in self._labelled]

    @property
    def labelled_by_fold(self) -> list[FloatArray]:
        return self._labelled

    @property
    def held_out(self) -> list[FloatArray]:
        return self._calibration.held_out

    def leaving_out(
        self, table: FloatArray, group: IntArray, counts: FloatArray, units: IntArray
    ) -> FloatArray:
        folds = _folds(group, units, np.arange(len(table)))
        return self._calibration.probabilities(self._cross_fit(table, group, folds)[1])

    def _cross_fit(
        self, table: FloatArray, group: IntArray, folds: IntArray
    ) -> tuple[list[Any], FloatArray]:
        """The fits, and each row's outputs from the one that left its fold out."""
        fits = []
        held_out = np.empty((len(table), len(self.groups) - 1))
        for fold in np.unique(folds):
            is_out = folds == fold
            if len(np.unique(group[~is_out])) < len(self.groups):
                raise InputError(
                    "To cross-fit a classifier, each group needs labelled rows in every fit, and "
                    "so from several clusters or batches. Label more, or leave classifier out."
                )
            fits.append(self._learner.fit(self._frame(table[~is_out]), group[~is_out]))
            held_out[is_out] = self._outputs(fits[-1], table[is_out])
        return fits, held_out

    def _outputs(self, fit: Any, table: FloatArray) -> FloatArray:
        """By row: contrasts between the groups, on the scale of log odds where there are any."""
        frame, n_groups = self._frame(table), len(self.groups)
        if hasattr(fit, "predict_proba"):
            outputs = np.log(np.nan_to_num(fit.predict_proba(frame)) + _LEAST_PROBABILITY)
        elif hasattr(fit, "decision_function"):
            outputs = fit.decision_function(frame)
        else:
            outputs = np.asarray(fit.predict(frame)).round()[:, None] == np.arange(n_groups)
        if outputs.ndim == 1:
            outputs = np.column_stack([-outputs, outputs])
        if outputs.shape[1] != n_groups:
            raise InputError("The classifier must give one output for each group. Choose another.")
        return outputs @ contrasts(n_groups)

    def _frame(self, table: FloatArray) -> Any:
        import pandas as pd

        return pd.DataFrame(table, columns=self._names)


def _observations(group: Distribution, start: int) -> tuple[IntArray, np.ndarray]:
    """Each observation's row among those of all the groups, and the name of its unit."""
    sample = group.sample
    if group.is_censored:
        rows = np.arange(len(group.values)).repeat(np.maximum(group.counts.round(), 1).astype(int))
    else:
        rows = cell_rows(sample).repeat(cell_counts(sample))
        if cells := sample.clusters:
            return start + rows, cells.labels[cells.cluster].repeat(cells.counts)
    return start + rows, np.strings.add(f"\n{start} ", np.arange(len(rows)).astype(str))


def _folds(group: IntArray, units: np.ndarray, rows: IntArray) -> IntArray:
    """Units are dealt in turn, so that each fold has its part of every group and of any big tie."""
    _, first, unit = np.unique(units, return_index=True, return_inverse=True)
    tie = np.where(np.bincount(rows)[rows] >= _N_FOLDS, rows, -1)[first]
    order = np.lexsort([np.random.default_rng(0).permutation(len(first)), tie, group[first]])
    return (order.argsort() % _N_FOLDS)[unit]
