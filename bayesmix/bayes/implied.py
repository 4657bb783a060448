"""Which family the options call for."""

from bayesmix.model.families.family import Family


def implied_family(
    family: str | Family | None, **is_given: bool
) -> tuple[str | Family | None, str]:
    """The family, and what implied it. An option that only a model has implies the normal."""
    given = [option for option, is_set in is_given.items() if is_set]
    return ("normal", ", ".join(given)) if family is None and given else (family, "")
