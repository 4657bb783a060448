"""The values at which the probability of the first group reaches each ``--cutoff``."""

from collections.abc import Mapping, Sequence
from typing import Any

from bayesmix.analysis.result import Analysis
from bayesmix.bayes.cutoffs import crossings
from bayesmix.bayes.model_fit import model_of
from bayesmix.core.sections import Section
from bayesmix.core.text import listing, spoken
from bayesmix.data.measures import unit_of
from bayesmix.share.result import classifier_of, has_membership_curve

Cutoffs = Mapping[str, Sequence[Mapping[str, Any]]]  # by part, as in the JSON


def cutoffs_at(analysis: Analysis, probability: float, mixture: str) -> tuple[float, ...] | None:
    """A named family's, and otherwise those of the distribution-free membership."""
    share = analysis.share
    if len(analysis.data.columns) > 1:
        return None
    if model := model_of(analysis):
        return model.cutoffs(probability, mixture=mixture)
    if share is None or not has_membership_curve(share):
        return None
    return crossings(classifier_of(share, mixture), analysis.data, probability)


def find_cutoffs(analysis: Analysis, wanted: Sequence[float]) -> list[dict[str, Any]]:
    return [
        {"mixture": mixture, "probability": p, "values": cutoffs_at(analysis, p, mixture)}
        for mixture in analysis.proportions
        for p in wanted
    ]


def cutoff_sections(analysis: Analysis, cutoffs: Cutoffs) -> list[Section]:
    unit, is_modelled = unit_of(analysis.data.columns[0]), bool(model_of(analysis))
    rows = [
        [
            f"{part} {cut['mixture']}".strip(),
            f"{cut['probability']:g}",
            _where(cut["values"], unit, analysis),
        ]
        for part, each in cutoffs.items()
        for cut in each
    ]
    whose = "the model's" if is_modelled else "the"
    heading = f"Where {whose} probability of {spoken(analysis.names[0])} reaches a cut-off:"
    caution = "These values are only as good as the model." if is_modelled else ""
    return (
        [Section(heading, caution, [], [["mixture", "probability", "reached"], *rows])]
        if rows
        else []
    )


def _where(values: Sequence[float] | None, unit: str, analysis: Analysis) -> str:
    if len(analysis.data.columns) > 1:
        return "at no one value, as there are several columns"
    if values is None:
        return "unknown, as that needs typical labelled rows of every group"
    shown = listing(f"{value:.6g}" for value in values)
    return f"at {shown} {unit}".rstrip() if shown else "nowhere in the range of the data"
