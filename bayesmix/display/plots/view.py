"""The axis of the measurements: its scale, the range worth showing, and histograms along it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from matplotlib.axes import Axes

from bayesmix.core.arrays import FloatArray, quantiles
from bayesmix.data.sample import Sample
from bayesmix.model.problem import face_values
from bayesmix.model.transforms import Transform

_FEWEST_BINS, _MOST_BINS = 14, 70
_FENCE = 1.5  # how far beyond the central 90% a value may lie, in widths of it, and be shown


@dataclass(frozen=True)
class View:
    """``low`` and ``high`` are positions: values after ``scale``, which is linear on the page.

    ``step`` is the spacing of values that lie on a lattice, and otherwise 0.
    """

    scale: Transform
    low: float
    high: float
    step: float
    resolution: float | None

    @classmethod
    def of(
        cls, samples: Iterable[Sample], transform: Transform, resolution: float | None = None
    ) -> Self:
        """A range that holds every value but wild ones, which would squash the rest."""
        # Readers know logarithmic and logit axes. A fitted power would mean nothing to them.
        scale = transform if transform.name in ("log", "logit") else Transform()
        placed = [(face_values(s.values, scale, resolution), s.counts) for s in samples if s.size]
        ends = np.concatenate([quantiles(*sample, [0.05, 0.95]) for sample in placed])
        reach = _FENCE * np.ptp(ends) or np.inf
        pooled = np.unique(np.concatenate([positions for positions, _ in placed]))
        shown = pooled[(pooled >= ends.min() - reach) & (pooled <= ends.max() + reach)]
        step = 0.0 if scale.name else _lattice_step(shown)
        return cls(scale, float(shown[0]), float(shown[-1]), step, resolution)

    @property
    def span(self) -> float:
        return self.high - self.low or abs(self.low) or 1.0

    def apply(self, ax: Axes) -> None:
        """Give the axes this scale and range."""
        if self.scale.name:
            ax.set_xscale(self.scale.name)
        margin = max(0.04 * self.span, 0.6 * self.step)
        ax.set_xlim(*self.values(np.array([self.low - margin, self.high + margin])))

    def values(self, positions: FloatArray) -> FloatArray:
        values = self.scale.inverse(positions)
        return np.clip(values, *np.nextafter(self.scale.domain, self.scale.domain[::-1]))

    def positions(self, sample: Sample) -> FloatArray:
        return face_values(sample.values, self.scale, self.resolution)

    def grid(self, size: int = 400, margin: float = 0.0) -> FloatArray:
        """Evenly spaced positions, reaching a share of the span beyond each end."""
        return np.linspace(self.low - margin * self.span, self.high + margin * self.span, size)

    def n_hidden(self, sample: Sample) -> int:
        positions = self.positions(sample)
        return int(sample.counts[(positions < self.low) | (positions > self.high)].sum())

    def histogram(self, sample: Sample) -> tuple[FloatArray, FloatArray]:
        """Bin edges, and the whole sample's density in each bin. Censored values are in no bin."""
        positions = self.positions(sample)
        spread = np.ptp(quantiles(positions, sample.counts, [0.25, 0.75]))
        width = 2 * spread / sample.size ** (1 / 3)  # Freedman and Diaconis's rule
        width = min(max(width, self.span / _MOST_BINS), self.span / _FEWEST_BINS)
        # Bins that held unequal numbers of lattice points would show a comb that is not there.
        width = self.step * max(round(width / self.step), 1) if self.step else width
        start = self.low - (self.step or width) / 2
        edges = start + width * np.arange(math.floor((self.high - start) / width) + 2)
        weights = sample.counts * (sample.censoring == 0) / sample.size
        return edges, np.histogram(positions, edges, weights=weights)[0] / width


def _lattice_step(distinct: FloatArray) -> float:
    if len(distinct) < 2:
        return 0.0
    gaps = np.diff(distinct)
    multiples = gaps / gaps.min()
    return float(gaps.min()) if np.abs(multiples - multiples.round()).max() < 1e-3 else 0.0
