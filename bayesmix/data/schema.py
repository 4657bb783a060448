"""How a table's columns became samples, so that another table can be read in the same way."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple


class Schema(NamedTuple):
    values: Sequence[str]  # the columns of measurements, as the table names them
    words: Mapping[str, Sequence[str]] = {}  # of each that holds categories
    group: str | None = None
    design: Mapping[str, str] = {}  # the count, weight, stratum, cluster and batch that were named
    codes: Mapping[str, Any] = {}  # any `missing` and `recode`
