"""An analysis of each part of a table, with the total, differences and trends over them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesmix.analysis.main import analyze, analyze_with
from bayesmix.analysis.modelling import NO_MODEL
from bayesmix.analysis.result import Analysis, family_of
from bayesmix.analysis.series import Member, Series, require_periods
from bayesmix.core.errors import InputError
from bayesmix.core.progress import track
from bayesmix.core.text import listing
from bayesmix.data.reading import Part, Reading
from bayesmix.data.reading.parts import part_names
from bayesmix.data.sample import Sample, total_weight
from bayesmix.data.samples import Samples, has_batches, has_share, is_subsample
from bayesmix.share.assembly import Inferred, assembled, infer
from bayesmix.share.assumptions import KEYWORDS, Assumptions, checked_assumptions
from bayesmix.share.checks import require_scorable
from bayesmix.share.findings import Findings
from bayesmix.share.linearisation import Sharing
from bayesmix.share.precision import population, precision_of, study_design
from bayesmix.share.series import joined, total_of
from bayesmix.share.trend import NO_TREND
from bayesmix.warnings import BayesmixWarning, UnavailableWarning

Outcomes = Mapping[str, Analysis | InputError]


@dataclass(frozen=True, kw_only=True, eq=False)
class Parts:
    """Without ``by``, there is one part, and its name is empty."""

    by: tuple[str, ...]
    values: Mapping[str, tuple[str, ...]]
    outcomes: Outcomes
    share_controls: bool = False
    series: Series | None = None  # if two or more parts have a share
    warnings: tuple[BayesmixWarning, ...] = ()

    @property
    def analyses(self) -> dict[str, Analysis]:
        return {name: own for name, own in self.outcomes.items() if isinstance(own, Analysis)}

    @property
    def heading(self) -> str:
        return ", ".join(self.by)


class PartSet:
    """Parts that have the same labelled rows, and so one posterior."""

    def __init__(self, parts: Mapping[str, Samples], sharing: Sequence[Sharing] | None) -> None:
        """``sharing`` is None if there is no other set to be joined to."""
        self.parts, self._sharing, self.assumed = dict(parts), sharing, Assumptions()
        self.errors: dict[str, InputError] = {}
        self.found: dict[str, Inferred] = {}
        self.total: Findings | None = None

    @property
    def samples(self) -> list[Sample]:
        """Those that its total is over. Labelled rows that are a subsample count once."""
        first, *rest = (self.parts[name] for name in self.found)
        return [*population(first), *(z for data in rest for z in data.mixtures.values())]

    @property
    def has_conflict(self) -> bool:
        return any(own.conflicts for found in self.found.values() for own in found.mixtures)

    def infer(self, keywords: Mapping[str, Any], whole: float, n_checks: int) -> None:
        """A part that cannot be analysed moves to ``errors``."""
        parts = {name: data for name, data in self.parts.items() if has_share(data)}
        try:
            for data in self.parts.values():
                require_scorable(data, "analyze", mixture=False)
                self.assumed = checked_assumptions(data, **keywords)
            self.found, self.total = {}, None
            if parts:
                found, self.total = infer(
                    [*parts.values()],
                    self.assumed,
                    whole=whole,
                    sharing=self._sharing,
                    n_checks=n_checks,
                )
                self.found = dict(zip(parts, found, strict=True))
        except InputError as error:
            errors = {name: own for name in self.parts if (own := self._error(name, keywords))}
            self.errors |= errors or dict.fromkeys(self.parts, error)
            self.parts = {n: data for n, data in self.parts.items() if n not in self.errors}
            self.infer(keywords, whole, n_checks)

    def analyses(self, options: Mapping[str, Any]) -> Outcomes:
        shares = {
            name: assembled(self.parts[name], found, options["level"], self.assumed)
            for name, found in self.found.items()
        }
        others = {name: own for name, own in options.items() if name not in KEYWORDS}
        try:
            found = analyze_with(shares, **others) if shares else {}
            alone = {
                n: analyze(data, **options) for n, data in self.parts.items() if n not in found
            }
        except InputError as error:
            self.found = {}
            return self.errors | dict.fromkeys(self.parts, error)
        return {**self.errors, **found, **alone}

    def _error(self, name: str, keywords: Mapping[str, Any]) -> InputError | None:
        try:
            require_scorable(data := self.parts[name], "analyze", mixture=False)
            assumed = checked_assumptions(data, **keywords)
            if has_share(data):
                infer([data], assumed)
        except InputError as error:
            return error
        return None


def analyze_whole(reading: Reading, **options: Any) -> Parts:
    return Parts(by=(), values={"": ()}, outcomes={"": analyze(reading.data, **options)})


def analyze_parts(
    parts: Mapping[str, Part], by: Sequence[str], *, trend: bool, **options: Any
) -> Parts:
    """The options are those of `analyze`. It is an error if no part can be analysed."""
    if trend and (read := [p.reading for p in parts.values() if isinstance(p.reading, Reading)]):
        mixtures = dict.fromkeys(name for own in read for name in own.data.mixtures)
        require_periods(by, [part.values for part in parts.values()], [*mixtures])
    part_sets = inferred(parts, {name: own for name, own in options.items() if name in KEYWORDS})
    outcomes: dict[str, Analysis | InputError] = {
        name: part.reading for name, part in parts.items() if isinstance(part.reading, InputError)
    }
    with track(f"Each {listing(by)}", len(part_sets)) as advance:
        for part_set in part_sets:
            outcomes |= part_set.analyses(options)
            advance(1)
    outcomes = {name: outcomes[name] for name in parts}
    _require_an_answer(parts, outcomes, by)
    values = {name: part.values for name, part in parts.items()}
    series = _series(
        [part_set for part_set in part_sets if part_set.found], outcomes, values, by, trend
    )
    return Parts(
        by=tuple(by),
        values=values,
        outcomes=outcomes,
        share_controls=any(part.n_shared for part in parts.values()),
        series=series,
        warnings=tuple(_warnings(outcomes, part_sets, series, by, trend)),
    )


def inferred(parts: Mapping[str, Part], keywords: Mapping[str, Any]) -> list[PartSet]:
    """The shares of the parts that could be read. The whole run has one chance of a false alarm.

    Once any alarm is that clear, the labels are in doubt, and each part is judged as if alone.
    """
    related: dict[Any, dict[str, Samples]] = defaultdict(dict)
    for name, part in parts.items():
        if isinstance(part.reading, Reading):
            related[tuple(map(tuple, part.sources))][name] = part.reading.data
    part_sets = [
        PartSet(own, parts[next(iter(own))].sources if len(related) > 1 else None)
        for own in related.values()
    ]
    whole = sum(
        total_weight(s) for own in related.values() for d in own.values() for s in population(d)
    )
    # Far in its tail a check's chance is too small, so each further set counts twice.
    for n_checks in dict.fromkeys((2 * len(part_sets) - 1, 1)):
        with track("Shares", len(part_sets)) as advance:
            for part_set in part_sets:
                part_set.infer(keywords, whole, n_checks)
                advance(1)
        if not any(own.has_conflict for own in part_sets):
            break
    return part_sets


def _require_an_answer(parts: Mapping[str, Part], outcomes: Outcomes, by: Sequence[str]) -> None:
    """A test of the labelled rows alone is no answer, if the unlabelled ones went unanalysed."""
    errors = {name: own for name, own in outcomes.items() if isinstance(own, InputError)}
    analyses = [own for own in outcomes.values() if isinstance(own, Analysis)]
    if any(analysis.share for analysis in analyses) or not errors:
        return
    if analyses and not any(parts[name].has_unlabelled for name in errors):
        return
    name = next((name for name in errors if parts[name].has_unlabelled), next(iter(errors)))
    remedy = f" To share labelled rows among all parts, leave their {listing(by)} empty."
    remedy *= not any(part.n_shared for part in parts.values()) and not parts[name].has_labelled
    raise InputError(f"No {', '.join(by)} could be analysed. For {name}: {errors[name]}{remedy}")


def _series(
    part_sets: Sequence[PartSet],
    outcomes: Outcomes,
    values: Mapping[str, tuple[str, ...]],
    by: Sequence[str],
    trend: bool,
) -> Series | None:
    if sum(len(part_set.found) for part_set in part_sets) < 2:
        return None
    members = [[*_members(part_set, outcomes, values)] for part_set in part_sets]
    findings = joined([[member.findings for member in own] for own in members])
    flat = [member for own in members for member in own]
    flat = [member._replace(findings=own) for member, own in zip(flat, findings, strict=True)]
    first = outcomes[flat[0].part]
    assert isinstance(first, Analysis)
    total = part_sets[0].total
    if part_sets[1:] or total is None:
        total = total_of(findings, np.array([member.weight for member in flat]))
    samples = [sample for part_set in part_sets for sample in part_set.samples]
    precision = precision_of(total, samples, first.names, has_batches=has_batches(first.data))
    design = study_design(first.data.labelled, samples, precision)
    order = {name: number for number, name in enumerate(outcomes)}
    flat.sort(key=lambda member: order[member.part])
    return Series.of(flat, total, design, first, by, trend)


def _members(
    part_set: PartSet, outcomes: Outcomes, values: Mapping[str, tuple[str, ...]]
) -> Iterator[Member]:
    for name, found in part_set.found.items():
        data, analysis = part_set.parts[name], outcomes[name]
        assert isinstance(analysis, Analysis)
        if is_subsample(data) and len(part_set.found) == 1:
            samples = population(data)
            size, weight = sum(s.size for s in samples), sum(map(total_weight, samples))
            yield Member(name, values[name], None, size, weight, analysis.total, found.total)
            continue
        for (mixture, z), own in zip(data.mixtures.items(), found.mixtures, strict=True):
            shares = analysis.shares[mixture]
            yield Member(name, values[name], mixture, z.size, total_weight(z), shares, own)


def _warnings(
    outcomes: Outcomes,
    part_sets: Sequence[PartSet],
    series: Series | None,
    by: Sequence[str],
    trend: bool,
) -> Iterator[BayesmixWarning]:
    states = (own.state for own in outcomes.values() if isinstance(own, Analysis))
    if any(len(own.found) > 1 for own in part_sets) and family_of(next(states))[0] is not None:
        yield UnavailableWarning(f"{NO_MODEL} The model takes no controls that parts share.")
    unread = [name for name, own in outcomes.items() if isinstance(own, InputError)]
    if series and unread:
        yield UnavailableWarning(
            f"The total leaves out {', '.join(by)} {listing(part_names(unread, by))}, which could "
            "not be analysed. It is the share in the other parts alone."
        )
    if trend and not (series and series.trends):
        yield UnavailableWarning(NO_TREND)
