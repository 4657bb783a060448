"""The values at which the model's probability of the first group reaches each ``--cutoff``."""

from collections.abc import Mapping, Sequence
from typing import Any

from bayesmix.analysis.result import Analysis
from bayesmix.core.text import listing, spoken
from bayesmix.data.measures import unit_of

Cutoffs = Mapping[str, Sequence[Mapping[str, Any]]]  # by part, as in the JSON


def find_cutoffs(analysis: Analysis, wanted: Sequence[float]) -> list[dict[str, Any]]:
    fit = None if analysis.data.columns[1:] else analysis.fit
    return [
        {
            "mixture": mixture,
            "probability": p,
            "values": fit.cutoffs(p, mixture=mixture) if fit else None,
        }
        for mixture in analysis.proportions
        for p in wanted
    ]


def cutoff_heading(analysis: Analysis) -> str:
    return f"Where the model's probability of {spoken(analysis.names[0])} reaches a cut-off"


def cutoff_table(analysis: Analysis, cutoffs: Cutoffs) -> list[list[str]]:
    unit = unit_of(analysis.data.columns[0])
    rows = [
        [
            f"{name} {own['mixture']}".strip(),
            f"{own['probability']:g}",
            _where(own["values"], unit, analysis),
        ]
        for name, each in cutoffs.items()
        for own in each
    ]
    return [["mixture", "probability", "reached"], *rows]


def _where(values: Sequence[float] | None, unit: str, analysis: Analysis) -> str:
    if analysis.data.columns[1:]:
        return "at no one value, as there are several columns"
    if values is None:
        return "unknown, as the model could not be fitted"
    shown = listing(f"{value:.6g}" for value in values)
    return f"at {shown} {unit}".rstrip() if shown else "nowhere in the range of the data"
