"""What the command says of numba's work: that it is compiling, or that its cache is damaged."""

import pickle
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import copy_context
from typing import Any

from numba.core import event

from bayesmix.core.errors import InputError
from bayesmix.core.jit import cache_folder
from bayesmix.core.progress import track


class _Compilations(event.Listener):
    """They nest, and numba's lock keeps them to one thread at a time."""

    def __init__(self) -> None:
        # A worker thread may be the first to call a kernel, and it has no listener of its own.
        self.context, self.depth, self.open = copy_context(), 0, ExitStack()

    def on_start(self, _: Any) -> None:
        self.depth += 1
        if self.depth == 1:
            self.open.enter_context(self.context.run(track, "Compiling, this time only", None))

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.open.close()


@contextmanager
def attending_compiler() -> Iterator[None]:
    """Report each compilation as a task, to whoever is listening now."""
    try:
        with event.install_listener("numba:compile", _Compilations()):
            yield
    except (EOFError, pickle.UnpicklingError) as error:  # numba keeps its cache as pickles
        raise InputError(
            f"Cannot load compiled code: {error}. Delete the folder {cache_folder()} and run again."
        ) from error
