"""Rows that stand out from the rest of a table, as a row of means or totals does."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from enum import IntEnum
from itertools import filterfalse, pairwise
from typing import NamedTuple

from bayesmix.data.reading.cells import Cell, cell_text, key
from bayesmix.data.reading.rows import Format

# The arithmetic decides, in any language. A word only says which sum to check, and excuses a
# match that could be chance.
_WORDS = {
    "sum": "total totals subtotal sum summe gesamt insgesamt somme totale totaal suma soma summa "
    "razem celkem yhteensä toplam итого всего сумма 合計 合计 总计 小計 小计 합계",
    "mean": "mean average avg mittelwert mittel durchschnitt moyenne media média promedio "
    "gemiddelde medel średnia průměr keskiarvo ortalama среднее 平均 平均值 平均値 평균",
    "median": "median médiane mediana mediaan медиана 中央値 中位数",
    "sd": "sd std stdev stddev deviation stabw standardabweichung écart desviación desvio "
    "標準偏差 标准差",
    "se": "se sem stderr",
    "variance": "var variance varianz",
    "min": "min minimum mínimo minimo минимум 最小",
    "max": "max maximum máximo massimo максимум 最大",
    "n": "n count anzahl effectif",
}
_STATISTICS = {word: statistic for statistic, words in _WORDS.items() for word in words.split()}
_WORD = re.compile(r"[^\W\d_]+")
_NUMBER, _FRACTION = re.compile(r"[-\d][\d.,]*\d|\d"), re.compile(r"-?\d*[.,]\d+")
_WITH_DIGIT = re.compile(r"[-A-Za-z_.]*[0-9][-+\w.,:]*", re.ASCII)
_MOST_WORDS = 4
_USUAL = 0.55  # the share of a column's cells that must have digits, for words to be odd there


class _Shape(IntEnum):
    EMPTY = 0
    NUMBER = 1
    CODE = 2  # B17, <0.5, 33 g
    PHRASE = 3  # Mean (n=15)
    WORDS = 4  # anything without a digit


class Caption(NamedTuple):
    """A cell that might say what its row is."""

    column: int
    text: str
    statistic: str | None  # that its words name
    is_odd: bool  # among the other cells of its column
    is_label: bool  # in a column of labels, where any word is in its place
    is_plain: bool  # it says what its row is, even if the number is out of date


class Captions(NamedTuple):
    by_row: dict[int, Caption]
    identified: set[int]  # the rows that have an identifier of their own


def find_captions(
    rows: Sequence[int],
    columns: Iterable[Sequence[Cell]],
    measures: Collection[int],
    labels: Collection[int],
    form: Format,
) -> Captions:
    """Each row's most telling caption, if it has one. Each column has a cell for each row."""
    by_row: dict[int, Caption] = {}
    identified: set[int] = set()
    for column, cells in enumerate(columns):
        uses = Counter(cells)
        shapes = _uncoded_shapes(uses, form)
        n_coded = len(cells) - sum(map(uses.__getitem__, shapes))
        is_id = n_coded >= _USUAL * len(cells) and len(uses) - len(shapes) >= 0.95 * n_coded
        is_id = is_id and column not in (*measures, *labels)
        is_id = is_id and not any(_is_fraction(cell) for cell in uses if cell not in shapes)
        if column in labels:
            repeated = {cell for cell, next_cell in pairwise(cells) if cell == next_cell}
            rare = {cell for cell in uses.keys() - repeated if uses[cell] <= len(cells) / 4}
            odd = {cell for cell in rare if shapes.get(cell) != _Shape.EMPTY}
        else:
            strange = {_Shape.WORDS} if n_coded >= _USUAL * len(cells) else set()
            strange |= {_Shape.EMPTY} if strange and column in measures else set()
            strange |= {_Shape.EMPTY, _Shape.PHRASE} if is_id else set()
            odd = {cell for cell in shapes if shapes[cell] in strange}
        captions = {}
        for cell in odd.union(cell for cell in shapes if shapes[cell] >= _Shape.PHRASE):
            text = key(cell_text(cell))
            if (statistic := _named_statistic(text)) or cell in odd:
                # Among measurements, "max" may be a result. Among identifiers it is not.
                is_plain = statistic in ("sum", "mean") or (is_id and statistic is not None)
                is_plain &= cell in odd and column not in labels and len(_WORD.findall(text)) <= 2
                captions[cell] = Caption(
                    column, text, statistic, cell in odd, column in labels, is_plain
                )
        for row, cell in zip(rows, cells, strict=True) if captions or is_id else ():
            if cell in captions:
                by_row[row] = max(by_row.get(row, captions[cell]), captions[cell], key=_weight)
            elif is_id:
                identified.add(row)
    return Captions(by_row, identified)


def _weight(caption: Caption) -> tuple[bool, bool, bool]:
    return caption.is_odd and bool(caption.statistic), bool(caption.text), caption.is_odd


def _uncoded_shapes(cells: Iterable[Cell], form: Format) -> dict[Cell, _Shape]:
    """The shapes of the cells that are neither numbers nor codes."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    # One word with a digit is a number or a code, unless it was said to mean "missing".
    if not any(map(_WITH_DIGIT.fullmatch, form.missing_keys)):
        texts = list(filterfalse(_WITH_DIGIT.fullmatch, texts))
    shapes = ((text, _shape(text, form)) for text in texts)
    return {text: shape for text, shape in shapes if shape not in (_Shape.NUMBER, _Shape.CODE)}


def _shape(cell: Cell, form: Format) -> _Shape:
    if not isinstance(cell, str) or _NUMBER.fullmatch(cell):
        return _Shape.NUMBER
    if key(text := cell_text(cell)) in form.missing_keys:
        return _Shape.EMPTY
    if not any(map(str.isdigit, text)):
        return _Shape.WORDS
    is_phrase = " " in text and _named_statistic(key(text))
    return _Shape.PHRASE if is_phrase else _Shape.CODE


def _is_fraction(cell: Cell) -> bool:
    return bool(_FRACTION.fullmatch(cell) if isinstance(cell, str) else cell % 1)


def _named_statistic(text: str) -> str | None:
    words = _WORD.findall(text)
    found = (_STATISTICS[word] for word in words if word in _STATISTICS)
    return next(found, None) if len(words) <= _MOST_WORDS else None
