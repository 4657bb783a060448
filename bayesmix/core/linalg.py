"""Linear algebra of tiny matrices, for kernels: LAPACK's overhead would dwarf the work."""

import math

from bayesmix.core.arrays import FloatArray
from bayesmix.core.jit import subroutine


@subroutine
def dot(a: FloatArray, b: FloatArray) -> float:
    """Over the length of the first."""
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@subroutine
def cholesky(matrix: FloatArray) -> bool:
    """Overwrite the lower triangle with its factor. False if it is not positive definite."""
    for j in range(len(matrix)):
        for i in range(j, len(matrix)):
            total = matrix[i, j]
            for k in range(j):
                total -= matrix[i, k] * matrix[j, k]
            if i > j:
                matrix[i, j] = total / matrix[j, j]
            elif total > 0.0:
                matrix[j, j] = math.sqrt(total)
            else:
                return False
    return True


@subroutine
def solve_lower(factor: FloatArray, vector: FloatArray) -> None:
    """Overwrite ``vector`` with L⁻¹·vector."""
    for i in range(len(vector)):
        for k in range(i):
            vector[i] -= factor[i, k] * vector[k]
        vector[i] /= factor[i, i]


@subroutine
def solve_upper(factor: FloatArray, vector: FloatArray) -> None:
    """Overwrite ``vector`` with L⁻ᵀ·vector. After `solve_lower`, this solves LLᵀ·x = vector."""
    for i in range(len(vector) - 1, -1, -1):
        for k in range(i + 1, len(vector)):
            vector[i] -= factor[k, i] * vector[k]
        vector[i] /= factor[i, i]
