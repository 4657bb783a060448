"""An analysis of each part of a table, with the total, differences and trends over them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesmix.analysis.main import analyze, analyze_sharing
from bayesmix.analysis.modelling import NO_MODEL
from bayesmix.analysis.result import Analysis, family_of
from bayesmix.analysis.series import Member, Series, require_periods
from bayesmix.core.errors import InputError
from bayesmix.core.progress import track
from bayesmix.core.text import listing
from bayesmix.data.reading import Part, Reading
from bayesmix.data.reading.parts import part_names
from bayesmix.data.sample import Sample, total_weight
from bayesmix.data.samples import Samples, has_share, is_subsample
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


class _PartSet:
    """Parts that have the same labelled rows, and so one posterior."""

    def __init__(self, parts: Mapping[str, Samples], sources: Sequence[Sharing]) -> None:
        self.parts, self._sources = dict(parts), sources
        self.found: dict[str, Inferred] = {}
        self.total: Findings | None = None

    @property
    def samples(self) -> list[Sample]:
        """Those that its total is over. Labelled rows that are a subsample count once."""
        first, *rest = (self.parts[name] for name in self.found)
        return [*population(first), *(z for data in rest for z in data.mixtures.values())]

    def infer(self, assumed: Assumptions, whole: float, is_alone: bool) -> dict[str, InputError]:
        """Returns the errors of any parts that must be left out."""
        parts = {name: data for name, data in self.parts.items() if has_share(data)}
        errors: dict[str, InputError] = {}
        sharing = None if is_alone else self._sources
        try:
            for data in parts.values():
                checked_assumptions(data, **assumed.keywords)
            found = (
                infer([*parts.values()], assumed, whole=whole, sharing=sharing) if parts else None
            )
        except InputError:
            for name, data in [*parts.items()]:
                try:
                    infer([data], checked_assumptions(data, **assumed.keywords))
                except InputError as error:
                    errors[name] = error
                    del parts[name], self.parts[name]
            if not errors:
                raise
            return errors | self.infer(assumed, whole, is_alone)
        if found:
            self.found, self.total = dict(zip(parts, found[0], strict=True)), found[1]
        return errors


def analyze_whole(reading: Reading, **options: Any) -> Parts:
    return Parts(by=(), values={"": ()}, outcomes={"": analyze(reading.data, **options)})


def analyze_parts(
    parts: Mapping[str, Part], by: Sequence[str], *, trend: bool, **options: Any
) -> Parts:
    """The options are those of `analyze`. It is an error if no part can be analysed."""
    outcomes: dict[str, Analysis | InputError] = {}
    related: dict[Any, dict[str, Samples]] = defaultdict(dict)
    for name, part in parts.items():
        if isinstance(part.reading, InputError):
            outcomes[name] = part.reading
        else:
            related[tuple(map(tuple, part.sources))][name] = part.reading.data
    part_sets = [_PartSet(own, parts[next(iter(own))].sources) for own in related.values()]
    if trend and part_sets:
        mixtures = {m: None for own in related.values() for d in own.values() for m in d.mixtures}
        require_periods(by, [part.values for part in parts.values()], [*mixtures])
    whole = sum(
        total_weight(s) for own in related.values() for d in own.values() for s in population(d)
    )
    with track(f"Each {listing(by)}", len(part_sets)) as advance:
        for part_set in part_sets:
            try:
                outcomes |= _analyzed(part_set, whole, not part_sets[1:], options)
            except InputError as error:
                outcomes |= dict.fromkeys(part_set.parts, error)
                part_set.found = {}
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


def _analyzed(
    part_set: _PartSet, whole: float, is_alone: bool, options: Mapping[str, Any]
) -> Outcomes:
    first = next(iter(part_set.parts.values()))
    require_scorable(first, "analyze", mixture=False)
    others = {name: own for name, own in options.items() if name not in KEYWORDS}
    assumed = checked_assumptions(
        first, **{name: options[name] for name in options.keys() - others}
    )
    errors = part_set.infer(assumed, whole, is_alone)
    outcomes: dict[str, Analysis | InputError] = {**errors}
    if len(part_set.found) > 1:
        shares = {
            name: assembled(part_set.parts[name], found, options["level"], assumed)
            for name, found in part_set.found.items()
        }
        outcomes |= analyze_sharing(shares, **others)
    alone = {name: data for name, data in part_set.parts.items() if name not in outcomes}
    return outcomes | {name: analyze(data, **options) for name, data in alone.items()}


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
    part_sets: Sequence[_PartSet],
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
    design = study_design(first.data.labelled, samples, precision_of(total, samples, first.names))
    order = {name: number for number, name in enumerate(outcomes)}
    flat.sort(key=lambda member: order[member.part])
    return Series.of(flat, total, design, first, by, trend)


def _members(
    part_set: _PartSet, outcomes: Outcomes, values: Mapping[str, tuple[str, ...]]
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
    part_sets: Sequence[_PartSet],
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
