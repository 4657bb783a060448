"""Running a study: hand out the replicates that are not yet done, and gather what comes back."""

from collections.abc import Generator, Iterator, Mapping
from contextlib import closing
from dataclasses import replace

import numpy as np

from bayesmix.core.errors import InputError, check_whole_number
from bayesmix.core.files import PathLike
from bayesmix.core.limits import MAX_RESAMPLES
from bayesmix.core.parallel import Seed, as_seed, count_workers
from bayesmix.core.progress import track
from bayesmix.core.result import raises_its_warnings
from bayesmix.studies.engine.backends import run_locally, run_on_cluster
from bayesmix.studies.engine.batches import Batch, Finished
from bayesmix.studies.engine.checkpoint import Resumed, open_checkpoint, save, stored_seed
from bayesmix.studies.engine.design import Study
from bayesmix.studies.engine.ledger import Ledger
from bayesmix.studies.engine.results import StudyResult, summarise_study

# Long enough to hide the cost of sending a batch, and short enough that a kill loses little.
_BATCH_SECONDS = 0.25
_MAX_BATCH = 2000
_MAX_REPLICATES = 50_000_000  # over all cells; each outcome then takes 400 MB


@raises_its_warnings
def run(
    study: Study,
    *,
    n_replicates: int | None = None,
    rng: Seed = None,
    workers: int | None = None,
    checkpoint: PathLike | None = None,
    scheduler: str | None = None,
) -> StudyResult:
    """Run every cell of a study, and give each figure with its Monte Carlo error.

    Parameters
    ----------
    study
        The design.
    n_replicates
        Replicates per cell, in place of the study's own number.
    rng
        A seed or a generator. The result depends on nothing else: not on the workers, nor on
        interruptions. The default is the checkpoint's seed if there is one, or else a fresh one.
    workers
        Processes to use on this machine. The default is one for each core.
    checkpoint
        A file that keeps finished replicates. Running again with it resumes the study, or
        extends it to more replicates. An edit to a function of yours cannot be seen for sure,
        so resuming a study that has one gives a warning.
    scheduler
        The address of a running Dask scheduler, whose workers then do the work.

    Returns
    -------
    StudyResult
        Prints as a table, and has ``cells``, ``to_frame()`` and ``to_dict()``.

    Examples
    --------
    >>> from bayesmix.studies import Cell, Study
    >>> def replicate(rng):
    ...     return {"largest": rng.random(3).max()}
    >>> study = Study("The largest of three uniforms", [Cell({"n": 3}, replicate)])
    >>> figure = run(study, rng=1, workers=1).cells[0].figures["largest"]
    >>> abs(figure.value - 3 / 4) < 3 * figure.mcse
    True
    """
    if not isinstance(study, Study):
        raise InputError(f"Give a Study to run, not a {type(study).__name__}.")
    n_replicates = study.n_replicates if n_replicates is None else n_replicates
    most = min(MAX_RESAMPLES, _MAX_REPLICATES // len(study.cells))
    check_whole_number("The number of replicates", n_replicates, 1, most)
    n_workers = count_workers(workers)
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"Give the scheduler's address as tcp://HOST:PORT, not {scheduler!r}.")
    if scheduler is not None and workers is not None:
        raise InputError("A cluster has its own workers. Give workers or a scheduler, not both.")
    seed = as_seed(stored_seed(checkpoint) if rng is None and checkpoint is not None else rng)

    def work(batches: Iterator[Batch]) -> Generator[Finished, None, None]:
        return run_on_cluster(batches, scheduler) if scheduler else run_locally(batches, n_workers)

    ledgers = [Ledger(n_replicates) for _ in study.cells]
    resumed = Resumed([], [])
    if checkpoint is not None:
        resumed = open_checkpoint(checkpoint, study, seed, work)
    for batch in resumed.batches:
        ledgers[batch.cell].add(batch.records)
    n_left = sum(int((~ledger.is_done).sum()) for ledger in ledgers)
    if n_left:
        pace: dict[int, float] = {}
        finished = work(_batches(study, ledgers, seed, pace))
        with track(study.title, n_left) as advance, closing(finished):
            for batch in finished:
                if checkpoint is not None:
                    save(checkpoint, batch)
                ledgers[batch.cell].add(batch.records)
                pace[batch.cell] = len(batch.records) / max(batch.seconds, 1e-9)
                advance(len(batch.records))
    result = summarise_study(study, ledgers, seed)
    return replace(result, warnings=(*resumed.warnings, *result.warnings))


def _batches(
    study: Study, ledgers: list[Ledger], seed: int, pace: Mapping[int, float]
) -> Iterator[Batch]:
    """Batches sized by ``pace``, the replicates per second last seen in each cell."""
    for position, (cell, ledger) in enumerate(zip(study.cells, ledgers, strict=True)):
        left, size = np.flatnonzero(~ledger.is_done), 1
        while len(left):
            # Growing by steps guards against a first replicate that happened to be quick.
            size = max(1, min(int(pace.get(position, 0) * _BATCH_SECONDS), 4 * size, _MAX_BATCH))
            yield Batch(cell, position, left[:size].tolist(), seed)
            left = left[size:]
