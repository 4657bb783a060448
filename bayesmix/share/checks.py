"""The warnings that go with a distribution-free share."""

from collections.abc import Iterator

from bayesmix.core.estimate import Estimate
from bayesmix.core.text import listing
from bayesmix.data.censoring import censoring_warnings
from bayesmix.data.three_samples import ThreeSamples
from bayesmix.share.means import effective_size
from bayesmix.warnings import (
    BayesmixWarning,
    ClustersWarning,
    NotAMixtureWarning,
    SmallSampleWarning,
    TiesWarning,
    UnidentifiedWarning,
)

_FEW = 10  # independent units in a sample
_WIDE = 0.75
_LABEL_MORE = "Label more observations, or use a measurement that separates the groups better."


def sample_warnings(data: ThreeSamples) -> Iterator[BayesmixWarning]:
    samples = data.samples
    if small := [f"{s.size} {name}" for name, s in samples.items() if s.size < _FEW]:
        yield SmallSampleWarning(
            f"With only {listing(small)}, the distribution-free interval may not hold its level. "
            f"Collect at least {_FEW} observations for each sample."
        )
    few = [
        f"{effective_size(sample):.2g} in {name}"
        for name, sample in samples.items()
        if sample.clusters is not None and effective_size(sample) < min(_FEW, sample.size)
    ]
    if few:
        yield ClustersWarning(
            f"There are few clusters (allowing for unequal sizes, {listing(few)}), so the "
            "distribution-free interval is rough. Sample more clusters, not more from each."
        )
    yield from censoring_warnings(data)
    # A group that always gives the same answer to a yes-or-no test is no surprise.
    if any(len(sample.values) > 2 for sample in samples.values()):
        for name, group in zip(data.names, (data.x, data.y), strict=True):
            if len(group.values) == 1 and group.size > 1 and not group.n_censored:
                yield TiesWarning(
                    f"Group {name} has no variation: every value is {group.values[0]:g}. "
                    "Check that this is a measurement, and not a code or a limit."
                )


def share_warnings(
    data: ThreeSamples, mixture: str, share: Estimate, is_identified: bool, is_explained: bool
) -> Iterator[BayesmixWarning]:
    first, second = data.names
    if len(data.x.values) == len(data.y.values) == 1 and data.x.values[0] == data.y.values[0]:
        yield UnidentifiedWarning(
            "The labelled values have no variation, so the share cannot be estimated. "
            "Check that the right column was chosen."
        )
    elif not is_identified:
        yield UnidentifiedWarning(
            f"The labelled values do not tell {first} from {second}, so the share in {mixture} is "
            f"poorly determined: it could be anything from 0 to 1. {_LABEL_MORE}"
        )
    elif (share.high or 0.0) - (share.low or 0.0) > _WIDE:
        yield UnidentifiedWarning(
            f"The share of {first} in {mixture} is poorly determined: its distribution-free "
            f"interval covers most of 0 to 1. {_LABEL_MORE}"
        )
    if not is_explained:
        yield NotAMixtureWarning(
            f"No share of {first} and {second} can explain the values in {mixture}, so do not "
            "trust any share given for it. Look for a third group, a change in how values were "
            "measured, or labelled samples that are not typical. If rows come in clusters, say so."
        )
