"""Sorting rows by several keys, and merging those that are tied in all of them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayesmix.core.arrays import IntArray


def merge_ties(keys: list[NDArray[Any]], counts: IntArray) -> tuple[IntArray, IntArray, IntArray]:
    """For sorted distinct key rows: one source row each, every row's place, and total counts."""
    order, ordered = _sorted(_as_one_key(keys))
    is_new = np.ones(len(order), bool)
    is_new[1:] = ordered[1:] != ordered[:-1]
    index = np.empty(len(order), dtype=np.int64)
    index[order] = np.cumsum(is_new) - 1
    return order[is_new], index, np.bincount(index, counts).astype(np.int64)


def _as_one_key(keys: list[NDArray[Any]]) -> NDArray[Any]:
    """A key that sorts and ties the rows as these do in turn, and far sooner than `np.lexsort`."""
    keys = [key for key in keys if (key != key[:1]).any()] or keys[:1]
    if len(keys) == 1:
        return keys[0]
    joint, size = _ranks(keys[0])
    if size == len(joint):  # the first decides
        return joint
    for key in keys[1:]:
        ranks, n_distinct = _ranks(key)
        if size * n_distinct >= 2**63:
            joint, size = _ranks(joint)
        joint, size = joint * n_distinct + ranks, size * n_distinct
    return joint


def _sorted(key: NDArray[Any]) -> tuple[IntArray, NDArray[Any]]:
    """The order that sorts a key, and the key in that order."""
    n_bits = len(key).bit_length()
    if key.dtype != np.int64 or np.abs(key).max(initial=0) >> (63 - n_bits):
        return (order := key.argsort()), key[order]
    # To sort integers that carry their own places takes a third of the time of `argsort`.
    both = np.sort(key << n_bits | np.arange(len(key)))
    return both & (2**n_bits - 1), both >> n_bits


def _ranks(key: NDArray[Any]) -> tuple[IntArray, int]:
    distinct, ranks = np.unique(key, return_inverse=True)
    return ranks, len(distinct)
