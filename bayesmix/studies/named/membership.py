"""A study of each row's probability of its group, in small and large mixtures."""

from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from bayesmix.data.sample import Sample
from bayesmix.share.estimate import estimate_proportion
from bayesmix.studies.catalogue import populations, provenance
from bayesmix.studies.engine.design import Cell, Outcomes, Study
from bayesmix.studies.populations import Population

_N_LABELS, _SURE = 40, 0.95
_POPULATIONS = (
    *("normals 1.5 SD apart", "halibut, age 11", "classifier score", "serology, genetico"),
    *("penguin mass", "barley yield"),
)


def calibration(folder: Path | None) -> Study:
    """Whether `membership` is right as often as it says, whatever the mixture's size."""
    found = populations(_POPULATIONS, folder)
    cells = [
        Cell({"population": name, "rows": size}, partial(_classified, found[name], size))
        for name, size in product(found, (1, 5, 20, 200))
    ]
    figures: dict[str, tuple[str, ...]] = {
        "claimed": ("mean", "claimed"),
        "right": ("mean", "right"),
        "sure": ("mean", "sure"),
        "sure: claimed": ("ratio", "sure and claimed", "sure"),
        "sure: right": ("ratio", "sure and right", "sure"),
        "outliers": ("mean", "outliers"),
    }
    notes = [
        f"There are {_N_LABELS} labels a group, and each share is drawn from 0 to 1. Claimed is "
        "the mean probability of each row's likelier group, and right is how often it is the true "
        f"one. A row is sure if that probability is over {_SURE}.",
        *provenance(_POPULATIONS, folder),
    ]
    return Study("Calibration of membership", cells, figures=figures, notes=notes)


def _classified(population: Population, size: int, rng: np.random.Generator) -> Outcomes:
    members = population.members(size, rng.dirichlet([1, 1]), rng)
    values, group = (
        own.repeat(members.counts) for own in (members.arguments["values"], members.group)
    )
    data = population.collect(population.labelled([_N_LABELS] * 2, rng), Sample(values))
    result = estimate_proportion(data)
    chances = result.membership(values)
    claimed, is_right = chances.max(axis=1), chances.argmax(axis=1) == group
    is_sure = claimed > _SURE
    return {
        "claimed": claimed.mean(),
        "right": is_right.mean(),
        "sure": is_sure.mean(),
        "sure and claimed": (is_sure * claimed).mean(),
        "sure and right": (is_sure & is_right).mean(),
        "outliers": result.outliers(values).mean(),
    }
