"""The joint posterior of every mixture's shares, as a function of standard normal numbers."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.data.censoring import Range, comparable_ranges
from bayesmix.data.sample import Sample
from bayesmix.data.turnbull import Distribution
from bayesmix.share.equation import Equation, Part
from bayesmix.share.means import matrix_power
from bayesmix.share.normals import N_DRAWS, Normals, fixed_normals
from bayesmix.share.patterns import Classifiers, strata
from bayesmix.share.shared_clusters import between_mixtures
from bayesmix.share.shared_labels import loadings
from bayesmix.share.simplex import Solution, project
from bayesmix.share.units import effective_size

# A mixture whose mean lies beyond a group's is moved back until this part of the draws is inside.
# Otherwise the posterior would shrink to a point just where the data fit worst.
_KEPT_INSIDE = 0.12
# A stratum's share may be this far below 0 before the strata are pooled. Cutting at 0 would add up
# their upward errors, and with no cut a stratum that says nothing would swamp the others.
_SLACK = 0.25


class Draws(NamedTuple):
    """By mixture, group and draw."""

    shares: FloatArray
    loose: FloatArray  # free to go a little below 0, since cutting there shrinks a difference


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
        # Those of the range with most weight.
        self.strata = [p.equation for p in self.parts[: 1 + max(p.stratum for p in self.parts)]]
        self.estimate = project(self._pooled([p.equation.plug_in for p in self.parts]))[:, 0]
        self._size = effective_size(mixture)

    @property
    def n_normals(self) -> int:
        """One vector for each stratum, and with several, one for the error of their sizes."""
        return len(self.strata) + (len(self.strata) > 1)

    def solution(self, groups: FloatArray, own: FloatArray) -> Solution:
        pooled = self._pooled([p.equation.solution(groups, own[p.stratum]) for p in self.parts])
        if len(self.strata) == 1:
            return pooled
        gaps = np.array([(s.estimate - self.estimate) * s.fraction**0.5 for s in self.strata])
        error = matrix_power(gaps.T @ gaps / self._size, 0.5) @ own[-1]
        return pooled._replace(shares=pooled.shares + error)

    def pull(self, shares: FloatArray) -> FloatArray:
        """The shift that brings enough of these draws of each share up to 0."""
        n_inside = int(N_DRAWS * _KEPT_INSIDE)
        if ((shares > 0).sum(axis=1) >= n_inside).all():
            return np.zeros((len(shares), 1))
        short = np.maximum(-np.partition(shares, -n_inside, axis=1)[:, -n_inside], 0)
        givers = (self.estimate + 1e-9) * (short == 0)
        return (short - short.sum() * givers / max(givers.sum(), 1e-300))[:, None]

    def _pooled(self, solutions: Sequence[Solution]) -> Solution:
        if len(solutions) == 1:
            return solutions[0]
        pairs = [(part.weight, each) for part, each in zip(self.parts, solutions, strict=True)]
        return Solution(
            np.sum([weight * project(each, -_SLACK) for weight, each in pairs], axis=0),
            np.sum([weight**2 * each.covariance for weight, each in pairs], axis=0),
        )


class Posterior:
    """All mixtures share the draws of the groups, so their common error is counted once."""

    def __init__(
        self,
        groups: Sequence[Sample],
        mixtures: Sequence[Sample],
        *,
        prior_weight: float,
        with_ranks: bool = True,
    ) -> None:
        @cache
        def classifiers(within: Range) -> Classifiers:
            return Classifiers([within.tie(group) for group in groups], with_ranks=with_ranks)

        self.mixtures = [MixturePosterior(groups, z, classifiers, prior_weight) for z in mixtures]
        self._starts = np.cumsum([0, *(mixture.n_normals for mixture in self.mixtures)])
        self._loadings = loadings(groups, [mixture.parts for mixture in self.mixtures])
        self.normals = fixed_normals(len(groups), self._loadings.shape[1], int(self._starts[-1]))

    def draws(self) -> Draws:
        normals, shares, loose = self._mixed(self.normals), [], []
        for place, mixture in enumerate(self.mixtures):
            solution = mixture.solution(*self._own(normals, place))
            solution = solution._replace(shares=solution.shares + mixture.pull(solution.shares))
            shares.append(project(solution))
            loose.append(project(solution, -_SLACK) if self.mixtures[1:] else shares[-1])
        return Draws(np.array(shares), np.array(loose))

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
