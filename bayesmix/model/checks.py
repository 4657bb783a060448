"""Whether a location-scale model can be fitted to the data, and what to beware of if so."""

from collections.abc import Iterable, Iterator

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.errors import InputError
from bayesmix.data.censoring import censoring_warnings
from bayesmix.data.sample import Sample
from bayesmix.data.samples import Samples, has_clusters
from bayesmix.model.family import Family
from bayesmix.warnings import BayesmixWarning, ClustersWarning, TiesWarning

_HEAVY_TIE_SHARE = 0.15
_HEAVY_TIE_COUNT = 10
_TIES_PER_LABEL = 10  # a spike this tall can outweigh a whole labelled sample


class UnfittableError(InputError):
    """The data are sound, but this model cannot be fitted to them."""


def check_variation(data: Samples) -> tuple[float, float]:
    """The lowest and the highest value, which must differ."""
    samples = data.samples.values()
    lowest, highest = min(s.values[0] for s in samples), max(s.values[-1] for s in samples)
    if lowest == highest and not any(sample.n_censored for sample in samples):
        raise InputError(
            f"The data have no variation: every value is {lowest:g}, so neither a difference "
            "nor a share can be estimated. Check the column of values."
        )
    return lowest, highest


def check_proper(data: Samples, family: Family) -> None:
    """Refuse data for which the posterior is improper, or the likelihood has no maximum."""
    samples = data.samples.values()
    lowest, highest = check_variation(data)
    for name, group in zip(data.names, (data.x, data.y), strict=True):
        exact = group.values[group.censoring == 0]
        if len(exact) < 2:
            found = f"no variation (every value is {group.values[0]:g})"
            if group.n_censored:
                found = "fewer than two distinct uncensored values"
            raise UnfittableError(
                f"Group {name} has {found}, so its spread cannot be estimated and the posterior "
                "is improper. The model needs two distinct values in each group: label more, or "
                "use the distribution-free share."
            )
    if all(len(s.values) <= 2 and np.isin(s.values, (lowest, highest)).all() for s in samples):
        raise UnfittableError(
            f"The data take only two values ({lowest:g} and {highest:g}), which no continuous "
            "family describes. Use the distribution-free share."
        )
    if data.resolution is None:
        for name, group in zip(data.names, (data.x, data.y), strict=True):
            _check_no_collapse(name, group, data.mixtures.values(), family)


def data_warnings(data: Samples) -> Iterator[BayesmixWarning]:
    samples = data.samples.values()
    yield from censoring_warnings(data)
    yield from cluster_warnings(data)
    if data.resolution is None:
        values, counts = _pooled_exact(samples)
        top, total = counts.argmax(), counts.sum()
        heavy = counts[top] >= max(_HEAVY_TIE_SHARE * total, _HEAVY_TIE_COUNT)
        if heavy or counts[top] >= _TIES_PER_LABEL * min(data.x.size, data.y.size):
            yield TiesWarning(
                f"{counts[top]:,.0f} of the {total:,.0f} values equal {values[top]:g}, and the "
                "model takes them as exact. If they were rounded, give the step as the resolution "
                "(--resolution). If that is a detection limit, write them as <limit."
            )


def cluster_warnings(data: Samples) -> Iterator[BayesmixWarning]:
    if has_clusters(data):
        yield ClustersWarning(
            "The model and every p-value assume independent rows, so they may be too confident. "
            "Only the distribution-free share allows for the clusters."
        )


def _check_no_collapse(
    name: str, group: Sample, mixtures: Iterable[Sample], family: Family
) -> None:
    """Heavy tails let a component shrink onto a repeated value and leave the rest in its tails."""
    index = family.standard.tail_index
    samples = [group, *mixtures]
    if sum(sample.counts.max() for sample in samples) < index + 1:
        return
    values, ties = _pooled_exact(samples)
    own = np.zeros(len(values))
    exact = group.censoring == 0
    own[np.searchsorted(values, group.values[exact])] = group.counts[exact]
    excess = ties - index * (own.sum() - own) - 1
    if excess.max() >= 0:
        worst = excess.argmax()
        raise UnfittableError(
            f"The posterior is improper: {ties[worst]:,.0f} values equal {values[worst]:g}, and "
            f"the tails of the {family.name} family are heavy enough for group {name} to collapse "
            "onto them. Give the rounding step as the resolution, or choose lighter tails."
        )


def _pooled_exact(samples: Iterable[Sample]) -> tuple[FloatArray, FloatArray]:
    kept = [(s.values[s.censoring == 0], s.counts[s.censoring == 0]) for s in samples]
    values, counts = (np.concatenate(column) for column in zip(*kept, strict=True))
    distinct, index = np.unique(values, return_inverse=True)
    return distinct, np.bincount(index, counts).astype(float)
