"""A population's known counts: by cells of several covariates, or by the margins of each."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayesmix.core.arrays import IntArray
from bayesmix.core.errors import InputError
from bayesmix.core.text import listing
from bayesmix.data.cells.covariates import Records, as_levels, is_factor

NO_CELL = -1
_NUMBER = r"(-?\d+(?:\.\d+)?)"
_UNIT = r" ?[a-z]*"
_BANDS = {
    "within": re.compile(rf"[\[(]?{_NUMBER} ?(?:-|–|to|, ?) ?(<?) ?{_NUMBER}([)\]]?){_UNIT}"),
    "from": re.compile(
        rf"(?:>=|≥) ?{_NUMBER}{_UNIT}|{_NUMBER}{_UNIT} ?(?:\+|(?:and|or) (?:over|more)){_UNIT}"
    ),
    "under": re.compile(rf"(?:<|under) ?{_NUMBER}{_UNIT}"),
    "at": re.compile(_NUMBER),
}


class Margin(NamedTuple):
    """``counts[i]`` of the population have the levels ``cells[i]`` of the ``columns``."""

    columns: tuple[str, ...]
    cells: tuple[tuple[str, ...], ...]
    counts: tuple[float, ...]

    def places(self, records: Records) -> IntArray:
        """Each row's cell, or `NO_CELL`. Letter case does not matter, and numbers find bands."""
        if not self.cells:
            return np.full(len(records), NO_CELL)
        of_rows, of_cells = np.zeros(len(records), np.int64), np.zeros(len(self.cells), np.int64)
        for name, labels in zip(self.columns, zip(*self.cells, strict=True), strict=True):
            levels, level = np.unique([*map(folded, labels)], return_inverse=True)
            both = np.append(of_cells, of_rows) * (len(levels) + 1) + 1
            both += np.append(level, _levels_of(records[name], levels.tolist()))
            of_cells, of_rows = np.split(np.unique(both, return_inverse=True)[1], [len(level)])
        place = np.full(max(of_cells.max(), of_rows.max(initial=0)) + 1, NO_CELL)
        place[of_cells] = np.arange(len(of_cells))
        return place[of_rows]

    def taken(self, cells: Sequence[bool]) -> "Margin":
        kept = [(cell, n) for cell, n, is_kept in zip(*self[1:], cells, strict=True) if is_kept]
        return Margin(self.columns, tuple(cell for cell, _ in kept), tuple(n for _, n in kept))

    def named(self, cell: Sequence[str]) -> str:
        return ", ".join(map(" ".join, zip(self.columns, cell, strict=True)))


class Census(NamedTuple):
    margins: tuple[Margin, ...]

    @property
    def columns(self) -> list[str]:
        return [*dict.fromkeys(name for margin in self.margins for name in margin.columns)]

    def __str__(self) -> str:
        each = listing(" by ".join(margin.columns) for margin in self.margins)
        return f"{'raked' if len(self.margins) > 1 else 'post-stratified'} to the census of {each}"

    def to_list(self) -> list[dict[str, Any]]:
        return [
            {"columns": [*m.columns], "cells": [*map(list, m.cells)], "counts": [*m.counts]}
            for m in self.margins
        ]

    @classmethod
    def from_list(cls, margins: Sequence[Mapping[str, Any]]) -> "Census":
        each = ((m["columns"], map(tuple, m["cells"]), m["counts"]) for m in margins)
        return cls(tuple(Margin(*map(tuple, fields)) for fields in each))  # type: ignore[arg-type]


def margin_of(name: str, counts: Any, what: str) -> Margin:
    """From a mapping of levels to their counts or shares."""
    try:
        numbers = np.array([*counts.values()] if isinstance(counts, Mapping) else "", dtype=float)
    except (TypeError, ValueError):
        numbers = np.zeros(0)
    if numbers.ndim != 1 or not (np.isfinite(numbers) & (numbers >= 0)).all() or not numbers.any():
        raise InputError(f"Give {what}, with numbers from 0 up, not {counts!r}.")
    cells = tuple((str(level).removesuffix(".0"),) for level in counts)
    return Margin((str(name),), cells, tuple(numbers.tolist()))


def folded(label: str) -> str:
    return " ".join(label.casefold().split())


def _levels_of(column: NDArray[Any], levels: list[str]) -> IntArray:
    if None not in (bands := [*map(_band, levels)]):
        with suppress(ValueError):  # a factor's levels may be numbers too
            numbers = np.where(column == "", "nan", column) if is_factor(column) else column
            return _banded(numbers.astype(float), np.array(bands))
    texts, codes = np.unique(as_levels(column), return_inverse=True)
    places = {level: place for place, level in enumerate(levels)}
    return np.array([places.get(folded(text), NO_CELL) for text in texts.tolist()], int)[codes]


def _band(level: str) -> tuple[float, float] | None:
    """The least value in it, and the least beyond it. Age 39.5 is among those of 20-39."""
    kind, match = next(((k, m) for k, p in _BANDS.items() if (m := p.fullmatch(level))), ("", None))
    if match is None:
        return None
    first = float(next(filter(None, match.groups())))
    if kind != "within":
        return {"from": (first, np.inf), "under": (-np.inf, first)}.get(
            kind, (first, np.nextafter(first, np.inf))
        )
    low, high = np.nextafter(first, np.inf) if level[0] == "(" else first, float(match[3])
    if match[2] or match[4] == ")":
        return low, high
    return low, high + 1 if high.is_integer() and not match[4] else np.nextafter(high, np.inf)


def _banded(column: NDArray[Any], bands: np.ndarray) -> IntArray:
    """A value on the border of 0-20 and 20-40 goes to the band that it starts."""
    order = np.argsort(bands[:, 0])
    place = bands[order, 0].searchsorted(column, "right") - 1
    return np.where((place >= 0) & (column < bands[order, 1][place]), order[place], NO_CELL)
