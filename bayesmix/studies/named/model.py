"""Studies of the model's share, its warnings, and the approximate samplers."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bayesmix.analysis.main import analyze
from bayesmix.bayes.fitting import fit
from bayesmix.bayes.model_fit import ModelFit
from bayesmix.bayes.posterior_fit import Fit
from bayesmix.core.arrays import FloatArray
from bayesmix.data.reading import read_table
from bayesmix.data.samples import Samples
from bayesmix.homogeneity.statistic import posterior_pvalue
from bayesmix.samplers import ABC
from bayesmix.samplers.registry import SamplerOption
from bayesmix.share.estimate import estimate_proportion
from bayesmix.studies.catalogue import populations, provenance, real_file
from bayesmix.studies.engine.design import Cell, Label, Outcomes, Study
from bayesmix.studies.named.outcomes import judge_shares, warned
from bayesmix.studies.populations import Population, Sizes
from bayesmix.studies.resampling import SIZES, grid

_N_LABELS, _N_MIXED = 15, 200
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


class Normals(NamedTuple):
    """Simulated groups. Each is ``distance`` from the first, in that one's SDs, on its own axis."""

    n_columns: int
    covariances: str
    distance: float
    shares: tuple[float, ...]

    @property
    def labels(self) -> dict[str, Label]:
        spread: dict[str, Label] = {"covariances": self.covariances, "distance": self.distance}
        return {"columns": self.n_columns, **spread, "shares": "/".join(map(str, self.shares))}

    def draw(self, rng: np.random.Generator) -> Samples:
        def rows(k: int, n: int) -> FloatArray:
            mean = self.distance * np.eye(self.n_columns + 1, self.n_columns, -1)[k]
            centre = self._root(0) @ mean
            return centre + rng.standard_normal((n, self.n_columns)) @ self._root(k).T

        groups = {str(k): rows(k, _N_LABELS) for k in range(len(self.shares))}
        counts = rng.multinomial(_N_MIXED, self.shares)
        return Samples(groups, np.vstack([rows(*pair) for pair in enumerate(counts)]))

    def _root(self, k: int) -> FloatArray:
        """Of a group's covariance. Neighbouring columns have a correlation of 0.5, or as named."""
        steps = np.arange(self.n_columns)
        correlation = (0.7, -0.3, 0.2)[k] if self.covariances == "correlations differ" else 0.5
        sd = {
            "SDs doubled": np.full(self.n_columns, 2.0**k),
            "one SD tripled": np.where(steps == self.n_columns - k, 3.0, 1.0),
            "SDs a third apart": (4 / 3) ** (k * (-1.0) ** steps),
        }.get(self.covariances, np.ones(self.n_columns))
        return sd[:, None] * np.linalg.cholesky(correlation ** abs(steps - steps[:, None]))


FEW_LABELS = (
    Normals(6, "equal", 2, (0.35, 0.65)),
    Normals(6, "equal", 3, (0.35, 0.65)),
    Normals(6, "equal", 2, (0.85, 0.15)),
    Normals(6, "SDs a third apart", 2, (0.5, 0.5)),
    Normals(6, "SDs doubled", 2, (0.8, 0.2)),
    Normals(6, "one SD tripled", 2, (0.35, 0.65)),
    Normals(6, "correlations differ", 2, (0.2, 0.8)),
    Normals(6, "equal", 2.5, (0.5, 0.3, 0.2)),
    Normals(4, "correlations differ", 2.5, (0.2, 0.3, 0.5)),
    Normals(2, "correlations differ", 1.5, (0.35, 0.65)),
    Normals(10, "SDs a third apart", 2.5, (0.35, 0.65)),
)


def few_labels(folder: Path | None) -> Study:
    """Coverage and width of the normal model's shares on normal data, with several columns."""
    cells = [Cell(each.labels, partial(normal_shares, each)) for each in FEW_LABELS]
    note = (
        "Simulated, with 15 labels a group and a mixture of 200. Figures are means over the "
        'groups, and "free" is the distribution-free share.'
    )
    return Study("The normal model where it is true", cells, n_replicates=100, notes=[note])


def normal_shares(population: Normals, rng: np.random.Generator) -> Outcomes:
    data = population.draw(rng)
    fitted = fit(data, family="normal", draws=250, chains=2, rng=rng, workers=1)
    free = judge_shares(estimate_proportion(data), population.shares, "free: ")
    return judge_shares(fitted, population.shares) | free | {"misfit": warned(fitted, "misfit")}


def warnings(folder: Path | None) -> Study:
    """How often the normal model's interval misses, and how often each warning is raised."""
    cells = grid(_raised, population=populations(_POPULATIONS, folder), sizes=SIZES, share=[0.35])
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
    abc = {
        f"abc, {rate:.1%} kept{suffix}": ABC(acceptance_rate=rate, adjust=adjust)
        for adjust, suffix in ((False, ""), (True, ", adjusted"))
        for rate in (0.1, 0.01, 0.001)
    }
    cells = grid(partial(_errors, data), family=["normal"], sampler=abc)
    cells += grid(partial(_errors, data), family=["normal", "logistic"], sampler=["gibbs"])
    note = (
        "Against the independence sampler, with the share held at its estimate. Each is the worst "
        "of the four parameters. Normal Gibbs is exact, so its row shows the Monte Carlo noise."
    )
    return Study("Errors of the approximate samplers", cells, n_replicates=4, notes=[note])


def _raised(
    population: Population, sizes: Sizes, share: float, rng: np.random.Generator
) -> Outcomes:
    data = population.draw(sizes, share, rng)
    analysis = analyze(data, family="normal", n_resamples=0, draws=500, rng=rng, workers=1)
    missed = analysis.fit is None or not analysis.fit.proportion.contains(share)
    is_warned = warned(analysis, *_MISFITS)
    raised = {kind: warned(analysis, kind) for kind in (*_MISFITS, "unidentified")}
    return {"missed": missed, **raised, "any": is_warned, "caught": missed and is_warned}


def _errors(
    data: Samples, family: str, sampler: SamplerOption, rng: np.random.Generator
) -> Outcomes:
    run = partial(fit, data, family=family, proportion="plug-in", rng=rng, workers=1)
    fits = run(sampler=sampler), run(draws=20_000)
    rough, exact = (each.summary() for each in fits)
    ratios = rough["sd"] / exact["sd"]
    return {
        "error of a mean, in SDs": (abs(rough["mean"] - exact["mean"]) / exact["sd"]).max(),
        "ratio of SDs": np.maximum(ratios, 1 / ratios).max(),
        "Q": _statistic(fits[0]),
        "exact Q": _statistic(fits[1]),
    }


def _statistic(result: Fit) -> float:
    assert isinstance(result, ModelFit)
    return posterior_pvalue(result.state)[0]
