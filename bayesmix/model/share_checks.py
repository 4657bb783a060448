"""Warnings that any model-based estimate of a share can raise."""

from collections.abc import Iterator, Mapping

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.estimate import Estimate
from bayesmix.data.samples import Samples
from bayesmix.warnings import (
    BayesmixWarning,
    MultipleModesWarning,
    SmallSampleWarning,
    UnidentifiedWarning,
)

_WIDE_INTERVAL = 0.8
_FEW_LABELS = 6  # the posterior covariance exists from 4, and is noisy below 6
_N_BINS = 8
_TROUGH = 0.25  # of the lower peak
_FEWEST_IN_PEAK = 40  # draws; fewer could be one chain's stay in a tail


def share_warnings(data: Samples, proportions: Mapping[str, Estimate]) -> Iterator[BayesmixWarning]:
    if (fewest := min(data.x.size, data.y.size)) < _FEW_LABELS:
        yield SmallSampleWarning(
            f"A group has only {fewest} labelled values, so the model's results are unstable and "
            f"rest on its assumed shape. Label at least {_FEW_LABELS} in each group."
        )
    for mixture, share in proportions.items():
        if share.low is None or share.high is None:
            continue
        if share.high - share.low > _WIDE_INTERVAL:
            yield UnidentifiedWarning(
                f"The model's share in {mixture} is poorly determined ({share.low:.2f} to "
                f"{share.high:.2f}). Label more, or measure something that separates the groups "
                "better."
            )


def rival_peaks_warning(mixture: str, first: float, second: float) -> MultipleModesWarning:
    return MultipleModesWarning(
        f"The model has rival peaks at shares of {first:.2f} and {second:.2f} in {mixture}, and "
        "its interval spans the gap between them. More labels would decide."
    )


def gap_warnings(mixture: str, draws: FloatArray, share: Estimate) -> Iterator[BayesmixWarning]:
    """Warn if the draws of a share leave a deep trough within its interval."""
    if share.low is None or share.high is None or share.high - share.low < 1e-9:
        return
    edges = np.linspace(share.low, share.high, _N_BINS + 1)
    heights = np.diff([np.count_nonzero(draws < edge) for edge in edges])
    from_left, from_right = np.maximum.accumulate([heights, heights[::-1]], axis=1)
    rims = np.minimum(from_left, from_right[::-1])
    troughs = np.flatnonzero((rims >= _FEWEST_IN_PEAK) & (heights < _TROUGH * rims))
    if troughs.size:
        split = edges[troughs[heights[troughs].argmin()]]
        sides = draws[draws < split], draws[draws >= split]
        yield rival_peaks_warning(mixture, *(float(np.median(side)) for side in sides))
