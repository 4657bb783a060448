"""What a simulation study is: cells to replicate, and figures to work out from their outcomes."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from bayesmix.core.errors import InputError, check_choice, check_whole_number
from bayesmix.core.limits import MAX_RESAMPLES
from bayesmix.studies.engine.statistics import N_OUTCOMES

Label = str | int | float | bool
Outcomes = Mapping[str, float]
Replicate = Callable[[np.random.Generator], Outcomes]


@dataclass(frozen=True)
class Cell:
    """One setting of a study, and one row of its table.

    Parameters
    ----------
    labels
        What sets this cell apart, such as ``{"n": 30, "shift": 0.5}``. Its random numbers come
        from these and the study's seed, so adding or removing other cells does not change it.
    replicate
        Takes a `numpy.random.Generator`, simulates one data set with it, and returns a mapping
        of names to numbers. A replicate that raises an exception is counted as failed.
    published
        Published values of some of the study's figures, to show beside ours.
    """

    labels: Mapping[str, Label]
    replicate: Replicate
    published: Mapping[str, float] = field(default_factory=dict, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.labels, Mapping) or not callable(self.replicate):
            raise InputError("A Cell takes a mapping of labels, then a function of a generator.")
        labels = {
            str(name): label.item() if isinstance(label, np.generic) else label
            for name, label in self.labels.items()
        }
        if not all(isinstance(label, Label) for label in labels.values()):
            raise InputError(f"A cell's labels must be text or numbers, not {labels}.")
        object.__setattr__(self, "labels", labels)


@dataclass(frozen=True)
class Study:
    """A design for `run`.

    Parameters
    ----------
    title
        What the study is called in its output and its checkpoint.
    cells
        The settings, each a `Cell`.
    figures
        What to report, by name: ``("mean", outcome)``, or likewise ``"median"``, ``"sd"``,
        ``"variance"`` or ``"rms"`` (root mean square), or ``("ratio", outcome, other)`` for a ratio
        of two means. The default is the mean of every outcome.
    n_replicates
        Replicates per cell, unless `run` is told otherwise.
    if_failed
        What an outcome counts as in a replicate that does not give it, such as
        ``{"covered": 0}``. Other outcomes are summarised over the replicates that give them.
    published_replicates
        The replicates behind the published values, whose error then counts in the distances.
    notes
        Sentences to print under the table.
    """

    title: str
    cells: Sequence[Cell]
    figures: Mapping[str, tuple[str, ...]] = field(default_factory=dict, kw_only=True)
    n_replicates: int = field(default=1000, kw_only=True)
    if_failed: Outcomes = field(default_factory=dict, kw_only=True)
    published_replicates: int | None = field(default=None, kw_only=True)
    notes: Sequence[str] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "cells", tuple(self.cells))
        if not self.cells or not all(isinstance(cell, Cell) for cell in self.cells):
            raise InputError("A study needs a list of one or more Cell objects.")
        if len({cell_key(cell) for cell in self.cells}) < len(self.cells):
            raise InputError("Two cells have the same labels. Give each cell its own.")
        check_whole_number("n_replicates", self.n_replicates, 1, MAX_RESAMPLES)
        if self.published_replicates is not None:
            check_whole_number("published_replicates", self.published_replicates, 1, 10**12)
        for name, definition in self.figures.items():
            if isinstance(definition, str) or not definition:
                raise InputError(f'Give figure {name} as a tuple, such as ("mean", "width").')
            check_choice("statistic", definition[0], N_OUTCOMES)
            if len(definition) != 1 + N_OUTCOMES[definition[0]]:
                raise InputError(
                    f"Figure {name}: name {N_OUTCOMES[definition[0]]} of the outcomes after "
                    f"{definition[0]!r}, not {len(definition) - 1}."
                )
        if self.figures:
            for name in {name for cell in self.cells for name in cell.published}:
                check_choice("published figure", name, self.figures)


def cell_key(cell: Cell) -> str:
    return json.dumps(cell.labels, sort_keys=True)
