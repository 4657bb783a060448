"""The samples as histograms, with the fitted components."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayesmix.bayes.model_fit import ModelFit
from bayesmix.data.sample import Sample
from bayesmix.data.samples import Samples
from bayesmix.display.plots import rows, style
from bayesmix.display.plots.inputs import (
    axis_name,
    case_names,
    column_number,
    column_samples,
    data_of,
    nonzero_levels,
)
from bayesmix.display.plots.model_curves import cdf_parts, model_view
from bayesmix.display.plots.view import View
from bayesmix.el.attributable.result import CompoundFit
from bayesmix.model.points.transforms import Transform


def samples(result: Any, *, column: str | None = None, ax: Axes | None = None) -> Axes:
    """A histogram of each sample, under a named family's fitted components if there are any.

    Parameters
    ----------
    result
        `Samples`, or a result of `analyze`, `fit` or `homogeneity_test`. For a result of
        `el.compound`, the histograms are of the levels other than 0.
    column
        Which of several columns to show; by default the first.
    ax
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Notes
    -----
    Each row has its own vertical scale. Censored values, and wild values that lie beyond the axis,
    are counted in the heading of their row.
    """
    fit = getattr(result, "fit", result)
    if isinstance(fit, CompoundFit):
        return _levels(fit, case_names(result), ax)
    data = data_of(result, "plots.samples")
    number = 0 if column is None else column_number(data, column)
    ax = rows.axes(ax, len(data.samples))
    if isinstance(fit, ModelFit):
        _with_components(ax, fit, number)
    else:
        _alone(ax, data, number)
    return ax


def _alone(ax: Axes, data: Samples, column: int) -> None:
    samples = column_samples(data, column)
    view = View.of(samples.values(), Transform())
    view.apply(ax, axis_name(data, column))
    for row, (name, sample) in enumerate(samples.items()):
        colour = _colour(row, len(data.names))
        if (
            sample.size
            and view.few is not None
            and not sample.n_censored
            and not view.n_hidden(sample)
        ):
            _bars(ax, row, sample, colour, view.step or view.span / 20)
        elif sample.size:
            _histogram(ax, view, row, sample, colour)
        rows.heading(ax, row, name, _counts(view, sample))
    style.label(ax, title="The samples")


def _with_components(ax: Axes, fit: ModelFit, column: int) -> None:
    data, view, n_groups = fit.data, model_view(fit, column), len(fit.names)
    view.apply(ax, axis_name(data, column))
    grid = view.grid(600, margin=0.04)
    middles = view.values((grid[1:] + grid[:-1]) / 2)
    # Differences of the CDF give the density on the page's scale, whatever the transform.
    densities = np.diff(cdf_parts(fit, column, view.values(grid)).mean(axis=0)) / np.diff(grid)
    looks = [style.series(k) | {"color": _colour(k, n_groups)} for k in range(n_groups)]
    looks.append({"color": style.ink(), "ls": ":"})
    lines = {}
    for row, (name, sample) in enumerate(column_samples(data, column).items()):
        curves = np.vstack([densities[row], densities[row].sum(axis=0)])
        unit = rows.HEIGHT / (curves.max() or 1.0)
        if sample.size:
            unit = _histogram(ax, view, row, sample, _colour(row, n_groups), tallest=curves.max())
        rows.heading(ax, row, name, _counts(view, sample))
        for k in (row,) if row < n_groups else range(n_groups + 1):
            (lines[k],) = ax.plot(middles, unit * curves[k] - row, lw=1.4, **looks[k])
    texts = [*(f"fitted {style.shortened(name)}" for name in data.names), "their sum"]
    style.label(ax, title=f"Samples and model: {fit.state.problem.description}")
    style.legend(ax, zip(lines.values(), texts, strict=False), columns=3)


def _levels(fit: CompoundFit, names: tuple[str, str, str], ax: Axes | None) -> Axes:
    whole, nonzero = (fit.training, fit.mixture), nonzero_levels(fit)
    ax, view = rows.axes(ax, 2, 1.1), View.of(nonzero, fit.transform)
    view.apply(ax, names[2])
    for row, sample in enumerate(nonzero):
        if sample.size:
            _histogram(ax, view, row, sample, _colour(row))
        rows.heading(ax, row, names[1 - row], _counts(view, sample, whole[row].size - sample.size))
    style.label(ax, title="The levels other than 0")
    return ax


def _histogram(
    ax: Axes, view: View, row: int, sample: Sample, colour: Any, tallest: float = 0.0
) -> float:
    """Draw a row, and return the height on the page of a density of 1."""
    edges, density = view.histogram(sample)
    unit = rows.HEIGHT / (max(density.max(), tallest) or 1.0)
    heights = unit * density - row
    ax.stairs(heights, view.values(edges), baseline=-row, fill=True, color=colour, alpha=0.35, lw=0)
    ax.axhline(-row, color=style.GREY, lw=0.5)
    return unit


def _counts(view: View, sample: Sample, n_zeros: int = 0) -> str:
    unseen = {"at 0": n_zeros, "censored": sample.n_censored, "off the axis": view.n_hidden(sample)}
    size = f"n = {sample.size + n_zeros:,}"
    return ", ".join([size, *(f"{count:,} {why}" for why, count in unseen.items() if count)])


def _bars(ax: Axes, row: int, sample: Sample, colour: Any, step: float) -> None:
    shares = sample.counts / sample.size
    ax.bar(sample.values, 0.55 * shares, 0.6 * step, bottom=-row, color=colour, alpha=0.6)
    ax.axhline(-row, color=style.GREY, lw=0.5)
    for value, share in zip(sample.values, shares, strict=True):
        style.note(ax, f"{100 * share:.3g}%", (value, 0.55 * share - row), ha="center", va="bottom")


def _colour(row: int, n_groups: int = 2) -> Any:
    return style.colour(row, n_groups) if row < n_groups else style.GREY
