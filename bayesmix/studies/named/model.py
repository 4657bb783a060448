"""Studies of the model's share, its warnings, and the approximate samplers."""

from functools import partial
from pathlib import Path

import numpy as np

from bayesmix.analysis.main import analyze
from bayesmix.bayes.fitting import fit
from bayesmix.bayes.posterior_fit import Fit
from bayesmix.data.reading import read_table
from bayesmix.data.samples import Samples
from bayesmix.homogeneity.statistic import posterior_pvalue
from bayesmix.samplers import ABC
from bayesmix.samplers.registry import SamplerOption
from bayesmix.studies.catalogue import populations, provenance, real_file
from bayesmix.studies.engine.design import Cell, Outcomes, Study
from bayesmix.studies.populations import Population, Sizes
from bayesmix.studies.resampling import grid

_MISFITS = ("misfit", "disagreement", "extreme_values", "not_a_mixture")
_POPULATIONS = (
    "normals, alike",
    "normals 1.5 SD apart",
    "normals 3 SD apart",
    "normals, SD 3 to 1",
    "halibut, age 11",
    "classifier score",
    "serology, genetico",
    "rodent weight, PB",
)


def warnings(folder: Path | None) -> Study:
    """How often the normal model's interval misses, and how often each warning is raised."""
    cells = [
        cell
        for name, population in populations(_POPULATIONS, folder).items()
        for cell in grid(_raised, population, {"population": name}, shares=[0.35])
    ]
    figures: dict[str, tuple[str, ...]] = {
        name: ("mean", name) for name in ("missed", *_MISFITS, "any", "unidentified")
    }
    note = f'"any" is any of {", ".join(_MISFITS)}. "caught" is its rate among the misses.'
    return Study(
        "Warnings about the normal model",
        cells,
        figures=figures | {"caught": ("ratio", "caught", "missed")},
        notes=[note, *provenance(_POPULATIONS, folder)],
    )


def approximations(folder: Path | None) -> Study:
    """Errors of rejection ABC, and of Gibbs with pivots, on the halibut."""
    path = real_file("halibut_three_sample.csv", folder)
    data = read_table(path, value="length_cm", group="sex", groups=("M", "F"))
    runs: dict[tuple[str, str], SamplerOption] = {
        ("normal", f"abc, {rate:.1%} kept{', adjusted' * adjust}"): ABC(
            acceptance_rate=rate, adjust=adjust
        )
        for adjust in (False, True)
        for rate in (0.1, 0.01, 0.001)
    }
    runs |= {(family, "gibbs"): "gibbs" for family in ("normal", "logistic")}
    cells = [
        Cell({"family": family, "sampler": name}, partial(_errors, data, family, sampler))
        for (family, name), sampler in runs.items()
    ]
    note = (
        "Against the independence sampler, with the share held at its estimate. Each is the worst "
        "of the four parameters. Normal Gibbs is exact, so its row shows the Monte Carlo noise."
    )
    return Study("Errors of the approximate samplers", cells, n_replicates=4, notes=[note])


def _raised(
    population: Population, sizes: Sizes, share: float, rng: np.random.Generator
) -> Outcomes:
    data = population.draw(sizes, share, rng)
    analysis = analyze(data, n_resamples=0, draws=500, rng=rng, workers=1)
    kinds = {warning.kind for warning in analysis.warnings}
    missed = analysis.fit is None or not analysis.fit.proportion.contains(share)
    warned = not kinds.isdisjoint(_MISFITS)
    raised = {kind: kind in kinds for kind in (*_MISFITS, "unidentified")}
    return {"missed": missed, **raised, "any": warned, "caught": missed and warned}


def _errors(
    data: Samples, family: str, sampler: SamplerOption, rng: np.random.Generator
) -> Outcomes:
    run = partial(fit, data, family=family, proportion="plug-in", rng=rng, workers=1)
    fits = run(sampler=sampler), run(draws=20_000)
    found, exact = (each.summary() for each in fits)
    ratios = found["sd"] / exact["sd"]
    return {
        "error of a mean, in SDs": (abs(found["mean"] - exact["mean"]) / exact["sd"]).max(),
        "ratio of SDs": np.maximum(ratios, 1 / ratios).max(),
        "Q": _statistic(fits[0]),
        "exact Q": _statistic(fits[1]),
    }


def _statistic(result: Fit) -> float:
    return posterior_pvalue(result.state)[0]
