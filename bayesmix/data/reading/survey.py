"""The columns that say how each row was drawn: its weight, stratum, cluster and batch."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayesmix.core.arrays import BoolArray, IntArray
from bayesmix.core.errors import InputError
from bayesmix.core.text import counted
from bayesmix.data.design import NO_STRATUM, Frame, count_units, nested
from bayesmix.data.reading.cells import key, quoted
from bayesmix.data.reading.layout import Layout
from bayesmix.data.reading.numbers import exact_values, read_weights
from bayesmix.data.reading.table import Table
from bayesmix.warnings import BayesmixWarning, OmittedRowsWarning

_ARGUMENTS = {"weight": "weights", "stratum": "strata", "cluster": "clusters", "batch": "batches"}
_REMEDIES = {
    "weight": "Give each row one, or 0 to leave it out.",
    "stratum": "Give each row one.",
    "cluster": "Give each row one: a row that stands alone can have a label of its own.",
    "batch": "Give each row one.",
}
_FRAME = object()  # its place in `Table.parsed`


class Survey:
    """Those columns, for the entries at these positions among a table's rows."""

    def __init__(self, table: Table, layout: Layout, positions: IntArray, used: BoolArray) -> None:
        self._table, self._layout, self._positions = table, layout, positions
        self._entries: dict[str, tuple[NDArray[Any], BoolArray]] = {}
        self.is_sampled, self.warnings = np.ones(len(positions), bool), list[BayesmixWarning]()
        for noun, column in layout.design_columns.items():
            if noun == "weight":
                weights, self.warnings = read_weights(table, column, np.unique(positions[used]))
                self._entries[noun] = weights[positions], np.isnan(weights)[positions]
                self.is_sampled = weights[positions] != 0
            else:
                labels, is_absent = _labels(table, column)
                self._entries[noun] = labels[positions], is_absent[positions]
        self.left_out: tuple[str, ...] = ()
        if len(rows := np.unique(positions[used & ~self.is_sampled])):
            self.left_out = (f"{counted(len(rows), 'row')} of weight 0",)
            self.warnings.append(
                OmittedRowsWarning(
                    f"Left out {self.left_out[0]}, on {table.place(rows)}. If they are in the "
                    "sample, give them their weights."
                )
            )

    def arguments(self, entries: BoolArray, *, is_group: bool) -> dict[str, Any]:
        """Those of one `Sample`. A separate labelled sample need not be part of the survey."""
        is_separate, found = is_group and self._layout.labelled == "separate", {}
        for noun, (values, is_absent) in self._entries.items():
            # A mixture without a batch is a new one.
            may_lack = not is_group if noun == "batch" else is_separate
            which = "A labelled group" if is_group else "A mixture"
            if not (lacking := is_absent & entries).any():
                found[_ARGUMENTS[noun]] = values[entries]
            elif not may_lack or (lacking != entries).any():
                raise InputError(
                    f"Column {quoted(self._layout.design_columns[noun])} has no {noun} on "
                    f"{self._table.place(np.unique(self._positions[lacking]))}. {_REMEDIES[noun]}"
                    + f" {which} may leave it empty, but only in all its rows."
                    * may_lack
                )
        return found

    def frame(self) -> Frame:
        """From every row of the file: those left out make the others a subgroup of the survey."""
        if not self._layout.weight and not self._layout.stratum:
            return {}
        if _FRAME not in self._table.parsed:
            whole = replace(self._table, rows=np.arange(len(self._table.all_lines)))
            self._table.parsed[_FRAME] = _frame(whole, self._layout)
        return self._table.parsed[_FRAME]


def _labels(table: Table, column: str) -> tuple[NDArray[np.str_], BoolArray]:
    texts, codes = table.labels(column)
    is_absent = np.array([key(text) in table.form.missing_keys for text in texts])
    return np.array(texts)[codes], is_absent[codes]


def _frame(table: Table, layout: Layout) -> Frame:
    columns = {noun: _labels(table, column) for noun, column in layout.survey_columns.items()}
    counts = np.ones(len(table))
    if layout.roles.counts:
        counts = np.nansum([exact_values(table, name) for name in layout.roles.counts], axis=0)
    counts[np.any([is_absent for _, is_absent in columns.values()], axis=0)] = 0
    strata = columns["stratum"][0] if layout.stratum else np.full(len(table), NO_STRATUM)
    clusters = nested(strata, columns["cluster"][0]) if layout.cluster else None
    return count_units(strata, clusters, counts.clip(0).astype(np.int64))
