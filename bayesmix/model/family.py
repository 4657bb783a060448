"""A location-scale family: its standard density, and everything that follows from it."""

import functools
import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from bayesmix.core.arrays import FloatArray
from bayesmix.core.errors import InputError, check_positive
from bayesmix.model import densities
from bayesmix.model.densities import Density
from bayesmix.model.spline import STEP, Grid, full_grid, tabulate

MIN_TAIL_INDEX = 0.5  # heavier tails hold a visible part of their mass beyond the tables
LOWEST_LOG_DENSITY = -1e12  # tables end here
_STEEP_CELL = 30.0  # a fall in log density that Gauss–Legendre no longer resolves


@dataclass(frozen=True, eq=False)
class Family:
    """A regular location-scale family. Get one from `bayesmix.families`.

    Its methods describe the standard member, with location 0 and scale 1.

    Examples
    --------
    >>> from bayesmix import families
    >>> families.normal.information().round(6).tolist()
    [[1.0, 0.0], [0.0, 2.0]]
    """

    name: str
    _density: Density = field(repr=False)

    def logpdf(self, u: ArrayLike) -> FloatArray:
        """The log density."""
        return self._terms(u)[0]

    def cdf(self, u: ArrayLike) -> FloatArray:
        """The distribution function."""
        log_odds, knots = self._log_odds_table
        return np.exp(-np.logaddexp(0, -np.interp(np.asarray(u, dtype=float), knots, log_odds)))

    def quantile(self, probability: ArrayLike) -> FloatArray:
        """The inverse of `cdf`. Both are good to about five decimals."""
        p = np.asarray(probability, dtype=float)
        with np.errstate(divide="ignore"):
            return np.interp(np.log(p / (1 - p)), *self._log_odds_table)

    def information(self) -> FloatArray:
        """The Fisher information of one observation for (location, scale).

        At scale σ, divide it by σ².
        """
        return self._information.copy()

    @property
    def _is_normal(self) -> bool:
        return self._density.code == densities.NORMAL

    def _terms(self, u: ArrayLike) -> FloatArray:
        """log f, g and g′, stacked along a new first axis."""
        points = np.array(u, dtype=float, order="C")
        out = np.empty((3, points.size))
        densities.evaluate_terms(self._density, points.ravel(), out)
        return out.reshape(3, *points.shape)

    def _log_mass(self, low: FloatArray, high: FloatArray) -> FloatArray:
        out = np.empty(low.shape)
        densities.evaluate_log_mass(self._with_tails, low.flatten(), high.flatten(), out.ravel())
        return out

    @functools.cached_property
    def _grid(self) -> Grid:
        table = self._density.log_pdf
        grid = full_grid(*table[0, 2:]) if len(table) else full_grid()
        usable = self.logpdf(grid.position(grid.knots)) > LOWEST_LOG_DENSITY
        return grid._replace(knots=grid.knots[usable])

    @functools.cached_property
    def _quadrature(self) -> tuple[FloatArray, FloatArray]:
        """Nodes and weights for expectations: the trapezium rule, which is very accurate in s."""
        u = self._grid.position(self._grid.knots)
        weights = np.exp(self.logpdf(u)) * self._grid.stretch(self._grid.knots)
        return u[weights > 0], weights[weights > 0] / weights.sum()

    @functools.cached_property
    def _information(self) -> FloatArray:
        u, weights = self._quadrature
        score = location_scale_score(u, self._terms(u)[1])
        return np.einsum("in,jn,n->ij", score, score, weights).round(12) + 0.0

    @functools.cached_property
    def _tail_index(self) -> float:
        """ν such that the heavier tail falls as |u|^−(ν + 1). It is huge for light tails."""
        ends = self._grid.position(self._grid.knots[[0, -1]])
        return round(float(np.min(-(ends - self._grid.centre) * self._terms(ends)[1] - 1)), 3)

    @functools.cached_property
    def _normal_equivalent(self) -> tuple[float, float]:
        """The mean and SD of the normal with the same quartiles. Moments need not exist."""
        lower, upper = self.quantile([0.25, 0.75])
        return float(lower + upper) / 2, float(upper - lower) / 1.3489795

    @functools.cached_property
    def _log_tails(self) -> tuple[FloatArray, FloatArray]:
        """log F and log(1 − F) at the knots, each summed from its own end."""
        grid = self._grid
        u, stretch = grid.position(grid.knots), grid.stretch(grid.knots)
        log_pdf, g, _ = self._terms(u)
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
    def _log_odds_table(self) -> tuple[FloatArray, FloatArray]:
        """The logit of the CDF, and the points at which it is taken."""
        log_cdf, log_sf = self._log_tails
        return log_cdf - log_sf, self._grid.position(self._grid.knots)

    @functools.cached_property
    def _with_tails(self) -> Density:
        log_cdf, log_sf = (tabulate(self._grid, tail) for tail in self._log_tails)
        return self._density._replace(log_cdf=log_cdf, log_sf=log_sf)


def location_scale_score(u: FloatArray, g: FloatArray) -> FloatArray:
    """The score for (location, scale) at scale 1."""
    return np.stack([-g, -1 - u * g])


def student_t(df: float = 5) -> Family:
    """Student's t with ``df`` degrees of freedom: symmetric, with tails that forgive outliers."""
    check_positive("df", df)
    if not MIN_TAIL_INDEX <= df <= 1e6:
        raise InputError(f"df must be from {MIN_TAIL_INDEX} to a million, not {df:g}.")
    return _student_t(float(df))


@functools.lru_cache(maxsize=32)
def _student_t(df: float) -> Family:
    log_constant = math.lgamma((df + 1) / 2) - math.lgamma(df / 2) - math.log(df * math.pi) / 2
    return Family(f"student_t({df:g})", Density(densities.STUDENT_T, df, log_constant))


normal = Family("normal", Density(densities.NORMAL))
logistic = Family("logistic", Density(densities.LOGISTIC))
gumbel = Family("gumbel", Density(densities.GUMBEL))
FAMILIES = {"normal": normal, "logistic": logistic, "student_t": student_t(), "gumbel": gumbel}


def resolve_family(family: str | Family) -> Family:
    if isinstance(family, Family):
        return family
    if not isinstance(family, str) or family not in FAMILIES:
        raise InputError(
            f"Unknown family {family!r}. Choose from {', '.join(FAMILIES)}, or make your own "
            "with bayesmix.families.from_scipy or from_log_density."
        )
    return FAMILIES[family]
