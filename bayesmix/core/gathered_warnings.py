"""Warnings from several methods, or from several parts of a table, each given once."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from bayesmix.core.text import listing
from bayesmix.warnings import BayesmixWarning


class SourcedWarning(NamedTuple):
    """A warning, and which part or method it is ``about`` if not the whole."""

    warning: BayesmixWarning
    about: str = ""

    def as_warning(self) -> BayesmixWarning:
        if not self.about:
            return self.warning
        return type(self.warning)(f"For {self.about}: {self.warning.message}")


def gathered(
    sources: Mapping[str, Iterable[BayesmixWarning]], *, noun: str = ""
) -> list[SourcedWarning]:
    """Each warning with the names of the sources that raised it, unless all of them did."""
    raised = defaultdict(list)
    for name, warnings in sources.items():
        for warning in warnings:
            raised[type(warning), warning.message].append(name)
    return [
        SourcedWarning(kind(message), f"{noun} {listing(names, most=len(names))}".lstrip())
        if len(names) < len(sources)
        else SourcedWarning(kind(message))
        for (kind, message), names in raised.items()
    ]


def kinds_cell(warnings: Iterable[BayesmixWarning]) -> str:
    """For a table: each kind once."""
    return ", ".join(dict.fromkeys(warning.kind for warning in warnings))
