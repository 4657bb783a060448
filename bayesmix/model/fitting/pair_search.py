"""The search for the peaks of two groups and one column, from many starts."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.model.families.family import Family
from bayesmix.model.fitting import em
from bayesmix.model.likelihood import COUNT, NO_PRIOR, Model, pack
from bayesmix.model.points.summaries import summarised

FAR_BELOW = 30.0  # a peak this far under the best, in log-likelihood, carries no weight
_SEARCH_POINTS = 2000  # above this, peaks are sought on a summary and only polished on the data
_RIDGE_PEAKS = 3


@dataclass(frozen=True, eq=False)
class PairSearch:
    family: Family
    model: Model
    samples: Sequence[FloatArray]
    equal_scales: bool
    lowest_log_scale: float

    @property
    def labelled_estimates(self) -> FloatArray:
        """(μ₁, μ₂, log σ₁, log σ₂) from the moments of the labelled samples alone."""
        estimates = self._starts[0, em.LABELLED_START, :4]
        return np.append(estimates[:2], np.maximum(estimates[2:], self.lowest_log_scale))

    def peaks(
        self,
        shares: FloatArray | None = None,
        *,
        prior: tuple[float, float] = NO_PRIOR,
        start: FloatArray | None = None,
    ) -> em.Peaks:
        """The distinct local maxima that matter, best first.

        Shares of the first group that are not NaN are held. A ``start`` replaces the usual ones.
        """
        slots = em.free_slots(
            len(self.samples) - 2, hold_shares=False, equal_scales=self.equal_scales
        )
        starts = self._starts.copy() if start is None else start[None, None].copy()
        if shares is not None:
            held = 4 + np.flatnonzero(~np.isnan(shares))
            slots[held], starts[..., held] = em.HELD, shares[held - 4]
        return self._search(starts, slots, prior)

    def ridge(self, shares: FloatArray, peaks: FloatArray, prior: tuple[float, float]) -> em.Peaks:
        """The maxima with the shares held at each row, from these peaks and from the labels."""
        origins = np.vstack([peaks[:_RIDGE_PEAKS], self._starts[0, em.LABELLED_START]])
        starts = np.repeat(origins[None], len(shares), axis=0)
        starts[..., 4:] = shares[:, None]
        slots = em.free_slots(len(self.samples) - 2, hold_shares=True)
        return self._search(starts.reshape(1, -1, starts.shape[-1]), slots, prior)

    def _search(self, starts: FloatArray, slots: IntArray, prior: tuple[float, float]) -> em.Peaks:
        found = self._climb(self._search_model, starts, slots, prior)
        if self._search_model is not self.model:
            # A summary misjudges heights by an amount that grows with the sample.
            margin = FAR_BELOW + 0.01 * self.model.points[0, COUNT].sum()
            found = self._climb(self.model, _distinct(found, margin).theta[None], slots, prior)
        return _distinct(found, FAR_BELOW)

    def _climb(
        self, model: Model, starts: FloatArray, slots: IntArray, prior: tuple[float, float]
    ) -> em.Peaks:
        floor = self.lowest_log_scale
        return em.climb(self.family, model, starts, slots, lowest_log_scale=floor, prior=prior)

    @functools.cached_property
    def _starts(self) -> FloatArray:
        return em.starting_points(self.family, self._search_model, em.ALL_STARTS)

    @functools.cached_property
    def _search_model(self) -> Model:
        if self.model.points.shape[2] <= _SEARCH_POINTS:
            return self.model
        return pack(self.model.density, [summarised(points)[None] for points in self.samples])


def _distinct(peaks: em.Peaks, margin: float) -> em.Peaks:
    theta, value = peaks.theta[0], peaks.value[0]
    order = np.argsort(-value, kind="stable")
    order = order[value[order] >= value[order[0]] - margin]
    close = np.abs(theta[order, None] - theta[order]).max(axis=-1) < 1e-4
    first = ~np.tril(close, -1).any(axis=1)
    return peaks.at((0, order[first]))
