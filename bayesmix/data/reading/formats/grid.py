"""Where the cells lie in some lines of text, so that a column can be taken whole.

Only simple text has a grid: each row is one line, and quotes stand only round a whole cell.
"""

import csv
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bayesmix.core.arrays import BoolArray, IntArray
from bayesmix.data.reading.rows import Row

WIDEST = 64  # bytes of a cell that an array of fixed width may hold
_LINE_FEED, _RETURN, _QUOTE, _SPACE = b'\n\r" '

_Bytes = NDArray[np.uint8]


@dataclass(frozen=True, eq=False)
class Spans:
    """Some cells, each as a stretch of bytes."""

    data: _Bytes
    encoding: str
    starts: IntArray
    lengths: IntArray

    def __getitem__(self, which: IntArray | slice) -> "Spans":
        return replace(self, starts=self.starts[which], lengths=self.lengths[which])

    def begin_with(self, characters: str) -> BoolArray:
        is_wanted = np.isin(np.arange(256), list(characters.encode()))
        return is_wanted.take(self.data.take(self.starts)) & (self.lengths > 0)

    def texts(self) -> list[str]:
        sizes = self.lengths + 1
        ends = sizes.cumsum()
        joined = self.data.take(
            np.repeat(self.starts - ends + sizes, sizes) + np.arange(sizes.sum())
        )
        joined[ends - 1] = _LINE_FEED
        return joined.tobytes().decode(self.encoding).split("\n")[:-1]

    def array(self) -> NDArray[np.bytes_]:
        """The cells' bytes, cut off at `WIDEST`."""
        width = int(np.clip(self.lengths.max(), 1, WIDEST))
        dtype = np.dtype((np.bytes_, width))
        from_each_byte = np.ndarray(len(self.data) - width, dtype, self.data, strides=(1,))
        cells = from_each_byte[self.starts]
        is_inside = np.tri(width + 1, width, -1, np.uint8).take(self.lengths, axis=0, mode="clip")
        cells.view(np.uint8)[:] *= is_inside.ravel()
        return cells

    def repeat_the_last(self) -> BoolArray:
        """Flags for cells that are sure to equal the one before."""
        flags = np.append(False, self.lengths[1:] == self.lengths[:-1])
        if self.lengths.any():
            cells = self.array()
            flags[1:] &= (cells[1:] == cells[:-1]) & (self.lengths[1:] <= WIDEST)
        return flags


@dataclass(frozen=True, eq=False)
class Grid:
    """Consecutive lines. The cells of line ``i`` lie between the bounds from ``breaks[i]`` on."""

    data: _Bytes
    encoding: str
    separator: str
    bounds: IntArray  # the places of the separators and the line feeds
    breaks: IntArray  # which bounds are line feeds: one before each line, and one after the last
    first_line: int
    is_bare: bool  # of carriage returns, spaces and quotes

    def __len__(self) -> int:
        return len(self.breaks) - 1

    def __getitem__(self, lines: slice) -> "Grid":
        start, stop, _ = lines.indices(len(self))
        breaks = self.breaks[start : max(start, stop) + 1]
        return replace(self, breaks=breaks, first_line=self.first_line + start)

    @property
    def lines(self) -> IntArray:
        return np.arange(self.first_line, self.first_line + len(self))

    @property
    def widths(self) -> IntArray:
        """The number of cells in each line. An empty line counts as one."""
        return np.diff(self.breaks)

    def rows(self, which: IntArray | slice = slice(None)) -> list[Row]:
        """Those lines, as the reader of any text splits them."""
        starts = self.bounds[self.breaks[:-1][which]] + 1
        lengths = self.bounds[self.breaks[1:][which]] - starts
        texts = Spans(self.data, self.encoding, starts, lengths).texts()
        cells = csv.reader(texts, delimiter=self.separator, skipinitialspace=True)
        return list(zip(self.lines[which].tolist(), cells, strict=True))

    def column(self, position: int) -> Spans:
        """That cell of each line. It means nothing in a line that has too few."""
        before = self.breaks[:-1] + position
        starts = self.bounds.take(before, mode="clip") + 1
        ends = self.bounds[1:].take(before, mode="clip")
        if not self.is_bare:
            self._trim(starts, ends)
        return Spans(self.data, self.encoding, starts, ends - starts)

    def _trim(self, starts: IntArray, ends: IntArray) -> None:
        """Leave out the end of a line, spaces before a cell, and quotes round one."""
        ends -= self.data.take(ends - 1) == _RETURN
        first = self.data.take(starts)
        padded = np.flatnonzero(first == _SPACE)
        while len(padded):
            starts[padded] += 1
            padded = padded[self.data[starts[padded]] == _SPACE]
        if (is_quoted := first == _QUOTE).any():
            starts += is_quoted
            ends -= is_quoted


def find_grid(text: bytes, encoding: str, separator: str, first_line: int) -> Grid | None:
    """The grid of some whole lines, or None if they are not simple."""
    # A line feed first gives every cell a bound before it. The padding is for `Spans.array`.
    ending = b"" if text.endswith(b"\n") else b"\n"
    data = np.frombuffer(b"".join([b"\n", text, ending, bytes(WIDEST)]), np.uint8)
    is_feed = data == _LINE_FEED
    if b"\r" in text and ((data[:-1] == _RETURN) & ~is_feed[1:]).any():
        return None
    is_bound = is_feed | (data == ord(separator))
    if b'"' in text:
        is_quote = data == _QUOTE
        is_within = np.logical_xor.accumulate(is_quote)
        quotes = np.flatnonzero(is_quote)
        before, after = quotes[::2] - 1, quotes[1::2] + 1
        are_round_cells = (
            is_bound[before].all() and (is_bound[after] | (data[after] == _RETURN)).all()
        )
        if not are_round_cells or (is_within & is_feed).any():
            return None
        is_bound &= ~is_within
    bounds = np.flatnonzero(is_bound)
    if np.diff(bounds).max() > csv.field_size_limit():
        return None
    breaks = np.flatnonzero(is_feed.take(bounds))
    is_bare = not any(byte in text for byte in (_RETURN, _SPACE, _QUOTE))
    return Grid(data, encoding, separator, bounds, breaks, first_line, is_bare)
