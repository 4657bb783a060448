"""Columns that were not asked for, but may say which individual a row is of."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayesmix.data.reading.cells import cell_text, key
from bayesmix.data.reading.header import Header
from bayesmix.data.reading.packed import PackedCells, Segment
from bayesmix.data.reading.rows import Format, Rows
from bayesmix.data.reading.table import Column

MOST_REPEATS = 12  # of the average individual, unless the column's name says that it is one
_MOST_COLUMNS = 4
_INDIVIDUALS = (
    "identifier uid pid eid seqn serum sera sample specimen subject patient participant person "
    "individual donor child animal bird fish mouse tag ring barcode accession"
)
_CATEGORIES = (
    "site station region area village plot haul year month week day date time age class group "
    "plate batch run well rep replicate type count weight length"
)
_FRACTION = re.compile(r"[<>]?-?\d*[.,]\d*[1-9]\d*(e[-+]?\d+)?", re.IGNORECASE)
_LONGEST = 64  # bytes of an identifier that are compared
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def names_an_individual(heading: str) -> bool:
    """As serum and mouse_id do, but not serum_titre."""
    words = _words(heading) - {"no", "nr", "num", "number", "code", "name"}
    return "id" in words or (bool(words) and words <= {*_INDIVIDUALS.split()})


def likely_identifiers(rows: Rows, header: Header, wanted: Collection[int]) -> list[int]:
    """The positions of a few columns, judged by their names and first cells."""
    unasked = [
        position
        for position, name in enumerate(header.names)
        if position not in wanted and _words(name).isdisjoint(_CATEGORIES.split())
    ]
    head = [cells for line, cells in rows.head() if line > header.line] if unasked else []
    ranked = []
    for position in unasked:
        texts = [
            text for cells in head for cell in cells[position:][:1] if (text := cell_text(cell))
        ]
        is_named = names_an_individual(header.names[position])
        is_varied = MOST_REPEATS * len(set(texts)) >= len(texts)
        if (is_named or is_varied) and not any(map(_FRACTION.fullmatch, texts)):
            is_numeric = all(text.lstrip("-").isdecimal() for text in texts)
            ranked.append((not is_named, not texts, is_numeric, position))
    return [position for *_, position in sorted(ranked)[:_MOST_COLUMNS]]


def spelt_alike(column: Column, form: Format) -> NDArray[np.bytes_]:
    """Each data row's identifier in lower case. It is empty if the row has none."""
    cells = column.cells
    segments = cells.segments if isinstance(cells, PackedCells) else [cells]
    texts = np.concatenate([*map(_in_lower_case, segments)])
    codes = np.array([own.encode() for own in form.unknown_keys | form.missing_keys])
    is_possible = np.isin(np.arange(256), [code[0] for code in codes if code])
    maybe = np.flatnonzero(is_possible.take(texts.view(np.uint8)[:: texts.itemsize]))
    texts[maybe[np.isin(hashed(texts[maybe]), hashed(codes))]] = b""
    return texts.take(column.codes)


def hashed(texts: NDArray[np.bytes_]) -> NDArray[np.uint64]:
    """A number for each text, which is 0 if it is empty. Numbers sort many times faster."""
    n_words = -(-texts.itemsize // 8)
    words: NDArray[Any] = texts.astype(f"S{8 * n_words}").view(np.uint64).reshape(-1, n_words)
    found = np.zeros(len(texts), np.uint64)
    for word in words.T[::-1]:
        found = (found ^ (found >> np.uint64(29))) * _MIXER + word
    return found


def _in_lower_case(cells: Segment) -> NDArray[Any]:
    if not isinstance(cells, np.ndarray):
        texts = [str(cell).casefold().removesuffix(".0").encode(errors="replace") for cell in cells]
        width = np.clip(max(map(len, texts), default=0), 1, _LONGEST)
        return np.strings.strip(np.array(texts, f"S{width}"))
    content = cells.tobytes().lower()
    lowered = np.frombuffer(content, cells.dtype)
    return np.strings.strip(lowered) if b" " in content else lowered


def _words(heading: str) -> set[str]:
    """Of serum_id, SerumID or "Serum no."."""
    return set(re.findall(r"[a-z]+", key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))))
