"""From samples of either design to their findings, and from those to a result."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayesmix.core.errors import InputError
from bayesmix.core.result import distinct_warnings
from bayesmix.core.text import listing
from bayesmix.data.sample import total_weight
from bayesmix.data.samples import Samples, is_subsample
from bayesmix.share.checks import sample_warnings, share_warnings
from bayesmix.share.findings import Findings, reordered
from bayesmix.share.inference import from_separate
from bayesmix.share.linearisation import Sharing
from bayesmix.share.picking import picking_warnings
from bayesmix.share.precision import population, precision_of, study_design
from bayesmix.share.result import ProportionEstimate, as_result
from bayesmix.share.series import total_of
from bayesmix.share.state import ShareState
from bayesmix.share.subsample import Subsample


class Inferred(NamedTuple):
    mixtures: list[Findings]  # in the order of the data's
    total: Findings


def infer(
    parts: Sequence[Samples],
    prior: Sequence[float] | None,
    *,
    whole: float | None = None,
    sharing: Sequence[Sharing] | None = None,
) -> tuple[list[Inferred], Findings]:
    """For parts that all have the same labelled rows: each one's findings, and their total.

    The fixed draws go to samples in the order of their names, so that no other order matters.
    """
    first = parts[0]
    order = [first.names.index(name) for name in sorted(first.names)]
    groups = [first.groups[first.names[k]] for k in order]
    keys = [(number, name) for number, part in enumerate(parts) for name in sorted(part.mixtures)]
    mixtures = [parts[number].mixtures[name] for number, name in keys]
    counts = None if prior is None else np.array(prior)[order]
    if is_subsample(first):
        _require_one_key(first, len(mixtures), prior)
        subsample = Subsample(groups, mixtures, counts, whole)
        found, total = subsample.of_mixtures(), reordered(subsample.total(), order)
    else:
        sharing = sharing and [sharing[k] for k in order]
        found = from_separate(groups, mixtures, counts, whole=whole, sharing=sharing)
        total = None
    by_key = {key: reordered(own, order) for key, own in zip(keys, found, strict=True)}
    weights = dict(zip(keys, map(total_weight, mixtures), strict=True))

    def over(some: Sequence[tuple[int, str]]) -> Findings:
        return total_of([by_key[key] for key in some], np.array([weights[key] for key in some]))

    total = total or over(keys)
    return [
        Inferred(
            [by_key[number, name] for name in part.mixtures],
            over([(number, name) for name in sorted(part.mixtures)]) if parts[1:] else total,
        )
        for number, part in enumerate(parts)
    ], total


def assembled(
    data: Samples, found: Inferred, level: float, prior: tuple[float, ...] | None
) -> ProportionEstimate:
    by_name = dict(zip(data.mixtures, found.mixtures, strict=True))
    precisions = {
        name: precision
        for name, own in by_name.items()
        if (precision := precision_of(own, [data.mixtures[name]], data.names))
    }
    of_total = precision_of(found.total, population(data), data.names)
    design = study_design(data.labelled, population(data), of_total, precisions)
    result = as_result(ShareState(data, level, prior, found.mixtures, found.total, design))
    warnings = distinct_warnings(
        data.warnings,
        picking_warnings(data),
        sample_warnings(data),
        *(share_warnings(result, name, own) for name, own in by_name.items()),
    )
    return replace(result, warnings=warnings, state=result.state._replace(warnings=warnings))


def _require_one_key(data: Samples, n_mixtures: int, prior: Sequence[float] | None) -> None:
    if n_mixtures < 2:
        return
    remedy = "Pool the mixtures, or give each labelled row its part and use --by."
    if empty := [name for name, group in data.groups.items() if not group.size]:
        raise InputError(
            f"To divide a subsample between mixtures, every group needs labelled rows, and "
            f"{listing(empty)} has none. {remedy}"
        )
    if prior:
        raise InputError(
            f"A subsample of several mixtures takes no prior on their shares. {remedy}"
        )
