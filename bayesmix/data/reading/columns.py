"""Gathering the wanted columns from blocks of data rows."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import count, pairwise

import numpy as np

from bayesmix.core.arrays import IntArray
from bayesmix.data.reading.cells import Cell
from bayesmix.data.reading.formats.grid import Grid, Spans
from bayesmix.data.reading.header import Header
from bayesmix.data.reading.packed import PackedCells, Segment
from bayesmix.data.reading.plain import LONGEST_PLAIN
from bayesmix.data.reading.rows import BLOCK_ROWS, Row
from bayesmix.data.reading.table import Column


def collect_columns(
    blocks: Iterator[list[Row] | Grid],
    positions: Mapping[str, int],
    header: Header,
    seldom_repeated: Collection[str],
) -> tuple[IntArray, dict[str, Column]]:
    """The line of each row, and the columns."""
    lines = [np.empty(0, dtype=np.int64)]
    columns = {name: _GrowingColumn() for name in positions}
    for block in blocks:
        if isinstance(block, Grid):
            lines.append(block.lines)
            for name, position in positions.items():
                add = (
                    columns[name].add_numbers
                    if name in seldom_repeated
                    else columns[name].add_labels
                )
                add(block.column(position))
        else:
            lines.append(np.array([line for line, _ in block]))
            for name, position in positions.items():
                columns[name].add_cells([row[position] for _, row in block])
    return np.concatenate(lines), {
        name: columns.pop(name).finished(header.names[position])
        for name, position in positions.items()
    }


class _GrowingColumn:
    def __init__(self) -> None:
        self._segments: list[Segment] = []
        self._codes = [np.empty(0, dtype=np.int64)]
        self._n_cells = 0

    def add_cells(self, cells: Iterable[Cell]) -> None:
        self._codes.append(np.array(self._coded(cells)))

    def add_labels(self, spans: Spans) -> None:
        """As `add_cells` for each block would, but with one look at a run of equal cells."""
        is_new = ~spans.repeat_the_last()
        is_new[::BLOCK_ROWS] = True
        firsts = np.flatnonzero(is_new)
        texts = spans[firsts].texts()
        edges = [*np.flatnonzero(firsts % BLOCK_ROWS == 0).tolist(), len(firsts)]
        codes = [code for a, b in pairwise(edges) for code in self._coded(texts[a:b])]
        self._codes.append(np.repeat(codes, np.diff(firsts, append=len(is_new))))

    def add_numbers(self, spans: Spans) -> None:
        """As bytes and with their repeats, since a number is read sooner than it is looked up."""
        cells = spans.array()
        if cells.itemsize > LONGEST_PLAIN or not cells.tobytes().isascii():
            self.add_labels(spans)
            return
        self._codes.append(np.arange(self._n_cells, self._n_cells + len(cells)))
        self._keep(cells)

    def finished(self, name: str) -> Column:
        return Column(name, PackedCells(self._segments), np.concatenate(self._codes))

    def _coded(self, cells: Iterable[Cell]) -> list[int]:
        # Repeats are found block by block: one dictionary of a million values is costly.
        seen: dict[Cell, int] = defaultdict(count(self._n_cells).__next__)
        codes = [seen[cell] for cell in cells]
        # A tuple, because the garbage collector would walk a list again and again.
        self._keep(tuple(seen))
        return codes

    def _keep(self, cells: Segment) -> None:
        self._segments.append(cells)
        self._n_cells += len(cells)
