"""Studies of the share and the test when samples have different detection limits."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bayesmix.core.arrays import FloatArray, quantiles
from bayesmix.data.sample import Sample
from bayesmix.data.samples import Samples, ThreeSamples
from bayesmix.homogeneity.main import homogeneity_test
from bayesmix.model.requirements import UnfittableError
from bayesmix.share.estimate import estimate_proportion
from bayesmix.studies.catalogue import populations, provenance
from bayesmix.studies.engine.design import Outcomes, Study
from bayesmix.studies.named.outcomes import ALPHA, Figures, coverage_study, has_alarm, rejected
from bayesmix.studies.populations import Population, Sizes
from bayesmix.studies.resampling import SHARES, SIZES, grid, judge

# From a sample's number (x, y, z) and a uniform for each row, to the rows' lower and upper limits,
# as quantiles of the population. 0 and 1 are no limit.
_Scheme = Callable[[int, FloatArray], tuple[FloatArray | float, FloatArray | float]]
SCHEMES: dict[str, _Scheme] = {
    "one for all": lambda k, u: (0.3, 1),
    "one for each sample": lambda k, u: ((0.4, 0, 0.2)[k], (1, 0.9, 0.8)[k]),
    "two laboratories": lambda k, u: (np.where(u < (0.6, 0.2, 0.4)[k], 0.6, 0.1), 1),
    "one for each row": lambda k, u: (u * (0.7, 0.2, 0.5)[k], 1 - (1 - u) * (0.1, 0.5, 0.3)[k]),
    "a few wild ones": lambda k, u: (np.where(u < 0.04, u / 0.04, 0), 1),
}
_RESAMPLES = 39
_NOTE = (
    "The limits are simulated, as quantiles of the population. One for each sample: the lowest "
    "40%, 0% and 20% of x, y and z, and the highest 0%, 10% and 20%. Two laboratories: one cannot "
    "measure the lowest 60% and the other the lowest 10%, and the first takes 60%, 20% and 40% of "
    "the rows. One for each row: uniform on both sides, over a different stretch for each sample. "
    "A few wild ones: 4% of rows have a lower limit anywhere."
)


def coverage(folder: Path | None) -> Study:
    """Coverage and width of the share's interval when detection limits differ."""
    names = ["halibut, age 11", "serology, abbott", "normals 3 SD apart", "log-normals"]
    by_name = populations(names, folder)
    cells = grid(_share, population=by_name, limits=[*SCHEMES], sizes=SIZES, share=SHARES)
    figures: Figures = {
        "coverage": "covered",
        "width": "width",
        "width / uncensored": ("ratio", "width", "whole width"),
        "false alarms": "alarm",
    }
    title = "Coverage of the share under detection limits"
    return coverage_study(title, cells, figures, notes=[_NOTE, *provenance(names, folder)])


def size(folder: Path | None) -> Study:
    """False rejections, and power, of the test when detection limits differ."""
    names = ["halibut, age 11", "normals 1.5 SD apart", "log-normals"]
    sizes, cells = (SIZES[0], (60, 30, 100)), []
    for name, population in populations(names, folder).items():
        replicate = partial(_rejections, name.startswith("normals"))
        cells += grid(replicate, population={name: population}, limits=[*SCHEMES], sizes=sizes)
    note = (
        f"For the verdict and the calibrated p-value at {ALPHA:.0%}, all three samples are of the "
        "second group. The calibration is run only where its normal family is right. Power is "
        "that of the verdict."
    )
    notes = [_NOTE, note, *provenance(names, folder)]
    return Study("The test under detection limits", cells, notes=notes)


def censored(data: Samples, scheme: str, reference: Sample, rng: np.random.Generator) -> Samples:
    """The data as laboratories would report them, with limits at quantiles of the reference."""
    samples = []
    for number, sample in enumerate(data.samples.values()):
        values = np.repeat(sample.values, sample.counts)
        low, high = SCHEMES[scheme](number, rng.random(len(values)))
        floor = np.where(low == 0, -np.inf, quantiles(reference.values, reference.counts, low))
        ceiling = np.where(high == 1, np.inf, quantiles(reference.values, reference.counts, high))
        sides = (values > ceiling).astype(int) - (values < floor)
        samples.append(Sample(values.clip(floor, ceiling), censoring=sides))
    return ThreeSamples(*samples)


def _share(
    population: Population, scheme: str, sizes: Sizes, share: float, rng: np.random.Generator
) -> Outcomes:
    data = population.draw(sizes, share, rng)
    result = estimate_proportion(censored(data, scheme, population.sample(2000, 0.5, rng), rng))
    whole = judge(estimate_proportion(data), share, "whole ")
    return judge(result, share) | whole | {"alarm": has_alarm(result)}


def _rejections(
    is_normal: bool, population: Population, scheme: str, sizes: Sizes, rng: np.random.Generator
) -> Outcomes:
    def verdict(data: Samples) -> bool:
        return homogeneity_test(data, alpha=ALPHA, **options).verdict == "differ"

    options: dict[str, Any] = {"n_resamples": _RESAMPLES, "rng": rng, "workers": 1}
    alike: Samples = ThreeSamples(*(population.sample(n, 0.0, rng) for n in sizes))
    alike = censored(alike, scheme, population.sample(2000, 0.0, rng), rng)
    whole = population.draw(sizes, 0.35, rng)
    outcomes: dict[str, Any] = {
        "verdict": verdict(alike),
        "power": verdict(censored(whole, scheme, population.sample(2000, 0.5, rng), rng)),
        "power, uncensored": verdict(whole),
    }
    if not is_normal:
        return outcomes
    with suppress(UnfittableError):
        pvalue = homogeneity_test(alike, family="normal", draws=50, chains=1, **options).pvalue
        outcomes |= rejected({"calibrated": pvalue})
    return outcomes
