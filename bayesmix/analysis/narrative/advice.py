"""The one recommendation: how far to trust an answer, what to quote, and what to do next."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from bayesmix.core.estimate import cannot_say
from bayesmix.core.text import listing
from bayesmix.data.samples import Samples, absent_groups, has_batches, has_clusters, is_subsample
from bayesmix.homogeneity.verdict import Verdict
from bayesmix.share.draws import Cause
from bayesmix.share.result import ProportionEstimate
from bayesmix.share.wording.conditions import condition
from bayesmix.share.wording.conflicts import LABEL_OWN, REMEDIES, reasons
from bayesmix.warnings import BayesmixWarning

NO, CARE, YES = range(3)
_FEW_LABELS = 6
_NOTHING = "no share from this run"
# By the kind of warning that the share itself raised, the gravest first.
_STOPS = {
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
    "design": ("a few rows hold most of the weight", "Check the largest weights."),
    "clusters": ("the clusters are few", "Sample more clusters, not more from each."),
    "small_sample": ("the samples are small", "Collect more rows where they are fewest."),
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
    worst = min(each.values(), key=lambda advice: advice.gravity)
    if not (others := [advice for advice in each.values() if advice.gravity > worst.gravity]):
        return worst
    rest = min(others, key=lambda advice: advice.gravity)
    names = listing(
        (name for name, advice in each.items() if advice.gravity == worst.gravity), most=12
    )
    exception = f", but for {heading} {names}, {worst.quote}" if worst.quote != rest.quote else ""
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
    kinds, holds = {warning.kind for warning in share.warnings}, condition(data, assumed)
    quote = "the bound above" if assumed.trust else "the share above, with its interval"
    if len(share.shares) > 1 or len(data.names) > 2:
        quote = "the bounds above" if assumed.trust else "the shares above, with their intervals"
    for kind, (answer, step) in _STOPS.items():
        if kind in kinds:
            later = f"{quote}, once that is settled" if kind != "disagreement" else _NOTHING
            yield Advice(NO, f"{answer} It also assumes that {holds}.", later, step)
    yield from _of_conflicts(share)
    if "unidentified" in kinds:
        answer = f"The data say little about the share, even if {holds}."
        is_joint = any(share.joint_shares.values())
        only = "the joint share of groups that are alike" if is_joint else "only the interval"
        step = "Label more rows, or measure something that separates the groups better."
        yield Advice(CARE, answer, only, LABEL_OWN if has_batches(data) or assumed.drift else step)
    is_small = verdict == "too few labels" and not absent_groups(data)
    for kind, (doubt, step) in _CAUTIONS.items():
        if kind in kinds or (kind == "small_sample" and is_small):
            yield Advice(CARE, f"With care, since {doubt}, and only if {holds}.", quote, step)
    slight = (f" The interval is slightly widened, as {why}." for _, why in reasons(share.state))
    yield Advice(YES, f"Yes, if {holds}.{next(slight, '')}", quote, _to_confirm(share))


def _of_conflicts(share: ProportionEstimate) -> Iterator[Advice]:
    shares = [
        estimate for each in (share.total, *share.shares.values()) for estimate in each.values()
    ]
    for cause, reason in reasons(share.state):
        if cause is Cause.DRIFTED:
            yield Advice(CARE, f"With care: {reason}.", "the bound, as a rough one", LABEL_OWN)
        elif all(map(cannot_say, shares)):
            answer = f"No: the data support no bound, as {reason}."
            yield Advice(NO, answer, _NOTHING, REMEDIES[cause])
        elif share.state.is_open or any(
            posterior.has_grave_pooled for posterior in share.state.mixtures.values()
        ):
            answer = (
                f"The interval, with care. It is widened, as {reason}. It still assumes that the "
                "labelled rows are typical in all else."
            )
            yield Advice(CARE, answer, "the whole interval, and no single figure", REMEDIES[cause])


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
