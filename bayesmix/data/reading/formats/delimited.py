"""Text files: their encoding, their separator and their quotes."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import dropwhile, islice

from bayesmix.core.errors import InputError
from bayesmix.data.reading.cells import option, quoted
from bayesmix.data.reading.formats.grid import Grid, find_grid
from bayesmix.data.reading.rows import Format, Row, Rows

SPACES = "spaces"  # runs of blanks, as in a table aligned for the eye
_SEPARATORS = {
    ",": "comma",
    "\t": "tab",
    ";": "semicolon",
    "|": "pipe",
    " ": "space",
    SPACES: SPACES,
}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?\s*')  # a first line that tells Excel the separator
_SAMPLE_BYTES = 4096
_GRID_BYTES = 1 << 21
_GRID_ENCODINGS = ("utf-8", "cp1252", "iso8859-1", "ascii")  # no other letter has an ASCII byte


@dataclass(frozen=True, eq=False, repr=False)
class Text:
    """A file under one separator. A call gives its rows."""

    content: bytes
    encoding: str
    separator: str
    skip: int  # lines at the top that are no rows

    def __call__(self) -> Iterator[Row]:
        return _split(self.content, self.encoding, self.separator, skip=self.skip)

    def stretches(self) -> Iterator[Grid | Iterator[Row]]:
        """The same rows: in grids for as long as the text is simple, and then one by one."""
        content, encoding = self.content, codecs.lookup(self.encoding).name
        if encoding not in _GRID_ENCODINGS or self.separator not in tuple(",\t;|"):
            yield self()
            return
        has_mark = encoding == "utf-8" and content.startswith(codecs.BOM_UTF8)
        start, line = len(codecs.BOM_UTF8) * has_mark, 1
        while start < len(content):
            stop = content.find(b"\n", start + _GRID_BYTES) + 1 or len(content)
            if (grid := find_grid(content[start:stop], encoding, self.separator, line)) is None:
                yield dropwhile(lambda row: row[0] < line, self())  # noqa: B023
                return
            yield grid[self.skip if line == 1 else 0 :]
            start, line = stop, line + len(grid)


def delimited_candidates(content: bytes, name: str, form: Format) -> list[Rows]:
    """The file's rows under each separator that it might have."""
    encoding = form.encoding or _guess_encoding(content)
    _check_text(content, encoding, name)
    declared = _SEPARATOR_LINE.fullmatch(_lines(content, encoding).readline())
    given = form.separator or (declared[1] if declared else None)
    has_mark = content.startswith((codecs.BOM_UTF8, *_BYTE_ORDER_MARKS))
    is_utf8 = codecs.lookup(encoding).name == "utf-8"
    return [
        Rows(
            name=name,
            read=Text(content, encoding, separator, skip=int(bool(declared))),
            separator=separator,
            needs_bom=has_mark if has_mark or is_utf8 else None,
            header_line=form.header_line,
            notes=_notes(encoding, separator),
        )
        for separator in (_SEPARATORS if given is None else [_checked_separator(given)])
    ]


def _notes(encoding: str, separator: str) -> tuple[str, ...]:
    word = _SEPARATORS.get(separator, quoted(separator)).removesuffix("s")
    notes = (encoding, f"{word}-separated")
    return tuple(note for note in notes if note not in ("UTF-8", "comma-separated"))


def _checked_separator(given: str) -> str:
    separator = ({word: mark for mark, word in _SEPARATORS.items()} | {"\\t": "\t"}).get(
        given, given
    )
    if separator != SPACES and (len(separator) != 1 or separator in '"\r\n'):
        raise InputError(
            f"The separator must be one character, or one of: {', '.join(_SEPARATORS.values())}. "
            f"It cannot be {given!r}."
        )
    return separator


def _guess_encoding(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:_SAMPLE_BYTES]
    for offset, encoding in ((1, "UTF-16-LE"), (0, "UTF-16-BE")):
        if start[offset::2].count(0) > len(start) / 4 > 10 * start[1 - offset :: 2].count(0):
            return encoding
    try:
        if not content.isascii():
            content.decode("UTF-8")
    except UnicodeDecodeError:
        return "Windows-1252"
    return "UTF-8"


def _check_text(content: bytes, encoding: str, name: str) -> None:
    try:
        text = content.decode(encoding)
    except LookupError as error:
        raise InputError(f"Unknown encoding {encoding!r}. Try utf-8, utf-16 or cp1252.") from error
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"Line {line} of {name} is not {encoding} text. Save the file as UTF-8 CSV, or name "
            f"its encoding with {option('encoding')}."
        ) from error
    if "\0" in text:
        raise InputError(f"{name} is neither text nor a workbook. Save it as CSV or xlsx.")


def _lines(content: bytes, encoding: str) -> io.TextIOWrapper:
    if codecs.lookup(encoding).name == "utf-8":
        encoding = "utf-8-sig"
    return io.TextIOWrapper(io.BytesIO(content), encoding=encoding, newline="")


def _split(content: bytes, encoding: str, separator: str, *, skip: int) -> Iterator[Row]:
    def lines() -> Iterator[str]:
        text = _lines(content, encoding)
        return (line.strip().replace("\t", " ") for line in text) if separator == SPACES else text

    mark = " " if separator == SPACES else separator
    split = partial(csv.reader, delimiter=mark, skipinitialspace=separator != " ")
    reader = split(lines())
    lagging, n_passed = lines(), 0  # for a second look at rows that span several lines
    number = 1
    try:
        for cells in reader:
            if (last := reader.line_num) > number:
                record = list(islice(lagging, number - 1 - n_passed, last - n_passed))
                n_passed = last
                # A stray quote would swallow the rows after it without a word.
                next(split(record, strict=True))
                if _are_rows(record, mark):
                    raise csv.Error
            if number > skip:
                yield number, cells
            number = last + 1
    except csv.Error as error:
        raise InputError(
            f'Line {number} opens a quote (") that is not closed in its cell, or holds a cell of '
            f"over {csv.field_size_limit():,} characters. Close the quote or remove it."
        ) from error


def _are_rows(record: list[str], separator: str) -> bool:
    """Whether lines joined by a pair of quotes look like whole rows, not like one long note."""
    counts = {line.count(separator) for line in record}
    has_ditto_mark = '"' in record[0].strip().split(separator)
    return len(counts) == 1 and 0 not in counts and (len(record) > 2 or has_ditto_mark)
