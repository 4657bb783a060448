"""A study of the test's effect sizes."""

from functools import partial
from pathlib import Path

import numpy as np

from bayesmix.core.arrays import mean_and_sd
from bayesmix.homogeneity.main import homogeneity_test
from bayesmix.studies.catalogue import populations, provenance
from bayesmix.studies.engine.design import Cell, Outcomes, Study
from bayesmix.studies.populations import Population
from bayesmix.studies.resampling import judge

_POPULATIONS = (
    "normals 1.5 SD apart",
    "normals, SD 3 to 1",
    "halibut, age 11",
    "penguin mass",
    "rodent weight, PB",
    "serology, abbott",
)
_SIZES, _SHARE = (30, 30, 500), 0.35
_CENSUS = 1_000_000


def coverage(folder: Path | None) -> Study:
    """Coverage of the standardised difference and of the ratio of SDs."""
    cells = [
        Cell({"population": name}, partial(_covered, population, *_truth(population)))
        for name, population in populations(_POPULATIONS, folder).items()
    ]
    note = (
        f"Sizes are {'/'.join(map(str, _SIZES))}. The figures with the mixture are those that the "
        "test's own posterior would give."
    )
    notes = [note, *provenance(_POPULATIONS, folder)]
    return Study("Effect sizes under the normal family", cells, n_replicates=400, notes=notes)


def _truth(population: Population) -> tuple[float, float]:
    groups = population.labelled((_CENSUS, _CENSUS), np.random.default_rng(0))
    means, sds = np.array([mean_and_sd(group.values, group.counts) for group in groups]).T
    return float((means[0] - means[1]) / np.sqrt(np.mean(sds**2))), float(sds[0] / sds[1])


def _covered(
    population: Population, difference: float, ratio: float, rng: np.random.Generator
) -> Outcomes:
    data = population.draw(_SIZES, _SHARE, rng)
    test = homogeneity_test(data, n_resamples=0, draws=250, rng=rng, workers=1)
    assert test.fit is not None
    (effect,), (mu, sigma) = test.effects, test.fit.state.locations_and_scales
    joint = (mu[..., 0] - mu[..., 1]) / np.sqrt((sigma**2).mean(axis=-1))
    low, high = np.quantile(joint, [0.025, 0.975])
    found = {
        "difference": judge(effect.standardised_difference, difference),
        "ratio": judge(effect.scale_ratio, ratio),
        "difference, with the mixture": {"covered": low <= difference <= high, "width": high - low},
    }
    return {
        f"{name}: {key}": own[key] for name, own in found.items() for key in ("covered", "width")
    }
