"""Points packed for the kernels, and the log posterior of two groups and one column.

That case has kernels of its own, here and in `e_step`, because they make its EM and its
calibration many times as fast as those of `general`. Its parameters are (μ₁, μ₂, log σ₁, log σ₂,
one share per mixture), and the fiducial prior is flat in the first four. Here shares are logits; EM
works on the shares themselves.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.core.jit import subroutine
from bayesmix.core.vector_math import exp, log_add_exp
from bayesmix.model.families.densities import Density, fill_log_density, for_kernels, log_mass

N_COMPONENT_PARAMETERS = 4
# The rows of an array of points. With several columns VALUE is the first, and LOW = HIGH = 0.
VALUE, COUNT, LOW, HIGH, FURTHER_COLUMNS = range(5)
UNTIED, TIED, INTERVAL = range(3)  # the kinds of block
BLOCK_SIZE = 512  # fits the L1 cache, and a product of this many factors up to 2 stays finite
NO_PRIOR = (0.0, 0.0)
WIDEST_LOG_SCALE = 300.0

_LANES = 8  # blocks are padded to a multiple, because a loop's remainder runs unvectorised
_FAR_LOGIT = 1e200  # stands for a share of exactly 0 or 1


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
        for part, has_intervals in _alike(sample):
            for offset in range(0, part.shape[-1], BLOCK_SIZE):
                block = part[..., offset : offset + BLOCK_SIZE]
                kind = (
                    INTERVAL if has_intervals else UNTIED if (block[:, COUNT] == 1).all() else TIED
                )
                n_spare = 0 if has_intervals else -block.shape[-1] % _LANES
                padding = np.repeat(block[..., -1:], n_spare, axis=-1)
                padding[:, COUNT] = 0
                stop = start + block.shape[-1] + n_spare
                pieces += [block, padding]
                blocks.append((index, start, stop, kind))
                start = stop
    points = np.ascontiguousarray(np.concatenate(pieces, axis=-1))
    return Model(for_kernels(density), points, np.array(blocks, dtype=np.int64))


def _alike(sample: FloatArray) -> Iterator[tuple[FloatArray, bool]]:
    if len(sample[0]) > FURTHER_COLUMNS and (holes := np.isnan(sample[0])).any():
        pattern = np.unique(holes, axis=1, return_inverse=True)[1].ravel()
        order = np.argsort(pattern, kind="stable")
        for chosen in np.split(order, np.bincount(pattern).cumsum()[:-1]):
            yield sample[..., chosen], False
        return
    is_interval = sample[0, LOW] < sample[0, HIGH]
    yield sample[..., ~is_interval], False
    yield sample[..., is_interval], True


def columns_of(points: FloatArray) -> FloatArray:
    """The values, by (..., column, point)."""
    return np.delete(points, [COUNT, LOW, HIGH], axis=-2)


def points_of(columns: FloatArray, counts: FloatArray | IntArray | float) -> FloatArray:
    """The inverse of `columns_of`, for uncensored values."""
    points = np.zeros((*columns.shape[:-2], columns.shape[-2] + 3, columns.shape[-1]))
    points[..., VALUE, :], points[..., COUNT, :] = columns[..., 0, :], counts
    points[..., FURTHER_COLUMNS:, :] = columns[..., 1:, :]
    return points


def exact_points(values: FloatArray, counts: FloatArray | IntArray) -> FloatArray:
    """Points of shape (data set, row, point) for uncensored values. The arguments broadcast."""
    values, counts = np.broadcast_arrays(np.atleast_2d(values), counts)
    return np.stack([values, counts, values, values], axis=1, dtype=float)


def sample_of_each_point(model: Model) -> IntArray:
    return np.repeat(model.blocks[:, 0], model.blocks[:, 2] - model.blocks[:, 1])


def logit(shares: FloatArray) -> FloatArray:
    with np.errstate(divide="ignore"):
        return np.clip(np.log(shares) - np.log1p(-shares), -_FAR_LOGIT, _FAR_LOGIT)


def expit(logits: FloatArray) -> FloatArray:
    with np.errstate(over="ignore"):
        return 1 / (1 + np.exp(-logits))


def with_logits(parameters: FloatArray) -> FloatArray:
    """A copy of EM's parameters in the samplers' layout."""
    shares = parameters[..., N_COMPONENT_PARAMETERS:]
    return np.concatenate([parameters[..., :N_COMPONENT_PARAMETERS], logit(shares)], axis=-1)


@subroutine
def _fill_intervals(
    density: Density | None,
    low: FloatArray,
    high: FloatArray,
    location: float,
    rate: float,
    out: FloatArray,
) -> None:
    if density is not None:
        for j in range(len(low)):
            out[j] = log_mass(density, (low[j] - location) * rate, (high[j] - location) * rate)


@subroutine
def _mixed_total(
    first: FloatArray, second: FloatArray, lifts: tuple[float, float], counts: FloatArray, kind: int
) -> float:
    """Σ count·log(exp(first + lifts[0]) + exp(second + lifts[1]))."""
    total = 0.0
    if kind != UNTIED:
        for j in range(len(counts)):
            total += counts[j] * log_add_exp(first[j] + lifts[0], second[j] + lifts[1])
        return total
    product = 1.0  # one logarithm serves the whole block
    for j in range(len(counts)):
        a, b = first[j] + lifts[0], second[j] + lifts[1]
        total += counts[j] * (a if a > b else b)
        product *= 1.0 + counts[j] * exp(-abs(a - b))
    return total + math.log(product)


@subroutine
def log_posterior(
    model: Model, theta: FloatArray, prior: tuple[float, float], scratch: FloatArray
) -> float:
    """The log-likelihood, plus the log density of a Beta prior on each share's logit scale.

    It is of the model's first data set. ``scratch`` has two rows of `BLOCK_SIZE`.
    """
    if not max(abs(theta[2]), abs(theta[3])) < WIDEST_LOG_SCALE:
        return -np.inf
    points, blocks = model.points[0], model.blocks
    rates = (exp(-theta[2]), exp(-theta[3]))
    total = log_share = log_rest = 0.0
    for b in range(len(blocks)):
        sample, start, stop, kind = blocks[b, 0], blocks[b, 1], blocks[b, 2], blocks[b, 3]
        counts = points[COUNT][start:stop]
        for k in range(2):
            if sample == 1 - k:
                continue
            if kind == INTERVAL:
                low, high = points[LOW][start:stop], points[HIGH][start:stop]
                _fill_intervals(model.density, low, high, theta[k], rates[k], scratch[k])
            else:
                values = points[VALUE][start:stop]
                fill_log_density(model.density, values, theta[k], rates[k], scratch[k])
        # A density has the factor 1/σ, and an interval's probability does not.
        offsets = (0.0, 0.0) if kind == INTERVAL else (-theta[2], -theta[3])
        if sample < 2:
            logs, offset = scratch[sample], offsets[sample]
            for j in range(len(counts)):
                total += counts[j] * (logs[j] + offset)
            continue
        if sample != blocks[b - 1, 0]:
            log_odds = theta[2 + sample]
            log_share, log_rest = -log_add_exp(0.0, -log_odds), -log_add_exp(0.0, log_odds)
            total += prior[0] * log_share + prior[1] * log_rest
        lifts = (log_share + offsets[0], log_rest + offsets[1])
        total += _mixed_total(scratch[0], scratch[1], lifts, counts, kind)
    return total if total < np.inf else -np.inf  # NaN comes only from overflow far in a tail


def new_scratch() -> FloatArray:
    return np.empty((2, BLOCK_SIZE))
