"""How kernels are compiled, and where compiled code is kept."""

import functools
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np

_F = TypeVar("_F", bound=Callable[..., Any])

# Full fastmath would make isnan(nan) false, which disables every guard on a log density.
_OPTIONS = {
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
    "error_model": "numpy",
    "nogil": True,
}


def kernel(function: _F) -> _F:
    """Compile a function that Python calls, and keep the result on disk where that is possible."""
    folder = cache_folder()
    # numba reads the setting as it decorates, so its other users never see the change.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return numba.njit(cache=folder is not None, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = previous


def subroutine(function: _F) -> _F:
    """Compile a function that only kernels call, and inline it so that loops over it vectorise.

    Otherwise numba would run its own machine code in the process that compiles, and the kernel's
    copy in those that load the cache. The two round differently, so a seed would not repeat.
    """
    return numba.njit(forceinline=True, **_OPTIONS)(function)


@functools.cache
def cache_folder() -> Path | None:
    """A writable folder for this source's compiled code, or None if there can be none.

    numba notices a change to a kernel's own file only. In any other folder, such as the one that
    it would fall back on, it would keep running stale callees and constants.
    """
    digest = hashlib.sha256(f"{numba.__version__} {np.__version__}".encode())
    for file in sorted(Path(__file__).parents[1].rglob("[!.]*.py")):  # no editor's lock files
        digest.update(file.read_bytes())
    try:
        base = numba.config.CACHE_DIR or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        folder = Path(base, "bayesmix", digest.hexdigest()[:16])
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    return folder
