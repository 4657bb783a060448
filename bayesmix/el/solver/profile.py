"""Likelihood-ratio curves and the intervals that they give."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from bayesmix.core.arrays import FloatArray
from bayesmix.el.solver.problem import Hold, Solution
from bayesmix.el.solver.search import Search

_T = TypeVar("_T")
_MAX_SLOPE = 1e6  # on the standardised scale; an interval that reaches it is unbounded


class Interval(NamedTuple):
    """The hull of the values that a likelihood-ratio test keeps."""

    low: float
    high: float
    has_gaps: bool


@functools.lru_cache(maxsize=64)
def chi2_cutoff(level: float, df: int = 1) -> float:
    from scipy.special import chdtri

    return float(chdtri(df, 1 - level))


def chi2_tail(statistic: float, df: int = 1) -> float:
    from scipy.special import chdtrc

    return float(chdtrc(df, max(statistic, 0.0)))


class Profile:
    """R(value) = 2·(maximum − maximum with one coordinate held at the value) / inflation."""

    def __init__(self, search: Search, coordinate: int, *, is_share: bool = True) -> None:
        self.search, self._coordinate = search, coordinate
        self._is_share = is_share
        self._limit = (0.0, 1.0) if is_share else (-_MAX_SLOPE, _MAX_SLOPE)
        if not is_share and len(search.problem.design) > 2:
            # Steps of several terms cannot be listed, so a very steep slope stands in for them.
            bound = 100 * (1 + float(np.abs(search.best.point).max()))
            self._limit = (-bound, bound)

    def solution(self, value: float, near: Solution | None = None) -> Solution:
        return self.search.held(Hold(self._coordinate, float(value)), near or self.search.best)

    def ratio(self, solution: Solution) -> float:
        """R at a held solution. One that beats the fit makes the search refit from it."""
        if solution.value > self.search.best.value + 1e-6 + 10 * self.search.problem.noise:
            self.search.refit_from(solution)
        return (
            max(2 * (self.search.best.value - solution.value), 0.0) / self.search.problem.inflation
        )

    def curve(self, values: ArrayLike) -> FloatArray:
        grid = np.asarray(values, dtype=float)
        ratios, near = [], None
        for value in grid.ravel():
            near = self.solution(value, near)
            ratios.append(self.ratio(near))
        return np.reshape(ratios, grid.shape)

    def interval(self, cutoff: float) -> Interval:
        (low, gap_below), (high, gap_above) = self.end(0, cutoff), self.end(1, cutoff)
        return Interval(low, high, gap_below or gap_above)

    def end(self, side: int, cutoff: float) -> tuple[float, bool]:
        """The lower (0) or upper (1) end, and whether R passes the cut-off on the way there."""
        search, limit = self.search, self._limit[side]
        estimate = self._place(search.best)
        if estimate == limit:
            return limit, False
        if self._is_share and search.is_unimodal:  # there is no other maximum to look for
            return self._crossing(estimate, search.best, limit, cutoff, search.follow)[0], False
        if search.is_costly:
            outermost = self._outermost(side, cutoff)
            place = self._place(outermost)
            return self._crossing(place, outermost, limit, cutoff, search.follow)[0], False
        if self._is_share and self.ratio(self.solution(limit)) <= cutoff:
            return limit, self._rises_between(estimate, limit, cutoff)
        if not self._is_share and search.step_reaches(self._floor(cutoff), 2 * side - 1):
            return math.copysign(math.inf, limit), False
        outermost = self._outermost(side, cutoff)
        place = self._place(outermost)
        if not self._is_share and place / limit >= 1:
            return math.copysign(math.inf, limit), False
        has_gap = abs(place - estimate) > 0.01 and self._rises_between(estimate, place, cutoff)
        # Following one maximum is cheap. If a full search at the end finds a higher one, that is
        # followed in turn, and after that every point gets a full search.
        for solve in (search.follow, search.follow, search.held, search.held, search.held):
            place, near = self._crossing(place, outermost, limit, cutoff, solve)
            outermost = self.solution(place, near)
            if place == limit or self.ratio(outermost) > cutoff - 1e-6 - 200 * search.problem.noise:
                break
        else:
            search.converged = False
        unbounded = place == limit and not self._is_share
        return math.copysign(math.inf, limit) if unbounded else place, has_gap

    def _floor(self, cutoff: float) -> float:
        return self.search.best.value - self.search.problem.inflation * cutoff / 2

    def _outermost(self, side: int, cutoff: float) -> Solution:
        """Of the free local maxima that are under the cut-off, the farthest to one side."""
        maxima = [s for s in self.search.local_maxima if self._is_share or s.cut is None]
        maxima = [s for s in maxima if s.value > self._floor(cutoff)]
        return (max if side else min)(maxima, key=self._place)

    def _place(self, solution: Solution) -> float:
        return self.search.problem.coordinate(solution, self._coordinate)

    def _rises_between(self, start: float, stop: float, cutoff: float) -> bool:
        if not len(self.search.problem.tally) and 2 * self.search.best.value <= cutoff:
            return False  # with no tilt, every share has a log-likelihood of 0
        for part in (0.25, 0.5, 0.75):
            value = start + part * (stop - start)
            quick = self.search.follow(Hold(self._coordinate, value), self.search.best)
            if self.ratio(quick) > cutoff and self.ratio(self.solution(value)) > cutoff:
                return True
        return False

    def _crossing(
        self,
        inside: float,
        near: Solution,
        limit: float,
        cutoff: float,
        solve: Callable[[Hold, Solution], Solution],
    ) -> tuple[float, Solution]:
        """Where R reaches the cut-off, by safeguarded secants on √R, which is nearly straight."""
        if inside == limit:
            return limit, near
        search, target = self.search, math.sqrt(cutoff)
        total = float(search.problem.counts.sum()) + sum(search.problem.tally.tolist())
        tolerance = 1e-8 + search.problem.noise
        width = max(1e-7 / total, 1e-14)  # R jumps between local maxima
        if search.is_costly:  # four digits
            tolerance, width = max(tolerance, 1e-5), max(width, 0.1 / total)
        outside, bracketed = limit, False
        previous, previous_gap = inside, math.sqrt(self.ratio(near)) - target
        stride = (0.8 if self._is_share else 3 + abs(inside)) * target / math.sqrt(total)
        value = inside + math.copysign(min(stride, abs(limit - inside) / 2), limit - inside)
        for attempt in range(200):
            solution = solve(Hold(self._coordinate, value), near)
            gap = math.sqrt(self.ratio(solution)) - target
            if gap < 0:
                inside, near = value, solution
            else:
                outside, bracketed = value, True
            if self._is_share and limit == 1 and inside > 1 - 1e-9:  # rounding stalls a search here
                return limit, near
            if abs(gap) < tolerance or abs(outside - inside) < width * (1e-3 + abs(inside)):
                return value, solution
            slope = (gap - previous_gap) / (value - previous)
            guess = value - gap / slope if slope and math.isfinite(slope) else math.nan
            far = outside
            if not (bracketed or self._is_share):
                far = inside + math.copysign(min(1 + 2 * abs(inside), abs(limit - inside)), limit)
            trusted = (guess - inside) * (far - guess) > 0 and (attempt < 8 or attempt % 2)
            if trusted and abs(gap * previous_gap) < 10 * tolerance:
                return guess, solution  # a secant's error is about this product
            previous, previous_gap = value, gap
            value = guess if trusted else (inside + far) / 2 if bracketed else far
        search.converged = False
        return outside, near


def until_stable(search: Search, compute: Callable[[], _T]) -> _T:
    """Repeat a calculation on profiles until it no longer finds a higher maximum."""
    for _ in range(5):
        before = search.best
        result = compute()
        if search.best is before:
            return result
    search.converged = False
    return result
