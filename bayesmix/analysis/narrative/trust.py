"""Can you trust this?"""

from collections.abc import Sequence

from bayesmix.analysis.narrative.advice import Advice
from bayesmix.core.result import Rows
from bayesmix.core.sections import Section
from bayesmix.core.text import counted, listing
from bayesmix.warnings import BayesmixWarning


def whether_to_trust(
    advice: Advice, of_drift: Rows, warnings: Sequence[BayesmixWarning]
) -> Section:
    evidence = [("Quote", advice.quote), ("Do next", advice.next_step), *of_drift]
    if warnings:
        named = listing(dict.fromkeys(warning.kind for warning in warnings), most=12)
        evidence.append((counted(len(warnings), "warning"), named))
    return Section("Can you trust this?", advice.answer, evidence)
