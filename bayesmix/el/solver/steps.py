"""Infinite slopes: tilts that are 0 on one side of a data value and 1 on the other.

A step sees only whether a row lies below, at or above that value, so it is the usual likelihood
on three cells a sample, with the slope held very steep.
"""

import math
from dataclasses import replace

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.el.solver.problem import Hold, Problem, Solution, edges_of

_STEEP = 100.0
_ALL_OR_NOTHING = 14.0  # a logit beyond which the value itself lies wholly on one side
_GRID = 12
_TIE = 1e-8


class Steps:
    """Every step in one direction (``sign``) that the labelled values allow."""

    def __init__(self, problem: Problem, sign: float, low: float, high: float) -> None:
        self.sign = sign
        q = sign * problem.design[1]
        self._values = np.unique(q)
        self._cuts = self._values[(self._values >= low) & (self._values <= high)]
        self.span = float(self._cuts[0]), float(self._cuts[-1])
        n_samples = len(problem.edges) - 1
        cells = np.empty((len(self._cuts), n_samples, 3))
        for j in range(n_samples):
            rows = slice(problem.edges[j], problem.edges[j + 1])
            order = q[rows].argsort(kind="stable")
            cumulative = np.concatenate(([0.0], problem.counts[rows][order].cumsum()))
            below = cumulative[q[rows][order].searchsorted(self._cuts)]
            through = cumulative[q[rows][order].searchsorted(self._cuts, "right")]
            cells[:, j] = np.array([below, through - below, cumulative[-1] - through]).T
        self._cells = cells.reshape(len(cells), -1)
        self._ceilings = _saturated(cells)
        self._problem = replace(
            problem,
            design=np.array([[1.0] * 3 * n_samples, [-1.0, 0.0, 1.0] * n_samples]),
            counts=self._cells[0],
            edges=edges_of([3] * n_samples),
            # A larger intercept would split a whole side alike, which no tilt can do.
            max_intercept=0.4 * _STEEP,
        )
        self._starts = np.array([[a, _STEEP] + [0.5] * problem.n_mixtures for a in (-2.0, 2.0)])

    def best(self, hold: Hold | None, floor: float) -> Solution | None:
        """The best step, or None if none can bring the empirical likelihood up to ``floor``."""
        candidates = np.flatnonzero(self._ceilings >= floor).tolist()
        found: dict[int, Solution] = {}
        # Between the labelled samples the likelihood has one peak or one trough, so a long run of
        # steps is searched on ever finer grids.
        while candidates:
            stride = math.ceil(len(candidates) / _GRID)
            places = [*range(0, len(candidates) - 1, stride), len(candidates) - 1]
            for index in {candidates[place] for place in places} - found.keys():
                found[index] = self._problem.climb(
                    self._starts, hold, Hold(1, _STEEP), counts=self._cells[index]
                )[0]
            top = max(places, key=lambda place: found[candidates[place]].value)
            if stride == 1:
                # Two steps can tie exactly. The wider gap decides, so that rounding never does.
                level = found[candidates[top]].value - _TIE - 10 * self._problem.noise
                tied = [
                    self._placed(s, self._cuts[i]) for i, s in found.items() if s.value >= level
                ]
                return max(tied, key=self._clearance)
            candidates = candidates[max(top - stride, 0) : top + stride + 1]
        return None

    def _clearance(self, step: Solution) -> float:
        assert step.cut is not None
        return float(np.abs(self._values - self.sign * step.cut).min())

    def _placed(self, solution: Solution, cut: float) -> Solution:
        """The step on the data's own axis. One that splits no value goes midway between two."""
        point = solution.point.copy()
        if abs(point[0]) > _ALL_OR_NOTHING:
            neighbour = self._values.searchsorted(cut) + (-1 if point[0] > 0 else 1)
            if 0 <= neighbour < len(self._values):
                cut, point[0] = (cut + self._values[neighbour]) / 2, 0.0
        point[1] *= self.sign
        return solution._replace(point=point, cut=float(self.sign * cut))


def allowed_steps(problem: Problem) -> list[Steps]:
    """The directions in which one term separates the labelled samples (base first, then tilted)."""
    q, edges = problem.design[1], problem.edges
    base, tilted = q[: edges[1]], q[edges[1] : edges[len(problem.known)]]
    ranges = [
        (1.0, base.max(), tilted.min(initial=np.inf)),
        (-1.0, -base.min(), -tilted.max(initial=-np.inf)),
    ]
    return [Steps(problem, sign, low, high) for sign, low, high in ranges if low <= high]


def _saturated(cells: FloatArray) -> FloatArray:
    """The likelihood if every sample had its own three probabilities, which no step can beat."""
    expected = cells.sum(axis=1, keepdims=True) * cells.sum(axis=2, keepdims=True) / cells[0].sum()
    ratios = np.divide(cells, expected, out=np.ones_like(cells), where=cells > 0)
    return (cells * np.log(ratios)).sum(axis=(1, 2))
