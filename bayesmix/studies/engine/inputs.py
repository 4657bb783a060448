"""A hash of the data and settings that a study's replicates hold. Code counts only by its name."""

import dataclasses
import datetime
from collections.abc import Iterable, Mapping, Set
from contextlib import suppress
from enum import Enum
from functools import partial
from numbers import Number
from pathlib import PurePath
from types import FunctionType, MethodType
from typing import Any, NamedTuple

import numpy as np

from bayesmix.studies.engine.design import Study

_SCALARS = (str, bytes, Number, np.generic, range, PurePath, Enum, datetime.date, type(None))
_LABELS = ("index", "indexes", "columns", "mask")  # what `asarray` leaves behind


class Inputs(NamedTuple):
    hash: str
    unseen: list[str]  # functions and objects that could change without changing it


def inputs_of(study: Study) -> Inputs:
    """Hash the replicates part by part.

    ``joblib.hash`` of a whole replicate would refuse a lambda, and would vary with the caches
    that fill as it runs and with which of its parts are the same object.
    """
    import joblib

    unseen: set[str] = set()
    done: dict[int, tuple[object, str]] = {}  # holds each value, so that its id is not reused

    def hashed(value: Any) -> str:
        if isinstance(value, _SCALARS):
            return repr(value)
        if id(value) not in done:
            done[id(value)] = value, "cycle"
            done[id(value)] = value, joblib.hash(contents(value))
        return done[id(value)][1]

    def contents(value: Any) -> object:
        if type(value) is np.ndarray and not value.dtype.hasobject:
            return value.dtype.str, value.shape, value.tobytes()
        if isinstance(value, Set):
            return sorted(map(hashed, value))
        return [hashed(part) for part in _parts(value, unseen)]

    return Inputs(hashed([cell.replicate for cell in study.cells]), sorted(unseen))


def _parts(value: Any, unseen: set[str]) -> Iterable[object]:
    if isinstance(value, partial):
        return value.func, value.args, sorted(value.keywords.items())
    if isinstance(value, MethodType):
        return value.__func__, value.__self__
    name = str(getattr(value, "__name__", type(value).__name__))
    if vars(np).get(name) is value:
        return [name]
    if callable(value) and not _is_ours(value):
        unseen.add(name)
    if isinstance(value, FunctionType):
        return value.__qualname__, value.__defaults__, value.__kwdefaults__, _enclosed(value)
    if isinstance(value, tuple | list):
        return value
    if isinstance(value, Mapping):
        return value.items()
    if isinstance(value, Warning):
        return ()  # a note from reading the data, which may name the folder
    if dataclasses.is_dataclass(type(value)):
        return name, [getattr(value, field.name, None) for field in dataclasses.fields(value)]
    if type(value) is np.ndarray:
        return value.tolist(), value.shape  # of objects
    if hasattr(type(value), "__array__"):
        with suppress(TypeError, ValueError):  # a symbolic tensor has no values
            labels = (getattr(value, label, None) for label in _LABELS)
            return [np.asarray(value), *(each for each in labels if not callable(each))]
    unseen.add(name)  # it may keep a clock, a counter or a generator among its settings
    return [name]


def _is_ours(value: object) -> bool:
    # A decorator copies `__module__` from the function that it wraps, but not `__globals__`.
    if isinstance(value, FunctionType):
        module = value.__globals__.get("__name__")
    else:
        module = type(value).__module__
    return str(module).partition(".")[0] == "bayesmix"


def _enclosed(function: FunctionType) -> list[object]:
    """What a nested function holds. Any other holds only the workings of its decorators."""
    values = []
    if "<locals>" in function.__qualname__:
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # not yet assigned
                values.append(cell.cell_contents)
    return values
