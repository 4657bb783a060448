"""Doubts that any model-based estimate of a share can raise."""

from collections.abc import Iterator, Mapping

from bayesmix.core.estimate import Estimate
from bayesmix.data.three_samples import ThreeSamples
from bayesmix.warnings import BayesmixWarning, SmallSampleWarning, UnidentifiedWarning

_WIDE_INTERVAL = 0.8
_FEW_LABELS = 6  # the posterior covariance exists from 4, and is noisy below 6


def share_warnings(
    data: ThreeSamples, proportions: Mapping[str, Estimate]
) -> Iterator[BayesmixWarning]:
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
                f"{share.high:.2f}), because the groups overlap heavily. Label more, or "
                "measure something that separates them better."
            )
