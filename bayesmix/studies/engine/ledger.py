"""The outcomes of one cell's replicates, each in its own place whatever order they come in."""

from collections.abc import Mapping

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.studies.engine.batches import Record


class Ledger:
    def __init__(self, n_replicates: int) -> None:
        self.is_done = np.zeros(n_replicates, dtype=bool)
        self.errors: dict[int, str] = {}
        self._columns: dict[str, FloatArray] = {}
        self._first_seen: dict[str, tuple[int, int]] = {}

    def add(self, records: Mapping[int, Record]) -> None:
        for replicate, record in records.items():
            # A checkpoint may come from a longer run.
            if not 0 <= replicate < len(self.is_done) or self.is_done[replicate]:
                continue
            self.is_done[replicate] = True
            if isinstance(record, str):
                self.errors[replicate] = record
                continue
            for position, (name, value) in enumerate(record.items()):
                if name not in self._columns:
                    self._columns[name] = np.full(len(self.is_done), np.nan)
                self._columns[name][replicate] = value
                place = (replicate, position)
                self._first_seen[name] = min(self._first_seen.get(name, place), place)

    def outcomes(self) -> dict[str, FloatArray]:
        """One value per replicate for each outcome, with NaN wherever there is no finite one."""
        names = sorted(self._columns, key=self._first_seen.__getitem__)
        columns = {name: self._columns[name] for name in names}
        return {name: np.where(np.isfinite(c), c, np.nan) for name, c in columns.items()}
