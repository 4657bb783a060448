"""What `power` returns."""

import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from bayesmix.core.result import Result, Rows
from bayesmix.core.sections import warning_line
from bayesmix.core.text import columns, printable, tally
from bayesmix.studies.engine.results import Figure

if TYPE_CHECKING:
    import pandas as pd

Answer = Literal["label more", "measure more", "either", "neither"]
DESCRIPTIONS = {"separate": "in separate samples", "random": "at random", "classes": "by class"}


@dataclass(frozen=True, kw_only=True)
class PlannedSize:
    """One point of the grid. ``power`` and ``width`` each have a ``value`` and its ``mcse``.

    ``labelled`` has each group's number, or for a subsample only the total.
    """

    labelled: tuple[int, ...]
    unlabelled: int
    power: Figure
    width: Figure
    design: str = "separate"

    @property
    def n_labelled(self) -> int:
        return sum(self.labelled)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PowerResult(Result):
    """A plan. Passing ``seed`` as ``rng`` repeats it.

    Attributes
    ----------
    sizes
        The grid: by design, then from the fewest labels to the most, then by the mixture's size.
    design
        Of those that were tried, the one with the narrowest intervals. The rest is about it.
    answer
        Which sample to enlarge, from the smallest study, for a narrower interval: ``"label more"``,
        ``"measure more"``, ``"either"`` or ``"neither"``. None unless both sizes were varied.
    cost_ratio
        How many unlabelled measurements the next label is worth. None unless both clearly help.
    advice, premise
        The answer in words, and what it assumes.
    """

    names: tuple[str, ...]
    premise: str
    proportion_assumed: float
    alpha: float
    level: float
    n_replicates: int
    seed: int
    sizes: tuple[PlannedSize, ...]
    design: str
    n_classes: int
    answer: Answer | None
    cost_ratio: float | None
    advice: str

    def to_dict(self) -> dict[str, Any]:
        return {
            "groups": list(self.names),
            "premise": self.premise,
            "proportion_assumed": self.proportion_assumed,
            "alpha": self.alpha,
            "level": self.level,
            "n_replicates": self.n_replicates,
            "seed": self.seed,
            "sizes": [
                {
                    "design": size.design,
                    "labelled": list(size.labelled),
                    "unlabelled": size.unlabelled,
                    **_figures(size),
                }
                for size in self.sizes
            ],
            "design": self.design,
            "n_classes": self.n_classes,
            "answer": self.answer,
            "cost_ratio": self.cost_ratio,
            "advice": self.advice,
            "warnings": [warning.to_dict() for warning in self.warnings],
        }

    def to_frame(self) -> "pd.DataFrame":
        """One row for each pair of sizes, indexed by the sizes of x, y and z.

        With more groups or with a subsample, the index is the design and the two totals.
        """
        import pandas as pd

        keys: list[tuple[Any, ...]] = [(*size.labelled, size.unlabelled) for size in self.sizes]
        names = ["x", "y", "z"]
        if any(len(size.labelled) != 2 for size in self.sizes):
            keys = [(size.design, size.n_labelled, size.unlabelled) for size in self.sizes]
            names = ["design", "labelled", "unlabelled"]
        index = pd.MultiIndex.from_tuples(keys, names=names)
        return pd.DataFrame(map(_figures, self.sizes), index=index)

    def _title(self) -> str:
        return f"Label more, or measure more? ({self.n_replicates:,} replicates, seed {self.seed})"

    def _rows(self) -> Rows:
        grid = [
            (f"{labelled}, {unlabelled} unlabelled", f"power {power}, width {width}")
            for labelled, unlabelled, power, width in self._table()
        ]
        return [("Answer", self.advice), *grid, ("Key", self._key()), ("Premise", self.premise)]

    def _table(self) -> list[tuple[str, ...]]:
        return [
            (
                self._labels(size),
                f"{size.unlabelled:,}",
                *(f"{figure.value:.3f} ({figure.mcse:.3f})" for figure in (size.power, size.width)),
            )
            for size in self.sizes
        ]

    def _labels(self, size: PlannedSize) -> str:
        if size.design == "separate":
            return " + ".join(
                tally({name: n}) for n, name in zip(size.labelled, self.names, strict=True)
            )
        how = "at random" if size.design == "random" else f"from {self.n_classes} classes"
        return f"{size.n_labelled:,} {how}"

    def _key(self) -> str:
        key = (
            f'Power: the chance of the verdict "differ" at level {self.alpha:g}. Width: the mean '
            f"for the distribution-free {100 * self.level:g}% interval. In parentheses: the Monte "
            "Carlo error."
        )
        if any(size.design != "separate" for size in self.sizes):
            key += " With labels for some of the rows, the interval is that of the total."
        return key

    def __repr__(self) -> str:
        def paragraph(text: str) -> str:
            return textwrap.fill(printable(text), 100)

        table = columns([("Labelled", "Unlabelled", "Power", "Width"), *self._table()])
        notes = [self._key(), self.premise]
        notes += [warning_line(warning) for warning in self.warnings]
        parts = [self._title(), paragraph(self.advice), table, "\n".join(map(paragraph, notes))]
        return "\n\n".join(parts)


def _figures(size: PlannedSize) -> dict[str, float]:
    return {
        "power": size.power.value,
        "power_mcse": size.power.mcse,
        "width": size.width.value,
        "width_mcse": size.width.mcse,
    }
