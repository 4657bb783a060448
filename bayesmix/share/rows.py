"""Shares, and what goes with them, as the labelled lines of a printed result."""

from collections.abc import Mapping, Sequence
from typing import Protocol

from bayesmix.core.estimate import ByGroup, Estimate, cannot_say, decimals_for
from bayesmix.core.result import Rows, quoted_groups
from bayesmix.core.text import listing, spoken
from bayesmix.share.assumptions import Assumptions
from bayesmix.share.precision import StudyDesign, describe_precision
from bayesmix.share.summary import Joint
from bayesmix.share.threshold import Threshold

Differences = Mapping[tuple[str, str], ByGroup]


class _Shares(Protocol):
    @property
    def shares(self) -> Mapping[str, ByGroup]: ...

    @property
    def joint_shares(self) -> Mapping[str, Joint]: ...


def quoted_shares(result: _Shares, mixture: str) -> dict[str, Estimate]:
    shares, joint = result.shares[mixture], result.joint_shares[mixture].items()
    own = {name: shares[name] for name in quoted_groups([*shares])}
    return own | {f"{listing(map(spoken, names), most=20)} together": s for names, s in joint}


def stated(share: Estimate, *, is_bound: bool = False) -> str:
    if cannot_say(share):
        return "cannot say (anything from 0 to 1)"
    if not is_bound:
        return str(share)
    digits = decimals_for(share)
    low, high = (f"{end:.{digits}f}" for end in (share.low, share.high))
    return f"between {low} and {high} ({100 * share.level:g}% bounds)"


def difference_rows(names: Sequence[str], differences: Differences) -> Rows:
    return [
        (f"{a} minus {b}" + f", {spoken(name)}" * bool(names[2:]), _difference(gaps[name]))
        for (a, b), gaps in differences.items()
        for name in quoted_groups(names)
    ]


def _difference(gap: Estimate) -> str:
    return "cannot say" if (gap.low, gap.high) == (-1, 1) else str(gap)


def design_rows(design: StudyDesign, names: Sequence[str]) -> Rows:
    each = {f"Design effect, {name}": own for name, own in design.mixtures.items()}
    if design.total and len(each) > 1:
        each["Design effect, in all"] = design.total
    elif design.total:
        each = {"Design effect": design.total}
    rows = [(label, describe_precision(own, quoted_groups(names))) for label, own in each.items()]
    return [*rows, ("Design assumed", str(design))]


def threshold_rows(cut: Threshold | None, assumed: Assumptions) -> Rows:
    if cut is None:
        return []
    rule = f"{spoken(cut.positive)} at {cut.value:.12g} or more; the shares allow for its errors"
    published = {
        name: ", from {} of {}".format(*own) for name, own in (assumed.validation or {}).items()
    }
    rates = {"sensitivity": cut.sensitivity, "specificity": cut.specificity}
    each = [(name.capitalize(), f"{rate}{published.get(name, '')}") for name, rate in rates.items()]
    return [("Cut-off", rule), *each]
