"""The digest in checkpoints of format 1, which 0.1.0 wrote.

It took in the bytecode of the package's own functions. They change, so a table stands in for them.
"""

import functools
from collections.abc import Iterable, Iterator
from types import CodeType, FunctionType

from bayesmix.studies.engine import digest
from bayesmix.studies.engine.digest import Digest, address, is_ours, released


class FirstFingerprint(Digest):
    """As 0.1.0 would have hashed a design, under one of the table's versions of Python."""

    def __init__(self, python: int) -> None:
        super().__init__()
        self._python = python

    @classmethod
    def under_each_python(cls) -> list["FirstFingerprint"]:
        return [cls(python) for python in range(len(released()["pythons"]))]

    def _of_new(self, value: object) -> str:
        table = released()["functions"]
        if not (isinstance(value, FunctionType) and is_ours(value) and address(value) in table):
            return super()._of_new(value)
        known = table[address(value)][self._python]
        if isinstance(known, str):
            return known
        # A nested function has the digests of its parts, all but those of its closure.
        held = map(self.of, digest.closure(value))
        return digest.combined("function", [*known[:3], *held, *known[3:]])

    def _type_name(self, cls: type) -> str:
        return released()["classes"].get(address(cls), {}).get("name", cls.__qualname__)

    def _function_parts(self, function: FunctionType) -> Iterator[object]:
        yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
        yield from digest.closure(function)
        for name in digest.all_names(function):
            if digest.is_close_by(used := function.__globals__.get(name), function):
                yield used
        self.unseen.update(
            f"{name} (a {type(used).__name__})"
            for name, used in digest.globals_used(function).items()
            if not digest.is_close_by(used, function) and not digest.is_named(used)
        )

    def _code_parts(self, code: CodeType) -> Iterable[object]:
        return code.co_code, code.co_consts, code.co_names

    def _object_parts(self, value: object) -> Iterable[object]:
        cls = type(value)
        if digest.is_named(value):
            return [getattr(value, "__name__", None)]
        if hasattr(value, "__array__"):
            return digest.array_parts(value)
        if address(cls) not in released()["classes"]:
            return digest.public_attributes(value)
        computed = {
            name: item
            for name, item in vars(value).items()
            if name[0] != "_" and isinstance(getattr(cls, name, None), functools.cached_property)
        }
        fields = digest.named_fields(value)
        fields.pop("inclusive", None)  # 0.1.0 read the same file as having none
        return fields | computed, vars(cls).get("__call__")
