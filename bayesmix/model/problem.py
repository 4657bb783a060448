"""Data made ready for a family: checked, transformed, standardised and packed."""

import functools
from dataclasses import dataclass
from numbers import Real

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray, mean_and_sd
from bayesmix.core.errors import InputError
from bayesmix.data.requirements import require
from bayesmix.data.samples import Samples
from bayesmix.model import em
from bayesmix.model.checks import UnfittableError, check_proper, data_warnings
from bayesmix.model.family import Family, resolve_family
from bayesmix.model.likelihood import COUNT, HIGH, LOW, NO_PRIOR, VALUE, Model, exact_points, pack
from bayesmix.model.summaries import rank_bins, rows_at_ranks
from bayesmix.model.transforms import Transform, choose_transform
from bayesmix.warnings import BayesmixWarning

_FURTHEST_VALUE = 1e30  # in standard units; the E-step takes its fourth power
_SEARCH_POINTS = 2000  # above this, peaks are sought on a summary and only polished on the data
_RIDGE_PEAKS = 3
_FAR_BELOW = 30.0  # a peak this far under the best, in log-likelihood, carries no weight


@dataclass(frozen=True, eq=False)
class Problem:
    """Data and a family. Kernels work in standard units: (transformed value − centre)/unit."""

    data: Samples
    family: Family
    transform: Transform
    centre: float
    unit: float
    samples: tuple[FloatArray, ...]  # each (row, point), in the order of `data.samples`

    @functools.cached_property
    def has_intervals(self) -> bool:
        return any((points[LOW] < points[HIGH]).any() for points in self.samples)

    @functools.cached_property
    def model(self) -> Model:
        density = (
            self.family.standard.with_tails if self.has_intervals else self.family.standard.density
        )
        samples = list(self.samples)
        if self.family.standard.is_normal and not self.has_intervals:
            samples[:2] = map(_with_same_moments, samples[:2])
        return pack(density, [points[None] for points in samples])

    @property
    def n_mixtures(self) -> int:
        return len(self.samples) - 2

    @property
    def description(self) -> str:
        return self.family.name + (
            f" after a {self.transform} transform" * bool(self.transform.name)
        )

    @property
    def cost(self) -> int:
        """Roughly the nanoseconds that one evaluation of the likelihood takes."""
        per_point = 100 if self.has_intervals else 2 if self.family.standard.is_normal else 12
        return 100 + per_point * self.model.points.shape[2]

    @functools.cached_property
    def warnings(self) -> tuple[BayesmixWarning, ...]:
        return (*self.data.warnings, *data_warnings(self.data))

    @functools.cached_property
    def lowest_log_scale(self) -> float:
        """Rounded data cannot tell scales far below their step apart, so EM stops there."""
        widths = np.concatenate([points[HIGH] - points[LOW] for points in self.samples])
        rounded = widths[np.isfinite(widths) & (widths > 0)]
        return float(np.log(rounded.min() / 20)) if rounded.size else -40.0

    @functools.cached_property
    def log_jacobian(self) -> float:
        """What turns a log-likelihood in standard units into one in the user's."""
        total = 0.0
        for sample, points in zip(self.data.samples.values(), self.samples, strict=True):
            exact = points[LOW] == points[HIGH]
            total += float((sample.counts[exact] * self.log_jacobians(sample.values[exact])).sum())
        return total

    def log_jacobians(self, values: FloatArray) -> FloatArray:
        return self.transform.log_jacobian(values) - np.log(self.unit)

    @property
    def labelled_estimates(self) -> FloatArray:
        """(μ₁, μ₂, log σ₁, log σ₂) from the moments of the labelled samples alone."""
        estimates = self._starts[0, em.LABELLED_START, :4]
        return np.append(estimates[:2], np.maximum(estimates[2:], self.lowest_log_scale))

    def locations_and_scales(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Parameters in the units of the transformed data."""
        return self.centre + self.unit * theta[..., :2], self.unit * np.exp(theta[..., 2:4])

    def peaks(
        self,
        shares: FloatArray | None = None,
        *,
        prior: tuple[float, float] = NO_PRIOR,
        equal_scales: bool = False,
    ) -> em.Peaks:
        """The distinct local maxima that matter, best first. Shares that are not NaN are held."""
        slots = em.free_slots(self.n_mixtures, hold_shares=False, equal_scales=equal_scales)
        starts = self._starts.copy()
        if shares is not None:
            held = 4 + np.flatnonzero(~np.isnan(shares))
            slots[held], starts[..., held] = em.HELD, shares[held - 4]
        return self._search(starts, slots, prior)

    def ridge(self, shares: FloatArray, peaks: FloatArray, prior: tuple[float, float]) -> em.Peaks:
        """The maxima with the shares held at each row, from these peaks and from the labels."""
        origins = np.vstack([peaks[:_RIDGE_PEAKS], self._starts[0, em.LABELLED_START]])
        starts = np.repeat(origins[None], len(shares), axis=0)
        starts[..., 4:] = shares[:, None]
        slots = em.free_slots(self.n_mixtures, hold_shares=True)
        return self._search(starts.reshape(1, -1, starts.shape[-1]), slots, prior)

    def _search(self, starts: FloatArray, slots: IntArray, prior: tuple[float, float]) -> em.Peaks:
        found = self._climb(self._search_model, starts, slots, prior)
        if self._search_model is not self.model:
            # A summary misjudges heights by an amount that grows with the sample.
            margin = _FAR_BELOW + 0.01 * self.model.points[0, COUNT].sum()
            found = self._climb(self.model, _distinct(found, margin).theta[None], slots, prior)
        return _distinct(found, _FAR_BELOW)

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


def prepare(data: Samples, family: str | Family, transform: str | None) -> Problem:
    """Check that the family can be fitted to the data, and put them in standard units."""
    require(data, "The model", censoring=True)
    family = resolve_family(family)
    chosen = choose_transform(transform, data.samples, data.resolution)
    check_proper(data, family)
    return standardised(data, family, chosen)


def standardised(data: Samples, family: Family, transform: Transform) -> Problem:
    samples = [
        as_points(s.values, s.counts, s.censoring, transform, data.resolution)
        for s in data.samples.values()
    ]
    labelled = np.hstack(samples[:2])
    centre, unit = mean_and_sd(labelled[VALUE], labelled[COUNT])
    for points in samples:
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            points[[VALUE, LOW, HIGH]] = (points[[VALUE, LOW, HIGH]] - centre) / unit
        if not np.abs(points[VALUE]).max() < _FURTHEST_VALUE:
            raise UnfittableError(
                f"A value lies over {_FURTHEST_VALUE:.0e} standard deviations from the labelled "
                "ones. Check for a code that means missing, or use the log transform."
            )
    return Problem(data, family, transform, centre, unit, tuple(samples))


def as_points(
    values: FloatArray,
    counts: FloatArray | IntArray,
    censoring: IntArray,
    transform: Transform,
    resolution: float | None,
) -> FloatArray:
    """Rows of value, count, low and high, on the transformed scale."""
    half_step = np.where(censoring == 0, (resolution or 0.0) / 2, 0.0)
    low = transform.forward(np.where(censoring < 0, -np.inf, values - half_step))
    high = transform.forward(np.where(censoring > 0, np.inf, values + half_step))
    return np.stack([face_values(values, transform, resolution), counts, low, high])


def face_values(values: FloatArray, transform: Transform, resolution: float | None) -> FloatArray:
    """Transformed values, with one that was rounded onto an end of the domain moved inside."""
    low, high = transform.domain
    margin = (resolution or 0.0) / 4
    return transform.forward(np.clip(values, low + margin, high - margin))


def summarised(points: FloatArray) -> FloatArray:
    """A sample's points at the middle of each of its `rank_bins`."""
    ranks, sizes = rank_bins(int(points[COUNT].sum()))
    summary = points[:, rows_at_ranks(points[COUNT], ranks)]
    summary[COUNT] = sizes
    return summary


def _with_same_moments(points: FloatArray) -> FloatArray:
    """Two points that have the same normal likelihood as a whole labelled sample."""
    mean, sd = mean_and_sd(points[VALUE], points[COUNT])
    return exact_points(np.array([mean - sd, mean + sd]), points[COUNT].sum() / 2)[0]


def known_shares(proportion: str | float, n_mixtures: int) -> FloatArray | None:
    """The share of each mixture if the option is a number, and None if it is to be estimated."""
    if isinstance(proportion, str) and proportion in ("plug-in", "free"):
        return None
    if isinstance(proportion, bool) or not isinstance(proportion, Real) or not 0 <= proportion <= 1:
        raise InputError(
            f'proportion must be "plug-in", "free" or a number from 0 to 1, not {proportion!r}.'
        )
    return np.full(n_mixtures, float(proportion))


def _distinct(peaks: em.Peaks, margin: float) -> em.Peaks:
    theta, value = peaks.theta[0], peaks.value[0]
    order = np.argsort(-value, kind="stable")
    order = order[value[order] >= value[order[0]] - margin]
    close = np.abs(theta[order, None] - theta[order]).max(axis=-1) < 1e-4
    first = ~np.tril(close, -1).any(axis=1)
    return peaks.at((0, order[first]))
