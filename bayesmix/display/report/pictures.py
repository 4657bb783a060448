"""Plots as images that travel inside the page."""

import base64
import io
import warnings
from collections.abc import Callable
from typing import NamedTuple

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesmix.display.plots import style

MOST_PROFILED = 20_000  # distinct values; a profile takes dozens of fits to them
# Text stays text, so the reader's fonts show any script. The salt makes a page repeat exactly.
_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "bayesmix"}
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))


class Picture(NamedTuple):
    """``alternative`` says what it shows, and ``caption`` how to read it.

    A wide picture also has a ``narrow`` form, for phones.
    """

    source: str
    narrow: str | None
    alternative: str
    caption: str


def picture(draw: Callable[[], Axes], *, alternative: str, caption: str) -> Picture:
    """Draw a plot in Matplotlib's default style, whatever the user's is."""
    with matplotlib.style.context(["default", _SETTINGS]), style.detached():
        figure = draw().figure
        assert isinstance(figure, Figure)
        source, narrow = _encoded(figure), None
        if figure.get_figwidth() > style.SIZE[0]:
            figure.set_figwidth(style.SIZE[0])
            narrow = _encoded(figure)
    return Picture(source, narrow, alternative, caption)


def _encoded(figure: Figure) -> str:
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(content, format="svg", dpi=160, metadata=_NO_METADATA)
    return f"data:image/svg+xml;base64,{base64.b64encode(content.getvalue()).decode()}"
