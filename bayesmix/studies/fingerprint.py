"""A digest of a design that is the same in every process, so a checkpoint can tell its own.

Pickles will not do: they name a function without its code, and their bytes vary between runs.
"""

import dataclasses
import functools
import hashlib
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType

import numpy as np

_PLAIN = (str, bytes, int, float, complex, range, PurePath, np.generic, type(None))
_CONTAINERS = (tuple, list, dict, frozenset, np.ndarray, functools.partial)


def fingerprint(value: object) -> str:
    """Covers data, and each function's code with what it uses from its closure and its module."""
    return _digest(value, {})


def _digest(value: object, seen: dict[int, tuple[object, str]]) -> str:
    if isinstance(value, _PLAIN):
        return repr(value)
    if id(value) not in seen:
        # Holding the value stops its id from being reused. The placeholder ends a cycle.
        seen[id(value)] = (value, "cycle")
        parts = [_digest(part, seen) for part in _parts(value)]
        text = repr([type(value).__qualname__, sorted(parts) if isinstance(value, Set) else parts])
        seen[id(value)] = (value, hashlib.sha256(text.encode()).hexdigest())
    return seen[id(value)][1]


def _parts(value: object) -> Iterator[object]:
    if isinstance(value, Mapping):
        yield from value.items()
    elif isinstance(value, tuple | list | Set):
        yield from value
    elif isinstance(value, functools.partial):
        yield from (value.func, value.args, value.keywords)
    elif isinstance(value, MethodType):
        yield from (value.__func__, value.__self__)
    elif isinstance(value, FunctionType):
        yield from _function_parts(value)
    elif isinstance(value, CodeType):
        yield from (value.co_code, value.co_consts, value.co_names)
    elif isinstance(value, type | ModuleType) or hasattr(value, "__qualname__"):
        yield getattr(value, "__name__", None)
    elif hasattr(value, "__array__"):
        array = np.asarray(value)
        yield array.shape
        yield array.tolist() if array.dtype == object else hashlib.sha256(array.tobytes()).digest()
    else:
        # Private attributes are mostly caches, which change as the object is used.
        fields = getattr(value, "__dict__", {})
        yield {name: item for name, item in fields.items() if not name.startswith("_")}
        yield vars(type(value)).get("__call__")


def _function_parts(function: FunctionType) -> Iterator[object]:
    yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not yet assigned
            yield cell.cell_contents
    for name in _names(function.__code__):
        if name.startswith("__"):  # __file__ and __name__ depend on how a script was started
            continue
        used = function.__globals__.get(name)
        is_neighbour = isinstance(used, FunctionType) and used.__module__ == function.__module__
        is_data = isinstance(used, _PLAIN + _CONTAINERS) or dataclasses.is_dataclass(used)
        if is_neighbour or is_data:
            yield used


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
