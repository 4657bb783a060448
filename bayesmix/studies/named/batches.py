"""The share in a batch that was left out, with the drift learnt from the others."""

from functools import partial
from pathlib import Path

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.result import quoted_groups
from bayesmix.data.sample import Sample
from bayesmix.data.samples import UNLABELLED, Samples
from bayesmix.share.estimate import estimate_proportion
from bayesmix.studies.catalogue import BATCHED, real_batches
from bayesmix.studies.engine.design import Cell, Outcomes, Study
from bayesmix.studies.populations import drawn_rows, without_design
from bayesmix.studies.resampling import judge_mean

_N_EACH, _N_UNLABELLED = 15, 300
_LEAST_ROWS = 15  # of a group in a batch, for the batch to count as having it


def left_out(folder: Path | None) -> Study:
    """Coverage and width of `batch`, for a left-out year or population."""
    cells = [
        Cell(
            {"population": name, "batches": n_batches, "own labels": n_own},
            partial(_replicate, data, n_batches, n_own),
        )
        for name in BATCHED
        for data in [real_batches(name, folder)]
        for n_batches, n_own in ((4, 0), (10, 0), (10, _N_EACH))
    ]
    notes = [
        f"A batch is drawn at random, and gives {_N_UNLABELLED} unlabelled rows at its own shares. "
        f"Each group has {_N_EACH} labels from each of so many other batches that have it, and its "
        "own labels from the mixture's. Figures are means over the groups that the mixture has.",
        "The method was settled on the halibut, simulated batches and the crania's six columns.",
    ]
    return Study("A batch that was left out", cells, n_replicates=500, notes=notes)


def draw(
    data: Samples, n_batches: int, n_own: int, rng: np.random.Generator
) -> tuple[Samples, FloatArray]:
    """Labelled rows from some batches, a mixture from another, and its true shares."""
    batches = [
        {name: own for name, own in (group.batches or {}).items() if own.size >= _LEAST_ROWS}
        for group in data.groups.values()
    ]
    names = sorted({name for own in batches for name in own})
    mixed, *others = rng.permutation([n for n in names if sum(n in own for own in batches) > 1])
    sizes = np.array([own[mixed].size if mixed in own else 0 for own in batches])

    groups = {}
    for group, own in zip(data.names, batches, strict=True):
        taken = dict.fromkeys([name for name in others if name in own][:n_batches], _N_EACH)
        taken |= {mixed: n_own} if mixed in own else {}
        table = np.concatenate([drawn_rows(own[name], size, rng) for name, size in taken.items()])
        groups[group] = Sample(table, batches=np.repeat([*taken], [*taken.values()]))
    counts = rng.multinomial(_N_UNLABELLED, shares := sizes / sizes.sum())
    table = np.concatenate(
        [drawn_rows(own[mixed], n, rng) for own, n in zip(batches, counts, strict=True) if n]
    )
    return Samples(groups, Sample(table, batches=[mixed] * len(table))), shares


def _replicate(
    population: Samples, n_batches: int, n_own: int, rng: np.random.Generator
) -> Outcomes:
    data, shares = draw(population, n_batches, n_own, rng)
    *groups, mixture = map(without_design, data.samples.values())
    ignored = Samples(dict(zip(data.names, groups, strict=True)), mixture)
    outcomes: dict[str, float] = {}
    for prefix, samples in (("", data), ("ignored: ", ignored)):
        found = estimate_proportion(samples).shares[UNLABELLED]
        pairs = zip(quoted_groups(data.names), shares, strict=False)
        outcomes |= judge_mean(((found[name], share) for name, share in pairs if share), prefix)
    return outcomes
