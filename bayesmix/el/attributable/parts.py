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
        return {name: fit for name, fit in self.outcomes.items() if isinstance(fit, Attribution)}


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
    if all(isinstance(outcome, InputError) for outcome in outcomes.values()):
        name, first = next(iter(outcomes.items()))
        message = f"No {', '.join(by)} could be analysed. For {name}: {first}"
        if not any(isinstance(cases, Cases) for cases in parts.values()):
            message += " To share the training sample among all parts, leave its "
            message += f"{listing(by)} empty."
        raise InputError(message)
    return outcomes
