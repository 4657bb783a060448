"""What the command does while numba compiles: it says so, and collects no garbage."""

import gc
from contextlib import AbstractContextManager, ExitStack
from contextvars import copy_context
from typing import Any

from numba.core import event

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
            if gc.isenabled():  # the compiler makes millions of objects, and keeps most
                gc.disable()
                self.open.callback(gc.enable)

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.open.close()


def attending_compiler() -> AbstractContextManager[object]:
    """Report each compilation as a task, to whoever is listening now."""
    return event.install_listener("numba:compile", _Compilations())
