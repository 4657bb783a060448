"""Titres, classes and flagged numbers: what their column must be like, and what to say."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import BoolArray, rounding_errors
from bayesmix.core.errors import InputError
from bayesmix.data.reading.cells import option
from bayesmix.data.reading.notation import Records, Style
from bayesmix.warnings import BayesmixWarning, ReadingWarning

_MINUTE = 60


class Styled(NamedTuple):
    """A column's parsed cells, one for each row, and how to point to some of them."""

    title: str
    records: Records
    examples: Callable[[BoolArray, int], str]

    def has(self, style: Style) -> BoolArray:
        return self.records["style"] == style

    @property
    def is_plain(self) -> BoolArray:
        return self.has(Style.PLAIN) & ~np.isnan(self.records["value"])

    def refuse(self, flags: BoolArray, problem: str) -> None:
        if flags.any():
            raise InputError(
                f"In column {self.title}, {self.examples(flags, 3)} {problem}. Correct that, or "
                f"say what each stands for with {option('recode')}."
            )


def style_warnings(column: Styled, width: float | None) -> Iterator[BayesmixWarning]:
    """Refuse a column that contradicts its cells' styles, and otherwise say how they were read."""
    if (flags := column.has(Style.FLAGGED)).any():
        yield ReadingWarning(
            f"In column {column.title}, dropped the mark from {column.examples(flags, 2)}, and "
            "kept each number. Plate readers mark values that they extrapolated: check them."
        )
    if (flags := column.has(Style.TITRE)).any():
        _check_titres(column, flags)
        yield ReadingWarning(
            f"In column {column.title}, read titres such as {column.examples(flags, 1)} as their "
            "reciprocals, so that 1:40 is 40. The model may fit them best with the log transform."
        )
    if (flags := column.has(Style.CLASS)).any():
        _check_classes(column, flags)
        step = f"their width, {width:g}, as the resolution" if width else "no resolution"
        yield ReadingWarning(
            f"In column {column.title}, read classes such as {column.examples(flags, 1)} as their "
            f"midpoints, with {step}{'' if width else ', since their widths differ'}. To set "
            f"that, give {option('resolution')}."
        )
    if (flags := column.has(Style.OPEN_CLASS)).any():
        values = column.records["value"]
        column.refuse(flags & (values < np.nanmax(values)), "is not the highest class")
        yield ReadingWarning(
            f"In column {column.title}, read {column.examples(flags, 1)} as an open class: "
            f"{values[flags][0]:g} or more."
        )


def class_width(records: Records) -> float | None:
    """The width that the classes share, if they do: 5 for both 70-74, 75-79 and 70-75, 75-80."""
    is_class = records["style"] == Style.CLASS
    spans = records["span"][is_class]
    if not len(spans) or not np.allclose(spans, spans[0]):
        return None
    span, middles = float(spans[0]), np.unique(records["value"][is_class])
    ends = np.append(middles - span / 2, middles + span / 2).round(9)
    last_digit = 2 * float(f"{rounding_errors(ends).min():.1g}")
    for width in (span + last_digit, span):
        steps = (middles - middles[0]) / width
        if np.allclose(steps, steps.round(), rtol=0, atol=1e-6):
            return float(f"{width:.12g}")
    return None


def _check_titres(column: Styled, is_titre: BoolArray) -> None:
    values = column.records["value"]
    titres = values[is_titre]
    is_lone = titres.max() == titres.min() < 10
    if is_lone or (titres.max() < _MINUTE and (titres % titres.min()).any()):
        column.refuse(
            is_titre, "could be times, dates or fractions, as they are no dilution series"
        )
    is_fraction = column.is_plain & (values != 0) & (values < 1)
    column.refuse(is_fraction, "stands among titres such as 1:40, and may be one that was divided")
    if is_titre.sum() < column.is_plain.sum():
        plain = values[column.is_plain]
        column.refuse(is_titre & (plain % 1).any(), "looks like a titre, but most cells do not")


def _check_classes(column: Styled, is_class: BoolArray) -> None:
    values, spans = column.records["value"], column.records["span"]
    lows, highs = np.unique([values - spans / 2, values + spans / 2], axis=1)
    lows, highs = (ends[highs > lows].round(9) for ends in (lows, highs))
    if (lows[1:] < highs[:-1]).any():
        column.refuse(is_class, "looks like a class, but the classes overlap")
    is_exact = column.is_plain & (column.records["side"] == 0)
    nearest = (np.searchsorted(lows, values) - 1).clip(0)
    is_inside = is_exact & (lows[nearest] < values) & (values < highs[nearest])
    if is_inside.any() or len(lows) < 2 <= is_exact.sum():
        column.refuse(is_class, "looks like a class, but other cells are single values")
