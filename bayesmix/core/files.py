"""Writing a file whole or not at all."""

import os
import shutil
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bayesmix.core.errors import InputError

PathLike = str | os.PathLike[str]


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Give a scratch path, and move it onto ``path`` only if the block succeeds."""
    with _beside(path) as (target, scratch):
        if target.exists():
            shutil.copymode(target, scratch)
        yield scratch
        scratch.replace(target)


def check_writable(path: PathLike) -> None:
    """Fail now as `replacing` would later, so that no work is wasted."""
    with _beside(path) as (_, scratch):
        scratch.write_bytes(b"0")


@contextmanager
def _beside(path: PathLike) -> Iterator[tuple[Path, Path]]:
    """The file itself, and a new empty one in its folder that is removed afterwards."""
    target = Path(os.path.realpath(path))
    scratch = target.parent / f".bayesmix-{uuid.uuid4().hex}{target.suffix}"
    try:
        with suppress(FileNotFoundError):
            if not stat.S_ISREG(Path(path).stat().st_mode):
                raise InputError(
                    f"Cannot write {path}: it is not an ordinary file. Give a file's name."
                )
        scratch.touch()
        yield target, scratch
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Choose a folder that exists, is writable and has room."
        ) from error
    finally:
        with suppress(OSError):
            scratch.unlink()
