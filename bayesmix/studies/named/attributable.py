"""Coverage of the attributable fraction: by its posterior, and when sampling is by village."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtr

from bayesmix.core.arrays import FloatArray
from bayesmix.core.errors import InputError
from bayesmix.data.sample import Sample
from bayesmix.data.samples import SampleLike
from bayesmix.el.attributable.fit import compound
from bayesmix.studies.catalogue import LEFT_OUT, normal, real_population
from bayesmix.studies.engine.design import Cell, Outcomes, Study
from bayesmix.studies.named.outcomes import coverage_study
from bayesmix.studies.named.published.qin_leung import DESIGNS, SIZES, normal_levels
from bayesmix.studies.populations import Draw, Simulated, drawn_rows, without_design
from bayesmix.studies.resampling import grid, judge

# From the true share and a generator, the mixture and the training sample.
_Sampler = Callable[[float, np.random.Generator], tuple[SampleLike, SampleLike]]
_ZERO, _MU, _SMALL, _TINY = 0.3, 1.5, (60, 40), (20, 15)
_N_CASES, _N_TRAINING = 300, 150
_VILLAGE_ZERO, _SHIFT, _CUTOFF = 0.4, 2.0, 1.0
_WITHIN = 0.15  # the correlation within a village, of disease, of zeros and of levels
_REAL = (
    "serology, genetico",
    "serology, vector",
    "halibut, all ages",
    "penguin mass",
    "rodent weight, PB",
    "classifier score",
    "urchin weight",
)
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
        for cell in _cells(
            f"design {design}, mu {mu:g}", partial(normal_levels, SIZES, p, mu), [share]
        )
    ]
    usual, small = (partial(normal_levels, sizes, _ZERO, _MU) for sizes in (SIZES, _SMALL))
    cells += [
        *_cells("normal", usual, [0.0, 0.05, 0.1, 0.2, 0.95]),
        *_cells("normal, small", small, [0.2, 0.5]),
        *_cells("normal, tiny", partial(normal_levels, _TINY, _ZERO, _MU), [0.5]),
        *_cells("normal, no zeros", partial(normal_levels, SIZES, 0.0, _MU), [0.2, 0.5]),
        *_cells("zeros alone", usual, [0.0, 0.2, 0.5], method="binomial"),
        *_cells("zeros alone, small", small, [0.2, 0.5], method="binomial"),
        *_cells("gamma", partial(_of_groups, _gamma(4), _gamma(1)), [0.2, 0.5], transform="log"),
    ]
    for sd in (0.5, 2.0):
        unequal = partial(_of_groups, normal(_MU, sd), normal(0.0, 1.0))
        cells += _cells(f"unequal spreads, {sd:g}", unequal, [0.5])
        cells += _cells(f"unequal spreads, {sd:g}, linear", unequal, [0.5], basis="linear")
    for number in (30, 10, 4):
        clustered = partial(_village_levels, number, False)
        cells += _cells(f"{number} villages", clustered, [0.2, 0.5], transform="log")
    if folder:
        positive, negative = real_population("tuberculin", folder).data.groups.values()
        reactors = Sample(positive.values, counts=positive.counts * (positive.values > 0))
        real = partial(_of_groups, _resampled(reactors), _resampled(negative), zero=0.0)
        cells += _cells("tuberculin", real, [0.2, 0.5], transform="log")
        for name in _REAL:
            groups = real_population(name, folder).data.groups.values()
            lower, higher = sorted(
                groups, key=lambda group: np.average(group.values, weights=group.counts)
            )
            real = partial(_of_groups, _resampled(higher), _resampled(lower))
            cells += _cells(name, real, [0.2, 0.5])
            cells += _cells(f"{name}, linear", real, [0.5], basis="linear")
    figures = {
        f"{side}: {name}": (statistic, f"{side} {outcome}")
        for name, statistic, outcome in (
            ("coverage", "mean", "covered"),
            ("width", "mean", "width"),
            ("rms error", "rms", "error"),
        )
        for side in ("posterior", "likelihood")
    }
    title = "The posterior of the attributable fraction"
    notes = [*_NOTES, *([] if folder else [LEFT_OUT])]
    return coverage_study(title, cells, figures, n_replicates=500, notes=notes)


def villages(_: Path | None) -> Study:
    """Coverage for the attributable fraction, sensitivity and specificity, with clusters."""
    designs = ((0, "none"), (30, "the same"), (30, "different"), (10, "different"))
    cells = [
        Cell({"villages": n, "for the two samples": how, "share": share}, replicate)
        for n, how in designs
        for share in (0.0, 0.2, 0.5)
        for replicate in [partial(_by_village, n, how == "the same", share)]
    ]
    notes = [
        f"The levels are simulated: log-normal, {_SHIFT:g} SD higher with the disease, in "
        f"{_N_CASES} cases and {_N_TRAINING} others. Disease, zeros and levels each have a "
        f"correlation of {_WITHIN:g} within a village. The cut-off is midway between the groups.",
        "Ignored: the coverage of the share when the rows are taken as independent. A "
        "refused fit counts as a miss.",
    ]
    title, failed = "Attributable fractions with clusters", {"coverage": 0}
    return Study(title, cells, n_replicates=400, if_failed=failed, notes=notes)


def _cells(name: str, sampler: _Sampler, shares: list[float], **options: Any) -> list[Cell]:
    return grid(partial(_replicate, options), population={name: sampler}, share=shares)


def _replicate(
    options: dict[str, Any], sampler: _Sampler, share: float, rng: np.random.Generator
) -> Outcomes:
    fit = compound(*sampler(share, rng), n_resamples=99 if share <= 0.2 else 0, rng=rng, **options)
    return judge(fit.posterior, share, "posterior ") | judge(fit, share, "likelihood ")


def _of_groups(
    diseased: Draw, others: Draw, share: float, rng: np.random.Generator, zero: float = _ZERO
) -> tuple[Sample, FloatArray]:
    def healthy(generator: np.random.Generator, size: int) -> FloatArray:
        return others(generator, size) * (generator.random(size) >= zero)

    return Simulated(diseased, healthy).sample(SIZES[0], share, rng), healthy(rng, SIZES[1])


def _gamma(shape: float) -> Draw:
    return lambda rng, size: rng.gamma(shape, size=size)


def _resampled(sample: Sample) -> Draw:
    return lambda rng, size: drawn_rows(sample, size, rng)


def _village_levels(
    n_villages: int, are_same: bool, share: float, rng: np.random.Generator
) -> tuple[Sample, Sample]:
    """The cases and the training sample."""
    number = 2 * n_villages or _N_CASES + _N_TRAINING  # or else each child is alone
    total = 1 / _WITHIN - 1
    rates = [
        rng.beta(mean * total, (1 - mean) * total, number) if mean else 0.0
        for mean in (share, _VILLAGE_ZERO)
    ]
    shifts = rng.normal(0, _WITHIN**0.5, number)

    def children(size: int, first: int, has_disease: bool) -> Sample:
        village = first + np.arange(size) % (n_villages or size)
        is_diseased, is_zero = (
            rng.random(size) < np.resize(rate, number)[village] for rate in rates
        )
        is_diseased &= has_disease
        logs = rng.normal(_SHIFT * is_diseased + shifts[village], (1 - _WITHIN) ** 0.5)
        levels = np.exp(logs) * (is_diseased | ~is_zero)
        return Sample(levels, clusters=village if n_villages else None)

    cases = children(_N_CASES, 0, True)
    return cases, children(_N_TRAINING, 0 if are_same else n_villages or _N_CASES, False)


def _by_village(
    n_villages: int, are_same: bool, share: float, rng: np.random.Generator
) -> Outcomes:
    cases, training = _village_levels(n_villages, are_same, share, rng)
    # Permutations can only bring 0 into the interval, so they matter only when that is the truth.
    fitted = partial(compound, transform="log", n_resamples=0 if share else 99, rng=rng)
    fit = fitted(cases, training)
    try:
        plain = fitted(without_design(cases), without_design(training)).proportion.contains(share)
    except InputError:
        plain = False
    judged = judge(fit.proportion, share)
    outcomes = {
        "coverage": judged["covered"],
        "width": judged["width"],
        "design effect": fit.design_effect,
        "ignored": plain,
    }
    if share == 0.5:
        (rule,) = fit.accuracy([np.exp(_CUTOFF)], n_resamples=199, rng=rng)
        truth = {
            "sensitivity": ndtr(_SHIFT - _CUTOFF),
            "specificity": _VILLAGE_ZERO + (1 - _VILLAGE_ZERO) * ndtr(_CUTOFF),
        }
        for name, true in truth.items():
            judged = judge(getattr(rule, name), true)
            outcomes |= {name: judged["covered"], f"{name}: width": judged["width"]}
    return outcomes
