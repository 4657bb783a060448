"""The attributable fraction in each part of a table."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from bayesmix.core.errors import InputError
from bayesmix.core.progress import track
from bayesmix.core.text import listing
from bayesmix.el.attributable.attribution import Attribution, attribute
from bayesmix.el.attributable.case_table import Cases


class Attributions(NamedTuple):
    by: Sequence[str]
    values: Mapping[str, tuple[str, ...]]
    outcomes: Mapping[str, Attribution | InputError]
    share_controls: bool

    @property
    def results(self) -> dict[str, Attribution]:
        return {name: own for name, own in self.outcomes.items() if isinstance(own, Attribution)}


def attribute_parts(
    parts: Mapping[str, Cases | InputError], by: Sequence[str], **options: Any
) -> dict[str, Attribution | InputError]:
    """Each part is as it would be alone. It is an error if none can be analysed."""
    outcomes: dict[str, Attribution | InputError] = {}
    with track(f"Each {listing(by)}", len(parts)) as advance:
        for name, cases in parts.items():
            try:
                outcomes[name] = attribute(cases, **options) if isinstance(cases, Cases) else cases
            except InputError as error:
                outcomes[name] = error
            advance(1)
    if all(isinstance(own, InputError) for own in outcomes.values()):
        name, first = next(iter(outcomes.items()))
        remedy = f" To share the training sample among all parts, leave its {listing(by)} empty."
        remedy *= not any(isinstance(own, Cases) for own in parts.values())
        raise InputError(f"No {', '.join(by)} could be analysed. For {name}: {first}{remedy}")
    return outcomes
