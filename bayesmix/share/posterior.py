"""The joint posterior of every mixture's shares, as a function of standard normal numbers."""

import copy
from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial

import numpy as np

from bayesmix.core.arrays import FloatArray, matrix_power
from bayesmix.data.censoring import Range, comparable_ranges
from bayesmix.data.sample import Sample, total_weight
from bayesmix.data.turnbull import Distribution
from bayesmix.data.units import effective_size
from bayesmix.share.classifier import Classifier, Fitter
from bayesmix.share.equation import Equation, Part
from bayesmix.share.findings import Draws
from bayesmix.share.normals import Normals, fixed_normals
from bayesmix.share.patterns import Classifiers, strata
from bayesmix.share.shared_clusters import between_mixtures
from bayesmix.share.shared_labels import loadings
from bayesmix.share.simplex import Solution, project, pull

# A stratum's share may be this far below 0 before the strata are pooled. Cutting at 0 would add up
# their upward errors, and with no cut a stratum that says nothing would swamp the others.
_SLACK = 0.25
# The same for a mixture's share in a sum. Hundreds may be added, so the cut must be rare.
_SLACK_IN_SUMS = 2.0


class MixturePosterior:
    """A mixture is compared with the groups in its own ranges, whatever limits the others had."""

    def __init__(
        self,
        groups: Sequence[Sample],
        mixture: Sample,
        classifiers: Callable[[Range], Classifiers],
        prior_weight: float,
    ) -> None:
        ranges = comparable_ranges(groups, mixture)
        self.parts: list[Part] = []
        for within in sorted(ranges, key=ranges.__getitem__, reverse=True):
            tied, fitted = Distribution(within.tie(mixture)), classifiers(within)
            for number, patterns in enumerate(strata(fitted.patterns(tied.values), tied.counts)):
                equation = Equation(fitted, tied, patterns, prior_weight)
                self.parts.append(Part(ranges[within] * equation.fraction, number, equation))
        self._size = effective_size(mixture)
        self.estimate = project(self._plug_in)[:, 0]

    def changed(self, change: Callable[[Equation], Equation]) -> "MixturePosterior":
        other = copy.copy(self)
        other.parts = [part._replace(equation=change(part.equation)) for part in self.parts]
        other.estimate = project(other._plug_in)[:, 0]  # noqa: SLF001
        return other

    @property
    def strata(self) -> list[Equation]:
        """Those of the range with most weight."""
        return [p.equation for p in self.parts[: 1 + max(p.stratum for p in self.parts)]]

    @property
    def loose_estimate(self) -> FloatArray:
        return project(self._plug_in, -_SLACK_IN_SUMS)[:, 0]

    def estimates_after(self, changes: Sequence[FloatArray]) -> FloatArray:
        """By group and case, if each part's M changed in these ways."""
        pairs = zip(self.parts, changes, strict=True)
        return project(self._pooled([part.equation.plug_in_after(own) for part, own in pairs]))

    @property
    def _plug_in(self) -> Solution:
        return self._pooled([part.equation.plug_in for part in self.parts])

    @property
    def n_normals(self) -> int:
        """One vector for each stratum, and with several, one for the error of their sizes."""
        return len(self.strata) + (len(self.strata) > 1)

    def solution(self, groups: FloatArray, own: FloatArray, of_prior: float = 1.0) -> Solution:
        pooled = self._pooled(
            [p.equation.solution(groups, own[p.stratum], of_prior) for p in self.parts]
        )
        if len(self.strata) == 1:
            return pooled
        gaps = np.array([(s.estimate - self.estimate) * s.fraction**0.5 for s in self.strata])
        error = matrix_power(gaps.T @ gaps / self._size, 0.5) @ own[-1]
        return pooled._replace(shares=pooled.shares + error)

    def _pooled(self, solutions: Sequence[Solution]) -> Solution:
        if len(solutions) == 1:
            return solutions[0]
        pairs = [(part.weight, each) for part, each in zip(self.parts, solutions, strict=True)]
        return Solution(
            np.sum([weight * project(each, -_SLACK) for weight, each in pairs], axis=0),
            np.sum([weight**2 * each.covariance for weight, each in pairs], axis=0),
        )


class Posterior:
    """All mixtures share the draws of the groups, so their common error is counted once.

    ``whole`` is the weight of all the mixtures that sums will be taken over, if there are others.
    """

    def __init__(
        self,
        groups: Sequence[Sample],
        mixtures: Sequence[Sample],
        *,
        prior_weight: float,
        fit: Fitter = Classifier,
        whole: float | None = None,
    ) -> None:
        @cache
        def classifiers(within: Range) -> Classifiers:
            return Classifiers([within.tie(group) for group in groups], fit)

        self.of = partial(
            MixturePosterior, groups, classifiers=classifiers, prior_weight=prior_weight
        )
        self.mixtures = [*map(self.of, mixtures)]
        weights = np.array([total_weight(mixture) for mixture in mixtures])
        self._fractions = weights / (whole or weights.sum())
        self._starts = np.cumsum([0, *(mixture.n_normals for mixture in self.mixtures)])
        self._loadings = loadings(groups, [mixture.parts for mixture in self.mixtures])
        self.normals = fixed_normals(len(groups), self._loadings.shape[1], int(self._starts[-1]))

    def draws(self) -> Draws:
        each = [self.draws_of(place, mixture) for place, mixture in enumerate(self.mixtures)]
        return Draws(*map(np.array, zip(*each, strict=True)))

    def draws_of(self, place: int, mixture: MixturePosterior) -> Draws:
        """Of the mixture at that place, or of a changed form of it."""
        own, fraction = self._own(self._joint_normals, place), self._fractions[place]
        solution = mixture.solution(*own)
        shift = pull(solution.shares, mixture.estimate)
        shares = project(solution._replace(shares=solution.shares + shift))
        is_whole = fraction == 1
        return Draws(
            shares,
            shares if is_whole else project(mixture.solution(*own, fraction), -_SLACK_IN_SUMS),
        )

    def unprojected(self, normals: Normals) -> FloatArray:
        mixed = self._mixed(normals)
        return np.array(
            [m.solution(*self._own(mixed, j)).shares for j, m in enumerate(self.mixtures)]
        )

    def log_volumes(self, normals: Normals) -> FloatArray:
        """For each mixture and draw, the log of |det M| in its largest stratum."""
        means = (
            m.strata[0].group_means(self._own(normals, j)[0]) for j, m in enumerate(self.mixtures)
        )
        return np.array([np.linalg.slogdet(np.moveaxis(each, -1, 0))[1] for each in means])

    def _own(self, normals: Normals, place: int) -> tuple[FloatArray, FloatArray]:
        """One mixture's normals: those of the groups, and its own."""
        start, stop = self._starts[place : place + 2]
        groups = np.einsum("fk,fkpa->kpa", self._loadings[place], normals.groups)
        return groups, normals.mixtures[start:stop]

    def _mixed(self, normals: Normals) -> Normals:
        if self._mixing is None:
            return normals
        places, matrix = self._mixing
        mixtures = normals.mixtures.copy()
        stacked = mixtures[places].reshape(len(matrix), -1)
        mixtures[places] = (matrix @ stacked).reshape(len(places), *mixtures.shape[1:])
        return normals._replace(mixtures=mixtures)

    @cached_property
    def _joint_normals(self) -> Normals:
        return self._mixed(self.normals)

    @cached_property
    def _mixing(self) -> tuple[list[int], FloatArray] | None:
        """The normals of strata that may share clusters, and the matrix that correlates them."""
        found = {
            int(start) + number: equation.dependence
            for start, mixture in zip(self._starts, self.mixtures, strict=False)
            for number, equation in enumerate(mixture.strata)
            if equation.dependence
        }
        matrix = between_mixtures([*found.values()]) if len(found) > 1 else None
        return None if matrix is None else ([*found], matrix)
