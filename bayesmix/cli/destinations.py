"""Checking where a command will write, before it starts its work."""

import os
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import combinations
from pathlib import Path
from typing import IO, Any

from bayesmix.core.errors import InputError
from bayesmix.core.files import check_writable

# Names that promise a format which no output has. Each option has the ending to use in its place.
_OTHER_FORMATS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".docx", ".parquet", ".gz", ".zip")
_ENDINGS = {
    **dict.fromkeys(("--membership", "--csv"), (".csv", (*_OTHER_FORMATS, ".pdf", ".dta", ".sav"))),
    "--save": (".nc", (*_OTHER_FORMATS, ".csv", ".html", ".json", ".pkl")),
    "--report": (".html", (*_OTHER_FORMATS, ".pdf", ".png")),
}
_START_BYTES = 4096


def check_destinations(
    outputs: Mapping[str, Path | None], sources: Sequence[str] = (), piped: Sequence[bytes] = ()
) -> None:
    """Refuse outputs, given by flag, that cannot be written or would replace what is needed.

    ``piped`` has the tables that did not come from files of their own.
    """
    paths = {flag: path for flag, path in outputs.items() if path is not None}
    for flag, path in paths.items():
        if str(path) == "-":
            raise InputError(f"{flag} writes a file, not standard output. Give it a file's name.")
        if any(_is_source(path, s) for s in sources) or any(_starts_alike(path, p) for p in piped):
            raise InputError(f"{path} is the table being read. Write to another file.")
        ending, others = _ENDINGS.get(flag, ("", ()))
        if path.suffix.lower() in others:
            raise InputError(
                f"{flag} cannot write a {path.suffix} file. Name it {path.with_suffix(ending)}."
            )
        check_writable(path)
        if any(_is_stream(path, stream) for stream in (sys.stdout, sys.stderr)):
            raise InputError(f"{path} is where the printed output goes. Give {flag} another file.")
    for (flag, path), (other_flag, other) in combinations(paths.items(), 2):
        if _is_same(path, other):
            raise InputError(f"{flag} and {other_flag} would both write {path}. Give each its own.")


def _is_source(path: Path, source: str) -> bool:
    if source == "-":
        return _is_stream(path, sys.stdin)
    return _is_same(path, Path(source).expanduser())


def _is_same(path: Path, other: Path) -> bool:
    if path.exists() and other.exists():
        return path.samefile(other)
    names = [os.path.realpath(each) for each in (path, other)]
    # Windows and macOS mostly ignore case, which cannot be tried on files that do not exist yet.
    return len(set(names if sys.platform == "linux" else map(str.casefold, names))) == 1


def _is_stream(path: Path, stream: IO[Any]) -> bool:
    with suppress(OSError, ValueError, AttributeError):
        return os.path.samestat(path.stat(), os.fstat(stream.fileno()))
    return False


def _starts_alike(path: Path, piped: bytes) -> bool:
    """A pipe does not say what fed it. A file with the same first line is taken to have."""
    with suppress(OSError):
        if piped and path.is_file():
            with path.open("rb") as file:
                return (
                    file.read(_START_BYTES).splitlines()[:1]
                    == piped[:_START_BYTES].splitlines()[:1]
                )
    return False
