"""False rejections of the default p-values, when every group is the same real population."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from bayesmix.core.arrays import quantiles
from bayesmix.data.sample import Sample
from bayesmix.data.samples import Samples
from bayesmix.homogeneity.verdict import score_test
from bayesmix.studies import catalogue
from bayesmix.studies.engine.design import Cell, Outcomes, Study
from bayesmix.studies.named.outcomes import ALPHA, rejected
from bayesmix.studies.populations import Population, Sizes, drawn_rows, without_design
from bayesmix.studies.resampling import grid

_RESAMPLES, _N_MIXED = 99, 168
_TITLE = f"Rejections of identical groups at {ALPHA:.0%}"
_NOTE = "The verdict stands for pvalue and permutation_pvalue, which are the same number."
_OF_SURVEYS = "halibut, ages 10 to 13"
_Design = Callable[[np.random.Generator], list[Sample]]


def rows(folder: Path | None) -> Study:
    """False rejections of the default p-values, on independent rows of real populations."""
    names = [*catalogue.REAL, "normals, alike", "log-normals", "yes or no"]
    by_name = catalogue.populations(names, folder)
    cells = grid(_of_one, population=by_name, sizes=((14, 26), (100, 100)))
    for name in catalogue.SEVERAL if folder else ():
        data = catalogue.real_groups(name, folder).data
        sizes = (15,) * len(data.names)
        labels = {"population": name, "sizes": f"{len(sizes)} x 15"}
        cells.append(Cell(labels, partial(_of_several, data.x, sizes)))
    notes = [f"Each has {_N_MIXED} unlabelled rows. {_NOTE}", *catalogue.provenance(names, folder)]
    return Study(_TITLE, cells, n_replicates=2000, notes=notes)


def designs(folder: Path | None) -> Study:
    """False rejections of the default p-values, under clusters, weights, strata and batches."""
    hauls = catalogue.real_population(_OF_SURVEYS, folder, cluster="haul")
    each: dict[tuple[str, str], _Design] = {
        ("hauls of one label", f"halibut, {n} rows"): partial(_samples, hauls, (n, n))
        for n in (30, 100)
    }
    each["hauls of both labels", "halibut, 200 rows"] = partial(_within, hauls, 200)
    for name in ("halibut, age 11", "rodent weight, DM", "serology, abbott"):
        first = catalogue.real_population(name, folder).data.x
        for n in (30, 100):
            each["weights", f"{name}, {n} rows"] = partial(_weighted, first, n)
    for name in catalogue.SURVEYS:
        survey = catalogue.real_survey(name, folder)
        each["weights, strata, clusters", name] = partial(_samples, survey, (300, 300))
    for name in catalogue.BATCHED:
        first = catalogue.real_batches(name, folder).x
        for kind, sizes in (("of one label", (15, 0)), ("of both labels", (12, 3))):
            each[f"batches {kind}", name] = partial(_batched, first, sizes)
    cells = [
        Cell({"design": design, "population": name}, partial(_of_design, draw))
        for (design, name), draw in each.items()
    ]
    note = (
        "With weights, the second group takes the larger half of the values 4 times as often. Half "
        "of the 10 batches favour each group. Ignored: the verdict without the design."
    )
    return Study(f"{_TITLE}, by design", cells, n_replicates=2000, notes=[note, _NOTE])


def _rejections(groups: list[Sample], mixture: Sample | None, rng: np.random.Generator) -> Outcomes:
    data = Samples({str(k): group for k, group in enumerate(groups)}, mixture or {})
    test = score_test(data, rng)  # as `homogeneity_test` runs it, without the pairs
    assert test is not None
    posterior = test.posterior and test.posterior.pvalue
    verdict = test.calibrated(n_resamples=_RESAMPLES, rng=rng, workers=1).pvalue
    return rejected({"posterior_pvalue": posterior, "verdict": verdict})


def _samples(population: Population, sizes: Sizes, rng: np.random.Generator) -> list[Sample]:
    return [population.sample(size, 0.0, rng) for size in sizes]


def _of_one(population: Population, sizes: Sizes, rng: np.random.Generator) -> Outcomes:
    *groups, mixture = _samples(population, [*sizes, _N_MIXED], rng)
    return _rejections(groups, mixture, rng)


def _of_several(group: Sample, sizes: Sizes, rng: np.random.Generator) -> Outcomes:
    *groups, mixture = (Sample(drawn_rows(group, size, rng)) for size in [*sizes, _N_MIXED])
    return _rejections(groups, mixture, rng)


def _of_design(draw: _Design, rng: np.random.Generator) -> Outcomes:
    groups = draw(rng)
    ignored = _rejections([*map(without_design, groups)], None, rng)
    return {**_rejections(groups, None, rng), "ignored": ignored["verdict"]}


def _within(population: Population, size: int, rng: np.random.Generator) -> list[Sample]:
    """Each haul has its own probability of the first label."""
    members = population.members(size, population.shares(0.0), rng)
    haul = np.unique(members.arguments["clusters"], return_inverse=True)[1]
    first = rng.binomial(members.counts, rng.random(haul.max() + 1)[haul])
    return [members.sample(first), members.sample(members.counts - first)]


def _weighted(group: Sample, size: int, rng: np.random.Generator) -> list[Sample]:
    rates = np.where(group.values > quantiles(group.values, group.counts, 0.5), 4.0, 1.0)
    picked = rng.choice(len(rates), size, p=rates * group.counts / (rates @ group.counts))
    return [
        Sample(drawn_rows(group, size, rng), weights=np.ones(size)),
        Sample(group.values[picked], weights=1 / rates[picked]),
    ]


def _batched(group: Sample, sizes: Sizes, rng: np.random.Generator) -> list[Sample]:
    batches = [batch for batch in (group.batches or {}).values() if batch.size >= 15]
    chosen = [batches[k] for k in rng.integers(len(batches), size=10)]
    return [
        Sample(
            np.concatenate([drawn_rows(b, n, rng) for b, n in zip(chosen, each, strict=True)]),
            batches=np.repeat(np.arange(10), each),
        )
        for each in (np.tile(sizes, 5), np.tile(sizes[::-1], 5))
    ]
