"""Studies of labelled rows that are not typical of their groups in the mixture."""

import math
from functools import partial
from pathlib import Path

import numpy as np

from bayesmix.core.arrays import FloatArray, mean_and_sd
from bayesmix.data.sample import as_table
from bayesmix.data.samples import UNLABELLED, Samples
from bayesmix.share.draws import Cause
from bayesmix.share.estimate import estimate_proportion
from bayesmix.share.result import ProportionEstimate, as_result
from bayesmix.share.spread import spread_root
from bayesmix.studies import catalogue
from bayesmix.studies.engine.design import Cell, Outcomes, Study
from bayesmix.studies.populations import Groups, Population, Sizes, sizes_label
from bayesmix.studies.resampling import SIZES_OF_SEVERAL, judge, judge_mean

_SHARE, _SIZES = 0.3, ((30, 50, 300), (60, 90, 1000))
_NEGATIVES = {"apart": -1.5, "touching": -1.0, "overlapping": -0.5, "much overlap": 0.0}
_DRIFTED = ("halibut, age 11", "classifier score", "serology, abbott", "penguin mass")
_DRIFTED_SEVERAL = ("fulmars", "crania", "isotopes", "beans")
_N_TO_MEASURE, _STRANGERS = 200_000, 0.2


def shifts(folder: Path | None) -> Study:
    """Coverage when the labels are not typical: by default, with `drift`, and with `trust`."""
    pairs: dict[str, tuple[Population, Population]] = {
        f"severe, {name}": catalogue.severe_controls(own) for name, own in _NEGATIVES.items()
    }
    pairs |= {name: catalogue.real_shift(name, folder) for name in catalogue.SHIFTED if folder}
    cells = []
    for name, pair in pairs.items():
        moved = _shift_of(*pair)
        labels = {"shift": name, "in SDs": "{:.1f}, {:.1f}".format(*moved.round(1) + 0.0)}
        stated = math.ceil(10 * np.abs(moved).max()) / 10
        cells += [Cell(labels | _named(n), partial(_shifted, *pair, stated, n)) for n in _SIZES]
    notes = [
        f"The first group's share is {_SHARE}. The severe controls are simulated. Widened is how "
        "often a check widened the interval, and bare is the interval without those bounds.",
        "The stated drift is the larger shift, rounded up. The second group is trusted, with the "
        "first's labels and then alone; that is right only where its shift is 0.",
        *[catalogue.LEFT_OUT] * (folder is None),
    ]
    return Study("Labels that are not typical", cells, n_replicates=500, notes=notes)


def typical(folder: Path | None) -> Study:
    """What the checks cost, and the bounds of `trust`, when the labels are typical."""
    names = [*catalogue.REAL, *catalogue.SIMULATED]
    found = catalogue.populations(names, folder)
    found |= {f"severe, {n}": catalogue.severe_controls(own)[0] for n, own in _NEGATIVES.items()}
    cells = [
        Cell({"population": name, **_named(sizes)}, partial(_typical, population, sizes))
        for name, population in found.items()
        for sizes in _SIZES
    ]
    cells += [
        Cell({"population": name, "sizes": "50/1000"}, partial(_typical_of_several, groups))
        for name in (catalogue.SEVERAL if folder else ())
        for groups in [catalogue.real_groups(name, folder)]
    ]
    notes = [
        f"Of two groups on one column, the first's share is {_SHARE} and the second is trusted. "
        "Otherwise the shares fall in equal steps, and the first is trusted. The severe controls "
        "are simulated.",
        *catalogue.provenance(names, folder),
    ]
    means = ("widened", "default", "default width", "trust", "trust width", "alone", "alone width")
    figures: dict[str, tuple[str, ...]] = {name: ("mean", name) for name in means}
    figures["width / bare"] = ("ratio", "default width", "bare width")
    return Study("Typical labels", cells, figures=figures, n_replicates=500, notes=notes)


def left_out(folder: Path | None) -> Study:
    """How often a group with no labels is found, when it is a fifth of the mixture."""
    cells = [
        Cell({"population": name, "sizes": sizes_label(sizes)}, partial(_left_out, groups, sizes))
        for name in catalogue.SEVERAL
        for groups in [catalogue.real_groups(name, folder)]
        if groups.data.names[2:]
        for sizes in SIZES_OF_SEVERAL
    ]
    notes = [
        "Each replicate leaves out one group at random, and the others have equal shares. It is "
        "named if a warning says that there may be another group. Coverage and width are means "
        "over the other groups."
    ]
    return Study("A group with no labels", cells, n_replicates=500, notes=notes)


def drifts(folder: Path | None) -> Study:
    """Coverage and width of `drift`, when real groups are moved by exactly the stated size."""
    found = {name: Groups(catalogue.real_population(name, folder).data) for name in _DRIFTED}
    found |= {name: catalogue.real_groups(name, folder) for name in _DRIFTED_SEVERAL}
    cells = [
        Cell({"population": name, "drift": size}, partial(_drifted, groups, size))
        for name, groups in found.items()
        for size in (0.2, 0.5, 1.0)
    ]
    notes = [
        "There are 40 labels a group and 500 unlabelled rows, whose shares fall in equal steps. "
        "The drift is simulated: every group moves the way that parts the first two best, which is "
        "about the worst. Coverage is of the first group's share."
    ]
    return Study("A stated drift", cells, n_replicates=500, notes=notes)


def _is_widened(result: ProportionEstimate) -> bool:
    return any(own.conflicts for own in result.state.mixtures.values())


def _by_default(data: Samples, group: str, share: float) -> Outcomes:
    result = estimate_proportion(data)
    found = result.state.total
    found = found._replace(estimate=found.unconstrained_estimate, bounds=None)
    bare = as_result(result.state._replace(mixtures={UNLABELLED: found}))
    return {
        **_covers(result, group, share, "default"),
        "widened": _is_widened(result),
        **_covers(bare, group, share, "bare"),
    }


def _named(sizes: Sizes) -> dict[str, str]:
    return {"sizes": sizes_label(sizes)}


def _shift_of(labelled: Population, mixed: Population) -> FloatArray:
    """Each group's mean in the mixture less that of its labels, in the SD of those."""
    before, after = (
        np.array([mean_and_sd(group.values, group.counts) for group in groups])
        for own in (labelled, mixed)
        for groups in [own.labelled([_N_TO_MEASURE] * 2, np.random.default_rng(0))]
    )
    return (after[:, 0] - before[:, 0]) / before[:, 1]


def _covers(result: ProportionEstimate, group: str, share: float, name: str) -> Outcomes:
    found = judge(result.shares[UNLABELLED][group], share)
    return {name: found["covered"], f"{name} width": found["width"]}


def _trusting(data: Samples, group: str, share: float) -> Outcomes:
    alone = Samples({group: data.groups[group]}, data.mixtures)
    return {
        **_covers(estimate_proportion(data, trust=group), group, share, "trust"),
        **_covers(estimate_proportion(alone, trust=group), group, share, "alone"),
    }


def _shifted(
    labelled: Population, mixed: Population, stated: float, sizes: Sizes, rng: np.random.Generator
) -> Outcomes:
    data = labelled.collect(labelled.labelled(sizes[:2], rng), mixed.sample(sizes[2], _SHARE, rng))
    first, second = data.names
    return {
        **_by_default(data, first, _SHARE),
        **_covers(estimate_proportion(data, drift=stated), first, _SHARE, "drift"),
        **_trusting(data, second, 1 - _SHARE),
    }


def _typical(population: Population, sizes: Sizes, rng: np.random.Generator) -> Outcomes:
    data = population.draw(sizes, _SHARE, rng)
    first, second = data.names
    return {**_by_default(data, first, _SHARE), **_trusting(data, second, 1 - _SHARE)}


def _typical_of_several(population: Groups, rng: np.random.Generator) -> Outcomes:
    shares, names = population.falling_shares(), population.data.names
    *groups, mixture = population.draw(50, 1000, shares, rng)
    data = Samples(dict(zip(names, groups, strict=True)), mixture)
    return {**_by_default(data, names[0], shares[0]), **_trusting(data, names[0], shares[0])}


def _left_out(population: Groups, sizes: Sizes, rng: np.random.Generator) -> Outcomes:
    names = population.data.names
    stranger, share = str(rng.choice(names)), (1 - _STRANGERS) / (len(names) - 1)
    shares = np.where(np.array(names) == stranger, _STRANGERS, share)
    *tables, mixture = population.draw(sizes[0], sizes[1], shares, rng)
    groups = {name: own for name, own in zip(names, tables, strict=True) if name != stranger}
    result = estimate_proportion(Samples(groups, mixture))
    return {
        "named": any(
            own.cause is Cause.BEYOND for own in result.state.mixtures[UNLABELLED].conflicts
        ),
        "widened": _is_widened(result),
        **judge_mean((own, share) for own in result.total.values()),
    }


def drifted_draw(
    population: Groups, size: float, shares: FloatArray, rng: np.random.Generator
) -> Samples:
    """The mixture's groups are all moved so far, in the direction that parts the first two."""
    groups = population.data.groups.values()
    roots = [*map(spread_root, groups)]
    means = [np.average(as_table(g.values), axis=0, weights=g.counts) for g in groups]
    within = roots[0].T @ roots[0] + roots[1].T @ roots[1]
    parting = rng.choice([-1, 1]) * np.linalg.solve(within, means[0] - means[1])
    counts = rng.multinomial(500, shares)
    *labelled, _ = population.draw(40, 0, shares, rng)
    *others, _ = population.draw(int(counts.max()), 0, shares, rng)
    mixture = [
        as_table(rows[:n]) + size * root @ parting / np.linalg.norm(root @ parting) @ root
        for rows, n, root in zip(others, counts, roots, strict=True)
    ]
    return population.collect([*labelled, np.concatenate(mixture)])


def _drifted(population: Groups, size: float, rng: np.random.Generator) -> Outcomes:
    shares, names = population.falling_shares(), population.data.names
    data = drifted_draw(population, size, shares, rng)
    stated = estimate_proportion(data, drift=size)
    return {
        **_covers(estimate_proportion(data), names[0], shares[0], "default"),
        **_covers(stated, names[0], shares[0], "drift"),
        "widened": _is_widened(stated),
    }
