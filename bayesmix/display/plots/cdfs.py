"""Empirical-likelihood CDFs over the empirical ones."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from bayesmix.core.arrays import FloatArray
from bayesmix.display.plots import style
from bayesmix.display.plots.inputs import case_names, nonzero_levels, part_of
from bayesmix.display.plots.view import View
from bayesmix.el.attributable.result import CompoundFit
from bayesmix.el.known_shares.score import ScoreTest
from bayesmix.el.mixture.result import TiltFit
from bayesmix.model.points.transforms import Transform

_RISE = 0.002  # the smallest step that a reader could see
_OBSERVED: dict[str, Any] = {"where": "post", "lw": 4, "alpha": 0.3, "solid_joinstyle": "miter"}


def cdfs(result: Any, *, ax: Axes | None = None) -> Axes:
    """Each sample's fitted CDF over its empirical one. A wide gap speaks against the tilt.

    Parameters
    ----------
    result
        From `el.tilt`, `el.compound` (for the levels other than 0) or `el.score_test`. Vector
        observations are placed by their fitted log odds.
    ax
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    sources = "el.tilt, el.compound or el.score_test"
    fit: Any = part_of(result, (TiltFit, CompoundFit, ScoreTest), sources)
    curves, ax = fit.cdfs(), style.axes(ax, (style.SIZE[0], 4.2))
    names = list(curves)
    if isinstance(fit, CompoundFit):
        mixture, training, variable = case_names(result)
        names = [training, mixture, "diseased"]
        View.of(nonzero_levels(fit), fit.transform).apply(ax, variable)
    elif fit.state.values.ndim > 1:
        against = " to the first" if isinstance(fit, TiltFit) and len(fit.names) > 2 else ""
        style.label(ax, x=f"Fitted log odds of the second group{against}")
    elif isinstance(fit, TiltFit):
        View.of(fit.data.samples.values(), Transform()).apply(ax, fit.data.variable)
    else:
        style.label(ax, x="value")
    entries: list[tuple[Any, str]] = []
    for k, (name, curve) in enumerate(zip(names, curves.values(), strict=True)):
        look = style.series(k)
        if curve.empirical is not None:
            ax.step(*_steps(curve.values, curve.empirical), color=look["color"], **_OBSERVED)
        (line,) = ax.step(*_steps(curve.values, curve.fitted), where="post", **look)
        entries.append((line, name))
    if not isinstance(fit, ScoreTest):
        entries.append((Line2D([], [], color=style.GREY, lw=4, alpha=0.3), "observed"))
    ax.set_ylim(-0.02, 1.02)
    style.label(ax, y="Cumulative share", title="Fitted distributions")
    style.legend(ax, entries, columns=4)
    return ax


def _steps(values: FloatArray, cdf: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The corners that show, so that a million values draw as fast as a thousand."""
    levels = np.floor(cdf / _RISE)
    rises = np.flatnonzero(np.diff(levels, prepend=-1))
    kept = np.union1d(rises, [len(values) - 1])
    return np.append(values[0], values[kept]), np.append(0.0, cdf[kept])
