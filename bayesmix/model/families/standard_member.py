"""A family's member at location 0 and scale 1: its density, and tables that follow from it."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayesmix.core.arrays import FloatArray
from bayesmix.model.families import densities
from bayesmix.model.families.densities import Density
from bayesmix.model.families.spline import STEP, Grid, full_grid, tabulate

LOWEST_LOG_DENSITY = -1e12  # tables end here
_STEEP_CELL = 30.0  # a fall in log density that Gauss–Legendre no longer resolves


@dataclass(frozen=True, eq=False)
class StandardMember:
    """What the kernels and the checks need of a family. Each table is made on first use."""

    density: Density

    @property
    def is_normal(self) -> bool:
        return self.density.code == densities.NORMAL

    def logpdf(self, u: ArrayLike) -> FloatArray:
        return self.terms(u)[0]

    def quantile(self, probability: ArrayLike) -> FloatArray:
        p = np.asarray(probability, dtype=float)
        with np.errstate(divide="ignore"):
            return np.interp(np.log(p / (1 - p)), *self.log_odds_table)

    def terms(self, u: ArrayLike) -> FloatArray:
        """log f and its derivative g, stacked along a new first axis."""
        points = np.array(u, dtype=float, order="C")
        out = np.empty((2, points.size))
        densities.evaluate_terms(densities.for_kernels(self.density), points.ravel(), out)
        return out.reshape(2, *points.shape)

    def log_mass(self, low: FloatArray, high: FloatArray) -> FloatArray:
        out = np.empty(low.shape)
        densities.evaluate_log_mass(self.with_tails, low.flatten(), high.flatten(), out.ravel())
        return out

    @functools.cached_property
    def grid(self) -> Grid:
        table = self.density.log_pdf
        grid = full_grid(*table[0, 2:]) if len(table) else full_grid()
        usable = self.logpdf(grid.position(grid.knots)) > LOWEST_LOG_DENSITY
        return grid._replace(knots=grid.knots[usable])

    @functools.cached_property
    def _quadrature(self) -> tuple[FloatArray, FloatArray]:
        """Nodes and weights for expectations: the trapezium rule, which is very accurate in s."""
        u = self.grid.position(self.grid.knots)
        weights = np.exp(self.logpdf(u)) * self.grid.stretch(self.grid.knots)
        return u[weights > 0], weights[weights > 0] / weights.sum()

    @functools.cached_property
    def information(self) -> FloatArray:
        u, weights = self._quadrature
        score = location_scale_score(u, self.terms(u)[1])
        return np.einsum("in,jn,n->ij", score, score, weights).round(12) + 0.0

    @functools.cached_property
    def tail_index(self) -> float:
        """ν such that the heavier tail falls as |u|^−(ν + 1). It is huge for light tails."""
        ends = self.grid.position(self.grid.knots[[0, -1]])
        return round(float(np.min(-(ends - self.grid.centre) * self.terms(ends)[1] - 1)), 3)

    @functools.cached_property
    def normal_equivalent(self) -> tuple[float, float]:
        """The mean and SD of the normal with the same quartiles. Moments need not exist."""
        lower, upper = self.quantile([0.25, 0.75])
        return float(lower + upper) / 2, float(upper - lower) / 1.3489795

    @functools.cached_property
    def _log_tails(self) -> tuple[FloatArray, FloatArray]:
        """log F and log(1 − F) at the knots, each summed from its own end."""
        grid = self.grid
        u, stretch = grid.position(grid.knots), grid.stretch(grid.knots)
        log_pdf, g = self.terms(u)
        height = log_pdf + np.log(stretch)
        decay = np.maximum(np.abs(g * stretch + np.tanh(grid.knots)), 1e-9)
        beyond = height - np.log(decay)  # the mass past a knot, if the fall is exponential in s
        nodes, weights = np.polynomial.legendre.leggauss(16)
        s = grid.knots[:-1, None] + STEP * (nodes + 1) / 2
        inner = self.logpdf(grid.position(s)) + np.log(grid.stretch(s) * weights * STEP / 2)
        top = inner.max(axis=1)
        cells = top + np.log(np.exp(inner - top[:, None]).sum(axis=1))
        steep = np.abs(np.diff(height)) > _STEEP_CELL
        cells[steep] = np.maximum(beyond[:-1], beyond[1:])[steep]
        log_cdf = np.logaddexp.accumulate(np.append(beyond[0], cells))
        log_sf = np.logaddexp.accumulate(np.append(cells, beyond[-1])[::-1])[::-1]
        return log_cdf, log_sf

    @functools.cached_property
    def log_odds_table(self) -> tuple[FloatArray, FloatArray]:
        """The logit of the CDF, and the points at which it is taken."""
        log_cdf, log_sf = self._log_tails
        return log_cdf - log_sf, self.grid.position(self.grid.knots)

    @functools.cached_property
    def with_tails(self) -> Density:
        log_cdf, log_sf = (tabulate(self.grid, tail) for tail in self._log_tails)
        return self.density._replace(log_cdf=log_cdf, log_sf=log_sf)


def location_scale_score(u: FloatArray, g: FloatArray) -> FloatArray:
    """The score for (location, scale) at scale 1."""
    return np.stack([-g, -1 - u * g])
