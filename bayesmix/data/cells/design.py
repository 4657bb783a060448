"""How a survey's observations were drawn: their weights and strata, and the clusters in those."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.core.errors import InputError
from bayesmix.core.text import listing
from bayesmix.data.cells.replicates import Replication

NO_STRATUM = ""
WITHIN = "\x1f"  # joins a stratum's label to a cluster's, since cluster numbers recur in strata
WEIGHT_RANGE = (1e-100, 1e100)  # so that squares and their sums stay finite


class Calibration(Protocol):
    """The known totals that some samples' weights were scaled to."""

    @property
    def samples(self) -> Sequence[Any]: ...

    @property
    def leverage(self) -> float:
        """The part of the residuals' variance that fitting the totals takes away."""

    def explained(
        self, samples: Sequence[Any], scores: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The regression of scores on the totals' classes, in these cells and in all."""


class Frame(NamedTuple):
    """What a sample's error needs of the whole survey, of which it may be a part."""

    n_units: Mapping[str, int] = {}  # each stratum's clusters, or observations if there are none
    replication: Replication | None = None
    calibration: Calibration | None = None


class Clusters(NamedTuple):
    """Cluster ``labels[cluster[i]]`` holds ``counts[i]`` observations of ``values[row[i]]``."""

    labels: NDArray[np.str_]
    cluster: IntArray
    row: IntArray
    counts: IntArray


class Design(NamedTuple):
    """``counts[i]`` observations of ``values[row[i]]`` have ``weights[i]`` each.

    They lie in stratum ``strata[stratum[i]]``. If there are `Clusters`, those have the same cells.
    ``n_units`` counts each stratum's units in the whole survey, of which a sample may be a part:
    a unit that gave it no row still adds to its error.
    """

    row: IntArray
    counts: IntArray
    weights: FloatArray
    stratum: IntArray
    strata: NDArray[np.str_]
    n_units: IntArray
    factors: FloatArray | None = None  # by cell and replicate
    replication: Replication | None = None
    calibration: Calibration | None = None

    @property
    def is_stratified(self) -> bool:
        return bool((self.strata != NO_STRATUM).any())

    @property
    def frame(self) -> Frame:
        n_units = dict(zip(self.strata.tolist(), self.n_units.tolist(), strict=True))
        return Frame(n_units, self.replication, self.calibration)


def nested(strata: NDArray[np.str_], clusters: NDArray[np.str_]) -> NDArray[np.str_]:
    return np.strings.add(np.strings.add(strata, WITHIN), clusters)


def count_units(
    strata: NDArray[np.str_], clusters: NDArray[np.str_] | None, counts: IntArray
) -> dict[str, int]:
    """Those that these rows show in each stratum. The clusters' labels must be nested already."""
    if clusters is not None:
        strata = strata[counts > 0][np.unique(clusters[counts > 0], return_index=True)[1]]
        counts = np.ones(len(strata), dtype=np.int64)
    labels, stratum = np.unique(strata, return_inverse=True)
    return dict(zip(labels.tolist(), map(int, np.bincount(stratum, counts)), strict=True))


def widest(frames: Iterable[Frame]) -> Frame:
    """Samples that were calibrated apart have no calibration together."""
    n_units, frames = dict[str, int](), [*frames]
    for frame in frames:
        n_units |= {name: max(n, n_units.get(name, 0)) for name, n in frame.n_units.items()}
    replication = next((frame.replication for frame in frames if frame.replication), None)
    calibrations = {frame.calibration for frame in frames}
    return Frame(n_units, replication, calibrations.pop() if len(calibrations) == 1 else None)


def require_two_units(frame: Frame, unit: str) -> None:
    if lonely := [name for name, n in frame.n_units.items() if n == 1 and name != NO_STRATUM]:
        which = (
            f"Strata {listing(lonely)} each have" if len(lonely) > 1 else f"Stratum {lonely[0]} has"
        )
        raise InputError(
            f"{which} only one {unit}, so the sampling error there cannot be measured. Merge each "
            "such stratum with a similar one. If a cluster was taken with certainty, give the "
            "units that were drawn within it as the clusters."
        )
