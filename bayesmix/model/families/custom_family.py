"""Users' own families. The density is checked and tabulated once, so it need not be compilable."""

from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from bayesmix.core.arrays import BoolArray, FloatArray
from bayesmix.core.errors import InputError
from bayesmix.model.families.densities import TABULATED, Density
from bayesmix.model.families.family import MIN_TAIL_INDEX, Family
from bayesmix.model.families.spline import STEP, Grid, full_grid, tabulate
from bayesmix.model.families.standard_member import LOWEST_LOG_DENSITY, StandardMember

LogDensity = Callable[[FloatArray], ArrayLike]

# Where a log density is this far under its peak, or this many widths out, a non-finite value or a
# wobble comes from floating-point arithmetic. The table ends there.
_VANISHED, _FAR = 300.0, 1e4
_SUBNORMAL_SPAN = 45.0  # log(density) has lost digits over this much of its fall before it is −inf
_SMOOTH = 3e-5  # a kink like Laplace's puts the spline out by ten times this
# Starts and floors on σ assume a standard member of about unit size. In interquartile ranges:
_NARROWEST, _WIDEST, _FURTHEST_MEDIAN = 0.2, 10.0, 3.0

_POSITIVE = "be positive and finite on the whole line"
_LIGHT_TAILS = f"have tails that vanish at least as fast as |u|^-{1 + MIN_TAIL_INDEX}"


def from_scipy(distribution: Any, *, name: str | None = None) -> Family:
    """The family of shifted and scaled copies of a continuous SciPy distribution.

    Parameters
    ----------
    distribution
        A distribution with its shape fixed, such as ``scipy.stats.skewnorm(4)``. Leave out ``loc``
        and ``scale``, and a fit's ``mu`` and ``sigma`` are those two.
    name
        What results call the family. By default, SciPy's name with the arguments given.

    Returns
    -------
    Family

    Raises
    ------
    InputError
        As `from_log_density` does.

    Examples
    --------
    >>> from scipy import stats
    >>> from_scipy(stats.skewnorm(4)).name
    'skewnorm(4)'
    """
    try:
        log_density, (low, high) = distribution.logpdf, map(float, distribution.support())
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(
            "Give one continuous SciPy distribution with its shape parameters filled in, "
            "such as scipy.stats.skewnorm(4)."
        ) from error
    name = _scipy_name(distribution) if name is None else name
    if np.isnan(low):
        raise InputError(f"SciPy does not allow the parameters of {name}. Check their ranges.")
    if np.isfinite(low) or np.isfinite(high):
        _refuse(name, f"{_POSITIVE}, but its support is ({low:g}, {high:g})")
    return from_log_density(log_density, name=name)


def from_log_density(log_density: LogDensity, *, name: str = "custom") -> Family:
    """The family of shifted and scaled copies of a density.

    Parameters
    ----------
    log_density
        A function from an array to the log density at each element, up to a constant. It describes
        the standard member, so its median should be near 0 and its spread near 1.
    name
        What results call the family.

    Returns
    -------
    Family
        It holds a table of the density, and not the function.

    Raises
    ------
    InputError
        If the function gives NaN, or the family is not regular. The density must be positive on
        the whole line, have a continuous derivative, and have tails that vanish.

    Examples
    --------
    >>> hyperbolic = from_log_density(lambda u: -np.hypot(1, u), name="hyperbolic")
    >>> round(float(hyperbolic.cdf(0)), 6)
    0.5
    """
    if not callable(log_density):
        raise InputError("log_density must be a function from an array to an array.")
    if not isinstance(name, str) or not name:
        raise InputError(f"name must be some text, not {name!r}.")
    grid = _centred(*_usable_stretch(log_density, full_grid(), name), name)
    grid, values = _smooth_stretch(log_density, *_usable_stretch(log_density, grid, name), name)
    values -= values.max()
    values -= np.log(np.sum(np.exp(values) * grid.stretch(grid.knots)) * STEP)
    family = Family(name, _tabulated(grid, values))
    if family.standard.tail_index < MIN_TAIL_INDEX:
        _refuse(name, _LIGHT_TAILS)
    return family


def _tabulated(grid: Grid, log_density: FloatArray) -> StandardMember:
    return StandardMember(Density(TABULATED, log_pdf=tabulate(grid, log_density)))


def _scipy_name(distribution: Any) -> str:
    if not hasattr(distribution, "dist"):  # not frozen, or of SciPy's newer kind
        return getattr(distribution, "name", None) or str(distribution).removesuffix("()")
    arguments = [f"{value:g}" for value in distribution.args]
    arguments += [f"{key}={value:g}" for key, value in distribution.kwds.items()]
    return f"{distribution.dist.name}({', '.join(arguments)})".removesuffix("()")


def _refuse(name: str, condition: str) -> NoReturn:
    raise InputError(
        f"The family {name} is not regular: its density must {condition}. "
        "Choose a smooth density on the whole line, and transform bounded data instead."
    )


def _refuse_value(name: str, u: float, value: float) -> NoReturn:
    if np.isnan(value):
        raise InputError(
            f"The log density of the family {name} is NaN at {u:.4g}. "
            "Correct it so that it gives a number for every real value."
        )
    _refuse(name, f"{_POSITIVE}, which fails at {u:.4g}")


def _call(log_density: LogDensity, u: FloatArray) -> FloatArray:
    try:
        with np.errstate(all="ignore"):
            values = np.asarray(log_density(u.copy()))
        return values.astype(float, casting="same_kind").reshape(u.shape)
    except (TypeError, ValueError, ArithmeticError) as error:
        raise InputError(
            "The log density must take a NumPy array and return real numbers of the same shape "
            f"({error}). Write it with NumPy's functions, such as np.log and np.where."
        ) from error


def _run_around(peak: int, good: BoolArray) -> slice:
    """The unbroken run of good points that holds the peak."""
    bad = np.flatnonzero(~good)
    return slice(bad[bad < peak].max(initial=-1) + 1, bad[bad > peak].min(initial=len(good)))


def _negligible(grid: Grid, values: FloatArray, peak: int) -> BoolArray:
    return (values < values[peak] - _VANISHED) | (np.abs(np.sinh(grid.knots)) > _FAR)


def _usable_stretch(log_density: LogDensity, grid: Grid, name: str) -> tuple[Grid, FloatArray]:
    """The stretch of the grid, around the peak, on which the log density is a number."""
    u = grid.position(grid.knots)
    values = _call(log_density, u)
    finite = np.isfinite(values)
    if not finite.any():
        _refuse_value(name, grid.centre, values[len(u) // 2])
    log_mass = np.where(finite, values, -np.inf) + np.log(grid.stretch(grid.knots))
    peak = int(log_mass.argmax())
    if abs(np.sinh(grid.knots[peak])) > _FAR and log_mass[[0, -1]].max() > log_mass[peak] - 20:
        _refuse(name, f"{_LIGHT_TAILS} (is the function the logarithm of the density?)")
    run = _run_around(peak, finite & (values > values[peak] + LOWEST_LOG_DENSITY))
    negligible, kept = _negligible(grid, values, peak), np.zeros(len(u), dtype=bool)
    kept[run] = True
    for last, beyond, side in (
        (run.start, run.start - 1, slice(peak)),
        (run.stop - 1, run.stop, slice(peak, None)),
    ):
        if not 0 <= beyond < len(u) or finite[beyond]:
            continue
        if not negligible[last] or (finite & ~negligible & ~kept)[side].any():
            _refuse_value(name, u[beyond], values[beyond])
        kept[side] &= (values[side] > values[last] + _SUBNORMAL_SPAN) | ~negligible[side]
    run = _run_around(peak, kept)
    return grid._replace(knots=grid.knots[run]), values[run]


def _centred(grid: Grid, values: FloatArray, name: str) -> Grid:
    """A grid around the median, with half the interquartile range as its width."""
    cumulative = np.cumsum(np.exp(values - values.max()) * grid.stretch(grid.knots))
    s = np.interp([0.25, 0.5, 0.75], cumulative / cumulative[-1], grid.knots + STEP / 2)
    lower, median, upper = grid.position(s).tolist()
    spread = upper - lower
    if not (_NARROWEST <= spread <= _WIDEST and abs(median) <= _FURTHEST_MEDIAN * spread):
        raise InputError(
            f"The family {name} is far from standard form. A fit supplies the location and the "
            f"scale, so shift and scale the density until its quartiles are {_NARROWEST:g} to "
            f"{_WIDEST:g} apart, and its median is within {_FURTHEST_MEDIAN:g} times that of 0."
        )
    return full_grid(median, spread / 2)


def _smooth_stretch(
    log_density: LogDensity, grid: Grid, values: FloatArray, name: str
) -> tuple[Grid, FloatArray]:
    """The stretch on which a spline through the knots also matches the function between them."""
    spline = _tabulated(grid, values)
    midpoints = grid.position(grid.knots[:-1] + STEP / 2)
    exact, peak = _call(log_density, midpoints), int(values.argmax())
    error = np.abs(spline.logpdf(midpoints) - exact) / (1 + values[peak] - values[:-1])
    rough = ~(error < _SMOOTH)
    if (matters := rough & ~_negligible(grid, values, peak)[:-1]).any():
        worst = int(np.where(matters, error, 0).argmax())
        if not np.isfinite(exact[worst]):
            _refuse_value(name, midpoints[worst], exact[worst])
        where = round(float(midpoints[worst]), 2) + 0.0
        _refuse(name, f"have a continuous derivative, but it bends sharply or jumps near {where:g}")
    run = _run_around(peak, np.append(~rough, True))
    return grid._replace(knots=grid.knots[run]), values[run]
