"""A column of a frame, whether it holds text, numbers or both."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api.types import infer_dtype, is_any_real_numeric_dtype

from bayesmix.core.arrays import BoolArray, IntArray
from bayesmix.core.text import printable
from bayesmix.data.reading.cells import Cell, as_cell, cell_text

TEXT = pd.ArrowDtype(pa.string())  # which needs no Python object for each cell

COUNT = "\ncount"  # the column of a tally's counts; no header has this name


@dataclass(frozen=True, eq=False)
class Column:
    cells: pd.Series
    name: str = ""

    def __getitem__(self, rows: BoolArray | IntArray) -> "Column":
        return Column(self.cells.iloc[rows], self.name)

    @property
    def is_numeric(self) -> bool:
        return is_any_real_numeric_dtype(self.cells)

    @cached_property
    def is_text(self) -> bool:
        return self.cells.dtype == TEXT or infer_dtype(self.cells) == "string"

    @cached_property
    def distinct(self) -> tuple[list[Cell], IntArray]:
        """Its different cells in the order in which they come, and each row's place among them."""
        cells = self.cells
        if cells.dtype.kind == "O" and cells.dtype != "category" and not self.is_text:
            cells = cells.astype(object).map(as_cell)  # or True would be 1, and a list has no hash
        codes, values = pd.factorize(cells, use_na_sentinel=False)
        return [*map(as_cell, values.tolist())], codes

    @cached_property
    def text(self) -> pd.Series:
        """Its cells, with nothing in place of a missing one."""
        if self.is_text:
            with suppress(UnicodeEncodeError):  # as half an emoji gives
                return self.cells.astype(TEXT).fillna("")
        cells, codes = self.distinct
        texts = pd.array([printable(cell_text(cell)) for cell in cells], TEXT)
        return pd.Series(texts.take(codes), self.cells.index)

    def flags(self, test: Callable[[str], object]) -> BoolArray:
        """For each row, whether its text passes."""
        cells, codes = self.distinct
        return np.array([bool(test(cell_text(cell))) for cell in cells], bool)[codes]

    def starts_as_number(self) -> BoolArray:
        if self.is_numeric:
            return self.cells.notna().to_numpy(bool, copy=True)
        return self.text.between("-", ":").to_numpy(bool)  # signs, points and digits sort here
