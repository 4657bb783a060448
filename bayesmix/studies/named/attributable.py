"""The posterior of the attributable fraction, beside its likelihood-ratio interval."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.data.sample import Sample
from bayesmix.data.samples import SampleLike
from bayesmix.el.attributable.fit import compound
from bayesmix.studies.catalogue import NO_FOLDER, real_population
from bayesmix.studies.engine.design import Cell, Outcomes, Study
from bayesmix.studies.named.qin_leung import DESIGNS, SIZES, simulated_levels
from bayesmix.studies.named.villages import simulated_villages
from bayesmix.studies.populations import Draw, Simulated, drawn_rows
from bayesmix.studies.resampling import judge

# From the true share and a generator, the mixture and the training sample.
_Sampler = Callable[[float, np.random.Generator], tuple[SampleLike, SampleLike]]
_ZERO, _MU, _SMALL, _TINY = 0.3, 1.5, (60, 40), (20, 15)
_REAL = (
    "serology, genetico",
    "serology, vector",
    "halibut, all ages",
    "penguin mass",
    "rodent weight, PB",
    "classifier score",
    "urchin weight",
)
_SIDES = ("posterior", "likelihood")
_NOTES = (
    "The normal, gamma and village levels are simulated. The paper's designs are those of "
    f"qin-leung-coverage. The other normal levels have a chance of 0 of {_ZERO:g} and a mu of "
    f"{_MU:g}, and the paper's sizes unless they are small ({_SMALL[0]} and {_SMALL[1]}) or "
    f"tiny ({_TINY[0]} and {_TINY[1]}). The villages are those of the study of that name, "
    "different for the two samples.",
    "Gamma levels have shapes 1 and 4, which is a tilt in the log. With unequal spreads the "
    "diseased levels have half or twice the SD of the others, and no linear tilt is right. Rows "
    "marked linear have Qin and Leung's basis, and the others the default.",
    "Tuberculin: the diseased are drawn from the readings above 0 of those with a positive blood "
    "test, and the others from all those with a negative one.",
    "The other real populations have no zeros of their own, so the lower group is given them at "
    "the same chance. Only the penguins were tuned on.",
    "Permutations can only bring 0 into an interval, and are run for shares up to 0.2.",
)


def posterior(folder: Path | None) -> Study:
    """Coverage and width for the attributable fraction: its posterior, and the likelihood ratio."""
    cells = [
        cell
        for mu in (2, 1.5, 1)
        for design, (p, share) in DESIGNS.items()
        for cell in _cells(f"design {design}, mu {mu:g}", partial(_normal, SIZES, p, mu), [share])
    ]
    usual, small = (partial(_normal, sizes, _ZERO, _MU) for sizes in (SIZES, _SMALL))
    cells += [
        *_cells("normal", usual, [0.0, 0.05, 0.1, 0.2, 0.95]),
        *_cells("normal, small", small, [0.2, 0.5]),
        *_cells("normal, tiny", partial(_normal, _TINY, _ZERO, _MU), [0.5]),
        *_cells("normal, no zeros", partial(_normal, SIZES, 0.0, _MU), [0.2, 0.5]),
        *_cells("zeros alone", usual, [0.0, 0.2, 0.5], method="binomial"),
        *_cells("zeros alone, small", small, [0.2, 0.5], method="binomial"),
        *_cells("gamma", partial(_of_groups, _gamma(4), _gamma(1)), [0.2, 0.5], transform="log"),
    ]
    for sd in (0.5, 2.0):
        unequal = partial(_of_groups, _shifted(_MU, sd), _shifted(0.0, 1.0))
        cells += _cells(f"unequal spreads, {sd:g}", unequal, [0.5])
        cells += _cells(f"unequal spreads, {sd:g}, linear", unequal, [0.5], basis="linear")
    for number in (30, 10, 4):
        villages = partial(simulated_villages, number, False)
        cells += _cells(f"{number} villages", villages, [0.2, 0.5], transform="log")
    if folder:
        positive, negative = real_population("tuberculin", folder).data.groups.values()
        reactors = Sample(positive.values, counts=positive.counts * (positive.values > 0))
        real = partial(_of_groups, partial(_rows, reactors), partial(_rows, negative), zero=0.0)
        cells += _cells("tuberculin", real, [0.2, 0.5], transform="log")
        for name in _REAL:
            groups = real_population(name, folder).data.groups.values()
            lower, higher = sorted(
                groups, key=lambda own: np.average(own.values, weights=own.counts)
            )
            real = partial(_of_groups, partial(_rows, higher), partial(_rows, lower))
            cells += _cells(name, real, [0.2, 0.5])
            cells += _cells(f"{name}, linear", real, [0.5], basis="linear")
    figures = {
        f"{side}: {name}": (statistic, f"{side} {outcome}")
        for name, statistic, outcome in (
            ("coverage", "mean", "covered"),
            ("width", "mean", "width"),
            ("rms error", "rms", "error"),
        )
        for side in _SIDES
    }
    return Study(
        "The posterior of the attributable fraction",
        cells,
        figures=figures,
        n_replicates=500,
        if_failed={f"{side} covered": 0 for side in _SIDES},
        notes=[*_NOTES, *[f"The real populations were left out: {NO_FOLDER}."] * (not folder)],
    )


def _cells(name: str, sampler: _Sampler, shares: list[float], **options: Any) -> list[Cell]:
    return [
        Cell({"population": name, "share": share}, partial(_replicate, sampler, share, options))
        for share in shares
    ]


def _replicate(
    sampler: _Sampler, share: float, options: dict[str, Any], rng: np.random.Generator
) -> Outcomes:
    fit = compound(*sampler(share, rng), n_resamples=99 * (share <= 0.2), rng=rng, **options)
    return judge(fit.posterior, share, "posterior ") | judge(fit, share, "likelihood ")


def _normal(
    sizes: tuple[int, int], p: float, mu: float, share: float, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    mixture = simulated_levels(sizes[0], p, share, mu, rng)
    return mixture, simulated_levels(sizes[1], p, 0.0, mu, rng)


def _of_groups(
    diseased: Draw, others: Draw, share: float, rng: np.random.Generator, zero: float = _ZERO
) -> tuple[Sample, FloatArray]:
    def healthy(generator: np.random.Generator, size: int) -> FloatArray:
        return others(generator, size) * (generator.random(size) >= zero)

    return Simulated(diseased, healthy).sample(SIZES[0], share, rng), healthy(rng, SIZES[1])


def _gamma(shape: float) -> Draw:
    return lambda rng, size: rng.gamma(shape, size=size)


def _shifted(mean: float, sd: float) -> Draw:
    return lambda rng, size: rng.normal(mean, sd, size)


def _rows(sample: Sample, rng: np.random.Generator, size: int) -> FloatArray:
    return drawn_rows(sample, size, rng)
