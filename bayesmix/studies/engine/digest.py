"""Hashing a design in the same way in every process, so that a checkpoint can tell its own.

Pickles will not do: they name a function without its code, and their bytes vary between runs.
Checkpoints on users' disks depend on everything here. A change needs a new format.
"""

import dataclasses
import dis
import functools
import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping, Set
from contextlib import suppress
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from bayesmix.core.result import Result

PLAIN = (str, bytes, int, float, complex, range, PurePath, np.generic, type(None))
_CONTAINERS = (tuple, list, dict, frozenset, np.ndarray, functools.partial)


class Digest:
    """Walks through containers. A subclass says what counts of a function and of an object.

    Attributes
    ----------
    unseen
        Things that the design uses, and whose change would not show in its digest.
    has_bytecode
        Whether the digest depends on the version of Python.
    """

    def __init__(self) -> None:
        self.unseen: set[str] = set()
        self.has_bytecode = False
        self._seen: dict[int, tuple[object, str]] = {}

    def of(self, value: object) -> str:
        if isinstance(value, PLAIN):
            return repr(value)
        if id(value) not in self._seen:
            # Holding the value stops its id from being reused. The placeholder ends a cycle.
            self._seen[id(value)] = (value, "cycle")
            self._seen[id(value)] = (value, self._of_new(value))
        return self._seen[id(value)][1]

    def _of_new(self, value: object) -> str:
        digests = [self.of(part) for part in self._parts(value)]
        order = sorted if isinstance(value, Set) else list
        return combined(self._type_name(type(value)), order(digests))

    def _parts(self, value: object) -> Iterable[object]:
        if isinstance(value, Mapping):
            return value.items()
        if isinstance(value, tuple | list | Set):
            return value
        if isinstance(value, functools.partial):
            return value.func, value.args, value.keywords
        if isinstance(value, MethodType):
            return value.__func__, value.__self__
        if isinstance(value, FunctionType):
            return self._function_parts(value)
        if isinstance(value, CodeType):
            self.has_bytecode = True
            return self._code_parts(value)
        return self._object_parts(value)

    def _type_name(self, cls: type) -> str:
        raise NotImplementedError

    def _function_parts(self, function: FunctionType) -> Iterable[object]:
        raise NotImplementedError

    def _code_parts(self, code: CodeType) -> Iterable[object]:
        raise NotImplementedError

    def _object_parts(self, value: object) -> Iterable[object]:
        raise NotImplementedError


def combined(type_name: str, digests: list[str]) -> str:
    return hashlib.sha256(repr([type_name, digests]).encode()).hexdigest()


@functools.cache
def released() -> dict[str, Any]:
    """The package's classes and functions as 0.1.0 hashed them, by where they are now.

    ``classes`` has the name and the fields of each. ``functions`` has a digest of each for every
    one of ``pythons``, the first versions to compile them differently. When a class or a function
    moves or is renamed, change its key and nothing else.
    """
    return json.loads(Path(__file__).with_name("released.json").read_text(encoding="utf-8"))


def address(thing: type | FunctionType) -> str:
    return f"{thing.__module__}:{thing.__qualname__}"


def package_of(thing: type | FunctionType) -> str:
    # A decorator copies `__module__` from the function that it wraps, but not `__globals__`.
    is_function = isinstance(thing, FunctionType)
    module = getattr(thing, "__globals__", {}).get("__name__") if is_function else thing.__module__
    return str(module).partition(".")[0]


def is_ours(thing: type | FunctionType) -> bool:
    return package_of(thing) == "bayesmix"


def named_fields(value: Any) -> dict[str, object]:
    """The fields that one of our objects had in 0.1.0, then any later option that is set."""
    first = released()["classes"].get(address(type(value)))
    names = first["fields"] if first else []
    fields = {name: getattr(value, name) for name in names}
    for field in dataclasses.fields(value):
        if field.name in names or field.name.startswith("_"):
            continue
        item, is_option = getattr(value, field.name), field.default is not dataclasses.MISSING
        is_set = not (isinstance(item, PLAIN) and item == field.default)
        # What a released class gains without a default, or a result gains at all, is derived.
        if is_set and (first is None or (is_option and not isinstance(value, Result))):
            fields[field.name] = item
    return fields


def public_attributes(value: object) -> Iterator[object]:
    fields = getattr(value, "__dict__", {})
    yield {name: item for name, item in fields.items() if not name.startswith("_")}
    yield vars(type(value)).get("__call__")


def array_parts(value: object) -> tuple[object, object]:
    array = np.asarray(value)
    is_objects = array.dtype == object
    return array.shape, array.tolist() if is_objects else hashlib.sha256(array.tobytes()).digest()


def is_named(value: object) -> bool:
    """Whether it is a module, a class or a function of any kind, and so is not data."""
    return isinstance(value, type | ModuleType) or hasattr(value, "__qualname__")


def closure(function: FunctionType) -> Iterator[object]:
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not yet assigned
            yield cell.cell_contents


def is_close_by(used: object, function: FunctionType) -> bool:
    """Whether a global is plain data, or a function of the same module."""
    is_neighbour = isinstance(used, FunctionType) and used.__module__ == function.__module__
    return is_neighbour or isinstance(used, PLAIN + _CONTAINERS) or dataclasses.is_dataclass(used)


def nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def all_names(function: FunctionType) -> list[str]:
    """Those of globals and of attributes. ``__file__`` depends on how a script was started."""
    names = (name for code in nested_code(function.__code__) for name in code.co_names)
    return [name for name in names if not name.startswith("__")]


def globals_used(function: FunctionType) -> dict[str, object]:
    loaded = {
        step.argval
        for code in nested_code(function.__code__)
        for step in dis.get_instructions(code)
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")
    }
    names = loaded.intersection(all_names(function), function.__globals__)
    return {name: function.__globals__[name] for name in sorted(names)}
