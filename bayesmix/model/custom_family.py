"""Users' own families. The density is checked and tabulated once, so it need not be compilable."""

from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from bayesmix.core.arrays import FloatArray
from bayesmix.core.errors import InputError
from bayesmix.model.densities import TABULATED, Density
from bayesmix.model.family import LOWEST_LOG_DENSITY, MIN_TAIL_INDEX, Family
from bayesmix.model.spline import STEP, Grid, full_grid, tabulate

LogDensity = Callable[[FloatArray], ArrayLike]

# Once a log density is this far under its peak, a non-finite value is only floating-point overflow.
_VANISHED = 300.0
_SUBNORMAL = -700.0  # log(density) loses its digits below here
_SMOOTH = 3e-5  # a kink like Laplace's puts the spline out by ten times this


def from_scipy(distribution: Any, *, name: str | None = None) -> Family:
    """The family of shifted and scaled copies of a continuous SciPy distribution.

    Parameters
    ----------
    distribution
        A distribution with its shape fixed, such as ``scipy.stats.skewnorm(4)``.
    name
        What results call the family. By default, SciPy's name.

    Examples
    --------
    >>> from scipy import stats
    >>> from_scipy(stats.hypsecant()).name
    'hypsecant'
    """
    name = name or getattr(getattr(distribution, "dist", distribution), "name", "custom")
    try:
        log_density, (low, high) = distribution.logpdf, distribution.support()
    except (AttributeError, TypeError) as error:
        raise InputError(
            "Give a continuous SciPy distribution with its shape parameters filled in, "
            "such as scipy.stats.skewnorm(4)."
        ) from error
    if np.isfinite(low) or np.isfinite(high):
        _refuse(name, f"be positive on the whole line, but its support is ({low:g}, {high:g})")
    return from_log_density(log_density, name=name)


def from_log_density(log_density: LogDensity, *, name: str = "custom") -> Family:
    """The family of shifted and scaled copies of a density.

    Parameters
    ----------
    log_density
        A function from an array to the log density at each element, up to a constant.
    name
        What results call the family.

    Raises
    ------
    InputError
        If the family is not regular. The density must be positive on the whole line, have a
        continuous derivative, and have tails that vanish.

    Examples
    --------
    >>> hyperbolic = from_log_density(lambda u: -np.hypot(1, u), name="hyperbolic")
    >>> round(float(hyperbolic.cdf(0)), 6)
    0.5
    """
    if not callable(log_density):
        raise InputError("log_density must be a function from an array to an array.")
    grid = _centred(*_scan(log_density, full_grid(), name))
    grid, values = _scan(log_density, grid, name)
    mass = np.exp(values - values.max()) * grid.stretch(grid.knots)
    log_total = values.max() + np.log(mass.sum() * STEP)
    family = Family(name, Density(TABULATED, log_pdf=tabulate(grid, values - log_total)))

    midpoints = grid.position(grid.knots[:-1] + STEP / 2)
    exact = _call(log_density, midpoints) - log_total
    error = np.abs(family.logpdf(midpoints) - exact) / (1 + exact.max() - exact)
    if not error.max() < _SMOOTH:
        where = round(float(midpoints[error.argmax()]), 2) + 0.0
        _refuse(name, f"have a continuous derivative, but it has a kink or a jump near {where:g}")
    if family._tail_index < MIN_TAIL_INDEX:
        _refuse(name, f"have tails that vanish at least as fast as |u|^-{1 + MIN_TAIL_INDEX}")
    return family


def _refuse(name: str, condition: str) -> NoReturn:
    raise InputError(
        f"The family {name} is not regular: its density must {condition}. "
        "Choose a smooth density on the whole line, and transform bounded data instead."
    )


def _call(log_density: LogDensity, u: FloatArray) -> FloatArray:
    try:
        with np.errstate(all="ignore"):
            return np.asarray(log_density(u.copy()), dtype=float).reshape(u.shape)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"The log density must take a NumPy array and return one of the same shape: {error}"
        ) from error


def _scan(log_density: LogDensity, grid: Grid, name: str) -> tuple[Grid, FloatArray]:
    """The stretch of the grid, around the peak, on which the log density is usable."""
    u = grid.position(grid.knots)
    values = _call(log_density, u)
    usable = np.isfinite(values)
    peak = int(np.where(usable, values, -np.inf).argmax())
    if not usable.all() and values[peak] > _SUBNORMAL + _VANISHED:
        usable &= values > _SUBNORMAL
    usable &= values > values[peak] + LOWEST_LOG_DENSITY
    unusable = np.flatnonzero(~usable)
    before = unusable[unusable <= peak].max(initial=-1)
    after = unusable[unusable >= peak].min(initial=len(u))
    for outside, inside in ((before, before + 1), (after, after - 1)):
        if values[inside] < values[peak] - _VANISHED or not 0 <= outside < len(u):
            continue
        if np.isnan(values[outside]):
            raise InputError(
                f"The log density of the family {name} is NaN at {u[outside]:.4g}. "
                "Correct it so that it gives a number for every real value."
            )
        _refuse(name, f"be positive and finite on the whole line, which fails at {u[outside]:.4g}")
    return grid._replace(knots=grid.knots[before + 1 : after]), values[before + 1 : after]


def _centred(grid: Grid, values: FloatArray) -> Grid:
    """A grid around the median, with half the interquartile range as its width."""
    cumulative = np.cumsum(np.exp(values - values.max()) * grid.stretch(grid.knots))
    s = np.interp([0.25, 0.5, 0.75], cumulative / cumulative[-1], grid.knots + STEP / 2)
    lower, median, upper = grid.position(s)
    return full_grid(float(median), float(upper - lower) / 2)
