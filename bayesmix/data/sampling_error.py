"""The error of a weighted total, by Taylor linearisation over clusters within strata.

Units are taken as drawn with replacement, as survey packages take them by default. Within a stratum
of n units with totals z, the covariance is n/(n − 1) × (Σ z zᵀ − S Sᵀ/n), where S = Σ z. Keeping
those terms apart, by cluster and stratum, also gives the covariance between any two estimates.
Replicate weights take the place of both, with a term for each replicate.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayesmix.core.arrays import FloatArray
from bayesmix.data.cells.design import NO_STRATUM, widest
from bayesmix.data.sample import Sample, cell_rows, in_frame, total_weight
from bayesmix.data.units import Units

_CLUSTER, _STRATUM = "+", "-"  # the first character of a source: how its square counts


class Errors(NamedTuple):
    """A vector's error: a covariance of its own, and a shift for each source that it shares."""

    own: FloatArray
    sources: NDArray[np.str_]
    shifts: FloatArray  # entry, source

    @property
    def covariance(self) -> FloatArray:
        return self.own + self.shifts * _signs(self.sources) @ self.shifts.T

    def times(self, matrix: FloatArray) -> "Errors":
        """Those of the matrix times the vector."""
        return Errors(matrix @ self.own @ matrix.T, self.sources, matrix @ self.shifts)

    def scaled(self, factor: float) -> "Errors":
        return Errors(factor**2 * self.own, self.sources, factor * self.shifts)


def unshared(covariance: FloatArray) -> Errors:
    return Errors(covariance, np.empty(0, dtype=str), np.empty((len(covariance), 0)))


def shared_as(name: str, root: FloatArray) -> Errors:
    """An error with this root of its covariance, which others of the same name have in common."""
    sources = np.array([f"{_CLUSTER}\n{name}\n{axis}" for axis in range(root.shape[1])])
    return Errors(np.zeros((len(root),) * 2), sources, root)


def of_total(samples: Sequence[Sample], scores: Sequence[FloatArray]) -> Errors:
    """For the sum of weight × score over samples of one survey. Scores are by entry and row."""
    pairs = zip(samples, scores, strict=True)
    return of_cells(samples, np.hstack([each[:, cell_rows(sample)] for sample, each in pairs]))


def of_cells(samples: Sequence[Sample], scores: FloatArray) -> Errors:
    """The same, from scores by entry and cell, with the samples end to end.

    Of calibrated weights, it is that of the scores' residuals. A row of the survey that is not
    among these has a score of 0, and so a residual too.
    """
    frame = widest(sample.design.frame for sample in samples if sample.design)
    if (calibration := frame.calibration) is None:
        return _of_design(samples, scores)
    fitted, in_all = calibration.explained(samples, scores)
    everyone = [in_frame(sample, frame) for sample in calibration.samples]
    inside, whole = _of_design(samples, fitted), _of_design(everyone, in_all)
    outside = [inside._replace(own=-inside.own), whole._replace(shifts=-whole.shifts)]
    errors = summed([_of_design(samples, scores - fitted), *outside])
    return errors.scaled((1 - calibration.leverage) ** -0.5)


def _of_design(samples: Sequence[Sample], scores: FloatArray) -> Errors:
    units = Units(samples)
    if units.replication:
        return _of_replicates(samples, scores, units)
    weighted = scores * units.weights * np.sqrt(units.correction)[units.stratum]
    totals = weighted * units.counts
    if units.cluster is None:
        terms = [unshared(totals @ weighted.T)]
    else:
        terms = [_by_source(_CLUSTER, units.labels, units.cluster, totals)]
    # Scores are centred, so without strata there is nothing to take off.
    if (units.strata != NO_STRATUM).any():
        totals /= np.sqrt(units.in_frame)[units.stratum]
        terms.append(_by_source(_STRATUM, units.strata, units.stratum, totals))
    return summed(terms)


def _of_replicates(samples: Sequence[Sample], scores: FloatArray, units: Units) -> Errors:
    """A mean is worked out anew in each replicate, as a ratio to that one's own weight."""
    assert units.replication
    factors = np.concatenate([d.factors for s in samples if (d := s.design) and s.size])
    weights = units.weights * units.counts
    mean, parts = scores @ weights / weights.sum(), weights @ factors / weights.sum()
    shifts = (scores - mean[:, None]) * weights @ factors / np.where(parts > 0, parts, np.inf)
    shifts += np.outer(mean * weights.sum(), parts - 1)
    if units.replication.is_about_mean:
        shifts -= shifts.mean(axis=1, keepdims=True)
    return shared_as("replicate", shifts * np.sqrt(units.replication.scales))


def of_means(samples: Sequence[Sample], residuals: Sequence[FloatArray]) -> FloatArray:
    """The joint covariance of each sample's weighted means, from residuals by entry and row."""
    places = np.split(np.eye(sum(map(len, residuals))), len(samples), axis=1)
    return summed(
        of_total([sample], [of_sample / total_weight(sample)]).times(place)
        for sample, of_sample, place in zip(samples, residuals, places, strict=True)
    ).covariance


def summed(terms: Iterable[Errors]) -> Errors:
    """Those of the sum of the vectors."""
    first, *rest = terms = list(terms)
    if not rest:
        return first
    sources, place = np.unique(np.concatenate([t.sources for t in terms]), return_inverse=True)
    shifts = _sums(place, np.hstack([term.shifts for term in terms]), len(sources))
    return Errors(np.sum([term.own for term in terms], axis=0), sources, shifts)


def correlation(standardised: Sequence[Errors]) -> FloatArray | None:
    """Between vectors whose own covariance is the identity, stacked. None if they share nothing."""
    sources = np.concatenate([each.sources for each in standardised])
    sources, place = np.unique(sources, return_inverse=True)
    if len(sources) == len(place):
        return None
    from scipy.sparse import block_diag, csr_array

    gather = csr_array((np.ones(len(place)), (np.arange(len(place)), place)))
    shifts = block_diag([csr_array(each.shifts) for each in standardised], format="csr") @ gather
    products = (shifts.multiply(_signs(sources)).tocsr() @ shifts.T).toarray()
    owner = np.arange(len(standardised)).repeat(len(standardised[0].own))
    return np.where(owner[:, None] == owner, np.eye(len(owner)), products)


def _by_source(
    sign: str, labels: NDArray[np.str_], codes: np.ndarray, totals: FloatArray
) -> Errors:
    shifts = _sums(codes, totals, len(labels))
    return Errors(np.zeros((len(totals),) * 2), np.strings.add(sign, labels), shifts)


def _sums(codes: np.ndarray, table: FloatArray, n_codes: int) -> FloatArray:
    return np.array([np.bincount(codes, row, n_codes) for row in table], dtype=float)


def _signs(sources: NDArray[np.str_]) -> FloatArray:
    return np.where(np.strings.startswith(sources, _STRATUM), -1.0, 1.0)
