"""A study of whole runs over many parts: their false alarms, and their total."""

from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from bayesmix.data.reading import Part, Reading
from bayesmix.data.reading.parts import Divided
from bayesmix.share.parts import PartShares
from bayesmix.studies.catalogue import populations, provenance
from bayesmix.studies.engine.design import Cell, Outcomes, Study
from bayesmix.studies.populations import Population
from bayesmix.studies.resampling import judge

_N_PARTS, _N_ROWS, _N_LABELS, _SHARE = 12, 200, 30, 0.1
_POPULATIONS = (
    *("normals 0.5 SD apart", "normals 3 SD apart", "rodent weight, DM", "barley yield"),
    *("halibut, age 11", "classifier score", "serology, genetico", "urchin weight"),
)


def runs(folder: Path | None) -> Study:
    """False alarms in a whole run of --by with typical labels, and the coverage of its total."""
    found = populations(_POPULATIONS, folder)
    cells = [
        Cell({"population": name, "controls": how}, partial(_run, found[name], how == "shared"))
        for name, how in product(found, ("shared", "own"))
    ]
    notes = [
        f"There are {_N_PARTS} parts of {_N_ROWS} rows, with a share of {_SHARE}, and {_N_LABELS} "
        "controls of each group for them all or for each. Widened is how often a check widened "
        "any part's interval.",
        *provenance(_POPULATIONS, folder),
    ]
    return Study("Runs over many parts", cells, n_replicates=200, notes=notes)


def _run(population: Population, is_shared: bool, rng: np.random.Generator) -> Outcomes:
    parts, shared = {}, population.labelled([_N_LABELS] * 2, rng)
    for name in map(str, range(_N_PARTS)):
        groups = shared if is_shared else population.labelled([_N_LABELS] * 2, rng)
        data = population.collect(groups, population.sample(_N_ROWS, _SHARE, rng))
        reading = Reading(data=data, observations={}, statement="", has_omissions=False)
        source = "all" if is_shared else name
        parts[name] = Part((name,), reading, tuple({f"{source} {n}": 1.0} for n in data.names))
    shares = PartShares(Divided(("part",), parts), {}, 0.95)
    result = shares.combined()
    assert result is not None
    return {
        "widened": any(each.has_conflict for each in shares.sets),
        **judge(result.total[data.names[0]], _SHARE, "total "),
    }
