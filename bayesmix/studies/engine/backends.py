"""Where batches run: on this machine through joblib, or on a Dask cluster.

Both take batches only as workers come free, and yield them in the order that they finish.
"""

import signal
import warnings
from collections.abc import Generator, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import suppress
from itertools import islice
from pickle import PicklingError
from typing import Any

from bayesmix.core.errors import InputError, import_extra
from bayesmix.studies.engine.batches import Batch, Finished

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60
_RESUME = "With a checkpoint, running the study again resumes it."


def run_locally(batches: Iterator[Batch], n_workers: int) -> Generator[Finished, None, None]:
    if n_workers == 1:
        yield from map(Batch.run, batches)
        return
    from joblib import Parallel, delayed

    # Ctrl-C reaches every process of a terminal's job. Only this one should answer it.
    parallel = Parallel(
        n_workers,
        backend="loky",
        batch_size=1,
        max_nbytes=None,
        return_as="generator_unordered",
        initializer=signal.signal,
        initargs=(signal.SIGINT, signal.SIG_IGN),
    )
    results = parallel(delayed(batch.run)() for batch in batches)
    try:
        for finished in results:  # noqa: UP028 (`yield from` would close it outside the filter)
            yield finished
    except PicklingError as error:
        raise InputError(
            "The replicate function holds something that cannot be sent to another process, such "
            "as an open file or a lock. Create that inside the function, or use one worker."
        ) from error
    except BrokenExecutor as error:
        raise InputError(
            f"A worker died, perhaps for lack of memory. Try fewer workers. {_RESUME}"
        ) from error
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib reports the tasks that it cancels
            results.close()


def run_on_cluster(batches: Iterator[Batch], address: str) -> Generator[Finished, None, None]:
    """Each task carries its own data, so Dask can repeat it when a worker is lost.

    joblib's Dask backend scatters data instead, and scattered data die with their worker.
    """
    distributed = import_extra("distributed", "dask")
    with _connect(distributed, address) as client:
        pending: set[Any] = set()
        try:
            while True:
                room = 2 * _count_threads(client, address) - len(pending)
                pending |= {client.submit(b.run, pure=False) for b in islice(batches, max(room, 0))}
                if not pending:
                    return
                for future, finished in _collect(distributed, client, pending):
                    pending.remove(future)
                    yield finished
        except InputError:
            raise
        except (Exception, CancelledError) as error:  # a replicate's own errors never get here
            raise InputError(
                f"The cluster could not finish the study ({type(error).__name__}: {error}). Check "
                f"that it is running, with the same packages and modules as here. {_RESUME}"
            ) from error


def _collect(distributed: Any, client: Any, pending: set[Any]) -> list[tuple[Any, Finished]]:
    """The batches that finish soon. Every wait is bounded, since workers come and go."""
    collected = []
    with suppress(TimeoutError), client.as_current():
        for future in distributed.wait(pending, timeout=1, return_when="FIRST_COMPLETED").done:
            # A result stays on its worker until now, so even one that is done can be lost.
            collected.append((future, future.result(timeout=_CONNECT_SECONDS)))
    return collected


def _count_threads(client: Any, address: str) -> int:
    """Waits a while if there are none: Dask itself would hold the tasks for ever."""
    while not (n_threads := sum(client.nthreads().values())):
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError as error:
            raise InputError(
                f"The cluster has no workers. Start one with `dask worker {address}`. {_RESUME}"
            ) from error
    return n_threads


def _connect(distributed: Any, address: str) -> Any:
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address}. Give the address that `dask scheduler` "
            "prints when it starts."
        ) from error
