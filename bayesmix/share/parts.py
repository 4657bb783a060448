"""The parts of a table as more mixtures. Those with the same labelled rows share one posterior."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from bayesmix.core.errors import InputError
from bayesmix.core.gathered_warnings import SourcedWarning, gathered
from bayesmix.core.progress import track
from bayesmix.core.text import listing
from bayesmix.data.names import part_names
from bayesmix.data.sample import Sample, total_weight
from bayesmix.data.samples import Samples, has_share, is_subsample
from bayesmix.share.assembly import assembled
from bayesmix.share.assumptions import (
    Assumptions,
    checked_assumptions,
    has_shifts,
    require_scorable,
)
from bayesmix.share.contrasts.linear import joined, total_of
from bayesmix.share.contrasts.precision import population, precision_of, study_design
from bayesmix.share.covariates.weighting import standardised
from bayesmix.share.draws import SharePosterior
from bayesmix.share.engine import Inferred, infer
from bayesmix.share.estimators.task import Context
from bayesmix.share.result import ProportionEstimate, as_result
from bayesmix.share.state import Division, Domain, ShareState
from bayesmix.share.threshold import Threshold
from bayesmix.warnings import BayesmixWarning, UnavailableWarning

if TYPE_CHECKING:
    from bayesmix.data.reading.parts import Divided


class PartSet:
    """Parts that have the same labelled rows. One that cannot be analysed moves to ``errors``."""

    def __init__(self, parts: Mapping[str, Samples]) -> None:
        self.parts, self.assumed = dict(parts), Assumptions()
        self.errors: dict[str, InputError] = {}
        self.inferred: dict[str, Inferred] = {}
        self.results: dict[str, ProportionEstimate] = {}
        self.total: SharePosterior | None = None

    @property
    def samples(self) -> list[Sample]:
        """Those that its total is over. Labelled rows that are a subsample count once."""
        first, *rest = (self.parts[name] for name in self.results)
        return [*population(first), *(z for data in rest for z in data.mixtures.values())]

    @property
    def has_conflict(self) -> bool:
        return any(m.conflicts for each in self.inferred.values() for m in each.mixtures.values())

    def infer(self, keywords: Mapping[str, Any], context: Context) -> None:
        try:
            self.inferred, self.total = self._inferred(self.parts, keywords, context)
        except InputError as error:
            errors = {name: alone for name in self.parts if (alone := self._error(name, keywords))}
            self.fail(errors or dict.fromkeys(self.parts, error))
            self.infer(keywords, context)

    def fail(self, errors: Mapping[str, InputError]) -> None:
        self.errors |= errors
        for name in errors:
            del self.parts[name]
            self.results.pop(name, None)

    def _inferred(
        self, parts: Mapping[str, Samples], keywords: Mapping[str, Any], context: Context
    ) -> tuple[dict[str, Inferred], SharePosterior | None]:
        for data in parts.values():
            require_scorable(data, "analyze", mixture=False)
            self.assumed = checked_assumptions(data, **keywords)
        if not (parts := {name: data for name, data in parts.items() if has_share(data)}):
            return {}, None
        each, total = infer([*parts.values()], self.assumed, context)
        return dict(zip(parts, each, strict=True)), total

    def _error(self, name: str, keywords: Mapping[str, Any]) -> InputError | None:
        try:
            self._inferred({name: self.parts[name]}, keywords, Context())
        except InputError as error:
            return error
        return None


class PartShares:
    """The whole run has one chance of a false alarm.

    Once any alarm is that clear, the labels are in doubt, and each part is judged as if alone.
    """

    def __init__(self, divided: "Divided", keywords: Mapping[str, Any], level: float) -> None:
        self.by, self._parts, self._level = divided.by, divided.parts, level
        self._unread: dict[str, InputError] = {}
        related: dict[Any, dict[str, Samples]] = defaultdict(dict)
        for name, part in self._parts.items():
            try:
                if isinstance(part.reading, InputError):
                    raise part.reading
                data = standardised(part.reading.data, keywords.get("census"), self.by)
                related[tuple(map(tuple, part.sources))][name] = data
            except InputError as error:
                self._unread[name] = error
        self.sets = [*map(PartSet, related.values())]
        read = [data for parts in related.values() for data in parts.values()]
        whole = sum(total_weight(sample) for data in read for sample in population(data))
        sharing = [self._parts[next(iter(parts))].sources for parts in related.values()]
        # Far in its tail a check's p-value is too small, so each further set counts twice.
        for n_checks in dict.fromkeys((2 * len(self.sets) - 1, 1)):
            with track("Shares", len(self.sets)) as advance:
                for each, sources in zip(self.sets, sharing, strict=True):
                    each.infer(
                        keywords, Context(whole, sources if len(related) > 1 else None, n_checks)
                    )
                    advance(1)
            if not any(each.has_conflict for each in self.sets):
                break
        for each in self.sets:
            for name, inferred in each.inferred.items():
                each.results[name] = assembled(each.parts[name], inferred, level, each.assumed)

    @property
    def errors(self) -> dict[str, InputError]:
        errors = self._unread | {name: e for each in self.sets for name, e in each.errors.items()}
        return {name: errors[name] for name in self._parts if name in errors}

    def combined(self) -> ProportionEstimate | None:
        """None if there are no unlabelled rows. It is an error if none of those was analysed."""
        if not (sets := [each for each in self.sets if each.results]):
            self._require_nothing_lost()
            return None
        members = [[*self._domains(each)] for each in sets]
        posteriors = joined([[posterior for _, posterior in each] for each in members])
        domains = [domain for each in members for domain, _ in each]
        total = sets[0].total
        if len(sets) > 1 or total is None:
            total = total_of(posteriors, [domain.weight for domain in domains])

        states = {name: result.state for each in sets for name, result in each.results.items()}
        states = {name: states[name] for name in self._parts if name in states}
        place = {name: number for number, name in enumerate(states)}
        pairs = sorted(zip(domains, posteriors, strict=True), key=lambda pair: place[pair[0].part])
        is_several = len({domain.mixture for domain in domains}) > 1
        named = {f"{d.part}, {d.mixture}" if is_several else d.part: (d, p) for d, p in pairs}
        division = Division(self.by, states, {n: d for n, (d, _) in named.items()}, len(sets) == 1)

        first = next(iter(states.values()))
        data, samples = first.data, [sample for each in sets for sample in each.samples]
        precision = precision_of(
            total, samples, data.names, has_shifts=has_shifts(data, first.assumed)
        )
        of_parts = by_part({name: state.warnings for name, state in states.items()}, self.by)
        return as_result(
            first._replace(
                mixtures={name: posterior for name, (_, posterior) in named.items()},
                total=total,
                design=study_design(data.labelled, samples, precision),
                threshold=_threshold(division, first),
                warnings=(*(each.as_warning() for each in of_parts), *self.left_out()),
                division=division,
            )
        )

    def left_out(self) -> Iterator[BayesmixWarning]:
        if errors := self.errors:
            name, error = next(iter(errors.items()))
            names = listing(part_names(errors, self.by))
            yield UnavailableWarning(
                f"The total leaves out {', '.join(self.by)} {names}, "
                "which could not be analysed. It is the share in the other parts alone. For "
                f"{name}: {error}"
            )

    def _domains(self, part_set: PartSet) -> Iterator[tuple[Domain, SharePosterior]]:
        for name, result in part_set.results.items():
            state, values = result.state, self._parts[name].values
            if is_subsample(state.data) and len(part_set.results) == 1:
                samples = population(state.data)
                size, weight = sum(s.size for s in samples), sum(map(total_weight, samples))
                yield Domain(None, size, weight, name, values), state.total
                continue
            for mixture, domain in state.domains.items():
                yield domain._replace(part=name, values=values), state.mixtures[mixture]

    def _require_nothing_lost(self) -> None:
        """A test of the labelled rows alone is no answer, if unlabelled ones went unanalysed."""
        errors, parts = self.errors, self._parts
        lost = [name for name in errors if parts[name].has_unlabelled]
        if not lost and len(errors) < len(parts):
            return
        name, remedy = next(iter(lost or errors)), ""
        if not any(part.n_shared for part in parts.values()) and not parts[name].has_labelled:
            remedy = (
                f" To share labelled rows among all parts, leave their {listing(self.by)} empty."
            )
        raise InputError(
            f"No {', '.join(self.by)} could be analysed. For {name}: {errors[name]}{remedy}"
        )


def by_part(
    warnings: Mapping[str, Sequence[BayesmixWarning]], by: Sequence[str]
) -> list[SourcedWarning]:
    """Each warning once, with the parts that raised it."""
    each = zip(part_names(warnings, by), warnings.values(), strict=True)
    return gathered(dict(each), noun=", ".join(by))


def _threshold(division: Division, first: ShareState) -> Threshold | None:
    """Parts have one sensitivity and specificity if they share their labels or published counts."""
    are_published = not any(group.size for group in first.data.groups.values())
    if first.threshold is None or not (division.has_common_labels or are_published):
        return None
    apparent, uncut = {}, dict[str, Any]()
    for name, domain in division.domains.items():
        if (cut := division.parts[domain.part].threshold) and domain.mixture:
            apparent[name] = cut.apparent[domain.mixture]
            uncut |= {name: cut.uncut[domain.mixture]} if cut.uncut else {}
    return replace(first.threshold, apparent=apparent, uncut=uncut)
