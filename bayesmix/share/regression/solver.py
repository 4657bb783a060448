"""Solve Σ weight × term × share(β) + penalty × β = target, for many targets at once.

That is the peak of a concave function, whatever the target, so Newton's method finds it. Shares are
a softmax, and β has contrasts between the groups as in `Logistic`. Draws come first in every array.
"""

from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray, contrasts, softmax, systematic_sample

_MAX_STEPS = 100
_LONGEST = 3.0  # step in a whitened coefficient, beyond which the curvature says little
_CHUNK = 1_000_000  # cells of a product that is formed at once


def logit_basis(n_groups: int) -> FloatArray:
    """The log odds between any two groups have the length of β."""
    return contrasts(n_groups) / np.sqrt(2)


def shares_at(coefficients: FloatArray, design: FloatArray) -> FloatArray:
    """By group, any draw, and row, from coefficients by any draw, term and contrast."""
    logits = np.moveaxis(coefficients @ logit_basis(coefficients.shape[-1] + 1).T, -1, 0)
    return softmax(logits @ design)


class Equations(NamedTuple):
    design: FloatArray  # term, row
    weights: FloatArray
    penalty: FloatArray  # between the coefficients, laid out by term and then contrast

    def at(self, coefficients: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The left side by draw, term and contrast, and its slope by draw and coefficients."""
        n_draws, n_terms, n_contrasts = coefficients.shape
        shares, basis = shares_at(coefficients, self.design), logit_basis(n_contrasts + 1)
        means, weighted = np.tensordot(basis.T, shares, 1), self.design * self.weights
        slope = np.empty((n_draws, n_terms, n_contrasts, n_terms, n_contrasts))
        for a, b in zip(*np.triu_indices(n_contrasts), strict=True):
            curvature = np.tensordot(basis[:, a] * basis[:, b], shares, 1) - means[a] * means[b]
            slope[:, :, a, :, b] = slope[:, :, b, :, a] = (
                weighted * curvature[:, None] @ self.design.T
            )
        penalised = (coefficients.reshape(n_draws, -1) @ self.penalty).reshape(coefficients.shape)
        sums = np.moveaxis(means @ weighted.T, 0, -1) + penalised
        return sums, slope.reshape(n_draws, *self.penalty.shape) + self.penalty

    def solved(self, targets: FloatArray, start: FloatArray, tolerance: float) -> FloatArray:
        size = max(_CHUNK // max(self.design.size, self.penalty.size), 1)
        chunks = (targets[first : first + size] for first in range(0, len(targets), size))
        return np.concatenate([self._solved(chunk, start, tolerance) for chunk in chunks])

    def _solved(self, targets: FloatArray, start: FloatArray, tolerance: float) -> FloatArray:
        coefficients, left = np.tile(start, (len(targets), 1, 1)), np.arange(len(targets))
        longest, before = np.full(len(targets), _LONGEST), np.zeros_like(targets)
        for n_steps in range(_MAX_STEPS):
            sums, slope = self.at(coefficients[left] if n_steps else start[None])
            shortfall = targets[left] - sums
            step = np.linalg.solve(slope, shortfall.reshape(len(left), -1, 1)).reshape(
                shortfall.shape
            )
            length = np.abs(step).max(axis=(1, 2))
            # A step that went too far is followed by shorter ones, and a timid one by longer.
            is_past = (shortfall * before[left]).sum(axis=(1, 2)) < 0
            last = np.abs(before[left]).max(axis=(1, 2))
            longest[left] = np.where(is_past, last / 2, longest[left] * (1.5 if n_steps else 1))
            before[left] = step * np.minimum(longest[left] / length.clip(1e-12), 1)[:, None, None]
            coefficients[left] += before[left]
            if not len(left := left[length > tolerance]):
                break
        return coefficients


def representatives(
    design: FloatArray, weights: FloatArray, most: int
) -> tuple[IntArray, FloatArray]:
    """About so many rows with weights to stand for all, the more surely the more unusual they are.

    The design is whitened. Equal rows are merged, so few distinct ones stand exactly for all.
    """
    blend = (np.cos(np.arange(len(design))) @ design).round(9)
    _, first, place = np.unique(blend, return_index=True, return_inverse=True)
    totals = np.bincount(place, weights)
    if len(first) <= most:
        return first, totals
    sizes = totals * (design[:, first] ** 2).sum(axis=0) ** 0.75
    picked, times = np.unique(systematic_sample(sizes, most), return_counts=True)
    stand_for = times * totals[picked] / sizes[picked]
    return first[picked], stand_for * totals.sum() / stand_for.sum()
