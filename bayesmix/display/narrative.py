"""An analysis in plain words: three questions, each with an answer and its evidence."""

import itertools
import math
import textwrap
from typing import TYPE_CHECKING, NamedTuple

from bayesmix.core.estimate import Estimate
from bayesmix.core.result import Rows
from bayesmix.core.text import counted, listing, pad, printable, screen_width
from bayesmix.data.three_samples import UNLABELLED
from bayesmix.model.misfit import MISFIT_LEVEL

if TYPE_CHECKING:
    from bayesmix.analysis.main import Analysis

_WIDTH = 88
# The gravest first. They are doubts of the distribution-free share itself.
_SHARE_DOUBTS = {
    "not_a_mixture": "Not the share: no blend of the two labelled groups explains a mixture.",
    "unidentified": "The data say little about the share: go by its interval alone.",
    "ties": "With care: a group has no variation, which is seldom true of a measurement.",
    "clusters": "With care: the clusters are few, and only the share allows for them.",
}
_MODEL_DOUBTS = {
    "convergence",
    "disagreement",
    "extreme_values",
    "misfit",
    "multiple_modes",
    "unidentified",
}


class Section(NamedTuple):
    question: str
    answer: str
    evidence: Rows


def sections(analysis: "Analysis") -> list[Section]:
    return [_difference(analysis), _share(analysis), _trust(analysis)]


def as_rows(analysis: "Analysis") -> Rows:
    return [row for s in sections(analysis) for row in [(s.question, s.answer), *s.evidence]]


def as_text(analysis: "Analysis", *, with_warnings: bool) -> str:
    parts = sections(analysis)
    width = max(screen_width(printable(label)) for part in parts for label, _ in part.evidence)
    lines = [printable(analysis._title())]
    for question, answer, evidence in parts:
        lines += ["", *_wrapped(f"{question} {answer}", indent="")]
        for label, text in evidence:
            first, *rest = textwrap.wrap(printable(text), max(_WIDTH - width - 4, 40))
            lines.append(f"  {pad(printable(label), width)}  {first}")
            lines += [" " * (width + 4) + line for line in rest]
    if with_warnings and analysis.warnings:
        lines.append("")
        for warning in analysis.warnings:
            lines += _wrapped(f"Warning ({warning.kind}): {warning.message}", indent="  ")
    return "\n".join(lines)


def _wrapped(text: str, indent: str) -> list[str]:
    return textwrap.wrap(printable(text), _WIDTH, subsequent_indent=indent, break_on_hyphens=False)


def _difference(analysis: "Analysis") -> Section:
    first, second = analysis.names
    family = analysis.fit.family.name if analysis.fit else ""
    answer = {
        "differ": "Yes.",
        "depends on family": f"Only if each group is truly {family}; the labels do not show it.",
        "no evidence": "There is no evidence that they do, which does not prove them the same.",
        "too few labels": "There are too few labels to tell.",
        None: "No verdict: the calibrations were skipped.",
    }[analysis.test.verdict]
    evidence = analysis.test._pvalue_rows()
    if analysis.fit:
        medians = analysis.fit.medians.items()
        evidence.append(("Fitted medians", ", ".join(f"{n} {_rounded(m)}" for n, m in medians)))
    return Section(f"Do {first} and {second} differ?", answer, evidence)


def _share(analysis: "Analysis") -> Section:
    shares, model, first = analysis.proportions, analysis.fit, analysis.names[0]
    if not shares:
        return Section(f"What share is {first}?", "There are no unlabelled data to ask of.", [])
    evidence: Rows = []
    for name, share in shares.items():
        prefix = f"{name}, " if len(shares) > 1 else ""
        evidence.append((_capital(prefix, "distribution-free"), str(share)))
        if model:
            label = _capital(prefix, f"if the {model.family.name} model holds")
            evidence.append((label, str(model.proportions[name])))
    if len(shares) == 1:
        ((name, share),) = shares.items()
        whole = "the unlabelled sample" if name == UNLABELLED else name
        return Section(f"What share of {whole} is {first}?", in_words(share), evidence)
    names = list(shares)
    for earlier, later in itertools.pairwise(names):
        evidence.append((f"{earlier} minus {later}", str(analysis.differences[earlier, later])))
    answer = listing((f"{_percent(s.estimate)} of {n}" for n, s in shares.items()), most=12)
    return Section(f"What share of each mixture is {first}?", f"About {answer}.", evidence)


def _trust(analysis: "Analysis") -> Section:
    model = analysis.fit
    evidence: Rows = []
    if model:
        finding = "misfit" if model.predictive_pvalue < MISFIT_LEVEL else "no misfit found"
        evidence.append(("Model check", f"{model._problem.description}: {finding}"))
        evidence.append(("Sampler", f"{model.sampler['name']}: {model._describe_diagnostics()}"))
    if analysis.warnings:
        named = listing(dict.fromkeys(warning.kind for warning in analysis.warnings), most=12)
        evidence.append((counted(len(analysis.warnings), "warning"), named))
    units = "rows" if analysis.data.x.clusters is None else "clusters"
    alike = ", and each group looks the same labelled or not" if analysis.data.mixtures else ""
    evidence.append(("Assumed, not checked", f"{units} are independent{alike}"))
    return Section("Can you trust this?", _how_far_to_trust(analysis), evidence)


def _how_far_to_trust(analysis: "Analysis") -> str:
    for kind, answer in _SHARE_DOUBTS.items():
        if kind in analysis._share_warnings:
            return answer
    kinds = {warning.kind for warning in analysis.warnings}
    if "small_sample" in kinds or analysis.test.verdict == "too few labels":
        return "With care: the samples are small."
    if "depends_on_family" in kinds:
        return "With care: the difference rests on the model's shape."
    share = ["the distribution-free share"] if analysis.proportions else []
    if "clusters" in kinds:
        trusted = f"Trust {share[0]}, but" if share else "With care:"
        return f"{trusted} the p-values ignore the clusters and may be too small."
    if kinds & _MODEL_DOUBTS:
        sound = listing((["the verdict"] if analysis.test.verdict else []) + share)
        return f"Trust {sound}, but not the model's numbers." if sound else "No: see the warnings."
    if analysis.fit is None:
        return "Yes, but only the distribution-free answers could be given."
    if kinds:
        return "Yes, subject to the warnings."
    return "Yes: no check found a problem." + (f" Quote {share[0]}." if share else "")


def in_words(share: Estimate) -> str:
    low, high = share.low or 0.0, share.high or 0.0
    if (low, high) == (0, 1):
        return "The data cannot say."
    return f"About {_percent(share.estimate)} ({_percent(low)} to {_percent(high)})."


def _percent(share: float) -> str:
    """Whole percentages, except where that would hide a small share or its complement."""
    return f"{100 * share:.2g}%" if share < 0.1 else f"{share:.{int(0.99 < share < 1)}%}"


def _rounded(value: Estimate) -> str:
    """The estimate, to the digits that its interval supports."""
    width = (value.high or 0.0) - (value.low or 0.0)
    if not 0 < width < math.inf or value.estimate == 0:
        return f"{value.estimate:g}"
    digits = 2 + math.floor(math.log10(abs(value.estimate))) - math.floor(math.log10(width))
    rounded = float(f"{value.estimate:.{max(digits, 1)}g}")
    return f"{rounded:.12g}"


def _capital(prefix: str, label: str) -> str:
    return prefix + label if prefix else label[0].upper() + label[1:]
