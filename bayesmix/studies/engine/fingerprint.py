"""The digest of a design, in checkpoints of format 2.

A user's code and data count in full. The package's own functions count by their public names, and
its objects by their named fields, so that a release does not lock users out of their checkpoints.
"""

import dataclasses
import dis
import functools
import inspect
import random
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from bayesmix.studies.engine import digest
from bayesmix.studies.engine.digest import Digest, is_ours, package_of

# Their objects are values, whose whole state can be hashed. Their functions count by name.
_LIBRARIES = {"numpy", "pandas", "scipy", *sys.stdlib_module_names}
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
_LABELS = ("index", "indexes", "columns", "column_names", "mask")  # what `asarray` leaves behind
_PROBES = np.linspace(-6, 6, 25)


class Fingerprint(Digest):
    def _type_name(self, cls: type) -> str:
        return "bayesmix" if is_ours(cls) else cls.__qualname__

    def _function_parts(self, function: FunctionType) -> Iterable[object]:
        held = digest.closure(function) if "<locals>" in function.__qualname__ else ()
        if is_ours(function):
            return [*held, function.__name__ if _is_public(function) else None]
        if _is_library(function):
            return [*held, function.__name__, getattr(function, "__wrapped__", None)]
        return self._users_function_parts(function)

    def _users_function_parts(self, function: FunctionType) -> Iterator[object]:
        yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
        yield from digest.closure(function)
        names = digest.all_names(function)
        for name, used in digest.globals_used(function).items():
            # An installed package is followed through its own module only.
            if not _is_installed(function) or digest.is_close_by(used, function):
                yield self._global(name, used, names)

    def _global(self, name: str, used: Any, names: Sequence[str]) -> object:
        """What counts of a global. Of a user's module, that is the attributes in ``names``."""
        if isinstance(used, ModuleType) and not _is_installed(used):
            # Dropping each name on the way ends a circle of imports.
            return {
                key: self._global(key, vars(used)[key], [n for n in names if n != key])
                for key in sorted(vars(used).keys() & names)
            }
        if isinstance(used, FunctionType) and _is_installed(inspect.unwrap(used)):
            return used.__name__
        if not digest.is_named(used) and _is_opaque(used):
            self.unseen.add(f"{name} (a {type(used).__name__})")
            return None
        return used

    def _code_parts(self, code: CodeType) -> Iterator[object]:
        """The instructions, which leave out the docstring."""
        for step in dis.get_instructions(code):
            is_looked_up = step.opcode in dis.hasconst or step.opcode in dis.hasname
            # `dis` does not look up the names of keyword arguments in Python 3.11.
            argument = code.co_consts[step.arg or 0] if step.opname == "KW_NAMES" else step.argval
            yield step.opname, argument if is_looked_up else step.arg

    def _object_parts(self, value: Any) -> Iterable[object]:
        if isinstance(value, type) and not _is_installed(value):
            return value.__name__, value.__bases__, _class_body(value)
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, functools.cached_property):
            return [value.func]
        if not isinstance(value, type | ModuleType) and hasattr(value, "__wrapped__"):
            return [value.__wrapped__]
        if digest.is_named(value):
            return [getattr(value, "__name__", None)]
        if is_ours(type(value)):
            return _our_parts(value)
        if isinstance(value, _GENERATORS):
            return []
        if _is_scipy_distribution(value):
            return [value.name]
        try:
            if hasattr(value, "__array__"):
                return _labelled_array(value)
            if not _is_opaque(value):
                return _pickled_state(value)
        except (TypeError, ValueError, RuntimeError):
            pass  # it holds a lock, a file or a symbolic tensor
        self.unseen.add(f"a {type(value).__name__}")
        return digest.public_attributes(value)


def _our_parts(value: Any) -> list[object]:
    fields = digest.named_fields(value) if dataclasses.is_dataclass(value) else {}
    fields.pop("warnings", None)  # their wording changes, and no replicate depends on it
    # Two families can share a name. The last digits of a density vary between processors.
    return [fields, value.logpdf(_PROBES).round(6) if hasattr(value, "logpdf") else None]


def _labelled_array(value: Any) -> list[object]:
    labels = [getattr(value, name, None) for name in _LABELS]
    array = np.asarray(value)
    return [array.dtype.str, *digest.array_parts(array), *(x for x in labels if not callable(x))]


def _pickled_state(value: Any) -> list[object]:
    """What `pickle` would keep of an object, less its caches, which fill as it is used."""
    reduced: str | tuple[Any, ...] = value.__reduce_ex__(4)
    if isinstance(reduced, str):
        return [reduced]
    arguments, state, items = [*reduced, None, None][1:4]
    if isinstance(state, dict):
        state = {k: item for k, item in state.items() if not _is_cache(type(value), k)} or None
    return [type(value), arguments, state, list(items or ())]


def _is_cache(cls: type, name: object) -> bool:
    is_computed = isinstance(getattr(cls, str(name), None), functools.cached_property)
    return is_computed or (str(name).startswith("_") and "cache" in str(name).lower())


def _class_body(cls: type) -> dict[str, object]:
    """Methods and constants. Other names in double underscores are Python's bookkeeping."""
    return {
        name: member
        for name, member in vars(cls).items()
        if (isinstance(member, FunctionType) and name != "__repr__")
        or not (name.startswith(("__", "_abc_")) or _is_cache(object, name))
    }


def _is_public(function: FunctionType) -> bool:
    return "<" not in function.__qualname__ and not function.__name__.startswith("_")


def _is_scipy_distribution(value: object) -> bool:
    """Whether it is one of SciPy's own, such as ``norm``, whose insides vary between versions."""
    name = getattr(value, "name", None) if package_of(type(value)) == "scipy" else None
    return type(getattr(sys.modules.get("scipy.stats"), str(name), None)) is type(value)


def _is_opaque(value: object) -> bool:
    """Whether it is an object of a library that may keep clocks, counters or addresses in it."""
    cls = type(value)
    if isinstance(value, MethodType | dict | list | tuple) or hasattr(value, "__array__"):
        return False
    return _is_installed(cls) and not is_ours(cls) and not _is_library(cls)


def _is_library(thing: type | FunctionType) -> bool:
    return package_of(thing) in _LIBRARIES and _is_installed(thing)


def _is_installed(thing: Any) -> bool:
    """Whether a module, class or function comes with Python or a package, and is not the user's."""
    package = thing.__name__.partition(".")[0] if isinstance(thing, ModuleType) else None
    package = package or package_of(thing)
    if package == "bayesmix" or package in sys.builtin_module_names:
        return True
    file = getattr(sys.modules.get(package), "__file__", None)
    if package == "__main__" or file is None:
        return False
    in_packages = not {"site-packages", "dist-packages"}.isdisjoint(Path(file).parts)
    return in_packages or Path(file).is_relative_to(sysconfig.get_path("stdlib"))
