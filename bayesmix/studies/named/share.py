"""Studies of the distribution-free share of two groups, and of each row's membership."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bayesmix.core.arrays import mean_and_sd
from bayesmix.data.sample import Sample
from bayesmix.data.samples import ThreeSamples, with_samples
from bayesmix.share.estimate import estimate_proportion
from bayesmix.studies.baseline import rank_baseline
from bayesmix.studies.catalogue import REAL, SIMULATED, populations, provenance, real_population
from bayesmix.studies.engine.design import Outcomes, Study
from bayesmix.studies.named.outcomes import Figures, coverage_study, has_alarm
from bayesmix.studies.populations import Population, Sizes, without_design
from bayesmix.studies.resampling import SHARES, SIZES, grid, judge

_ODD_SIZES = ((5, 5, 100), (200, 8, 50), (300, 300, 20))
_ALARM = 'A false alarm is a "not a mixture" warning.'
_SECOND_SHARE = 0.2
_INTRUDERS = 0.2  # the share of a third group that has no labels
_N_LABELS, _SURE = 40, 0.95
_FIGURES = {"coverage": "covered", "width": "width"}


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
    return coverage_study(
        "Coverage of the normal model's share",
        grid(_ours_and_model, population=populations(names, folder), sizes=SIZES, share=[0.35]),
        {"model's coverage": "model covered", "model's width": "model width", **_FIGURES},
        n_replicates=200,
        notes=provenance(names, folder),
    )


def clusters(folder: Path | None) -> Study:
    """Coverage when whole hauls of halibut are drawn, with and without saying so."""
    names = ("halibut, age 11", "halibut, all ages")
    hauls = {name: real_population(name, folder, cluster="haul") for name in names}
    cells = grid(_with_and_without_clusters, population=hauls, sizes=SIZES, share=SHARES)
    ignored = {"coverage, hauls ignored": "naive covered", "width, hauls ignored": "naive width"}
    figures = {**_FIGURES, "false alarms": "alarm", **ignored}
    return coverage_study("Coverage of the share in whole hauls", cells, figures, notes=[_ALARM])


def differences(folder: Path | None) -> Study:
    """Coverage of the interval for the difference between two mixtures' shares."""
    names = ["halibut, age 11", "serology, genetico", "normals 1.5 SD apart", "misread controls"]
    shares = (0.05, 0.2, 0.8)
    cells = grid(_difference, population=populations(names, folder), sizes=SIZES, share=shares)
    title = f"Coverage of a share less that of a second mixture, which is {_SECOND_SHARE}"
    return coverage_study(title, cells, _FIGURES, notes=provenance(names, folder))


def mixture_check(folder: Path | None) -> Study:
    """How often a mixture is called "not a mixture": rightly, and wrongly."""
    names = ["normals, alike", "normals 3 SD apart", "log-normals"]
    sizes = (*SIZES, (1000, 1000, 2000))
    cells = grid(_alarms, population=populations(names, folder), sizes=sizes, share=[0.35])
    note = (
        f"Third group: {_INTRUDERS:.0%} of the mixture lies above every labelled value. Drift: the "
        "mixture is moved up by the second group's standard deviation."
    )
    return Study("Warnings of no mixture", cells, notes=[*provenance(names, folder), note])


def calibration(folder: Path | None) -> Study:
    """Whether `membership` is right as often as it says, whatever the mixture's size."""
    names = ["normals 1.5 SD apart", "halibut, age 11", "classifier score", "serology, genetico"]
    names += ["penguin mass", "barley yield"]
    cells = grid(_classified, population=populations(names, folder), rows=(1, 5, 20, 200))
    figures = {
        **{name: ("mean", name) for name in ("claimed", "right", "sure")},
        **{f"sure: {name}": ("ratio", f"sure and {name}", "sure") for name in ("claimed", "right")},
        "outliers": ("mean", "outliers"),
    }
    notes = [
        f"There are {_N_LABELS} labels a group, and each share is drawn from 0 to 1. Claimed is "
        "the mean probability of each row's likelier group, and right is how often it is the true "
        f"one. A row is sure if that probability is over {_SURE}.",
        *provenance(names, folder),
    ]
    return Study("Calibration of membership", cells, figures=figures, notes=notes)


def _against_ranks(
    title: str, names: list[str], folder: Path | None, sizes: Sequence[Sizes], n_replicates: int
) -> Study:
    ranks: Figures = {
        "ranks' coverage": "ranks covered",
        "width / ranks'": ("ratio", "width", "ranks width"),
    }
    return coverage_study(
        title,
        grid(_ours_and_ranks, population=populations(names, folder), sizes=sizes, share=SHARES),
        {**_FIGURES, **ranks, "false alarms": "alarm"},
        n_replicates=n_replicates,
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


def _classified(population: Population, size: int, rng: np.random.Generator) -> Outcomes:
    members = population.members(size, rng.dirichlet([1, 1]), rng)
    values = members.arguments["values"].repeat(members.counts)
    data = population.collect(population.labelled([_N_LABELS] * 2, rng), Sample(values))
    result = estimate_proportion(data)
    probabilities = result.membership(values)
    confidence = probabilities.max(axis=1)
    is_right = probabilities.argmax(axis=1) == members.group.repeat(members.counts)
    is_sure = confidence > _SURE
    return {
        "claimed": confidence.mean(),
        "right": is_right.mean(),
        "sure": is_sure.mean(),
        "sure and claimed": (is_sure * confidence).mean(),
        "sure and right": (is_sure & is_right).mean(),
        "outliers": result.outliers(values).mean(),
    }
