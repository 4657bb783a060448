"""Seeded work on threads, with the same result on any number of them.

Seeds belong to tasks, never to workers. Kernels release the GIL, so threads are enough.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from contextvars import copy_context
from typing import TypeVar

import numpy as np

from bayesmix.core.errors import InputError, check_whole_number
from bayesmix.core.limits import MAX_WORKERS
from bayesmix.core.progress import track

Seed = int | np.random.Generator | np.random.SeedSequence | None
_T = TypeVar("_T")
_R = TypeVar("_R")


def as_generator(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The seed must be a whole number, zero or more, or a NumPy Generator, not {rng!r}."
        ) from error


def as_seed(rng: Seed) -> int:
    """A whole number that a result can record, and that repeats the run when passed as ``rng``."""
    generator = as_generator(rng)
    return int(rng) if isinstance(rng, int | np.integer) else int(generator.integers(2**53))


def spawn(rng: Seed, n: int) -> list[np.random.Generator]:
    """Independent generators, even from a `RandomState`, which has no seed sequence to split."""
    generator = as_generator(rng)
    if not isinstance(generator.bit_generator.seed_seq, np.random.SeedSequence):
        generator = np.random.default_rng(as_seed(generator))
    return generator.spawn(n)


def count_workers(workers: int | None) -> int:
    """The number of workers to use. ``None`` means every core that this process may use."""
    if workers is None:
        import joblib  # deferred: slow to import

        return joblib.cpu_count()
    check_whole_number("workers", workers, 1, MAX_WORKERS)
    return workers


def map_in_order(
    task: Callable[[_T], _R], items: Iterable[_T], workers: int | None
) -> Generator[_R, None, None]:
    """Yield ``task(item)`` in order. Tasks must be short: Ctrl-C waits for those under way."""
    n_workers = count_workers(workers)
    if n_workers == 1:
        yield from map(task, items)
        return
    pool = ThreadPoolExecutor(n_workers)
    pending: deque[Future[_R]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(copy_context().run, task, item))
            if len(pending) > 2 * n_workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def resample(
    task: Callable[[np.random.Generator, int], _R],
    n_resamples: int,
    *,
    batch_size: int,
    rng: np.random.Generator,
    workers: int | None,
    label: str,
) -> Generator[_R, None, None]:
    """Yield ``task(generator, size)`` for batches that add up to ``n_resamples``.

    ``batch_size`` decides the random numbers, so it must not depend on the number of workers.
    """
    sizes = [min(batch_size, n_resamples - start) for start in range(0, n_resamples, batch_size)]
    # One draw from `rng`, however far a caller that stops early has looked ahead.
    root = np.random.SeedSequence(as_seed(rng))
    batches = ((np.random.default_rng(root.spawn(1)[0]), size) for size in sizes)
    results = map_in_order(lambda batch: task(*batch), batches, workers if len(sizes) > 1 else 1)
    with track(label, n_resamples) as advance, closing(results):
        for size, result in zip(sizes, results, strict=True):
            advance(size)
            yield result
