"""How kernels are compiled, and where compiled code is kept."""

import functools
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

from bayesmix.core import linking
from bayesmix.core.kernel_cache import HealingCache

_F = TypeVar("_F", bound=Callable[..., Any])

# Full fastmath would make isnan(nan) false, which disables every guard on a log density.
_OPTIONS = {
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,
}
_OF_SUBROUTINES = {"no_cpython_wrapper": True, "_nrt": False, "pipeline_class": linking.PIPELINE}
_fingerprints: dict[str, str] = {}


def kernel(function: _F) -> _F:
    """Compile a function that Python calls, and keep the result on disk where that is possible."""
    compiled = numba.njit(**_OPTIONS)(function)
    fingerprint = _fingerprint(function)
    if (root := _cache_root()) and not numba.config.DISABLE_JIT:
        # numba reads the setting here only, so other users of numba never see the change.
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(root / fingerprint)
        try:
            compiled._cache = HealingCache(function)  # noqa: SLF001 (as enable_caching does)
        except (OSError, RuntimeError):
            pass  # no folder could be made for it, so it is compiled in each process
        finally:
            numba.config.CACHE_DIR = previous
    return compiled


def subroutine(function: _F) -> _F:
    """Compile a function that only kernels call, with no Python wrapper and no cache.

    It must allocate nothing, which lets it skip the atomic counting of references.
    """
    _fingerprint(function)
    return numba.njit(**_OF_SUBROUTINES, **_OPTIONS)(function)


def inlined(function: _F) -> _F:
    """A scalar subroutine that is always inlined, so that loops over it vectorise."""
    _fingerprint(function)
    return numba.njit(forceinline=True, **_OF_SUBROUTINES, **_OPTIONS)(function)


def _fingerprint(function: Callable[..., Any]) -> str:
    """A hash of the function's module and of the compiled modules that it imports names from.

    numba notices a change to a kernel's own file only, and would keep running stale callees.
    """
    module, names = function.__module__, function.__globals__
    if module not in _fingerprints:
        imported = {getattr(value, "__module__", None) for value in names.values()}
        files = __file__, linking.__file__, names["__file__"]
        digest = hashlib.sha256(b"".join(Path(file).read_bytes() for file in files))
        for name in sorted(_fingerprints.keys() & imported):
            digest.update(_fingerprints[name].encode())
        _fingerprints[module] = digest.hexdigest()[:16]
    return _fingerprints[module]


@functools.cache
def _cache_root() -> Path | None:
    """A writable folder for compiled code, or None: then each process compiles for itself."""
    try:
        base = numba.config.CACHE_DIR or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        root = Path(base) / "bayesmix"
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except (OSError, RuntimeError):
        return None
    return root
