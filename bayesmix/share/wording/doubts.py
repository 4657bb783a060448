"""The warnings that go with a distribution-free share."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from bayesmix.core.text import listing, tally
from bayesmix.data.censoring import censoring_warnings
from bayesmix.data.sample import Sample, as_table
from bayesmix.data.samples import Samples, has_batches, is_subsample
from bayesmix.data.units import FEW_UNITS, Units, is_simple
from bayesmix.share.checks.overlap import WIDE
from bayesmix.share.figures import ShareFigures
from bayesmix.warnings import (
    BayesmixWarning,
    ClustersWarning,
    DesignWarning,
    DisagreementWarning,
    SmallSampleWarning,
    TiesWarning,
    UnidentifiedWarning,
    UnusedColumnWarning,
)

_FEW_BATCHES = 4
_UNEVEN = 20  # rows for each one of equal weight that they are worth
_LABEL_MORE = "Label more observations, or use a measurement that separates the groups better."


def sample_warnings(data: Samples) -> Iterator[BayesmixWarning]:
    samples = {name: [sample] for name, sample in data.samples.items() if sample.size}
    if is_subsample(data):  # whose labels are one sample, in which a group may well be rare
        samples = {"labelled": [group for group in data.groups.values() if group.size]}
    sizes = {name: sum(sample.size for sample in members) for name, members in samples.items()}
    if small := [tally({name: size}) for name, size in sizes.items() if size < FEW_UNITS]:
        yield SmallSampleWarning(
            f"With only {listing(small)}, the distribution-free interval may not hold its level. "
            f"Collect at least {FEW_UNITS} observations for each sample."
        )
    elif len(data.columns) > (n_labels := sum(group.size for group in data.groups.values())) > 0:
        yield SmallSampleWarning(
            f"There are more columns ({len(data.columns)}) than labelled rows ({n_labels}), so the "
            "score follows noise and the intervals are wide. Label more, or choose fewer columns."
        )
    yield from _unit_warnings(
        {name: members for name, members in samples.items() if sizes[name] > 1}
    )
    if few := [
        tally({n: len(g.batches)})
        for n, g in data.groups.items()
        if g.batches and len(g.batches) < _FEW_BATCHES and not is_subsample(data)
    ]:
        yield SmallSampleWarning(
            f"The labelled rows come from few batches ({listing(few)}), so the drift between them "
            "is poorly known. Label rows from more batches, and above all from the mixture's own."
        )
    yield from censoring_warnings(data)
    yield from _column_warnings(data) if len(data.columns) > 1 else ()
    # A group that always gives the same answer to a yes-or-no test is no surprise.
    if any(len(sample.values) > 2 for sample in data.samples.values()):
        for name, group in data.groups.items():
            if len(group.values) == 1 and group.size > 1 and not group.n_censored:
                value = ", ".join(
                    f"{each:g}".replace("nan", "missing") for each in group.values.ravel()
                )
                yield TiesWarning(
                    f"Group {name} has no variation: every value is {value}. "
                    "Check that this is a measurement, and not a code or a limit."
                )


def _unit_warnings(samples: Mapping[str, Sequence[Sample]]) -> Iterator[BayesmixWarning]:
    few, uneven = [], []
    for name, members in samples.items():
        if is_simple(members[0]):
            continue
        units = Units(members)
        n_rows = units.counts.sum()
        if (
            units.effective_rows < min(FEW_UNITS, n_rows / 2)
            or units.effective_rows < n_rows / _UNEVEN
        ):
            uneven.append(f"the {n_rows:,.0f} rows of {name} are worth {units.effective_rows:,.0f}")
        elif units.cluster is not None and units.effective_number < min(FEW_UNITS, n_rows) - 1e-9:
            few.append(f"{units.effective_number:.2g} in {name}")
    if few:
        yield ClustersWarning(
            f"There are few clusters (allowing for unequal sizes, {listing(few)}), so the "
            "distribution-free interval is rough. Sample more clusters, not more from each."
        )
    if uneven:
        yield DesignWarning(
            f"A few rows hold most of the weight: {listing(uneven)} of equal weight. So the "
            "interval is rough. Check the largest weights, and trim them if they are wrong."
        )


def _column_warnings(data: Samples) -> Iterator[BayesmixWarning]:
    labelled = np.concatenate([group.values for group in data.groups.values() if group.size])
    is_constant = np.fmin.reduce(labelled) == np.fmax.reduce(labelled)
    lacking = {
        name: np.isnan(group.values).all(axis=0)
        for name, group in data.groups.items()
        if group.size
    }
    if is_subsample(data):  # one key serves all the groups
        lacking = {"any group": np.isnan(labelled).all(axis=0)}
    for number, column in enumerate(data.columns):
        if groups := [name for name, lacks in lacking.items() if lacks[number]]:
            yield UnusedColumnWarning(
                f"{column} was not used, since no labelled row of {listing(groups)} has it. "
                "Measure it in every group, or leave it out."
            )
        elif is_constant[number]:
            yield UnusedColumnWarning(
                f"{column} is the same in every labelled row, so it says nothing of the groups. "
                "Check that the right column was chosen, or leave it out."
            )


def _remedy(result: ShareFigures) -> str:
    if has_batches(result.data) or result.state.assumed.drift:
        return "Label some rows from the mixture's own source, which need no allowance for drift."
    return _LABEL_MORE


def share_warnings(result: ShareFigures, mixture: str) -> Iterator[BayesmixWarning]:
    if result.state.assumed.trust:  # whose bounds are wide by their nature
        return
    posterior = result.state.mixtures[mixture]
    names, groups = result.names, [as_table(g.values) for g in result.data.groups.values()]
    widths = {n: (s.high or 0.0) - (s.low or 0.0) for n, s in result.shares[mixture].items()}
    joint = result.joint_shares[mixture]
    wide = [n for n in names if widths[n] > WIDE and not any(n in members for members in joint)]
    is_flat = all(len(values) == 1 and np.array_equal(values, groups[0]) for values in groups)
    if is_flat and not is_subsample(result.data):
        yield UnidentifiedWarning(
            "The labelled values have no variation, so the share cannot be estimated. "
            "Check that the right column was chosen."
        )
    elif any(len(members) == len(names) for members in posterior.alike):
        which = f"{listing(names, most=20)} apart" if len(names) > 2 else " from ".join(names)
        anything = ": it could be anything from 0 to 1" if min(widths.values()) == 1 else ""
        yield UnidentifiedWarning(
            f"The labelled values do not tell {which}, so the share in {mixture} is "
            f"poorly determined{anything}. {_LABEL_MORE}"
        )
    elif wide and (result.shares.keys() - {mixture} or not is_subsample(result.data)):
        yield UnidentifiedWarning(
            f"The share of {listing(wide if len(names) > 2 else wide[:1])} in {mixture} is poorly "
            f"determined: its distribution-free interval covers most of 0 to 1. {_remedy(result)}"
        )
    for members, share in joint.items():
        yield UnidentifiedWarning(
            f"The labelled values do not tell {listing(members, most=20)} apart, so in {mixture} "
            f"quote their joint share: {share}. {_LABEL_MORE}"
        )
    if posterior.conflicts_with_prior:
        yield DisagreementWarning(
            f"The prior pulls the shares in {mixture} beyond anything that the data alone allow, "
            "so the posterior is rough, and agrees with neither. Check the order of its counts."
        )
