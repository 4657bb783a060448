"""Progress of long work. The library reports it; whoever is listening draws it."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

Advance = Callable[[int], None]
Listener = Callable[[str, int | None], AbstractContextManager[Advance]]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def reporting_to(listener: Listener | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def track(label: str, total: int | None) -> AbstractContextManager[Advance]:
    """Open a task of ``total`` steps, if that is known, and get a function to count them with."""
    listener = _listener.get()
    return listener(label, total) if listener else nullcontext(lambda steps: None)
