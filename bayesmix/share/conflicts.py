"""What to say when a mixture is at odds with the labelled rows, and what still gives an answer."""

import shlex
from collections.abc import Iterator, Mapping

import numpy as np

from bayesmix.core.text import listing, rounded, spoken
from bayesmix.data.samples import UNLABELLED
from bayesmix.share.findings import Conflict, Findings, Untypical
from bayesmix.share.neighbourhoods import FINE
from bayesmix.share.result import ProportionEstimate
from bayesmix.warnings import BayesmixWarning, NotAMixtureWarning, UntypicalLabelsWarning

_SLIGHT = 0.05  # of a share


def is_slight(conflict: Conflict) -> bool:
    return conflict.effect <= _SLIGHT


def standing_untypical(result: ProportionEstimate) -> dict[str, Untypical]:
    """By mixture. An interval that allows for a drift may have taken the conflict in already."""

    def stands(name: str, found: Findings, own: Untypical) -> bool:
        low = result.shares[name][result.names[own.overstated]].low or 0.0
        is_beyond = found.estimate[own.overstated] - own.size < low and not own.has_moved
        return is_beyond or not result.state.assumed.drift

    pairs = result.state.by_mixture.items()
    return {
        name: own for name, found in pairs if (own := found.untypical) and stands(name, found, own)
    }


def trust_option(name: str) -> str:
    return f"--trust {shlex.quote(name)} (trust={name!r} in Python)"


def named_mixture(name: str) -> str:
    return "the unlabelled sample" if name == UNLABELLED else spoken(name, "mixture")


def label_warnings(result: ProportionEstimate) -> Iterator[BayesmixWarning]:
    """Mixtures with the same trouble share a warning."""
    untypical = standing_untypical(result)
    for kind in dict.fromkeys((*own[:2], own.has_moved) for own in untypical.values()):
        alike = {m: own for m, own in untypical.items() if (*own[:2], own.has_moved) == kind}
        yield UntypicalLabelsWarning(_of_labels(result, alike))
    pairs = result.state.by_mixture.items()
    conflicts = {name: found.conflict for name, found in pairs if found.conflict}
    if slight := {
        name: own for name, own in conflicts.items() if is_slight(own) and name not in untypical
    }:
        yield NotAMixtureWarning(_of_slight(result, slight))
    for name, conflict in conflicts.items():
        if name not in slight:
            yield NotAMixtureWarning(_of_grave(result, name, conflict, name in untypical))


def points(share: float) -> str:
    """A difference between shares, in percentage points."""
    figure = f"{float(f'{100 * share:.{1 if share < 0.095 else 2}g}'):g}"
    return f"{figure} point{'s' * (figure != '1')}"


def percent(part: float) -> str:
    return points(part).split()[0] + "%"


def _of_labels(result: ProportionEstimate, found: Mapping[str, Untypical]) -> str:
    first = next(iter(found.values()))
    label = result.names[first.overstated]
    overstated, extreme = spoken(label), spoken(result.names[first.extreme])
    where = listing(map(named_mixture, found))
    if first.overstated == first.extreme:
        text = f"The labelled rows of {overstated} do not look typical themselves, in {where}. "
        if sum(group.size > 0 for group in result.data.groups.values()) == 1:
            return text + (
                "Too many rows lie on both sides of them, so only those on the further side count "
                "as others. If that group has drifted that way too, the bound is wrong."
            )
        return text + (
            f"So the bound lets that group reach {FINE:.0%} of the way to the others. If it has "
            "drifted further than that, the bound is wrong."
        )
    sizes = listing(
        points(own.size) + f" in {named_mixture(name)}" * (len(found) > 1)
        for name, own in found.items()
    )
    text = (
        f"The labelled rows of {extreme} look more extreme than that group is in {where}, which "
        f"has too many rows between {extreme} and {overstated}. They are counted as {overstated}, "
        f"so if they are {extreme}, its share is too low by about {sizes}. "
    )
    if first.has_moved:
        return text + (
            f"But {overstated} looks unlike its labelled rows too, and its drift would give the "
            "same sign with no such error. Only labels from the mixture's own source can decide."
        )
    return f"{text}If the labels of {overstated} are typical, {trust_option(label)} still answers."


def _of_slight(result: ProportionEstimate, found: Mapping[str, Conflict]) -> str:
    sizes = listing(f"{percent(own.size)} of {named_mixture(name)}" for name, own in found.items())
    effect = max(own.effect for own in found.values())
    text = f"No blend of {listing(map(spoken, result.names))} fits exactly: about {sizes}"
    if effect:
        return (
            f"{text} is out of place. That is slight, and could move a share by {points(effect)}."
        )
    return (
        f"{text} lies a little to one side of the labelled values. That is slight beside the gap "
        "between the groups, and hardly moves a share."
    )


def _of_grave(result: ProportionEstimate, name: str, found: Conflict, is_explained: bool) -> str:
    text = (
        f"No blend of {listing(map(spoken, result.names))} explains {named_mixture(name)}: about "
        f"{percent(found.size)} of it is out of place{_where(found)}."
    )
    if is_explained:
        return f"{text} Labels that are not typical would do that."
    text += f" That could move a share by {points(found.effect)} beyond its interval."
    if found.is_apart:
        other = "another" if result.names[2:] else "a third"
        return (
            f"{text} Hardly any labelled row lies there, so {other} group is likely, with a share "
            f"of at least {percent(found.least)}. Label some of those rows."
        )
    return (
        f"{text} The cause may be a change in how values were measured, labelled rows that are not "
        "typical, or clusters or picking by size class that were not declared."
    )


def _where(found: Conflict) -> str:
    if found.ends is None:
        return ""
    start, stop = found.ends
    if np.isinf(start):
        return f", at up to {rounded(stop)}"
    if np.isinf(stop):
        return f", above {rounded(start)}"
    if start < stop:
        return f", between {rounded(start)} and {rounded(stop)}"
    return f", outside {rounded(stop)} to {rounded(start)}"
