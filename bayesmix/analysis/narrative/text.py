"""Questions and answers, laid out for a terminal."""

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

from bayesmix.core.result import Rows, warning_line
from bayesmix.core.text import listing, pad, printable, screen_width
from bayesmix.data.samples import Samples, describe_sizes
from bayesmix.warnings import BayesmixWarning

_WIDTH = 88


class Section(NamedTuple):
    question: str
    answer: str
    evidence: Rows


def measured(data: Samples) -> str:
    """What was measured, in a few words."""
    is_list = data.variable in ("value", ", ".join(data.columns))
    return listing(data.columns, most=8) if is_list else data.variable


def headline(data: Samples) -> str:
    return f"{measured(data)}: {describe_sizes(data)}"


def as_rows(sections: Sequence[Section]) -> Rows:
    return [row for s in sections for row in [(s.question, s.answer), *s.evidence]]


def as_text(title: str, sections: Sequence[Section], warnings: Sequence[BayesmixWarning]) -> str:
    labels = (label for part in sections for label, _ in part.evidence)
    width = max((screen_width(printable(label)) for label in labels), default=0)
    lines = [printable(title)]
    for question, answer, evidence in sections:
        lines += ["", *_wrapped(f"{question} {answer}", indent="")]
        for label, text in evidence:
            first, *rest = textwrap.wrap(printable(text), max(_WIDTH - width - 4, 40))
            lines.append(f"  {pad(printable(label), width)}  {first}")
            lines += [" " * (width + 4) + line for line in rest]
    if warnings:
        lines.append("")
        for warning in warnings:
            lines += _wrapped(warning_line(warning), indent="  ")
    return "\n".join(lines)


def _wrapped(text: str, indent: str) -> list[str]:
    return textwrap.wrap(printable(text), _WIDTH, subsequent_indent=indent, break_on_hyphens=False)
