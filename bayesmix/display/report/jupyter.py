"""An analysis as a table in a notebook, with each answer above its evidence."""

from html import escape

from bayesmix.analysis.result import Analysis, sections
from bayesmix.core.result import title_of
from bayesmix.core.text import printable

_LEFT = 'style="text-align:left"'


def analysis_table(analysis: Analysis) -> str:
    blocks = [(f"{s.question} {s.answer}", s.evidence) for s in sections(analysis)]
    if analysis.warnings:
        blocks.append(("Warnings", [(w.kind, w.message) for w in analysis.warnings]))
    body = "".join(
        f'<tbody><tr><th colspan="2" {_LEFT}>{_text(heading)}</th></tr>'
        + "".join(
            f"<tr><td {_LEFT}>{_text(a)}</td><td {_LEFT}>{_text(b)}</td></tr>" for a, b in rows
        )
        + "</tbody>"
        for heading, rows in blocks
    )
    # The classes stop Jupyter from typesetting a name such as $x$ as mathematics.
    return (
        '<table class="tex2jax_ignore mathjax_ignore">'
        f"<caption {_LEFT}>{_text(title_of(analysis))}</caption>{body}</table>"
    )


def _text(text: str) -> str:
    return escape(printable(text))
