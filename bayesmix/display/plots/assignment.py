"""The distribution-free probabilities of each group, for the rows of a mixture."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayesmix.core.result import choose_mixture
from bayesmix.data.sample import weighted_counts
from bayesmix.display.plots import style
from bayesmix.display.plots.view import View
from bayesmix.model.points.transforms import Transform
from bayesmix.share.result import ProportionEstimate, classifier_of

_MOST_BARS = 400


def assignment(result: ProportionEstimate, mixture: str | None, ax: Axes | None) -> Axes:
    name, ax = choose_mixture(result.shares, mixture), style.axes(ax)
    artists = (_bars if len(result.data.columns) > 1 else _curves)(ax, result, name)
    style.label(ax, y="Probability", title=f"Each group's probability in {style.shortened(name)}")
    style.legend(ax, zip(artists, result.names, strict=True), columns=5)
    return ax


def _curves(ax: Axes, result: ProportionEstimate, mixture: str) -> list[object]:
    view = View.of(result.data.samples.values(), Transform(), result.data.resolution)
    view.apply(ax, result.data.variable)
    ax.set_ylim(-0.02, 1.02)
    values = view.values(view.grid(250)) if view.few is None else view.few
    marks: dict[str, Any] = {} if view.few is None else {"ls": "", "marker": "o"}
    return [
        ax.plot(values, curve, **style.series(k) | marks)[0]
        for k, curve in enumerate(classifier_of(result, mixture)(values, None).T)
    ]


def _bars(ax: Axes, result: ProportionEstimate, mixture: str) -> list[object]:
    """The rows side by side, by their likeliest group. A colour's area is then about its share."""
    sample = result.data.mixtures[mixture]
    probabilities = classifier_of(result, mixture)(sample.values, None)
    order = np.lexsort([-probabilities.max(axis=1), probabilities.argmax(axis=1)])
    starts = np.unique(np.linspace(0, len(order), _MOST_BARS, endpoint=False).astype(int))
    counts = weighted_counts(sample)[order]
    widths = np.add.reduceat(counts, starts)
    heights = np.add.reduceat(probabilities[order].T * counts, starts, axis=1) / widths
    edges, tops = np.append(0, widths.cumsum()), heights.cumsum(axis=0)
    ax.set(xlim=(0, sample.size), ylim=(0, 1))
    style.label(ax, x="Rows, by their likeliest group")
    return [
        ax.stairs(
            top, edges, baseline=top - height, fill=True, color=style.colour(k, len(tops)), lw=0
        )
        for k, (top, height) in enumerate(zip(tops, heights, strict=True))
    ]
