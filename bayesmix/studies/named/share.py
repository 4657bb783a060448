"""Studies of the distribution-free share."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bayesmix.core.arrays import mean_and_sd
from bayesmix.core.result import Result
from bayesmix.data.samples import ThreeSamples, with_samples
from bayesmix.share.estimate import estimate_proportion
from bayesmix.studies.baseline import rank_baseline
from bayesmix.studies.catalogue import REAL, SIMULATED, populations, provenance, real_population
from bayesmix.studies.engine.design import Cell, Outcomes, Study
from bayesmix.studies.populations import Population, Sizes, without_design
from bayesmix.studies.resampling import SIZES, grid, judge
from bayesmix.warnings import NotAMixtureWarning

_ODD_SIZES = ((5, 5, 100), (200, 8, 50), (300, 300, 20))
_ALARM = 'A false alarm is a "not a mixture" warning.'
_SECOND_SHARE = 0.2
_INTRUDERS = 0.2  # of a mixture that is not one


def coverage(folder: Path | None) -> Study:
    """Coverage and width of the share's interval on real data, beside plain ranks."""
    names = [*REAL, "normals 3 SD apart", "normals, SD 3 to 1"]
    return _against_ranks("Coverage of the share", names, folder, SIZES, 4000)


def shapes(folder: Path | None) -> Study:
    """The same on simulated shapes, with tiny and lopsided samples too."""
    title = "Coverage of the share on simulated shapes"
    return _against_ranks(title, list(SIMULATED), folder, SIZES + _ODD_SIZES, 1000)


def normal_model(folder: Path | None) -> Study:
    """Coverage of the normal model's interval for the share, beside the distribution-free one."""
    names = ["halibut, age 11", "classifier score", "serology, genetico", "rodent weight, PB"]
    names += ["normals 3 SD apart"]
    cells = [
        cell
        for name, population in populations(names, folder).items()
        for cell in grid(_ours_and_model, population, {"population": name}, shares=[0.35])
    ]
    return Study(
        "Coverage of the normal model's share",
        cells,
        figures={
            "model's coverage": ("mean", "model covered"),
            "model's width": ("mean", "model width"),
            "coverage": ("mean", "covered"),
            "width": ("mean", "width"),
        },
        n_replicates=200,
        if_failed={"covered": 0, "model covered": 0},
        notes=provenance(names, folder),
    )


def clusters(folder: Path | None) -> Study:
    """Coverage when whole hauls of halibut are drawn, with and without saying so."""
    cells = []
    for name in ("halibut, age 11", "halibut, all ages"):
        population = real_population(name, folder, cluster="haul")
        cells += grid(_with_and_without_clusters, population, {"population": name})
    return Study(
        "Coverage of the share in whole hauls",
        cells,
        figures={
            "coverage": ("mean", "covered"),
            "width": ("mean", "width"),
            "false alarms": ("mean", "alarm"),
            "coverage, hauls ignored": ("mean", "naive covered"),
            "width, hauls ignored": ("mean", "naive width"),
        },
        if_failed={"covered": 0, "naive covered": 0},
        notes=[_ALARM],
    )


def differences(folder: Path | None) -> Study:
    """Coverage of the interval for the difference between two mixtures' shares."""
    names = ["halibut, age 11", "serology, genetico", "normals 1.5 SD apart", "misread controls"]
    cells = [
        cell
        for name, population in populations(names, folder).items()
        for cell in grid(_difference, population, {"population": name}, shares=(0.05, 0.2, 0.8))
    ]
    return Study(
        f"Coverage of a share less that of a second mixture, which is {_SECOND_SHARE}",
        cells,
        figures={"coverage": ("mean", "covered"), "width": ("mean", "width")},
        if_failed={"covered": 0},
        notes=provenance(names, folder),
    )


def mixture_check(folder: Path | None) -> Study:
    """How often a mixture is called "not a mixture": rightly, and wrongly."""
    names = ["normals, alike", "normals 3 SD apart", "log-normals"]
    sizes = (*SIZES, (1000, 1000, 2000))
    cells = [
        cell
        for name, population in populations(names, folder).items()
        for cell in grid(_alarms, population, {"population": name}, sizes=sizes, shares=[0.35])
    ]
    note = (
        f"Third group: {_INTRUDERS:.0%} of the mixture lies above every labelled value. Drift: the "
        "mixture is moved up by the second group's standard deviation."
    )
    return Study("Warnings of no mixture", cells, notes=[*provenance(names, folder), note])


def _against_ranks(
    title: str, names: list[str], folder: Path | None, sizes: Sequence[Sizes], n_replicates: int
) -> Study:
    cells: list[Cell] = []
    for name, population in populations(names, folder).items():
        cells += grid(_ours_and_ranks, population, {"population": name}, sizes=sizes)
    return Study(
        title,
        cells,
        figures={
            "coverage": ("mean", "covered"),
            "width": ("mean", "width"),
            "ranks' coverage": ("mean", "ranks covered"),
            "width / ranks'": ("ratio", "width", "ranks width"),
            "false alarms": ("mean", "alarm"),
        },
        n_replicates=n_replicates,
        if_failed={"covered": 0, "ranks covered": 0},
        notes=[_ALARM, *provenance(names, folder)],
    )


def _ours_and_ranks(
    population: Population, sizes: Sizes, share: float, rng: np.random.Generator
) -> Outcomes:
    data = population.draw(sizes, share, rng)
    result = estimate_proportion(data)
    ranks = judge(rank_baseline(data, rng), share, "ranks ")
    return {**judge(result, share), **ranks, "alarm": has_alarm(result)}


def _ours_and_model(
    population: Population, sizes: Sizes, share: float, rng: np.random.Generator
) -> Outcomes:
    from bayesmix.bayes.fitting import fit  # deferred: the other studies need no kernels

    data = population.draw(sizes, share, rng)
    fitted = fit(data, family="normal", draws=1000, chains=2, rng=rng, workers=1)
    model = judge(fitted, share, "model ")
    return {**judge(estimate_proportion(data), share), **model}


def _with_and_without_clusters(
    population: Population, sizes: Sizes, share: float, rng: np.random.Generator
) -> Outcomes:
    data = population.draw(sizes, share, rng)
    rows = with_samples(data, [*map(without_design, data.samples.values())])
    naive = judge(estimate_proportion(rows), share, "naive ")
    result = estimate_proportion(data)
    return {**judge(result, share), **naive, "alarm": has_alarm(result)}


def _difference(
    population: Population, sizes: Sizes, share: float, rng: np.random.Generator
) -> Outcomes:
    data = population.draw(sizes, share, rng)
    mixtures = {"first": data.z, "second": population.sample(sizes[2], _SECOND_SHARE, rng)}
    result = estimate_proportion(ThreeSamples(data.x, data.y, mixtures))
    return judge(result.differences["first", "second"], share - _SECOND_SHARE)


def _alarms(
    population: Population, sizes: Sizes, share: float, rng: np.random.Generator
) -> Outcomes:
    data = population.draw(sizes, share, rng)
    z = np.repeat(data.z.values, data.z.counts)
    beyond = max(data.x.values[-1], data.y.values[-1]) + 1 + rng.random(len(z))
    mixtures = {
        "true mixture": z,
        "third group": np.where(rng.random(len(z)) < _INTRUDERS, beyond, z),
        "drift": z + mean_and_sd(data.y.values, data.y.counts)[1],
    }
    return {
        name: has_alarm(estimate_proportion(ThreeSamples(data.x, data.y, values)))
        for name, values in mixtures.items()
    }


def has_alarm(result: Result) -> bool:
    return any(isinstance(warning, NotAMixtureWarning) for warning in result.warnings)
