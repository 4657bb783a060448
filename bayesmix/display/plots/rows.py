"""One axes divided into rows, the first on top. Row i stands on the line y = −i."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from bayesmix.display.plots import style

HEIGHT = 0.76  # of what is drawn in a row


def size_for(n_rows: int, row_height: float = 0.75) -> tuple[float, float]:
    """The size, in inches, of a figure with this many rows."""
    return style.SIZE[0], min(1.55 + row_height * n_rows, 60.0)


def name_rows(ax: Axes, names: Sequence[str]) -> None:
    style.name_ticks(ax.yaxis, [HEIGHT / 2 - row for row in range(len(names))], names)
    ax.set_ylim(0.95 - len(names), 1.0)
    ax.spines["left"].set_visible(False)


def annotate_row(ax: Axes, row: int, text: str) -> None:
    """Write in the top right corner of a row."""
    corner = ax.get_yaxis_transform()
    style.note(ax, text, (1, 0.94 - row), xycoords=corner, ha="right", va="top", fontsize="x-small")
