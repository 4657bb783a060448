"""Tables in memory: those of pandas, Polars and Arrow, known by their methods."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from bayesmix.data.reading.cells import as_cell
from bayesmix.data.reading.rows import Row, Rows

_BLOCK = 10_000
_HEADER = -1  # so that rows are numbered from 0, as those libraries number them


def is_frame(source: Any) -> bool:
    kind = type(source)
    is_pandas = hasattr(kind, "iloc") and hasattr(kind, "columns")
    return is_pandas or hasattr(kind, "column_names") or hasattr(kind, "collect_schema")


def frame_rows(frame: Any) -> Rows:
    if hasattr(type(frame), "collect"):
        frame = frame.collect()
    read = partial(_read, frame)
    return Rows(
        name="the DataFrame", read=read, is_file=False, line_word="row", header_line=_HEADER
    )


def _read(frame: Any) -> Iterator[Row]:
    names = frame.column_names if hasattr(type(frame), "column_names") else frame.columns
    yield _HEADER, [as_cell(name) for name in names]
    for start in range(0, len(frame), _BLOCK):
        for number, row in enumerate(_block(frame, start), start):
            yield number, [as_cell(value) for value in row]


def _block(frame: Any, start: int) -> Iterable[Sequence[Any]]:
    if hasattr(type(frame), "iloc"):
        return frame.iloc[start : start + _BLOCK].astype(object).to_numpy(na_value=None).tolist()
    block = frame.slice(start, _BLOCK)
    if hasattr(block, "rows"):
        return block.rows()
    return zip(*(column.to_pylist() for column in block.columns), strict=True)
