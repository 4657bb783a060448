"""Running saved replicates again, to see whether a study still gives what its checkpoint holds."""

import math
from collections import defaultdict
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from typing import NamedTuple

from bayesmix.core.progress import track
from bayesmix.studies.engine.batches import Batch, Finished, Record
from bayesmix.studies.engine.design import Study

Work = Callable[[Iterator[Batch]], Generator[Finished, None, None]]
_TOLERANCE = 1e-6  # last digits vary between processors


class Replay(NamedTuple):
    n_run: int
    n_changed: int
    gained: list[str]  # outcomes that a cell gives now, and that none of its saved replicates has
    lost: list[str]  # outcomes that all of them have, and that it does not give now


def replay(study: Study, seed: int, batches: Sequence[Finished], work: Work) -> Replay:
    """Run one replicate of each saved cell: the first that did not fail, if there is one."""
    saved: dict[int, dict[int, Record]] = defaultdict(dict)
    for batch in batches:
        saved[batch.cell].update(batch.records)
    again = (Batch(study.cells[k], k, [_first(records)], seed) for k, records in saved.items())
    n_changed, gained, lost = 0, set[str](), set[str]()
    with track("Checking the checkpoint", len(saved)) as advance, closing(work(again)) as finished:
        for batch in finished:
            advance(1)
            ((number, now),) = batch.records.items()
            n_changed += not _agree(saved[batch.cell][number], now)
            # A replicate need not give every outcome of its cell.
            names = [set(old) for old in saved[batch.cell].values() if not isinstance(old, str)]
            if names and not isinstance(now, str):
                gained |= now.keys() - set.union(*names)
                lost |= set.intersection(*names) - now.keys()
    return Replay(len(saved), n_changed, sorted(gained), sorted(lost))


def _first(records: dict[int, Record]) -> int:
    return min(records, key=lambda number: (isinstance(records[number], str), number))


def _agree(old: Record, new: Record) -> bool:
    if isinstance(old, str) or isinstance(new, str):
        return isinstance(old, str) and isinstance(new, str)
    return old.keys() == new.keys() and all(_is_close(old[name], new[name]) for name in old)


def _is_close(old: float, new: float) -> bool:
    if not math.isfinite(new):
        return math.isnan(old)  # which is how a checkpoint gives back any such number
    return math.isclose(old, new, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE**2)
