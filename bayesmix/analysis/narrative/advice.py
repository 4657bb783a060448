"""The one recommendation: how far to trust an answer, what to quote, and what to do next."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from bayesmix.core.text import listing, spoken
from bayesmix.data.samples import Samples, absent_groups, has_batches, has_clusters, is_subsample
from bayesmix.homogeneity.verdict import Verdict
from bayesmix.share.conditions import condition
from bayesmix.share.conflicts import (
    is_slight,
    named_mixture,
    points,
    standing_untypical,
    trust_option,
)
from bayesmix.share.result import ProportionEstimate
from bayesmix.warnings import BayesmixWarning

NO, CARE, YES = range(3)
_FEW_LABELS = 6
_NOTHING = "no share from this run"
_LABEL_OWN = "Label some rows from the mixture itself, or from its own source."
# By the kind of warning that the share itself raised, the gravest first.
_STOPS = {
    "design": (
        "Not until you have checked how the rows were sampled.",
        "Settle the design warning, and run again.",
    ),
    "omitted_group": (
        "Only if the mix holds none of the group whose labelled rows were left out.",
        "If it may hold some, keep those rows, and add their label to --groups.",
    ),
    "disagreement": (
        "No: the prior and the data are at odds.",
        "Check the order of the prior's counts, or run again without it.",
    ),
}
_OF_MODEL = {
    "clusters",
    "convergence",
    "disagreement",
    "extreme_values",
    "misfit",
    "multiple_modes",
    "small_sample",
}
_CAUTIONS = {
    "ties": ("a group has no variation", "Check that its value is not a code or a limit."),
    "clusters": ("the clusters are few", "Sample more clusters, not more from each."),
    "small_sample": ("the samples are small", "Collect more, as the small_sample warning says."),
}


class Advice(NamedTuple):
    gravity: int
    answer: str
    quote: str
    next_step: str


def advise(
    data: Samples, verdict: Verdict | None, share: ProportionEstimate | None, *, doubts_model: bool
) -> Advice:
    advice = next(_of_share(share, verdict)) if share else _of_test(data, verdict)
    if advice.gravity > NO and doubts_model:
        return advice._replace(answer=f"{advice.answer} Do not quote the model's numbers.")
    return advice


def over_parts(each: Mapping[str, Advice], heading: str) -> Advice:
    """The gravest advice, with the parts that it is for if it is not for all."""
    worst = min(each.values(), key=lambda own: own.gravity)
    if not (others := [own for own in each.values() if own.gravity > worst.gravity]):
        return worst
    rest = min(others, key=lambda own: own.gravity)
    names = listing((name for name, own in each.items() if own.gravity == worst.gravity), most=12)
    exception = f", but for {heading} {names}, {worst.quote}" * (worst.quote != rest.quote)
    answer = f"For {heading} {names}: {worst.answer} For the rest: {rest.answer}"
    return worst._replace(answer=answer, quote=rest.quote + exception)


def is_of_model(warning: BayesmixWarning, share: ProportionEstimate | None) -> bool:
    """Whether it doubts the model alone, and leaves the verdict and the share standing."""
    return warning.kind in _OF_MODEL and warning not in (share.warnings if share else ())


def _of_test(data: Samples, verdict: Verdict | None) -> Advice:
    quote = "the verdict, with the p-value under it"
    if verdict is None:
        return Advice(NO, "There is no verdict to trust.", "nothing", "Run with some resamples.")
    if (
        any(0 < group.size < _FEW_LABELS for group in data.groups.values())
        or verdict == "too few labels"
    ):
        return Advice(CARE, "With care: the samples are small.", quote, "Label more rows.")
    answer = f"Yes, if the {'clusters' if has_clusters(data) else 'rows'} are independent."
    return Advice(YES, answer, quote, "For a share, add rows without a label.")


def _of_share(share: ProportionEstimate, verdict: Verdict | None) -> Iterator[Advice]:
    """All that applies, the gravest first."""
    data, assumed = share.data, share.state.assumed
    own, holds = {warning.kind for warning in share.warnings}, condition(data, assumed)
    quote = "the bound above" if assumed.trust else "the share above, with its interval"
    if len(share.shares) > 1 or data.names[2:]:
        quote = "the bounds above" if assumed.trust else "the shares above, with their intervals"
    for kind, (answer, step) in _STOPS.items():
        if kind in own:
            later = f"{quote}, once that is settled" if kind != "disagreement" else _NOTHING
            yield Advice(NO, f"{answer} It also assumes that {holds}.", later, step)
    yield from _of_conflicts(share)
    if "unidentified" in own:
        answer = f"The data say little about the share, even if {holds}."
        is_joint = any(share.joint_shares.values())
        only = "the joint share of groups that are alike" if is_joint else "only the interval"
        step = "Label more rows, or measure something that separates the groups better."
        yield Advice(CARE, answer, only, _LABEL_OWN if has_batches(data) or assumed.drift else step)
    is_small = verdict == "too few labels" and not absent_groups(data)
    for kind, (doubt, step) in _CAUTIONS.items():
        if kind in own or (kind == "small_sample" and is_small):
            yield Advice(CARE, f"With care, since {doubt}, and only if {holds}.", quote, step)
    effect = max((f.conflict.effect for f in share.state.mixtures if f.conflict), default=0.0)
    answer = f"Yes, if {holds}."
    if effect:
        answer += f" A slight misfit could move a share by about {points(effect)} more."
    yield Advice(YES, answer, quote, _to_confirm(share))


def _of_conflicts(share: ProportionEstimate) -> Iterator[Advice]:
    found = share.state.by_mixture
    untypical = standing_untypical(share)
    if untypical and (name := share.state.assumed.trust):
        answer = f"With care: {spoken(name)} seems to have drifted too, which can break the bound."
        yield Advice(CARE, answer, "the bound, as a rough one", _LABEL_OWN)
        return
    grave = {m: f.conflict for m, f in found.items() if f.conflict and not is_slight(f.conflict)}
    if not (doubted := [name for name in found if name in untypical or name in grave]):
        return
    start, end, quote = "No", "", _NOTHING
    if sound := [named_mixture(name) for name in found if name not in doubted]:
        holds = condition(share.data, share.state.assumed)
        start, end = (
            f"Not for {listing(map(named_mixture, doubted))}",
            f" For the rest, yes, if {holds}.",
        )
        quote = f"only the figures for {listing(sound)}, with their intervals"
    if not untypical:
        is_apart = any(conflict.is_apart for conflict in grave.values())
        cause = "the mix seems to hold a group that has no labels"
        step = "Label some of the rows that are out of place, and add them as a group."
        if not is_apart:
            cause = "no blend of the labelled groups explains the mix"
            step = "If one group's labelled rows are typical, run again with --trust and its label."
        yield Advice(NO, f"{start}: {cause}.{end}", quote, step)
        return
    first = next(iter(untypical.values()))
    trusted, extreme = share.names[first.overstated], spoken(share.names[first.extreme])
    if any(own.has_moved or own.overstated != first.overstated for own in untypical.values()):
        cause = "no group's labelled rows look typical of the mix"
        yield Advice(NO, f"{start}: {cause}.{end}", quote, _LABEL_OWN)
        return
    cause = f"the labelled rows of {extreme} look extreme, so its share is likely to be too low"
    step = f"If those of {spoken(trusted)} are typical, run again with {trust_option(trusted)}."
    yield Advice(NO, f"{start}: {cause}.{end}", quote, step)


def _to_confirm(share: ProportionEstimate) -> str:
    data, assumed = share.data, share.state.assumed
    if is_subsample(data):
        return "Check that against how the rows were picked for labelling."
    step = "Check that against where the labelled rows came from."
    if assumed.validation:
        return "Check that the published counts are of cases like yours."
    if assumed.trust or assumed.drift or has_batches(data):
        return step
    return f"{step} If in doubt, give {'--drift or ' * bool(share.state.total.drift)}--trust."
