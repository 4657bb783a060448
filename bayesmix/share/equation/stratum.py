"""Mᵀλ = m for one stratum of one mixture, under the score with least variance at its shares."""

import copy
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import BoolArray, FloatArray
from bayesmix.data.sample import as_table, take_rows, total_weight
from bayesmix.data.turnbull import Distribution
from bayesmix.data.units import effective_size
from bayesmix.share.posterior.dependence import Dependence
from bayesmix.share.posterior.means import Means, Scored, mean_score
from bayesmix.share.posterior.normals import Shifts
from bayesmix.share.posterior.simplex import Solution, project, solve
from bayesmix.share.score.missing_patterns import Classifiers, Pattern
from bayesmix.share.score.transform import minimum_variance_odds, scores


class Departure(NamedTuple):
    """How M in the mixture, with its batch and covariates, departs from that of the labelled rows.

    Groups come first. ``draw`` is also given the draws' errors in the labelled rows' own means.
    """

    weight: FloatArray  # how far the batch's own labelled rows take the place of all
    expected: FloatArray
    draw: Callable[[Shifts, FloatArray], FloatArray]


class Counted(NamedTuple):
    """Of some rows, by group."""

    mean: FloatArray  # the shares that they would give by themselves, before any cut at 0
    sd: FloatArray  # how far that varies among them
    probability: FloatArray  # the classifier's, with all groups equally common


class Equation:
    """``prior_weight`` is the number of observations imagined at each corner of the mixture."""

    def __init__(
        self,
        classifiers: Classifiers,
        mixture: Distribution,
        patterns: Sequence[Pattern],
        prior_weight: float,
    ) -> None:
        rows = np.any([pattern.rows for pattern in patterns], axis=0)
        self.mixture = mixture if rows.all() else Distribution(take_rows(mixture.sample, rows))
        self.patterns = [Pattern(each.classifier, each.rows[rows]) for each in patterns]
        self._classifiers = classifiers
        self.fraction = total_weight(self.mixture.sample) / total_weight(mixture.sample)
        self.weights = [
            self.mixture.counts[p.rows].sum() / self.mixture.size for p in self.patterns
        ]
        probabilities = [
            [*classifier.labelled_by_fold, classifier.by_fold(_taken(self.mixture.values, rows))]
            for classifier, rows in self.patterns
        ]
        overfit = np.dot(self.weights, [(c.selection, c.instability) for c, _ in patterns]).tolist()
        even = self._scored(
            [scores(each, np.ones(len(classifiers.groups))) for each in probabilities]
        )
        pilot = _rough_shares(np.array([mean_score(each) for each in even]))
        self.odds = minimum_variance_odds(
            pilot, np.array([effective_size(each.sample) for each in even])
        )
        del even  # for a large mixture, this is much of the memory
        by_pattern = [scores(each, self.odds) for each in probabilities]
        self._labelled = [each[:-1] for each in by_pattern]
        self.means = Means(self._scored(by_pattern), prior_weight * self.fraction, *overfit)
        self._noise = np.einsum(
            "s,sij->ij", np.append(pilot**2, 1), self.means.posterior.covariance
        )
        self.departure: Departure | None = None

    @cached_property
    def plug_in(self) -> Solution:
        return self.plug_in_after(np.zeros((1, 1, 1)))

    @cached_property
    def estimate(self) -> FloatArray:
        return project(self.plug_in)[:, 0]

    @cached_property
    def gain(self) -> FloatArray:
        """What turns a change in the mixture's mean score into one in the shares."""
        observed = self.means.observed[:-1]
        return np.linalg.pinv((observed - observed.mean(axis=0)).T, 1e-9)

    def plug_in_after(self, changes: FloatArray) -> Solution:
        """The solution at the observed means, with each of these changes in M."""
        observed = self.means.observed[:, :, None]
        groups = observed[:-1] + changes + (self.departure.expected if self.departure else 0)
        return solve(groups, observed[-1].repeat(groups.shape[-1], axis=1), self._noise)

    def counted(self, rows: BoolArray) -> Counted:
        """How these values of the mixture enter the shares."""
        centre, sums = self.means.observed[:-1].mean(axis=0), np.zeros((3, len(self.odds)))
        weights = self.mixture.counts * rows / (self.mixture.counts @ rows + 1e-300)
        for number, pattern in enumerate(self.patterns):
            if (in_pattern := pattern.rows & rows).any():
                probabilities = pattern.classifier.probabilities(self.mixture.values[in_pattern])
                moves = self.gain @ (self.score_of(number, probabilities) - centre[:, None])
                sums += np.array([moves, moves**2, probabilities]) @ weights[in_pattern]
        mean, squares, probabilities = sums
        return Counted(1 / len(centre) + mean, np.sqrt((squares - mean**2).clip(0)), probabilities)

    def score(self, pattern: int, values: FloatArray) -> FloatArray:
        """Of any rows that have that pattern's columns."""
        return self.score_of(pattern, self.patterns[pattern].classifier.by_fold(values))

    def score_of(self, pattern: int, probabilities: FloatArray) -> FloatArray:
        labelled = self.patterns[pattern].classifier.labelled_by_fold
        return scores([*labelled, probabilities], self.odds)[-1]

    def drifted(self, shifts: FloatArray) -> "Equation":
        """With the same score, if each group's values were greater by its row of ``shifts``."""

        def moved(pattern: int, group: int) -> FloatArray:
            table = as_table(self.patterns[pattern].classifier.groups[group].values)
            change = self.score(pattern, table + shifts[group]) - self.score(pattern, table)
            return self._labelled[pattern][group] + change

        by_pattern = [[moved(p, k) for k in range(len(shifts))] for p in range(len(self.patterns))]
        return self._with(means=self.means.with_groups(self._scored_groups(by_pattern)))

    def departing(self, departure: Departure | None) -> "Equation":
        return self._with(departure=departure)

    def _with(self, **changed: object) -> "Equation":
        other = copy.copy(self)
        for name in ("plug_in", "estimate", "gain"):
            vars(other).pop(name, None)
        vars(other).update(changed)
        return other

    @cached_property
    def dependence(self) -> Dependence | None:
        return Dependence(self.means) if any(self.means.errors) else None

    def group_means(self, groups: FloatArray, shifts: Shifts) -> FloatArray:
        """Draws of M, from the normals of the groups and of any random shift."""
        if self.dependence:
            groups = self.dependence.of_groups(groups)
        draws = self.means.posterior.draw(slice(-1), groups)
        if self.departure is None:
            return draws
        (weight, _, draw), observed = self.departure, self.means.observed[:-1, :, None]
        return (1 - weight) * draws + weight * observed + draw(shifts, draws - observed)

    def solution(
        self, groups: FloatArray, mixture: FloatArray, shifts: Shifts, of_prior: float = 1.0
    ) -> Solution:
        """Draws of the shares before projection, from the normals of the samples and shifts.

        The mixture has this part of its prior.
        """
        if self.dependence:
            mixture = self.dependence.of_mixture(groups, mixture)
        means = self.means.posterior if of_prior == 1 else self.means.of_mixture(of_prior)
        mean = means.draw(slice(-1, None), mixture[None])[0]
        return solve(self.group_means(groups, shifts), mean, self._noise)

    def compared(self) -> tuple[list[Distribution], list[int]]:
        """The groups and then the mixture, and the columns that all their rows have."""
        if len(self.patterns) == 1:
            classifier = self.patterns[0].classifier
            return [*classifier.groups, self.mixture], classifier.columns
        columns = sorted(set.intersection(*({*p.classifier.columns} for p in self.patterns)))
        return [*self._classifiers.groups_with(columns), self.mixture], columns

    def _scored(self, by_pattern: list[list[FloatArray]]) -> list[Scored]:
        if len(by_pattern) == 1:
            in_mixture = self.mixture.row_scores(by_pattern[0][-1])
        else:
            in_mixture = np.empty((len(self._classifiers.groups), len(self.mixture.values)))
            for pattern, each in zip(self.patterns, by_pattern, strict=True):
                in_mixture[:, pattern.rows] = each[-1]
        return [*self._scored_groups(by_pattern), Scored(self.mixture.sample, in_mixture)]

    def _scored_groups(self, by_pattern: list[list[FloatArray]]) -> list[Scored]:
        if len(by_pattern) == 1:
            pairs = zip(self.patterns[0].classifier.groups, by_pattern[0], strict=False)
            return [Scored(group.sample, group.row_scores(score)) for group, score in pairs]
        masks = [self._classifiers.rows_with(p.classifier.columns) for p in self.patterns]
        return [
            self._over_patterns(k, [rows[k] for rows in masks], [each[k] for each in by_pattern])
            for k in range(len(self._classifiers.groups))
        ]

    def _over_patterns(
        self, group: int, masks: list[BoolArray], by_pattern: list[FloatArray]
    ) -> Scored:
        """A group's mean over the mixture's patterns, with each row's influence as its score."""
        used = np.any(masks, axis=0)
        sample = take_rows(self._classifiers.groups[group], used)
        influence = np.zeros((len(self._classifiers.groups), len(sample.counts)))
        for pattern, weight, rows, score in zip(
            self.patterns, self.weights, masks, by_pattern, strict=True
        ):
            masked = pattern.classifier.groups[group].sample
            mean = mean_score(Scored(masked, score))[:, None]
            scale = total_weight(sample) / total_weight(masked)
            influence += weight * mean
            influence[:, rows[used]] += weight * (score - mean) * scale
        return Scored(sample, influence)


class Term(NamedTuple):
    """One of the equations that a mixture's shares are the weighted mean of."""

    weight: float
    stratum: int
    equation: Equation


def _rough_shares(means: FloatArray) -> FloatArray:
    """From the groups' mean scores and then the mixture's."""
    centred = means - means[:-1].mean(axis=0)
    gram = centred[:-1] @ centred[:-1].T + 1e-9 * np.eye(len(means) - 1)
    shares = (np.linalg.solve(gram, centred[:-1] @ centred[-1]) + 1 / len(gram)).clip(0)
    return shares / shares.sum()


def _taken(values: FloatArray, rows: BoolArray) -> FloatArray:
    return values if rows.all() else values[rows]
