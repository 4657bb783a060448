"""From a path, standard input or a DataFrame to numbered rows."""

import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeAlias

from bayesmix.core.errors import InputError
from bayesmix.core.limits import MAX_FILE_BYTES
from bayesmix.core.text import listing, printable
from bayesmix.data.reading.cells import as_texts, option
from bayesmix.data.reading.formats.delimited import SPACES, delimited_candidates
from bayesmix.data.reading.formats.frames import frame_rows, is_frame
from bayesmix.data.reading.formats.others import refuse_other_formats
from bayesmix.data.reading.formats.workbook import is_workbook, workbook_candidates
from bayesmix.data.reading.header import find_header
from bayesmix.data.reading.rows import Format, Rows

# A path, an open file, `Content`, or a table of pandas, Polars or Arrow, none of which is imported.
Source: TypeAlias = str | os.PathLike[str] | IO[Any] | Any

_STREAM_BLOCK = 1 << 20


class Content(NamedTuple):
    """A source that has been read into memory, as a pipe must be to be looked at twice."""

    name: str
    data: bytes


def read_rows(source: Source, form: Format | None = None, *, columns: Sequence[str] = ()) -> Rows:
    """Decode a source. The names of some ``columns`` help to find its separator or sheet."""
    form = form or Format()
    if is_frame(source):
        return frame_rows(source)
    name, content = read_bytes(source)
    refuse_other_formats(content, name)
    if is_workbook(content):
        return _best_sheet(workbook_candidates(content, name, form), name, as_texts(columns))
    if form.sheet is not None:
        raise InputError(f"{name} is a text file, which has no sheets. Drop {option('sheet')}.")
    return _best_separator(delimited_candidates(content, name, form), as_texts(columns))


def read_bytes(source: Any) -> Content:
    if isinstance(source, Content):
        return source
    try:
        if isinstance(source, str) and source == "-":
            name, content = "standard input", _read_stream(getattr(sys.stdin, "buffer", sys.stdin))
        elif isinstance(source, str | os.PathLike):
            path = Path(source).expanduser()
            name = printable(path.name)
            _check_size(path.stat().st_size, name)
            with path.open("rb") as stream:
                content = _read_stream(stream)
        elif hasattr(source, "read"):
            name, content = "the file", _read_stream(source)
        else:
            raise InputError(
                'A table is a path, "-" for standard input, an open file, or a table of pandas, '
                f"Polars or Arrow, not a {type(source).__name__}."
            )
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {printable(source)}: {reason}. Check the path.") from error
    _check_size(len(content), name)
    return Content(name, content)


def _read_stream(stream: IO[Any]) -> bytes:
    content = io.BytesIO()
    while content.tell() <= MAX_FILE_BYTES and (block := stream.read(_STREAM_BLOCK)):
        content.write(block.encode() if isinstance(block, str) else block)
    return content.getvalue()


def _check_size(n_bytes: int, name: str) -> None:
    if n_bytes > MAX_FILE_BYTES:
        raise InputError(
            f"{name} is over {MAX_FILE_BYTES:,} bytes, the limit. Keep only the columns that you "
            f"need, or give each distinct value once with {option('count')}."
        )


class _Fit(NamedTuple):
    """How well a separator suits a file, with the weightiest evidence first."""

    is_usual_and_found: bool = False  # titles have spaces too, so spaces come last
    n_found: int = 0
    is_usual: bool = False
    regularity: float = 0


def _fit(rows: Rows, columns: Sequence[str]) -> _Fit:
    if (header := find_header(rows, columns)) is None:
        return _Fit()
    is_usual = header.regularity > 0.5 and rows.separator not in (" ", SPACES)
    return _Fit(is_usual and header.n_found > 0, header.n_found, is_usual, header.regularity)


def _best_separator(candidates: list[Rows], columns: Sequence[str]) -> Rows:
    fits, errors = {}, []
    for rows in candidates:
        try:
            fits[rows] = _fit(rows, columns)
        except InputError as error:  # quotes that make no sense under this separator
            errors.append(error)
    if errors and not any(fit.is_usual or 0 < fit.n_found == len(columns) for fit in fits.values()):
        raise errors[0]
    return max(fits, key=fits.__getitem__)


def _best_sheet(sheets: list[Rows], name: str, columns: Sequence[str]) -> Rows:
    found = {rows: header.n_found for rows in sheets if (header := find_header(rows, columns))}
    if not found:
        raise InputError(f"{name} is empty.")
    complete = [
        rows.name.removesuffix(f" of {name}") for rows in found if found[rows] == len(columns)
    ]
    if len(complete) > 1:
        raise InputError(
            f"{name} has such a table in {listing(complete)}. Choose one with {option('sheet')}."
        )
    return max(found, key=found.__getitem__)
