"""The options that say how far the labelled rows are typical, and what stands in for them."""

import functools
import re
from collections.abc import Mapping
from typing import Any

import click

from bayesmix.cli.options import Command, with_options

_RATES = ("sensitivity", "specificity")
_COUNTS = re.compile(r"\s*(\d{1,15})\s*/\s*(\d{1,15})\s*")


def _counts(_: click.Context, __: click.Parameter, given: str | None) -> tuple[int, int] | None:
    if given is None:
        return None
    if not (match := _COUNTS.fullmatch(given)):
        raise click.BadParameter(
            f"write RIGHT/TESTED, such as 103/122, not {given!r}. A rate alone hides its error."
        )
    return int(match[1]), int(match[2])


_OPTIONS = (
    click.option(
        "--drift",
        default=0.0,
        metavar="SD",
        help="Give intervals that hold if each group has moved by up to this many of its own SDs.",
    ),
    click.option(
        "--trust",
        metavar="LABEL",
        help="Give bounds that rest on this group's labels alone. No other group needs any.",
    ),
    click.option(
        "--threshold",
        type=float,
        metavar="VALUE",
        help="Score by this cut-off, and give its sensitivity and specificity.",
    ),
    *(
        click.option(
            f"--{rate}",
            metavar="RIGHT/TESTED",
            callback=_counts,
            help=f"Published counts at the threshold, in place of labelled {group}s.",
        )
        for rate, group in zip(_RATES, ("positive", "negative"), strict=True)
    ),
)


def label_options(command: Command) -> Command:
    """Add them, as the arguments of `analyze`."""

    @functools.wraps(command)
    def gathered(*args: Any, **given: Any) -> Any:
        validation = {rate: counts for rate in _RATES if (counts := given.pop(rate))}
        return command(*args, validation=validation or None, **given)

    return with_options(gathered, _OPTIONS)


def fewest_labelled(settings: Mapping[str, Any]) -> int:
    """The number of groups that must have labelled rows."""
    return 1 if settings["trust"] else 2 - len(settings["validation"] or ())
