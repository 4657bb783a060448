"""Studies of the groups' own figures and of the effect sizes."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from bayesmix.bayes.fitting import fit
from bayesmix.bayes.free_fit import FreeFit
from bayesmix.core.arrays import mean_and_sd, quantiles
from bayesmix.core.estimate import as_estimate
from bayesmix.data.sample import Sample, one_column
from bayesmix.data.samples import Samples
from bayesmix.homogeneity.main import homogeneity_test
from bayesmix.studies import catalogue
from bayesmix.studies.engine.design import Outcomes, Study
from bayesmix.studies.populations import Labelled, Population
from bayesmix.studies.resampling import grid, judge

_OF_NORMAL = (
    "normals 1.5 SD apart",
    "normals, SD 3 to 1",
    "halibut, age 11",
    "penguin mass",
    "rodent weight, PB",
    "serology, abbott",
)
_SIZES, _SHARE = (30, 30, 500), 0.35
_CENSUS = 1_000_000
_Known = tuple[Population, Mapping[str, float]]  # with its true figures


def coverage(folder: Path | None) -> Study:
    """Coverage of the normal family's standardised difference and ratio of SDs."""
    cells = grid(_under_normal, population=_with_truths(catalogue.populations(_OF_NORMAL, folder)))
    note = (
        f"Sizes are {'/'.join(map(str, _SIZES))}. The figures with the mixture are those that the "
        "test's own posterior would give."
    )
    notes = [note, *catalogue.provenance(_OF_NORMAL, folder)]
    return Study("Effect sizes under the normal family", cells, n_replicates=400, notes=notes)


def moments(folder: Path | None) -> Study:
    """Coverage and width of the default means, SDs, medians and effect sizes."""
    names = [*catalogue.REAL, "normals, alike", "normals 1.5 SD apart", "normals 8 SD apart"]
    by_name = catalogue.populations(names, folder)
    for name in ("fulmars", "herring", "beans", *catalogue.HELD_OUT) if folder else ():
        data = catalogue.real_groups(name, folder).data
        for j, column in enumerate(data.columns[:2]):
            two = {group: one_column(data.groups[group], j) for group in data.names[:2]}
            by_name[f"held out: {name}, {column}"] = Labelled(Samples(two, {}))
    if folder:
        hauls = catalogue.real_population("halibut, ages 10 to 13", folder, cluster="haul")
        by_name["held out: halibut, by haul"] = hauls
    cells = grid(_by_default, population=_with_truths(by_name), labels=(15, 30, 100))
    note = (
        "The groups are 0 and 1. Widths are in the group's true SDs, and the ratio's is over its "
        "estimate. The method was settled without the populations held out."
    )
    notes = [note, *catalogue.provenance(names, folder)]
    return Study("The default intervals of the groups", cells, n_replicates=500, notes=notes)


def _with_truths(populations: Mapping[str, Population]) -> dict[str, _Known]:
    return {name: (population, _truth(population)) for name, population in populations.items()}


def _truth(population: Population) -> dict[str, float]:
    if isinstance(population, Labelled):
        groups = [*population.data.groups.values()]
    else:
        groups = population.labelled((_CENSUS, _CENSUS), np.random.default_rng(0))
    means, sds = np.array([mean_and_sd(group.values, group.counts) for group in groups]).T
    truth = {
        "difference": (means[0] - means[1]) / np.sqrt(np.mean(sds**2)),
        "ratio": sds[0] / sds[1],
        "overlap": _overlap(groups),
    }
    for k, group in enumerate(groups):
        median = quantiles(group.values, group.counts, 0.5)
        truth |= {f"mean {k}": means[k], f"SD {k}": sds[k], f"median {k}": median}
    return {name: float(f"{value:.9g}") for name, value in truth.items()}  # alike on any processor


def _overlap(groups: list[Sample]) -> float:
    """1 less Kuiper's distance between the groups' distribution functions."""
    values = np.concatenate([group.values for group in groups])
    masses = np.append(groups[0].counts / groups[0].size, -groups[1].counts / groups[1].size)
    return 1 - float(
        np.ptp(np.bincount(np.unique(values, return_inverse=True)[1], masses).cumsum())
    )


def _by_default(known: _Known, n: int, rng: np.random.Generator) -> Outcomes:
    population, truth = known
    groups = population.labelled((n, n), rng)
    data = Samples({"0": groups[0], "1": groups[1]}, {})
    (effect,) = homogeneity_test(data, n_resamples=0, rng=rng).effects
    fitted = fit(data, draws=1000, rng=rng)
    assert isinstance(fitted, FreeFit)
    estimates = {
        f"{name} {k}": (as_estimate(ends, 0.95), truth[f"SD {k}"])
        for name, table in zip(("mean", "SD", "median"), fitted.state.figures, strict=True)
        for k, ends in enumerate(table[:, 0])
    }
    estimates["difference"] = effect.standardised_difference, 1.0
    estimates["ratio"] = effect.scale_ratio, effect.scale_ratio.estimate
    estimates["overlap"] = effect.overlap, 1.0
    outcomes: dict[str, float] = {}
    for name, (estimate, unit) in estimates.items():
        judged = judge(estimate, truth[name])
        outcomes |= {name: judged["covered"], f"{name}: width": judged["width"] / unit}
    return outcomes


def _under_normal(known: _Known, rng: np.random.Generator) -> Outcomes:
    population, truth = known
    data, difference = population.draw(_SIZES, _SHARE, rng), truth["difference"]
    test = homogeneity_test(data, family="normal", n_resamples=0, draws=250, rng=rng, workers=1)
    assert test.fit is not None
    (effect,), (mu, sigma) = test.effects, test.fit.state.locations_and_scales
    joint = (mu[..., 0] - mu[..., 1]) / np.sqrt((sigma**2).mean(axis=-1))
    low, high = np.quantile(joint, [0.025, 0.975])
    judged = {
        "difference": judge(effect.standardised_difference, difference),
        "ratio": judge(effect.scale_ratio, truth["ratio"]),
        "difference, with the mixture": {"covered": low <= difference <= high, "width": high - low},
    }
    return {
        f"{name}: {key}": outcomes[key]
        for name, outcomes in judged.items()
        for key in ("covered", "width")
    }
