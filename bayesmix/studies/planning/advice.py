"""Label more, or measure more?

The squared width of the share's interval is about a/n + b/m, for n labelled and m unlabelled. One
step along each axis from the smallest study gives both terms, and the larger is the one to cut.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.text import listing
from bayesmix.studies.engine.statistics import summarise
from bayesmix.studies.planning.result import DESCRIPTIONS, Answer, PlannedSize

_ERRORS = 2.0  # a smaller difference, in Monte Carlo errors, is not called one
_ENOUGH_POWER = 0.8
_WIDE = 0.5


class _Term(NamedTuple):
    """The part of the squared width that would vanish if one sample grew without end."""

    value: float
    mcse: float

    @property
    def is_clear(self) -> bool:
        return self.value > _ERRORS * self.mcse


def choose_design(sizes: Sequence[PlannedSize]) -> tuple[str, str]:
    """The design whose interval is narrowest on the whole, and how it compares with the others."""
    by_design: dict[str, dict[tuple[int, int], PlannedSize]] = {}
    for size in sizes:
        by_design.setdefault(size.design, {}).setdefault((size.n_labelled, size.unlabelled), size)
    widths, errors = {}, {}
    for design, by_size in by_design.items():
        widths[design] = float(np.mean([size.width.value for size in by_size.values()]))
        # The sizes of the mixture share replicates, so only the labelled sizes are independent.
        errors[design] = np.mean([size.width.mcse for size in by_size.values()])
        errors[design] /= len({n_labelled for n_labelled, _ in by_size}) ** 0.5
    best, *others = sorted(widths, key=widths.__getitem__)
    if not others:
        return best, ""
    lead = f"Label {DESCRIPTIONS[best]}."
    if widths[others[0]] - widths[best] <= _ERRORS * math.hypot(errors[best], errors[others[0]]):
        either = f"{DESCRIPTIONS[best]} or {DESCRIPTIONS[others[0]]}"
        lead = f"It matters little whether you label {either}."
    each = listing(f"{widths[design]:.2f} {DESCRIPTIONS[design]}" for design in (best, *others))
    return best, f"{lead} Over all these sizes, the interval's mean width is {each}."


def advise(
    sizes: Sequence[PlannedSize], widths: FloatArray
) -> tuple[Answer | None, float | None, str]:
    """The answer, the break-even cost of a label, and both in words.

    ``widths`` has shape (labelled size, unlabelled size, replicate). ``sizes`` is in that order.
    """
    n_columns, base = widths.shape[1], sizes[0]
    rows = [i for i, size in enumerate(sizes[::n_columns]) if size.n_labelled > base.n_labelled]
    if not rows or n_columns == 1:
        remedy = "To compare labelling with measuring, try two or more sizes of each."
        return None, None, f"{remedy} {_about_power(sizes)}"

    # Among few labels the interval is often all of 0 to 1, so the first step may gain nothing.
    for row in rows:
        more_labelled = sizes[row * n_columns]
        gain = base.width.value - more_labelled.width.value
        error = math.hypot(base.width.mcse, more_labelled.width.mcse)
        labels = _term(base, gain, error, base.n_labelled / more_labelled.n_labelled)
        if labels.is_clear:
            break
    for column in range(1, n_columns):
        more_measured = sizes[column]
        paired = widths[0, 0] - widths[0, column]
        gain, error = summarise("mean", paired[None, ~np.isnan(paired)])
        measures = _term(base, gain, error, base.unlabelled / more_measured.unlabelled)
        if measures.is_clear:
            break

    answer, cost_ratio = _answer(labels, measures), None
    words = [
        _HEADLINES[answer],
        f"With {base.n_labelled:,} labelled and {base.unlabelled:,} unlabelled, the share's "
        f"interval is {base.width.value:.2f} wide on average. Labelling "
        f"{more_labelled.n_labelled:,} instead makes that {more_labelled.width.value:.2f}, and "
        f"measuring {more_measured.unlabelled:,} instead makes it {more_measured.width.value:.2f}.",
    ]
    if labels.is_clear and measures.is_clear:
        cost_ratio = labels.value / base.n_labelled / (measures.value / base.unlabelled)
        words.append(_about_cost(cost_ratio))
    if answer != "neither" and (narrowest := min(size.width.value for size in sizes)) > _WIDE:
        words.append(
            f"But no size here brings the width under {narrowest:.2f}: a measurement that "
            "separates the groups better may be worth more than either."
        )
    return answer, cost_ratio, " ".join([*words, _about_power(sizes)])


_HEADLINES: dict[Answer, str] = {
    "label more": "Label more.",
    "measure more": "Measure more.",
    "either": "Do either: the simulation cannot tell which sample limits the precision more.",
    "neither": "Neither clearly helps. Try larger sizes, more replicates, or a measurement that "
    "separates the groups better.",
}


def _term(base: PlannedSize, gain: float, error: float, shrinkage: float) -> _Term:
    factor = (2 * base.width.value - gain) / (1 - shrinkage)
    return _Term(gain * factor, error * factor)


def _answer(labels: _Term, measures: _Term) -> Answer:
    if not (labels.is_clear or measures.is_clear):
        return "neither"
    lead = labels.value - measures.value
    if abs(lead) <= _ERRORS * math.hypot(labels.mcse, measures.mcse):
        return "either"
    return "label more" if lead > 0 else "measure more"


def _about_cost(ratio: float) -> str:
    # The ratio of two simulated gains is good to one figure at most.
    rounded = f"{float(f'{max(ratio, 1 / ratio):.1g}'):,.0f}"
    if rounded == "1":
        return "The next label is worth about as much as the next unlabelled measurement."
    if ratio < 1:
        return f"The next unlabelled measurement is worth roughly {rounded} labels."
    return (
        f"The next label is worth roughly {rounded} unlabelled measurements, so it is the better "
        "buy while it costs less than they do."
    )


def _about_power(sizes: Sequence[PlannedSize]) -> str:
    for size in sizes:
        if size.power.value >= _ENOUGH_POWER:
            return (
                f"The test first reaches {_ENOUGH_POWER:.0%} power with {size.n_labelled:,} "
                f"labelled and {size.unlabelled:,} unlabelled."
            )
    return f"The test reaches {_ENOUGH_POWER:.0%} power at none of these sizes."
