"""Groups and mixtures are named by text, though their labels may have been numbers."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from numbers import Real
from typing import TypeVar

import numpy as np

_Value = TypeVar("_Value")
BLANK = "(blank)"  # the part of rows that name none
_TRUTHS = {"true": 1.0, "false": 0.0}


def name_of(label: object, names: Iterable[str]) -> str:
    """The name that a label stands for: 1, 1.0 and True are one label, as in Python."""
    text, names = str(label), list(names)
    if text in names or not isinstance(label, Real | np.bool_):
        return text
    alike = [name for name in names if _number(name) == label]
    return alike[0] if len(alike) == 1 else text


def part_names(names: Iterable[str], by: Sequence[str]) -> list[str]:
    """For a list in a sentence, where the commas of crossed values would mislead."""
    return [f"({name})" if len(by) > 1 else name for name in names]


def unused_names(
    wanted: Iterable[str], others: Iterable[str], key: Callable[[str], str] = str
) -> list[str]:
    """Each gets a number if another has the same key."""
    taken, names = {*map(key, others)}, []
    for name in wanted:
        free, number = name, 1
        while key(free) in taken:
            number += 1
            free = f"{name}_{number}"
        taken.add(key(free))
        names.append(free)
    return names


class ByName(dict[str, _Value]):
    """A dictionary in which ``[1]`` finds ``"1"``."""

    def __missing__(self, label: object) -> _Value:
        if not super().__contains__(name := name_of(label, self)):
            raise KeyError(label)
        return self[name]


def _number(name: str) -> float | None:
    with suppress(ValueError):
        return float(name)
    return _TRUTHS.get(name.casefold())
