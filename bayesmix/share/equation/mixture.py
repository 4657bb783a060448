"""One mixture's shares, pooled over its missingness patterns and its ranges between limits."""

import copy
from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from bayesmix.core.arrays import FloatArray, matrix_power
from bayesmix.data.censoring import Range, comparable_ranges
from bayesmix.data.sample import Sample
from bayesmix.data.turnbull import Distribution
from bayesmix.data.units import effective_size
from bayesmix.share.equation.stratum import Equation, Term
from bayesmix.share.posterior.normals import Shifts
from bayesmix.share.posterior.simplex import Solution, project
from bayesmix.share.score.classifier import Score
from bayesmix.share.score.missing_patterns import Classifiers, strata

# A stratum's share may be this far below 0 before the strata are pooled. Cutting at 0 would add up
# their upward errors, and with no cut a stratum that says nothing would swamp the others.
_SLACK = 0.25
# The same for a mixture's share in a sum. Hundreds may be added, so the cut must be rare.
SLACK_IN_SUMS = 2.0

Change = Callable[[Equation], Equation]


class MixtureEquations:
    """A mixture is compared with the groups in its own ranges, whatever limits the others had."""

    def __init__(
        self,
        groups: Sequence[Sample],
        mixture: Sample,
        classifiers: Callable[[Range], Classifiers],
        prior_weight: float,
    ) -> None:
        ranges = comparable_ranges(groups, mixture)
        self.terms: list[Term] = []
        for within in sorted(ranges, key=ranges.__getitem__, reverse=True):
            tied, fitted = Distribution(within.tie(mixture)), classifiers(within)
            for number, patterns in enumerate(strata(fitted.patterns(tied.values), tied.counts)):
                equation = Equation(fitted, tied, patterns, prior_weight)
                self.terms.append(Term(ranges[within] * equation.fraction, number, equation))
        self._size = effective_size(mixture)
        self.estimate = project(self.plug_in)[:, 0]

    def changed(self, change: Change) -> "MixtureEquations":
        other = copy.copy(self)
        other.terms = [term._replace(equation=change(term.equation)) for term in self.terms]
        other.estimate = project(other.plug_in)[:, 0]
        return other

    @property
    def strata(self) -> list[Equation]:
        """Those of the range with most weight."""
        n_strata = 1 + max(term.stratum for term in self.terms)
        return [term.equation for term in self.terms[:n_strata]]

    @property
    def plug_in(self) -> Solution:
        return self._pooled([term.equation.plug_in for term in self.terms])

    @property
    def unconstrained_estimate(self) -> FloatArray:
        return project(self.plug_in, -SLACK_IN_SUMS)[:, 0]

    def estimates_after(self, changes: Sequence[FloatArray]) -> FloatArray:
        """By group and case, if each term's M changed in these ways."""
        pairs = zip(self.terms, changes, strict=True)
        return project(self._pooled([term.equation.plug_in_after(each) for term, each in pairs]))

    @property
    def n_normals(self) -> int:
        """One vector for each stratum, and with several, one for the error of their sizes."""
        return len(self.strata) + (len(self.strata) > 1)

    def solution(
        self, groups: FloatArray, mixture: FloatArray, shifts: Shifts, of_prior: float = 1.0
    ) -> Solution:
        """From normals, as in `Equation.solution`."""
        pooled = self._pooled(
            [t.equation.solution(groups, mixture[t.stratum], shifts, of_prior) for t in self.terms]
        )
        if len(self.strata) == 1:
            return pooled
        gaps = np.array([(s.estimate - self.estimate) * s.fraction**0.5 for s in self.strata])
        error = matrix_power(gaps.T @ gaps / self._size, 0.5) @ mixture[-1]
        return pooled._replace(shares=pooled.shares + error)

    def _pooled(self, solutions: Sequence[Solution]) -> Solution:
        if len(solutions) == 1:
            return solutions[0]
        pairs = [(term.weight, each) for term, each in zip(self.terms, solutions, strict=True)]
        return Solution(
            np.sum([weight * project(each, -_SLACK) for weight, each in pairs], axis=0),
            np.sum([weight**2 * each.covariance for weight, each in pairs], axis=0),
        )


def equations_beside(
    groups: Sequence[Sample], score: Score, prior_weight: float
) -> Callable[[Sample], MixtureEquations]:
    """What gives any mixture its equations. Each classifier is fitted once for them all."""

    @cache
    def classifiers(within: Range) -> Classifiers:
        return Classifiers([within.tie(group) for group in groups], score)

    return partial(MixtureEquations, groups, classifiers=classifiers, prior_weight=prior_weight)
