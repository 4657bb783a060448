"""The shares over ordered periods."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayesmix.core.errors import InputError
from bayesmix.core.estimate import Estimate, cannot_say
from bayesmix.core.result import quoted_groups
from bayesmix.display.plots import style
from bayesmix.share.contrasts.trend import Trend

_TICK_ROOM = 58  # characters along the axis


def trend(result: Any, *, ax: Axes | None = None) -> Axes:
    """Each period's share with its interval, and the smoothed curve in its band.

    Parameters
    ----------
    result
        From `analyze` or `estimate_proportion`, with mixtures that are named by numbers or dates.
    ax
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if not isinstance(line := getattr(result, "trend", result), Trend):
        raise InputError(
            "This plot takes a result of analyze or estimate_proportion that has a trend: two or "
            "more mixtures that are named by numbers or dates, and whose shares are known."
        )
    return draw_trend(line, "", ax)


def draw_trend(trend: Trend, over: str, ax: Axes | None = None) -> Axes:
    ax, names = style.axes(ax), quoted_groups([*trend.slope])
    entries: list[tuple[Any, str]] = []
    times, size = np.array([*trend.times.values()]), 4 if len(trend.times) <= 40 else 2.5
    on_curve = [trend.times[period] for period in trend.smoothed]
    for k, name in enumerate(names):
        colour = style.colour(k, len(trend.slope))
        middle, low, high = _columns([shares[name] for shares in trend.smoothed.values()])
        band = ax.fill_between(on_curve, low, high, color=colour, alpha=0.18, lw=0)
        (curve,) = ax.plot(on_curve, middle, color=colour, ls=style.series(k)["ls"])
        estimates = [shares[name] for shares in trend.shares.values()]
        middle, low, high = _columns(estimates)
        at = times + (k - (len(names) - 1) / 2) * 0.4 * np.diff(times).min() / len(names)
        ax.vlines(at, low, high, color=colour, lw=size / 4, alpha=0.6)
        middle[[*map(cannot_say, estimates)]] = np.nan
        (points,) = ax.plot(at, middle, "o", color=colour, ms=size, clip_on=False)
        alone = [(points, "each period alone"), ((band, curve), "smoothed")]
        entries += [((band, curve, points), name)] if len(names) > 1 else alone
    ax.set_ylim(0, min(ax.get_ylim()[1], 1))
    ax.grid(axis="y", alpha=0.3)
    _name_periods(ax, trend)
    level = next(iter(trend.slope.values())).level
    subject = "each group" if len(names) > 1 else style.shortened(names[0])
    title = f"The share over the periods, with {100 * level:g}% intervals"
    style.label(ax, x=over or "Period", y=f"Share of {subject}", title=title)
    style.legend(ax, entries, columns=4)
    return ax


def _columns(shares: list[Estimate]) -> np.ndarray:
    return np.array([(share.estimate, share.low, share.high) for share in shares], dtype=float).T


def _name_periods(ax: Axes, trend: Trend) -> None:
    """As many as have room, each at its own time."""
    span = max(trend.times.values()) - min(trend.times.values())
    least = span * (max(map(len, trend.times)) + 3) / _TICK_ROOM
    shown: dict[str, float] = {}
    for name, time in trend.times.items():
        if not shown or time - max(shown.values()) >= least:
            shown[name] = time
    style.name_ticks(ax.xaxis, [*shown.values()], shown)
    ax.xaxis.set_tick_params(length=3, labelsize="small")
