"""How far a plan that rests on a small pilot can be trusted."""

from pathlib import Path

import numpy as np

from bayesmix.share.estimate import estimate_proportion
from bayesmix.studies.catalogue import populations, provenance
from bayesmix.studies.engine.design import Outcomes, Study
from bayesmix.studies.planning.grid import power
from bayesmix.studies.planning.rejection import rejects
from bayesmix.studies.populations import Population
from bayesmix.studies.resampling import grid, judge

_PILOT, _PLANNED, _SHARE = (14, 26, 168), (28, 52, 168), 0.35


def pilots(folder: Path | None) -> Study:
    """What plans from small pilots promise, beside what a study of the planned size gives."""
    names = ["halibut, age 11", "normals 0.5 SD apart"]
    return Study(
        "Plans for 28/52/168 from pilots of 14/26/168",
        grid(_replicate, population=populations(names, folder)),
        figures={
            "true power": ("mean", "rejects"),
            "planned power": ("mean", "planned power"),
            "sd of planned power": ("sd", "planned power"),
            "true width": ("mean", "width"),
            "planned width": ("mean", "planned width"),
            "sd of planned width": ("sd", "planned width"),
            "warned": ("mean", "warned"),
        },
        n_replicates=50,
        notes=[
            "Each plan has 20 replicates, which adds up to 0.11 in quadrature to the sd of its "
            "power. Warned: the plan carries a warning.",
            *provenance(names, folder),
        ],
    )


def _replicate(population: Population, rng: np.random.Generator) -> Outcomes:
    plan = power(
        population.draw(_PILOT, _SHARE, rng),
        proportion=_SHARE,
        labelled=[_PLANNED[:2]],
        unlabelled=_PLANNED[2],
        n_replicates=20,
        rng=rng,
        workers=1,
    )
    studies = [population.draw(_PLANNED, _SHARE, rng) for _ in range(8)]
    verdicts = [rejects(data, 0.05, rng) for data in studies]
    widths = [judge(estimate_proportion(data), _SHARE)["width"] for data in studies]
    return {
        "rejects": float(np.mean(verdicts)),
        "width": float(np.mean(widths)),
        "planned power": plan.sizes[0].power.value,
        "planned width": plan.sizes[0].width.value,
        "warned": bool(plan.warnings),
    }
