"""Rows that stand out from the rest of a table, as a row of means or totals does."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from bayesmix.data.reading.cells import Cell, cell_text, key
from bayesmix.data.reading.rows import Format

# The arithmetic decides, in any language. A word only says which sum to check, and excuses a
# match that could be chance. The first two kinds are also trusted where their sum is out of date.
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
_WORD, _DIGITS = re.compile(r"[^\W\d_]+"), re.compile(r"\d+(?:[.,]\d+)*")
_MOST_WORDS = 4
_USUAL = 0.55  # the share of a column's cells that makes a pattern


class Caption(NamedTuple):
    """A cell that might say what its row is."""

    column: int
    text: str
    statistic: str | None  # that its words name
    is_odd: bool  # among the other cells of its column
    is_label: bool  # in a column of labels, where any word is in its place

    @property
    def is_plain(self) -> bool:
        """Whether it is no more than a word for a mean or a total."""
        return self.statistic in ("sum", "mean") and len(_WORD.findall(self.text)) <= 2


class Captions(NamedTuple):
    by_row: dict[int, Caption]
    identified: set[int]  # the rows that have an identifier of their own


def find_captions(
    rows: Mapping[int, Sequence[Cell]],
    measures: Collection[int],
    labels: Collection[int],
    form: Format,
) -> Captions:
    """Each row's most telling caption, if it has one."""
    by_row: dict[int, Caption] = {}
    identified: set[int] = set()
    for column, cells in enumerate(zip(*rows.values(), strict=False)):
        uses = Counter(cells)
        texts = {cell: cell_text(cell) for cell in uses}
        shapes = {cell: _shape(text, form) for cell, text in texts.items()}
        usual = _usual_shape(shapes, uses)
        is_id = column not in (*measures, *labels) and _is_identifier(usual, shapes, texts, uses)
        repeated = {cell for cell, next_cell in pairwise(cells) if cell == next_cell}
        captions = {}
        for cell, n_uses in uses.items():
            if shapes[cell] == usual and "a" not in usual:
                continue
            is_other = (
                "0" in usual
                and shapes[cell] != usual
                and (shapes[cell] or is_id or column in measures)
            )
            is_odd = bool(is_other) and ("0" not in shapes[cell] or (is_id and " " in shapes[cell]))
            if column in labels:
                is_odd = bool(shapes[cell]) and n_uses <= len(cells) / 4 and cell not in repeated
            if (statistic := _named_statistic(texts[cell])) or is_odd:
                captions[cell] = Caption(
                    column, key(texts[cell]), statistic, is_odd, column in labels
                )
        for position, cell in zip(rows, cells, strict=True) if captions or is_id else ():
            if cell in captions:
                by_row[position] = max(_and(by_row.get(position), captions[cell]), key=_weight)
            elif is_id:
                identified.add(position)
    return Captions(by_row, identified)


def _and(*captions: Caption | None) -> Iterator[Caption]:
    return filter(None, captions)


def _weight(caption: Caption) -> tuple[bool, bool, bool]:
    return caption.is_odd and bool(caption.statistic), bool(caption.text), caption.is_odd


def _shape(text: str, form: Format) -> str:
    """Such as "a0" for B17, "0" for any number, and "" for no value."""
    if key(text) in form.missing_keys:
        return ""
    return _WORD.sub("a", _DIGITS.sub("0", text)).lstrip("-+<>=≤≥ ")


def _usual_shape(shapes: Mapping[Cell, str], uses: Counter[Cell]) -> str:
    sizes: Counter[str] = Counter()
    for cell, n_uses in uses.items():
        sizes[shapes[cell]] += n_uses
    shape, size = sizes.most_common(1)[0]
    return shape if size >= _USUAL * uses.total() else "?"


def _is_identifier(
    usual: str, shapes: Mapping[Cell, str], texts: Mapping[Cell, str], uses: Counter[Cell]
) -> bool:
    typical = [cell for cell in uses if shapes[cell] == usual]
    is_code = "0" in usual and (usual != "0" or all(texts[cell].isdigit() for cell in typical))
    return is_code and len(typical) >= 0.95 * sum(uses[cell] for cell in typical)


def _named_statistic(text: str) -> str | None:
    words = _WORD.findall(key(text))
    found = (_STATISTICS[word] for word in words if word in _STATISTICS)
    return next(found, None) if len(words) <= _MOST_WORDS else None
