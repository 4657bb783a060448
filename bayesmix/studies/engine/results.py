"""A study's figures, and their look as a table."""

import math
import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.result import Result
from bayesmix.core.sections import warning_line
from bayesmix.core.text import columns, counted, listing, printable
from bayesmix.studies.engine.design import Cell, Label, Study
from bayesmix.studies.engine.ledger import Ledger
from bayesmix.studies.engine.statistics import summarise
from bayesmix.warnings import BayesmixWarning, FailedReplicatesWarning, UnavailableWarning

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Figure:
    """A summary of one cell. ``distance`` is (value − published) in Monte Carlo errors."""

    value: float
    mcse: float
    n_failed: int  # replicates that did not give the outcome
    published: float | None = None
    distance: float | None = None

    def __str__(self) -> str:
        if self.mcse > 1e-12 * abs(self.value):  # two digits of the error, and the value to match
            digits = max(0, 1 - math.floor(math.log10(self.mcse)))
            text = f"{self.value:.{digits}f} ({self.mcse:.{digits}f})"
        else:
            text = "-" if math.isnan(self.value) else f"{self.value:.4g}"
        if self.published is None:
            return text
        distance = "" if self.distance is None else f", {self.distance:+.1f}"
        return f"{text} [{self.published:g}{distance}]"


@dataclass(frozen=True, kw_only=True, eq=False)
class CellResult:
    """``outcomes`` has a value for every replicate, NaN if it gave none. ``errors`` counts why."""

    labels: Mapping[str, Label]
    figures: Mapping[str, Figure]
    outcomes: Mapping[str, FloatArray]
    n_failed: int
    errors: Mapping[str, int]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StudyResult(Result):
    """The cells of a study in order. Passing ``seed`` as ``rng`` repeats the run."""

    title: str
    seed: int
    n_replicates: int
    cells: tuple[CellResult, ...]
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        def fields(figure: Figure) -> dict[str, Any]:
            items = asdict(figure).items()
            return {k: None if v is None or not math.isfinite(v) else v for k, v in items}

        return {
            "title": self.title,
            "seed": self.seed,
            "n_replicates": self.n_replicates,
            "cells": [
                {
                    "labels": dict(cell.labels),
                    "figures": {name: fields(figure) for name, figure in cell.figures.items()},
                    "n_failed": cell.n_failed,
                    "errors": dict(cell.errors),
                }
                for cell in self.cells
            ],
            "notes": list(self.notes),
            "warnings": [warning.to_dict() for warning in self.warnings],
        }

    def to_frame(self) -> "pd.DataFrame":
        """One row for each figure of each cell, indexed by the labels and the figure's name."""
        import pandas as pd

        pairs = [(cell, name) for cell in self.cells for name in cell.figures]
        names = list(dict.fromkeys(name for cell in self.cells for name in cell.labels))
        keys = [(*map(cell.labels.get, names), name) for cell, name in pairs]
        rows = [asdict(cell.figures[name]) for cell, name in pairs]
        return pd.DataFrame(rows, index=pd.MultiIndex.from_tuples(keys, names=[*names, "figure"]))

    def _title(self) -> str:
        replicates = counted(self.n_replicates, "replicate")
        return printable(f"{self.title} ({replicates} per cell, seed {self.seed})")

    def _table(self) -> list[list[str]]:
        labels = list(dict.fromkeys(name for cell in self.cells for name in cell.labels))
        figures = list(dict.fromkeys(name for cell in self.cells for name in cell.figures))
        rows: list[list[object]] = [[*labels, *figures, "failed"]]
        for cell in self.cells:
            rows.append([cell.labels.get(name, "") for name in labels])
            rows[-1] += [*(cell.figures.get(name, "") for name in figures), cell.n_failed]
        return [[printable(entry) for entry in row] for row in rows]

    def _footnotes(self) -> list[str]:
        key = "In parentheses: the Monte Carlo error."
        if any(f.published is not None for cell in self.cells for f in cell.figures.values()):
            key += " In brackets: the published value, and ours less that in Monte Carlo errors."
        warnings = [warning_line(warning) for warning in self.warnings]
        return [printable(note) for note in (key, *self.notes, *warnings)]

    def __repr__(self) -> str:
        notes = [textwrap.fill(note, 100) for note in self._footnotes()]
        return "\n".join([self._title(), "", columns(self._table()), "", *notes])

    def _repr_html_(self) -> str:
        def row(entries: Sequence[str], tag: str) -> str:
            return f"<tr>{''.join(f'<{tag}>{escape(entry)}</{tag}>' for entry in entries)}</tr>"

        head, *body = self._table()
        rows = row(head, "th") + "".join(row(entries, "td") for entries in body)
        notes = "".join(f"<p>{escape(note)}</p>" for note in self._footnotes())
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<table><caption>{escape(self._title())}</caption>{rows}</table>{notes}</div>"
        )


def summarise_study(study: Study, ledgers: Sequence[Ledger], seed: int) -> StudyResult:
    cells = tuple(_summarise_cell(study, *pair) for pair in zip(study.cells, ledgers, strict=True))
    n_replicates = len(ledgers[0].is_done)
    return StudyResult(
        title=study.title,
        seed=seed,
        n_replicates=n_replicates,
        cells=cells,
        notes=tuple(study.notes),
        warnings=tuple(_warnings(study, cells, n_replicates)),
    )


def _summarise_cell(study: Study, cell: Cell, ledger: Ledger) -> CellResult:
    outcomes = ledger.outcomes()
    absent = np.full(len(ledger.is_done), np.nan)
    definitions = study.figures or {name: ("mean", name) for name in outcomes}
    figures = {}
    for name, (statistic, *used) in definitions.items():
        if outcomes and not outcomes.keys() >= set(used):
            continue  # cells need not all give the same outcomes
        table = np.array([outcomes.get(outcome, absent) for outcome in used])
        is_missing = np.isnan(table)
        fillers = np.array([[study.if_failed.get(outcome, np.nan)] for outcome in used])
        table = np.where(is_missing, fillers, table)
        table = table[:, ~np.isnan(table).any(axis=0)]
        value, mcse = summarise(statistic, table)
        published = cell.published.get(name)
        error = mcse * math.sqrt(1 + table.shape[1] / (study.published_replicates or math.inf))
        figures[name] = Figure(
            value=value,
            mcse=mcse,
            n_failed=int(is_missing.any(axis=0).sum()),
            published=published,
            distance=(value - published) / error if published is not None and error > 0 else None,
        )
    has_failed = np.isnan(list(outcomes.values())).any(axis=0).sum() if outcomes else 0
    return CellResult(
        labels=cell.labels,
        figures=figures,
        outcomes=outcomes,
        n_failed=max(int(has_failed), len(ledger.errors)),
        errors=dict(Counter(error for _, error in sorted(ledger.errors.items())).most_common()),
    )


def _warnings(
    study: Study, cells: Sequence[CellResult], n_replicates: int
) -> Iterator[BayesmixWarning]:
    if n_failed := sum(cell.n_failed for cell in cells):
        errors = sum((Counter(cell.errors) for cell in cells), Counter[str]())
        cause = errors.most_common(1)[0][0] if errors else "an outcome was not a finite number"
        counts = [f"{name} = {value:g}" for name, value in study.if_failed.items()]
        rule = f"They count as {listing(counts)}. Other figures" if counts else "Figures"
        yield FailedReplicatesWarning(
            f"{n_failed:,} of {counted(n_replicates * len(cells), 'replicate')} failed, in whole "
            f"or in part (most often: {cause.rstrip('.')}). {rule} describe only the replicates "
            "that gave them, and may be biased until the cause is fixed."
        )
    wanted = [*study.figures, *(name for cell in study.cells for name in cell.published)]
    given = {name for cell in cells for name in cell.figures}
    if unknown := [name for name in dict.fromkeys(wanted) if name not in given]:
        yield UnavailableWarning(
            f"No replicate gave the outcomes for {listing(unknown)}. Check how they are spelt."
        )
