"""The probability of belonging to a group, against the measurement."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayesmix.bayes.model_fit import ModelFit
from bayesmix.bayes.posterior_fit import Fit
from bayesmix.core.arrays import FloatArray
from bayesmix.core.result import quietly
from bayesmix.core.text import rounded
from bayesmix.data.requirements import is_textbook, require
from bayesmix.display.plots import style
from bayesmix.display.plots.assignment import assignment
from bayesmix.display.plots.inputs import case_names, mixtures_of, nonzero_levels, part_of, share_of
from bayesmix.display.plots.view import View
from bayesmix.el.attributable.result import CompoundFit
from bayesmix.el.mixture.result import TiltFit
from bayesmix.model.membership import points_to_classify, probabilities
from bayesmix.model.points.transforms import Transform


def membership(result: Any, *, mixture: str | None = None, ax: Axes | None = None) -> Axes:
    """The probability that a member of a mixture is of the first group, against its value.

    Parameters
    ----------
    result
        From `analyze`, `fit` or `el.tilt`; or from `el.compound`, for P(disease | level). A
        family's curve has a pointwise posterior band. From `estimate_proportion`, or beyond two
        groups and one column, it shows every group's distribution-free probability: against the
        value, or with several columns for each row of the mixture.
    mixture
        The one mixture to show; by default each has a curve of the first group.
    ax
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    has_fit = isinstance(getattr(result, "fit", result), Fit)
    if (share := share_of(result)) and not (has_fit and is_textbook(share.data)):
        return assignment(share, mixture, ax)
    sources = "analyze, estimate_proportion, fit, el.tilt or el.compound"
    fit: Any = part_of(result, (Fit, TiltFit, CompoundFit), sources)
    if isinstance(fit, CompoundFit):
        return _disease(fit, result, ax)
    data, names = fit.data, mixtures_of(fit, mixture)
    require(data, "plots.membership", censoring=True)
    transform = fit.state.problem.transform if isinstance(fit, ModelFit) else Transform()
    view = View.of(data.samples.values(), transform, data.resolution)
    ax, values = _probability_axes(ax, view, data.variable), view.values(view.grid(250))
    entries = []
    marks: dict[str, Any] = {}
    if view.few is not None and not isinstance(fit, ModelFit):  # nothing lies between those values
        values, marks = view.few, {"ls": "", "marker": "o"}
    for k, name in enumerate(names):
        look = style.series(k) | marks
        if isinstance(fit, ModelFit):
            band = _band(fit, values, name)
            ax.fill_between(values, *band, color=look["color"], alpha=0.2, lw=0)
        with quietly():  # the grid may run far from the groups
            curve = fit.membership(values, mixture=name)
        entries.append((ax.plot(values, curve, **look)[0], name))
    title = "The tilt's probability" if isinstance(fit, TiltFit) else "With no shape assumed"
    if isinstance(fit, ModelFit):
        title = f"The model's probability, with a {100 * fit.settings.level:g}% band"
    style.label(ax, y=f"Probability of {style.shortened(data.names[0])}", title=title)
    if len(data.mixtures) > 1:
        style.legend(ax, entries, columns=4)
    return ax


def _band(fit: ModelFit, values: FloatArray, mixture: str) -> FloatArray:
    points = points_to_classify(fit.state.problem, values, None)
    draws = probabilities(fit.state.problem, points, *fit.state.draws_to_classify_by(mixture))[:, 0]
    return np.quantile(draws, 0.5 + np.array([-0.5, 0.5]) * fit.settings.level, axis=0)


def _disease(fit: CompoundFit, result: Any, ax: Axes | None) -> Axes:
    view = View.of(nonzero_levels(fit), fit.transform)
    ax, values = _probability_axes(ax, view, case_names(result)[2]), view.values(view.grid())
    values = values[values != 0]
    ax.plot(values, fit.membership(values), color=style.FIRST)
    low, high = values[[0, -1]]
    for probability, level in (getattr(result, "cutoffs", None) or {}).items():
        if level is not None and low <= level <= high:
            ax.plot(level, probability, "o", color=style.SECOND, ms=5)
            beside = {"xytext": (-7, 0), "textcoords": "offset points", "va": "center"}
            text = f"{100 * probability:g}% at {rounded(level)}"
            style.note(ax, text, (level, probability), ha="right", **beside)
    style.label(ax, y="Probability of disease", title="Among the cases, for levels other than 0")
    return ax


def _probability_axes(ax: Axes | None, view: View, variable: str) -> Axes:
    ax = style.axes(ax)
    view.apply(ax, variable)
    ax.set_ylim(-0.02, 1.02)
    ax.grid(axis="y", alpha=0.3)
    return ax
