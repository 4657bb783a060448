"""What every plot shares: colours, its axes, and text that shows as it was written.

Nothing here changes a Matplotlib setting. Any text that may hold a user's name goes through
`label`, `legend`, `name_ticks` or `note`.
"""

import functools
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from matplotlib import colormaps, font_manager, rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation

from bayesmix.core.errors import InputError
from bayesmix.core.text import printable, screen_width

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
FIRST, SECOND = "#0072B2", "#D55E00"
OTHERS = ("#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_MANY = (0, 2, 4, 6, 8, 10, 12, 16, 18, 1, 3, 5, 7, 9, 11, 13, 17, 19, 14, 15)  # greys last
GREY = "#767676"
SIZE = (5.0, 3.6)  # inches

_LINE_WIDTH, _TICK_WIDTH, _MOST_LINES = 52, 26, 3
_detached = ContextVar("detached", default=False)


def ink() -> str:
    """The colour of text, so that neutral lines also show on a dark style."""
    return rcParams["text.color"]


def colour(group: int, n_groups: int) -> Any:
    """A group's colour. Beyond six, they cannot all be told apart by every eye."""
    few = (FIRST, SECOND, *OTHERS)
    return few[group] if n_groups <= len(few) else colormaps["tab20"](_MANY[group])


def series(index: int) -> dict[str, Any]:
    """A line's colour and dashes. Both vary, so that lines also differ in black and white."""
    colours, dashes = (FIRST, SECOND, *OTHERS), ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
    return {"color": colours[index % len(colours)], "ls": dashes[index % len(dashes)]}


def axes(ax: Axes | None, size: tuple[float, float] = SIZE) -> Axes:
    """The given axes, or those of a new pyplot figure of this size."""
    if ax is None and _detached.get():
        ax = Figure(figsize=size, layout="constrained").subplots()
    elif ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    elif not isinstance(ax, Axes):
        raise InputError(f"ax must be one Matplotlib Axes, not a {type(ax).__name__}.")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


@contextmanager
def detached() -> Iterator[None]:
    """Make new figures without pyplot, so that they need no screen and are never shown."""
    token = _detached.set(True)
    try:
        yield
    finally:
        _detached.reset(token)


def label(ax: Axes, *, x: str = "", y: str = "", title: str = "") -> None:
    """Set whichever of the axis labels and the title are given."""
    if x:
        _write(ax.set_xlabel(""), x, _LINE_WIDTH)
    if y:
        _write(ax.set_ylabel(""), y, _LINE_WIDTH - 18)
    if title:
        _write(ax.set_title("", fontsize="medium"), title, _LINE_WIDTH)


def legend(ax: Axes, entries: Iterable[tuple[Any, str]], *, columns: int = 2) -> None:
    """A legend of (artist, text) pairs, under the axes, in ``columns`` if they fit."""
    handles, texts = zip(*entries, strict=True)
    longest = max(map(screen_width, texts))
    n_lines = 1 + ax.get_xlabel().count("\n")
    drop = rcParams["font.size"] * (2.1 + 1.25 * n_lines) / 72  # inches, past the axis label
    box = ax.legend(
        handles,
        ["entry"] * len(texts),  # Matplotlib would drop a text that starts with an underscore
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes + ScaledTranslation(0, -drop, ax.figure.dpi_scale_trans),
        ncols=max(min(columns, (_LINE_WIDTH + 16) // (longest + 7)), 1),
        frameon=False,
        fontsize="small",
        columnspacing=1.2,
        borderaxespad=0,
    )
    for artist, text in zip(box.get_texts(), texts, strict=True):
        _write(artist, text, _LINE_WIDTH - 12)


def name_ticks(axis: Axis, positions: Sequence[float], names: Iterable[str]) -> None:
    """Put a name at each position of an axis."""
    texts = [_wrapped(name, _TICK_WIDTH) for name in names]
    axis.set_ticks(positions, texts, **_literal("".join(texts)))
    axis.set_tick_params(length=0)


def note(ax: Axes, text: str, at: tuple[float, float], **options: Any) -> None:
    """Write on the plot. The options are those of `Axes.annotate`."""
    _write(ax.annotate("", at, **{"fontsize": "small", **options}), text, _LINE_WIDTH + 20)


def shortened(name: str) -> str:
    """As much of a name as leaves room for other text on its line."""
    kept = name[:36]
    while screen_width(printable(kept)) > 36:
        kept = kept[:-1]
    return name if kept == name else f"{kept}…"


def _write(artist: Text, text: str, width: int) -> None:
    artist.set(text=_wrapped(text, width), **_literal(text))


def _literal(text: str) -> dict[str, Any]:
    """Text properties under which $x^$ is no formula, and 雌 finds a font that has it."""
    usual = font_manager.findfont(font_manager.FontProperties())
    missing = frozenset(c for c in text if not c.isascii() and not _has(usual, c))
    families = [*rcParams["font.family"], *_fonts_with(missing)]
    return {"parse_math": False, "usetex": False, "fontfamily": families}


def _wrapped(text: str, width: int) -> str:
    shown = printable(text)
    if screen_width(shown) <= width:
        return shown
    fitting = width * len(shown) // screen_width(shown)
    return textwrap.fill(shown, fitting, max_lines=_MOST_LINES, placeholder="…")


@functools.lru_cache(maxsize=256)
def _fonts_with(characters: frozenset[str]) -> tuple[str, ...]:
    """Installed families that between them have the characters, or as many as can be had."""
    left, families = set(characters), []
    upright = (f for f in font_manager.fontManager.ttflist if f.style == "normal")
    for font in sorted(upright, key=lambda font: ("Sans" not in font.name, font.name)):
        # Last Resort has a placeholder for every character.
        if left and font.weight == 400 and not font.name.startswith("Last Resort"):
            covered = {character for character in left if _has(font.fname, character)}
            families += [font.name] if covered else []
            left -= covered
    return tuple(families)


def _has(font_file: str, character: str) -> bool:
    try:
        return font_manager.get_font(font_file).get_char_index(ord(character)) != 0
    except (OSError, RuntimeError):  # a font that was removed, or that FreeType cannot read
        return False
