"""From samples of either design to their findings, and from those to a result."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bayesmix.core.errors import InputError
from bayesmix.core.estimate import ByGroup
from bayesmix.core.result import distinct_warnings
from bayesmix.core.text import listing
from bayesmix.data.sample import Sample, total_weight
from bayesmix.data.samples import Samples, has_batches, is_subsample
from bayesmix.share.assumptions import Assumptions, can_drift
from bayesmix.share.batches import pieces
from bayesmix.share.bounds import drifted
from bayesmix.share.checks import sample_warnings, share_warnings
from bayesmix.share.conflicts import conflict_warnings
from bayesmix.share.contradictions import summed
from bayesmix.share.findings import Findings, reordered
from bayesmix.share.linearisation import Sharing
from bayesmix.share.picking import picked_by_class, spanning
from bayesmix.share.precision import population, precision_of, study_design
from bayesmix.share.result import ProportionEstimate, as_result
from bayesmix.share.separate import from_separate
from bayesmix.share.series import total_of
from bayesmix.share.state import ShareState
from bayesmix.share.subsample import Subsample
from bayesmix.share.summary import share_estimates
from bayesmix.share.threshold import as_scored, threshold_of
from bayesmix.share.trusted import bounded_by


class Inferred(NamedTuple):
    mixtures: list[Findings]  # in the order of the data's
    total: Findings


def infer(
    parts: Sequence[Samples],
    assumed: Assumptions,
    *,
    whole: float | None = None,
    sharing: Sequence[Sharing] | None = None,
    n_checks: int = 1,
) -> tuple[list[Inferred], Findings]:
    """For parts that all have the same labelled rows: each one's findings, and their total.

    The fixed draws go to samples in the order of their names, so that no other order matters.
    """
    has_drift = all(can_drift(part, assumed) for part in parts)
    first, *_ = parts = [as_scored(part, assumed) for part in parts]
    order = [first.names.index(name) for name in sorted(first.names)]
    groups = [first.groups[first.names[k]] for k in order]
    keys = [(number, name) for number, part in enumerate(parts) for name in sorted(part.mixtures)]
    mixtures = [parts[number].mixtures[name] for number, name in keys]
    counts = None if assumed.prior is None else np.array(assumed.prior)[order]
    total = None
    if assumed.trust and mixtures:
        found = bounded_by(groups, sorted(first.names).index(assumed.trust), mixtures)
        total = _with_labelled(groups, mixtures, found) if is_subsample(first) else None
    elif is_subsample(first):
        _require_one_key(first, len(mixtures), assumed.prior)
        subsample = Subsample(groups, mixtures, counts, whole, first.columns)
        found, total = subsample.of_mixtures(), subsample.total()
    else:
        named = [pieces(z, str(key)) for z, key in zip(mixtures, keys, strict=True)]
        found = from_separate(
            groups,
            [piece for own in named for piece in own.values()],
            counts,
            fit=assumed.fit,
            drift=assumed.drift,
            batches=[batch for own in named for batch in own] if has_batches(first) else None,
            whole=whole,
            n_checks=n_checks,
            sharing=sharing and [sharing[k] for k in order],
        )
        each = iter(found)
        found = [_over_batches([next(each) for _ in own], [*own.values()]) for own in named]
        if _may_be_subsample(first) and not assumed.validation:
            found = _with_picking(groups, mixtures, first.columns, found, n_checks)

    def finished(own: Findings) -> Findings:
        own = drifted(own, assumed.drift) if has_drift else own._replace(drift=None)
        return reordered(own, order)

    by_key = dict(zip(keys, map(finished, found), strict=True))
    weights = dict(zip(keys, map(total_weight, mixtures), strict=True))

    def over(some: Sequence[tuple[int, str]]) -> Findings:
        return total_of([by_key[key] for key in some], np.array([weights[key] for key in some]))

    total = finished(total) if total else over(keys)
    return [
        Inferred(
            [by_key[number, name] for name in part.mixtures],
            over([(number, name) for name in sorted(part.mixtures)]) if parts[1:] else total,
        )
        for number, part in enumerate(parts)
    ], total


def assembled(
    data: Samples, found: Inferred, level: float, assumed: Assumptions
) -> ProportionEstimate:
    by_name = dict(zip(data.mixtures, found.mixtures, strict=True))
    measured = partial(precision_of, names=data.names, has_batches=has_batches(data))
    precisions = {
        name: precision
        for name, own in by_name.items()
        if (precision := measured(own, [data.mixtures[name]]))
    }
    of_total = measured(found.total, population(data))
    design = study_design(data.labelled, population(data), of_total, precisions)
    state = ShareState(data, level, assumed, found.mixtures, found.total, design)
    if assumed.threshold is not None:
        uncut = _uncut(data, level, assumed)
        state = state._replace(threshold=threshold_of(data, assumed, level, uncut))
    result = as_result(state)
    warnings = distinct_warnings(
        data.warnings,
        sample_warnings(data),
        *(share_warnings(result, name, own) for name, own in by_name.items()),
        conflict_warnings(state),
    )
    return replace(result, warnings=warnings, state=result.state._replace(warnings=warnings))


def _uncut(data: Samples, level: float, assumed: Assumptions) -> dict[str, ByGroup]:
    if assumed.validation:
        return {}
    (found,), _ = infer([data], assumed._replace(threshold=None))
    return {
        name: share_estimates(own, data.names, level, has_prior=bool(assumed.prior))[0]
        for name, own in zip(data.mixtures, found.mixtures, strict=True)
    }


def _over_batches(found: Sequence[Findings], samples: Sequence[Sample]) -> Findings:
    """Each batch of a mixture has its own drift, and may have its own shares."""
    if not found[1:]:
        return found[0]
    weights = np.array([*map(total_weight, samples)])
    parts = zip(weights / weights.sum(), found, strict=True)
    conflicts = summed([(part, conflict) for part, own in parts for conflict in own.conflicts])
    return total_of(found, weights)._replace(conflicts=tuple(conflicts))


def _may_be_subsample(data: Samples) -> bool:
    if data.stated_labelling:
        return False
    drawn = {(s.design is None, s.clusters is None) for s in data.samples.values()}
    # Limits pile values up, so they would hide or mimic the mark.
    is_censored = any(sample.n_censored for sample in data.samples.values())
    return len(drawn) == 1 and not has_batches(data) and not is_censored


def _with_picking(
    groups: Sequence[Sample],
    mixtures: Sequence[Sample],
    columns: Sequence[str],
    found: list[Findings],
    n_checks: int,
) -> list[Findings]:
    """If the labels look picked by class, only the user can say which design is right."""
    if not (column := picked_by_class(groups, mixtures, columns, n_checks)):
        return found
    subsample = Subsample(groups, mixtures, None, None, columns)
    whole = [] if mixtures[1:] else [subsample.total()]
    pairs = zip(found, subsample.of_mixtures(), strict=True)
    return [spanning(own, [other, *whole], column) for own, other in pairs]


def _with_labelled(
    groups: Sequence[Sample], mixtures: Sequence[Sample], found: Sequence[Findings]
) -> Findings:
    """A subsample's total, from bounds on the unlabelled rows and a count of the others."""
    counted = Subsample(groups, [], None, None).total()._replace(linearised=None)
    weights = [*map(total_weight, mixtures), sum(total_weight(g) for g in groups if g.size)]
    return total_of([*found, counted], np.array(weights))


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
