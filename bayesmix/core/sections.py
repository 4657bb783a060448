"""What a result says, and its layout for a terminal and for Jupyter. A report shows the same."""

import textwrap
from collections.abc import Iterator, Sequence
from html import escape
from typing import NamedTuple

from bayesmix.core.text import columns, pad, printable, screen_width
from bayesmix.warnings import BayesmixWarning

Rows = list[tuple[str, str]]

_WIDTH = 88
_LEFT = 'style="text-align:left"'


class Section(NamedTuple):
    """A table's first row is its header. Labelled figures alone need no question."""

    question: str
    answer: str
    evidence: Rows
    table: Sequence[Sequence[str]] = ()


def as_text(title: str, sections: Sequence[Section], warnings: Sequence[BayesmixWarning]) -> str:
    labels = (label for section in sections for label, _ in section.evidence)
    indent = max((screen_width(printable(label)) for label in labels), default=0) + 4
    is_prose = any(section.question for section in sections)

    def wrapped(text: str, width: int, hanging: str = "") -> list[str]:
        if not is_prose:
            return [printable(text)]
        lines = textwrap.wrap(
            printable(text), width, subsequent_indent=hanging, break_on_hyphens=False
        )
        return lines or [""]

    lines = [printable(title)]
    for question, answer, evidence, table in sections:
        lines += ["", *wrapped(f"{question} {answer}", _WIDTH)] if question else []
        lines += [columns(table)] if table else []
        for label, text in evidence:
            first, *rest = wrapped(text, max(_WIDTH - indent, 40))
            lines.append(f"{pad('  ' + printable(label), indent)}{first}".rstrip())
            lines += [" " * indent + line for line in rest]
    lines += [""] if warnings else []
    for warning in warnings:
        lines += wrapped(warning_line(warning), _WIDTH, "  ")
    return "\n".join(lines)


def warning_line(warning: BayesmixWarning) -> str:
    return f"Warning ({warning.kind}): {warning.message}"


def as_html(title: str, sections: Sequence[Section], warnings: Sequence[BayesmixWarning]) -> str:
    if warnings:
        sections = [*sections, Section("Warnings", "", [(w.kind, w.message) for w in warnings])]
    body = "".join(f"<tbody>{''.join(_html_rows(section))}</tbody>" for section in sections)
    # The classes stop Jupyter from typesetting a name such as $x$ as mathematics.
    caption = _element("caption", title)
    return f'<table class="tex2jax_ignore mathjax_ignore">{caption}{body}</table>'


def _html_rows(section: Section) -> Iterator[str]:
    if section.question:
        yield _row([f"{section.question} {section.answer}".strip()], "th", span=2)
    if section.table:
        header, *rows = section.table
        inner = _row(header, "th") + "".join(map(_row, rows))
        yield f'<tr><td colspan="2"><table>{inner}</table></td></tr>'
    yield from map(_row, section.evidence)


def _row(cells: Sequence[str], tag: str = "td", span: int = 1) -> str:
    return f"<tr>{''.join(_element(tag, cell, span) for cell in cells)}</tr>"


def _element(tag: str, text: str, span: int = 1) -> str:
    across = f' colspan="{span}"' if span > 1 else ""
    return f"<{tag}{across} {_LEFT}>{escape(printable(text))}</{tag}>"
