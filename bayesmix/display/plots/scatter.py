"""The groups and a mixture on two of several columns."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayesmix.core.arrays import FloatArray
from bayesmix.core.errors import InputError
from bayesmix.core.result import choose_mixture
from bayesmix.data.sample import Sample
from bayesmix.data.samples import Samples
from bayesmix.display.plots import style
from bayesmix.display.plots.inputs import column_number, column_samples, data_of
from bayesmix.display.plots.view import View
from bayesmix.model.points.transforms import Transform

_MOST_POINTS = 1500  # of each sample
_MARKERS = "o^sDvP*"


def scatter(
    result: Any,
    *,
    columns: Sequence[str] | None = None,
    mixture: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The labelled groups on two columns, over the unlabelled rows in grey.

    Parameters
    ----------
    result
        `Samples` with several columns, or a result of `analyze` or `estimate_proportion` on them.
    columns
        The two columns. By default they are the pair that parts the groups best.
    mixture
        The one mixture to show; by default all are.
    ax
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Notes
    -----
    A sample of over 1,500 distinct rows is thinned. The legend says how many rows are shown.
    """
    data = data_of(result, "plots.scatter")
    if len(data.columns) < 2 or (columns is not None and np.shape(columns) != (2,)):
        raise InputError("This plot takes two of several columns. plots.samples shows one.")
    pair = best_pair(data) if columns is None else [column_number(data, c) for c in columns]
    mixtures = [choose_mixture(data.mixtures, mixture)] if mixture else list(data.mixtures)
    ax = style.axes(ax, (style.SIZE[0], 4.2 + 0.2 * (len(data.names) // 3)))
    views = [View.of(column_samples(data, number).values(), Transform()) for number in pair]
    for view, number, axis in zip(views, pair, "xy", strict=True):
        view.apply(ax, data.columns[number], axis)

    def draw(name: str, samples: list[Sample], **look: Any) -> tuple[Any, str]:
        points = np.concatenate([sample.values[:, pair] for sample in samples])
        counts = np.concatenate([sample.counts for sample in samples])
        rows = np.flatnonzero(views[0].shows(points[:, 0]) & views[1].shows(points[:, 1]))
        rows = np.random.default_rng(0).permutation(rows)[:_MOST_POINTS]
        n_shown, size = counts[rows].sum(), counts.sum()
        text = f"{n_shown:,} of {size:,}" if n_shown < size else f"{size:,}"
        (artist,) = ax.plot(*points[rows].T, ls="", mew=0, **look)
        return artist, f"{style.shortened(name)} ({text})"

    entries = [
        draw(name, [group], color=style.colour(k, len(data.names)), marker=_MARKERS[k % 7], ms=4.5)
        for k, (name, group) in enumerate(data.groups.items())
    ]
    if mixtures:
        look = {"color": style.GREY, "marker": "o", "ms": 3, "alpha": 0.45, "zorder": 1}
        name = "all mixtures" if len(mixtures) > 1 else mixtures[0]
        entries.append(draw(name, [data.mixtures[each] for each in mixtures], **look))
    style.label(ax, title="The samples, on two columns")
    style.legend(ax, entries, columns=4)
    return ax


def best_pair(data: Samples) -> list[int]:
    """The two columns in which the groups' mean ranks lie furthest apart, by Pillai's trace."""
    groups = [group for group in data.groups.values() if group.size]
    table = np.concatenate([group.values for group in groups])
    ranks = np.column_stack([_centred_ranks(column) for column in table.T])
    lengths = [len(group.counts) for group in groups]
    sums = np.add.reduceat(ranks, np.cumsum([0, *lengths[:-1]]))
    between, total = sums.T / lengths @ sums, ranks.T @ ranks + 0.01 * np.eye(len(table.T))

    def trace(pair: tuple[int, int]) -> float:
        return np.linalg.solve(total[np.ix_(pair, pair)], between[np.ix_(pair, pair)]).trace()

    return list(max(combinations(range(len(table.T)), 2), key=trace))


def _centred_ranks(values: FloatArray) -> FloatArray:
    known = np.sort(values[~np.isnan(values)])
    middle = known.searchsorted(values, "left") + known.searchsorted(values, "right")
    return np.where(np.isnan(values), 0.0, middle / max(len(known), 1) - 1)
