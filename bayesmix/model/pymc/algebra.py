"""Arithmetic in PyTensor, in the forms that compile and run fastest."""

import functools
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from bayesmix.core.arrays import IntArray

Tensor = Any
_MOST_WRITTEN_OUT = 5  # columns: for a few, plain elimination compiles much faster than LAPACK


def log_sum_exp(terms: Sequence[Tensor]) -> Tensor:
    """Term by term, which PyTensor fuses into one loop where it would not a reduction."""
    top = disconnected_grad(functools.reduce(pt.maximum, terms))  # it cancels
    return top + pt.log(functools.reduce(operator.add, (pt.exp(term - top) for term in terms)))


def placed(entries: Tensor, where: tuple[IntArray, ...], d: int) -> Tensor:
    """Square matrices of zeros, but for the last axis of ``entries`` in these rows and columns."""
    index, is_given = np.zeros((2, d, d), dtype=np.int64)
    index[where], is_given[where] = np.arange(len(where[0])), 1
    return entries[..., index.ravel()].reshape((*entries.shape[:-1], d, d)) * is_given


def product(left: Tensor, right: Tensor) -> Tensor:
    """``left @ right.mT``, without BLAS, which takes numba far longer to compile."""
    return (left[..., :, None, :] * right[..., None, :, :]).sum(axis=-1)


def whitening(matrices: Tensor, d: int) -> tuple[Tensor, Tensor]:
    """The inverses of Cholesky's factors, and the factors' log determinants, or else NaN."""
    if d > _MOST_WRITTEN_OUT:
        roots = pt.linalg.cholesky(matrices)
        inverses = pt.linalg.solve_triangular(roots, np.eye(d), lower=True, b_ndim=2)
        return inverses, pt.log((roots * np.eye(d)).sum(axis=-1)).sum(axis=-1)
    both = pt.concatenate([matrices, pt.zeros_like(matrices) + np.eye(d)], axis=-1)
    for a in range(d - 1):
        multiples = (
            both[..., :, a, None] / both[..., a, a, None, None] * (np.arange(d) > a)[:, None]
        )
        both = both - multiples * both[..., None, a, :]
    pivots = (both[..., :d] * np.eye(d)).sum(axis=-1)
    return both[..., d:] / pt.sqrt(pivots)[..., None], 0.5 * pt.log(pivots).sum(axis=-1)
