"""One axes divided into rows, the first on top. Row i stands on the line y = −i."""

from matplotlib.axes import Axes

from bayesmix.display.plots import style

HEIGHT = 0.72  # of what is drawn in a row, which leaves room for its heading


def size_for(n_rows: int, row_height: float = 0.75) -> tuple[float, float]:
    """The size, in inches, of a figure with this many rows."""
    return style.SIZE[0], min(1.35 + row_height * n_rows, 60.0)


def axes(ax: Axes | None, n_rows: int, row_height: float = 0.75) -> Axes:
    ax = style.axes(ax, size_for(n_rows, row_height))
    ax.set(ylim=(0.95 - n_rows, 1.0), yticks=[])
    ax.spines["left"].set_visible(False)
    return ax


def heading(ax: Axes, row: int, name: str, facts: str) -> None:
    at, frame = (0.0, HEIGHT + 0.02 - row), ax.get_yaxis_transform()
    style.note(ax, f"{style.shortened(name)}: {facts}", at, xycoords=frame, va="bottom")
