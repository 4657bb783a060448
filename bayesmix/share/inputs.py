"""What a method may be given in place of `Samples`: a table, with the keywords of `read_table`."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeGuard

from bayesmix.core.errors import InputError
from bayesmix.core.text import listing
from bayesmix.data.samples import Samples
from bayesmix.share.assumptions import columns_of, covariates_for

if TYPE_CHECKING:
    from bayesmix.data.reading.parts import Divided

By = str | Sequence[str] | None


def as_data(
    data: Any,
    by: By,
    reading: Mapping[str, Any],
    keywords: Mapping[str, Any],
    terms: Sequence[str] = (),
) -> "Samples | Divided":
    """A table is read with the covariates that the keywords and any formula's ``terms`` need."""
    is_table = isinstance(data, str | os.PathLike) or hasattr(data, "columns")
    if not (by or reading) and (isinstance(data, Samples) or not is_table):
        return data
    # Deferred: reading loads pandas.
    from bayesmix.data.reading.public import read_data, sorted_options

    if isinstance(data, Samples):
        sorted_options(reading)
        raise InputError(
            f"{listing([*reading, *(['by'] if by else [])])} can go only with a table, and these "
            "samples have been read already. Give the table itself."
        )
    reading = with_covariates(reading, [*terms, *covariates_for(keywords)])
    return read_data(data, columns_of(by), reading, fewest_labelled(keywords))


def is_divided(data: object) -> TypeGuard["Divided"]:
    """Without the import of pandas that its class would bring."""
    return isinstance(data, tuple) and hasattr(data, "parts")


def with_covariates(reading: Mapping[str, Any], needed: Sequence[str]) -> dict[str, Any]:
    """Keywords of `read_table` that also keep these columns."""
    names = columns_of([*columns_of(reading.get("covariates")), *needed])
    return {**reading, "covariates": names} if names else dict(reading)


def fewest_labelled(keywords: Mapping[str, Any]) -> int:
    """The number of groups that must have labelled rows."""
    n_published = len(keywords.get("validation") or ())
    return max(2 - n_published, 0) if n_published or keywords.get("trust") is None else 1
