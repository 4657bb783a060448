"""Samples packed into the blocks that the kernels loop over."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.model.families.densities import Density, for_kernels
from bayesmix.model.points.points import COUNT, FURTHER_COLUMNS, HIGH, LOW

EXACT, INTERVAL = range(2)  # the kinds of block
BLOCK_SIZE = 512  # fits the L1 cache
_LANES = 8  # blocks are padded to a multiple, because a loop's remainder runs unvectorised


class Model(NamedTuple):
    """A family and one or more data sets of the same layout, as kernels see them."""

    density: Density | None  # as `for_kernels` gives it
    points: FloatArray  # (data set, row, point)
    blocks: IntArray  # one row per block: sample (the groups come first), start, stop, kind


def pack(density: Density | None, samples: Sequence[FloatArray]) -> Model:
    """Lay out samples, each of shape (data set, row, point), in padded blocks of one kind.

    The points of a block also lack the same columns.
    """
    pieces, blocks, start = [], [], 0
    for index, sample in enumerate(samples):
        if len(sample) == 1:  # points with equal counts can then share a logarithm
            sample = sample[..., np.argsort(sample[0, COUNT], kind="stable")]
        for part, kind in _alike(sample):
            for offset in range(0, part.shape[-1], BLOCK_SIZE):
                block = part[..., offset : offset + BLOCK_SIZE]
                n_spare = 0 if kind == INTERVAL else -block.shape[-1] % _LANES
                padding = np.repeat(block[..., -1:], n_spare, axis=-1)
                padding[:, COUNT] = 0
                stop = start + block.shape[-1] + n_spare
                pieces += [block, padding]
                blocks.append((index, start, stop, kind))
                start = stop
    points = np.ascontiguousarray(np.concatenate(pieces, axis=-1))
    return Model(for_kernels(density), points, np.array(blocks, dtype=np.int64))


def _alike(sample: FloatArray) -> Iterator[tuple[FloatArray, int]]:
    if len(sample[0]) > FURTHER_COLUMNS and (is_missing := np.isnan(sample[0])).any():
        pattern = np.unique(is_missing, axis=1, return_inverse=True)[1].ravel()
        order = np.argsort(pattern, kind="stable")
        for chosen in np.split(order, np.bincount(pattern).cumsum()[:-1]):
            yield sample[..., chosen], EXACT
        return
    is_interval = sample[0, LOW] < sample[0, HIGH]
    yield sample[..., ~is_interval], EXACT
    yield sample[..., is_interval], INTERVAL
