"""The samples as histograms, with the fitted components."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayesmix.bayes.posterior_fit import Fit
from bayesmix.data.sample import Sample
from bayesmix.data.three_samples import ThreeSamples, require_scalar
from bayesmix.display.plots import rows, style
from bayesmix.display.plots.inputs import case_names, nonzero_levels
from bayesmix.display.plots.model_curves import cdf_draws, components
from bayesmix.display.plots.view import View
from bayesmix.el.compound_result import CompoundFit
from bayesmix.model.transforms import Transform

_FEW_VALUES = 6  # up to here, each distinct value gets a bar with its percentage


def samples(result: Any, *, ax: Axes | None = None) -> Axes:
    """A histogram of each sample, under the posterior's fitted components if there are any.

    Parameters
    ----------
    result
        A `ThreeSamples`, or a result of `analyze`, `fit` or `homogeneity_test`. For a result of
        `el.compound`, the histograms are of the levels other than 0.
    ax
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Notes
    -----
    Each row has its own vertical scale. Censored values, and wild values that lie beyond the axis,
    are counted in the corner of their row.
    """
    fit = getattr(result, "fit", result)
    if isinstance(fit, CompoundFit):
        return _levels(fit, case_names(result), ax)
    data = getattr(result, "data", None) or getattr(result, "_data", result)
    require_scalar(data)
    ax = style.axes(ax, rows.size_for(len(data.samples)))
    if isinstance(fit, Fit):
        _with_components(ax, fit)
    else:
        _alone(ax, data)
    rows.name_rows(ax, list(data.samples))
    return ax


def _alone(ax: Axes, data: ThreeSamples) -> None:
    view = View.of(data.samples.values(), Transform())
    view.apply(ax)
    distinct = np.unique(np.concatenate([sample.values for sample in data.samples.values()]))
    are_few = len(distinct) <= _FEW_VALUES and (view.step > 0 or len(distinct) == 1)
    for row, sample in enumerate(data.samples.values()):
        if are_few and not sample.n_censored and not view.n_hidden(sample):
            _bars(ax, row, sample, view.step or view.span / 20)
            ax.set_xticks(distinct)
        else:
            _histogram(ax, view, row, sample)
        _count(ax, view, row, sample)
    style.label(ax, x=data.variable, title="The samples")


def _with_components(ax: Axes, fit: Fit) -> None:
    data, problem = fit.data, fit._problem
    view = View.of(data.samples.values(), problem.transform, data.resolution)
    view.apply(ax)
    grid = view.grid(600, margin=0.04)
    middles = view.values((grid[1:] + grid[:-1]) / 2)
    # Differences of the CDF give the density on the page's scale, whatever the transform.
    cdfs, shares = cdf_draws(fit, view.values(grid))
    densities = np.diff(components(cdfs, shares).mean(axis=0)) / np.diff(grid)
    looks = [(style.FIRST, "-"), (style.SECOND, "--"), (style.ink(), ":")]
    lines = {}
    for row, sample in enumerate(data.samples.values()):
        curves = np.vstack([densities[row], densities[row].sum(axis=0)])
        unit = _histogram(ax, view, row, sample, tallest=curves.max())
        _count(ax, view, row, sample)
        for k in (row,) if row < 2 else (0, 1, 2):
            colour, dashes = looks[k]
            (lines[k],) = ax.plot(middles, unit * curves[k] - row, dashes, color=colour, lw=1.4)
    texts = [*(f"fitted {name}" for name in data.names), "their sum"]
    style.label(ax, x=data.variable, title=f"Samples and model: {problem.description}")
    style.legend(ax, zip(lines.values(), texts, strict=False), columns=3)


def _levels(fit: CompoundFit, names: tuple[str, str, str], ax: Axes | None) -> Axes:
    whole, nonzero = (fit.training, fit.mixture), nonzero_levels(fit)
    ax, view = style.axes(ax, rows.size_for(2, 1.1)), View.of(nonzero, fit.transform)
    view.apply(ax)
    for row, sample in enumerate(nonzero):
        if sample.size:
            _histogram(ax, view, row, sample)
        _count(ax, view, row, sample, n_zeros=whole[row].size - sample.size)
    rows.name_rows(ax, [names[1], names[0]])
    style.label(ax, x=names[2], title="The levels other than 0")
    return ax


def _histogram(ax: Axes, view: View, row: int, sample: Sample, tallest: float = 0.0) -> float:
    """Draw a row, and return the height on the page of a density of 1."""
    edges, density = view.histogram(sample)
    unit = rows.HEIGHT / (max(density.max(), tallest) or 1.0)
    heights = unit * density - row
    ax.stairs(
        heights, view.values(edges), baseline=-row, fill=True, color=_colour(row), alpha=0.35, lw=0
    )
    ax.axhline(-row, color=style.GREY, lw=0.5)
    return unit


def _count(ax: Axes, view: View, row: int, sample: Sample, n_zeros: int = 0) -> None:
    unseen = {"at 0": n_zeros, "censored": sample.n_censored, "off the axis": view.n_hidden(sample)}
    size = f"n = {sample.size + n_zeros:,}"
    rows.annotate_row(ax, row, ", ".join([size, *(f"{n:,} {k}" for k, n in unseen.items() if n)]))


def _bars(ax: Axes, row: int, sample: Sample, step: float) -> None:
    shares = sample.counts / sample.size
    ax.bar(sample.values, 0.7 * shares, 0.6 * step, bottom=-row, color=_colour(row), alpha=0.6)
    ax.axhline(-row, color=style.GREY, lw=0.5)
    for value, share in zip(sample.values, shares, strict=True):
        style.note(ax, f"{100 * share:.3g}%", (value, 0.7 * share - row), ha="center", va="bottom")


def _colour(row: int) -> str:
    return (style.FIRST, style.SECOND, style.GREY)[min(row, 2)]
