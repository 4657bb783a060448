"""The fixed standard normal numbers that every posterior of a share is drawn from.

They are the same in every run, so no seed matters. They are also spread evenly, so that 4,000 of
them place an interval's ends as well as many more random ones would. Each draw has a mirror
image, with the groups in reverse, so exchanging two groups' names changes nothing.
"""

import zlib
from collections.abc import Mapping
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from bayesmix.core.arrays import FloatArray, contrasts

N_DRAWS = 4000
# A rank-1 lattice of 2,000 points, chosen component by component for its P₂ criterion.
_LATTICE = (1, 731, 411, 901, 671, 553, 833, 113)
_FAR_PLACE = 10**6  # beyond that of any mixture


Shifts = Mapping[str, FloatArray]  # those of each random shift, by entry and draw of the groups


class Normals(NamedTuple):
    """A normal vector for each sample and draw, with one entry for each part of the score."""

    groups: FloatArray  # factor, group, part, draw of the groups
    mixtures: FloatArray  # mixture, part, draw
    shifts: Shifts


def fixed_normals(n_groups: int, n_factors: int, n_mixtures: int) -> Normals:
    mixtures = np.array([_mixture_normals(n_groups, place) for place in range(n_mixtures)])
    return Normals(np.array([_group_normals(n_groups, f) for f in range(n_factors)]), mixtures, {})


def spare_normals(n_groups: int, number: int) -> FloatArray:
    """By part and draw, for an error that is no sample's own."""
    return _mixture_normals(n_groups, _FAR_PLACE // 2 + number)


def named_generator(name: str) -> np.random.Generator:
    """For an error that must be the same whatever else is analysed beside it, as a batch's is."""
    return np.random.default_rng([1, zlib.crc32(name.encode(errors="replace"))])


def stratified_normals(rng: np.random.Generator, shape: tuple[int, ...]) -> FloatArray:
    """A Latin hypercube, whose points lie along the last axis."""
    quantiles = ndtri((np.arange(shape[-1]) + 0.5) / shape[-1])
    return rng.permuted(np.broadcast_to(quantiles, shape), axis=-1)


def n_group_draws(n_groups: int) -> int:
    return 2 * _n_pairs(n_groups)


def _n_pairs(n_groups: int) -> int:
    """Each draw of the groups costs a matrix inverse, so with many it is used several times."""
    return N_DRAWS // (2 if n_groups == 2 else 8 if n_groups <= 4 else 16)


@cache
def _group_normals(n_groups: int, factor: int) -> FloatArray:
    places = range(_FAR_PLACE * factor, _FAR_PLACE * factor + n_groups)
    points = np.array([_vectors(n_groups, place, _n_pairs(n_groups)) for place in places])
    flat = np.concatenate([points, points[::-1, ::-1]], axis=-1).reshape(n_groups**2, -1)
    # Whitening removes the chance correlations, which would otherwise bias every run alike.
    left, _, right = np.linalg.svd(flat, full_matrices=False)
    rank = n_groups * (n_groups - 1)
    white = left[:, :rank] @ right[:rank] * np.sqrt(flat.shape[1])
    return white.reshape(n_groups, n_groups, -1)


@lru_cache(maxsize=64)
def _mixture_normals(n_groups: int, place: int) -> FloatArray:
    points = _vectors(n_groups, n_groups + place, N_DRAWS // 2)
    points = points.reshape(n_groups, -1, _n_pairs(n_groups))
    return np.concatenate([points, points[::-1]], axis=-1).reshape(n_groups, -1)


def _vectors(n_groups: int, place: int, size: int) -> FloatArray:
    """Vectors that add up to zero, as the errors of a score's parts do."""
    first = place * (n_groups - 1)
    return contrasts(n_groups) @ [_coordinate(first + k, size) for k in range(n_groups - 1)]


def _coordinate(number: int, size: int) -> FloatArray:
    if number < len(_LATTICE) and size == N_DRAWS // 2:
        order = (np.arange(size) * _LATTICE[number] + 619 * number) % size
    else:
        order = np.random.default_rng(number).permutation(size)
    return ndtri((order + 0.5) / size)
