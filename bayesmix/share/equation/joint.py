"""Every mixture's shares as one function of standard normal numbers, before any constraint."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.data.sample import Sample
from bayesmix.share.draws import GroupDraws
from bayesmix.share.equation.mixture import SLACK_IN_SUMS, MixtureEquations
from bayesmix.share.equation.shared_labels import loadings
from bayesmix.share.equation.stratum import Equation
from bayesmix.share.posterior.dependence import between_mixtures
from bayesmix.share.posterior.normals import Normals, Shifts, fixed_normals
from bayesmix.share.posterior.simplex import boundary_shift, project


class JointEquations:
    """All mixtures share the draws of the groups, so their common error is counted once."""

    def __init__(
        self, groups: Sequence[Sample], mixtures: Sequence[MixtureEquations], shifts: Shifts
    ) -> None:
        self.mixtures = mixtures
        self._starts = np.cumsum([0, *(mixture.n_normals for mixture in mixtures)])
        self._loadings = loadings(groups, [mixture.terms for mixture in mixtures])
        normals = fixed_normals(len(groups), self._loadings.shape[1], int(self._starts[-1]))
        self.normals = normals._replace(shifts=shifts)

    def projected(self, place: int, mixture: MixtureEquations, fraction: float) -> GroupDraws:
        """Of the mixture at that place, or a changed form of it. It is this part of any sum."""
        normals = self._normals_of(self._correlated_normals, place)
        solution = mixture.solution(*normals)
        shift = boundary_shift(solution.shares, mixture.estimate)
        shares = project(solution._replace(shares=solution.shares + shift))
        if fraction == 1:
            return GroupDraws(shares, shares)
        return GroupDraws(shares, project(mixture.solution(*normals, fraction), -SLACK_IN_SUMS))

    def unprojected(self, normals: Normals) -> FloatArray:
        """By mixture, group and draw."""
        normals = self._correlated(normals)
        each = enumerate(self.mixtures)
        return np.array([m.solution(*self._normals_of(normals, j)).shares for j, m in each])

    def group_means(self, place: int, equation: Equation) -> FloatArray:
        """Draws of M, for an equation of the mixture at that place."""
        return equation.group_means(self._normals_of(self.normals, place)[0], self.normals.shifts)

    def log_jacobians(self, normals: Normals) -> FloatArray:
        """For each mixture and draw, the log of |det M| in its largest stratum."""
        means = (
            mixture.strata[0].group_means(self._normals_of(normals, j)[0], normals.shifts)
            for j, mixture in enumerate(self.mixtures)
        )
        return np.array([np.linalg.slogdet(np.moveaxis(each, -1, 0))[1] for each in means])

    def _normals_of(self, normals: Normals, place: int) -> tuple[FloatArray, FloatArray, Shifts]:
        start, stop = self._starts[place : place + 2]
        groups = np.einsum("fk,fkpa->kpa", self._loadings[place], normals.groups)
        return groups, normals.mixtures[start:stop], normals.shifts

    def _correlated(self, normals: Normals) -> Normals:
        if self._mixing is None:
            return normals
        places, matrix = self._mixing
        mixtures = normals.mixtures.copy()
        stacked = mixtures[places].reshape(len(matrix), -1)
        mixtures[places] = (matrix @ stacked).reshape(len(places), *mixtures.shape[1:])
        return normals._replace(mixtures=mixtures)

    @cached_property
    def _correlated_normals(self) -> Normals:
        return self._correlated(self.normals)

    @cached_property
    def _mixing(self) -> tuple[list[int], FloatArray] | None:
        """The normals of strata that may share clusters, and the matrix that correlates them."""
        by_place = {
            int(start) + number: equation.dependence
            for start, mixture in zip(self._starts, self.mixtures, strict=False)
            for number, equation in enumerate(mixture.strata)
            if equation.dependence
        }
        matrix = between_mixtures([*by_place.values()]) if len(by_place) > 1 else None
        return None if matrix is None else ([*by_place], matrix)
