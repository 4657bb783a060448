"""The shares against the size of a drift."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayesmix.analysis.narrative.drift import in_units, shown_ranges
from bayesmix.core.errors import InputError
from bayesmix.display.plots import style
from bayesmix.display.plots.inputs import share_of
from bayesmix.share.contrasts.tipping_points import Ranges
from bayesmix.share.draws import DRIFTS


def sensitivity(result: Any, *, ax: Axes | None = None) -> Axes:
    """How far each estimate could move, against the size of a drift in the groups.

    Parameters
    ----------
    result
        From `analyze` or `estimate_proportion`.
    ax
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if (share := share_of(result)) is None or share.sensitivity is None:
        raise InputError(
            "This plot takes a result of analyze or estimate_proportion that has a sensitivity: "
            "one with unlabelled rows and measured values, and without trust."
        )
    scale = in_units(1, share.sensitivity.sd)
    return draw_drift(shown_ranges(share), scale, share.state.assumed.drift, ax)


def draw_drift(ranges: Ranges, scale: str, stated: float, ax: Axes | None = None) -> Axes:
    ax, entries = style.axes(ax), list[tuple[Any, str]]()
    for k, (name, ends) in enumerate(ranges.items()):
        colour, (low, high) = style.colour(k, len(ranges)), np.transpose(ends)
        band = ax.fill_between(DRIFTS, low, high, color=colour, alpha=0.15, lw=0)
        line, _ = ax.plot(DRIFTS, np.transpose([low, high]), color=colour, ls=style.series(k)["ls"])
        ax.plot(0, low[0], "o", color=colour, ms=4, clip_on=False)
        entries.append(((band, line), name))
    if 0 < stated <= DRIFTS[-1]:
        entries.append((ax.axvline(stated, color=style.GREY, lw=1), "the drift allowed for"))
    ax.set(xlim=(0, DRIFTS[-1]), ylim=(0, min(ax.get_ylim()[1], 1)))
    ax.grid(axis="y", alpha=0.3)
    subject = "each" if len(ranges) > 1 else style.shortened(next(iter(ranges)))
    title = "How far a drift could move the estimate"
    style.label(ax, x=f"Drift of each group, up to {scale}", y=f"Share of {subject}", title=title)
    if len(entries) > 1:
        style.legend(ax, entries, columns=3)
    return ax
