"""The curves of a plan."""

from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from bayesmix.core.errors import InputError, check_choice
from bayesmix.core.text import listing
from bayesmix.display.plots import style
from bayesmix.studies.planning.result import DESCRIPTIONS, PowerResult

# No curve belongs to a group, so none takes a group's colour.
_COLOURS, _MARKERS = (*style.OTHERS, style.GREY), "osD^"
_MOST_TICKS = 8


def power(plan: PowerResult, *, show: str = "width", ax: Axes | None = None) -> Axes:
    """Draw a plan against the number of labels, with one curve for each size of the mixture.

    Parameters
    ----------
    plan
        The result of `bayesmix.studies.power`.
    show
        ``"width"`` of the share's interval, or ``"power"`` of the test.
    ax
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Its bars reach two Monte Carlo errors either way.
    """
    check_choice("figure to show", show, ("width", "power"))
    if not isinstance(plan, PowerResult):
        raise InputError(f"Give the result of studies.power, not a {type(plan).__name__}.")
    ax, entries = style.axes(ax), []
    designs = [*dict.fromkeys(size.design for size in plan.sizes)]
    mixtures = dict.fromkeys(size.unlabelled for size in plan.sizes)
    for design, (k, unlabelled) in product(designs, enumerate(mixtures)):
        sizes = [s for s in plan.sizes if (s.design, s.unlabelled) == (design, unlabelled)]
        figures = [getattr(size, show) for size in sizes]
        values, errors = np.array([(figure.value, 2 * figure.mcse) for figure in figures]).T
        curve = ax.errorbar(
            [size.n_labelled for size in sizes],
            values,
            np.minimum(errors, [values, 1 - values]),
            color=_COLOURS[k % len(_COLOURS)],
            marker=_MARKERS[k % len(_MARKERS)],
            ls=style.series(designs.index(design))["ls"],
            markersize=4,
            elinewidth=1,
        )
        how = f", {DESCRIPTIONS[design]}" if len(designs) > 1 else ""
        entries.append((curve, f"{unlabelled:,} unlabelled{how}"))
    totals = sorted({size.n_labelled for size in plan.sizes})
    ticks = totals[:: 1 + (len(totals) - 1) // _MOST_TICKS]
    ax.set_xscale("log")
    ax.set_xticks(ticks, [f"{total:,}" for total in ticks])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set_ylim(0, 1.03 if show == "power" else None)
    title, quantity = {
        "width": (f"The share's {100 * plan.level:g}% interval", "Expected width"),
        "power": (f"The test at level {plan.alpha:g}", "Power"),
    }[show]
    style.label(ax, x=f"Labelled, {listing(plan.names)}", y=quantity, title=title)
    style.legend(ax, entries, columns=len(designs) if len(designs) > 1 else 3)
    return ax


def both_panels(plan: PowerResult) -> Figure:
    """Width and power side by side, on a figure that needs no screen."""
    figure = Figure(figsize=(2 * style.SIZE[0], style.SIZE[1]), dpi=150, layout="constrained")
    for position, show in enumerate(("width", "power"), start=1):
        power(plan, show=show, ax=figure.add_subplot(1, 2, position))
    return figure
