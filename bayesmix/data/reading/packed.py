"""The cells of a long column, without a Python object for each."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, chain, groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayesmix.data.reading.cells import Cell

Segment = Sequence[Cell] | NDArray[np.bytes_]  # an array holds ASCII text


class PackedCells(Sequence[Cell]):
    """Segments end to end, as one sequence."""

    def __init__(self, segments: Iterable[Segment]) -> None:
        self.segments: list[Segment] = []
        for is_array, run in groupby(segments, lambda segment: isinstance(segment, np.ndarray)):
            alike = list(run)
            self.segments += alike if is_array else [tuple(chain.from_iterable(alike))]
        self._starts = [0, *accumulate(map(len, self.segments))]

    def __len__(self) -> int:
        return self._starts[-1]

    def __getitem__(self, position: Any) -> Any:
        position = range(len(self))[position]
        number = bisect_right(self._starts, position) - 1
        cell = self.segments[number][position - self._starts[number]]
        return cell.decode() if isinstance(cell, bytes) else cell

    def __iter__(self) -> Iterator[Cell]:
        return chain.from_iterable(map(unpacked, self.segments))

    def __contains__(self, cell: object) -> bool:
        return any(_holds(segment, cell) for segment in self.segments)


def unpacked(segment: Segment) -> Sequence[Cell]:
    return [*map(bytes.decode, segment.tolist())] if isinstance(segment, np.ndarray) else segment


def _holds(segment: Segment, cell: object) -> bool:
    if not isinstance(segment, np.ndarray):
        return cell in segment
    # The search of all the bytes at once is the quicker, and seldom finds anything.
    is_possible = isinstance(cell, str) and cell[:1].encode() in segment.tobytes()
    return is_possible and cell in unpacked(segment)
