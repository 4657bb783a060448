"""Studies of the penalised tilt: the default basis, several terms, and more than two groups."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.errors import InputError
from bayesmix.data.samples import Samples
from bayesmix.el.mixture.fit import tilt
from bayesmix.el.mixture.homogeneity import homogeneity
from bayesmix.el.mixture.state import lay_out
from bayesmix.share.estimate import estimate_proportion
from bayesmix.studies.catalogue import LEFT_OUT, populations, provenance, real_groups, several
from bayesmix.studies.engine.design import Cell, Outcomes, Study
from bayesmix.studies.named.outcomes import judge_shares, warned
from bayesmix.studies.populations import Groups, Population
from bayesmix.studies.resampling import SIZES_OF_SEVERAL, grid, judge_mean

_Sizes = tuple[int, int]  # of each labelled sample, and of the mixture
_FEWEST = (6, 100)
_BASES = {"linear": "linear", "quadratic": "quadratic", "default": None}
_FREE = '"Free" is the distribution-free share, on the same samples.'


@dataclass(frozen=True)
class _Shifted:
    """Simulated groups: a function of noise, which each group scales and moves."""

    means: list[list[float]]
    scales: tuple[float, ...] | None = None
    correlation: float = 0.0  # of neighbouring columns
    df: float | None = None  # of t tails
    change: Callable[[FloatArray], FloatArray] = np.asarray

    def draw(
        self, n_labelled: int, n_unlabelled: int, shares: FloatArray, rng: np.random.Generator
    ) -> list[FloatArray]:
        """A table for each group, and then the mixture's."""
        n_groups, n_columns = np.shape(self.means)
        mixed = rng.choice(n_groups, n_unlabelled, p=shares)
        group = np.concatenate([np.arange(n_groups).repeat(n_labelled), mixed])
        lags = np.abs(np.subtract.outer(range(n_columns), range(n_columns)))
        noise = rng.normal(size=(len(group), n_columns))
        noise = noise @ np.linalg.cholesky(self.correlation**lags).T
        if self.df:
            noise /= np.sqrt(rng.chisquare(self.df, (len(group), 1)) / self.df)
        if self.scales:
            noise *= np.array(self.scales)[group, None]
        values = self.change(noise + np.array(self.means)[group])
        return np.split(values, n_labelled * np.arange(1, n_groups + 1))


def _is_positive(values: FloatArray) -> FloatArray:
    return (values > 0).astype(float)


_FOUR_COLUMNS = _Shifted([[1.5] * 4, [0.0] * 4])
_PAIRS = {
    "one useful column of five": _Shifted([[2.0, 0, 0, 0, 0], [0.0] * 5]),
    "a chain of correlations": _Shifted([[1.0, 0, 1], [0.0] * 3], correlation=0.8),
    "SD 3 to 1": _Shifted([[2.0] * 3, [0.0] * 3], scales=(3, 1)),
    "SD 3 to 1, equal means": _Shifted([[0.0] * 3] * 2, scales=(3, 1)),
    "t on 4 df": _Shifted([[1.5] * 3, [0.0] * 3], df=4),
    "log-normals": _Shifted([[1.5] * 3, [0.0] * 3], change=np.exp),
    "six yes-or-no columns": _Shifted([[0.6] * 6, [-0.6] * 6], change=_is_positive),
}
_HARD = {
    "twenty weak columns": _Shifted([[0.25] * 20, [0.0] * 20]),
    "six weak columns": _Shifted([[0.4] * 6, [0.0] * 6]),
}
_ONE_COLUMN = (
    *("normals 1.5 SD apart", "normals, SD 3 to 1", "log-normals", "Cauchy", "Poisson counts"),
    *("halibut, all ages", "classifier score", "serology, genetico", "serology, vector"),
    *("rodent weight, PB", "barley yield", "penguin mass", "urchin weight"),
)
_SEVERAL = {
    "three in a row, one column": _Shifted([[0.0], [2.0], [4.0]]),
    "five at corners, t on 4 df": _Shifted((2.5 * np.eye(5)).tolist(), df=4),
}


def few_labels(_: Path | None) -> Study:
    """Coverage of the tilt with four columns and 15 labels a group."""
    return _four_columns("auto", (0.1, 0.3, 0.5), 500)


def unpenalised(_: Path | None) -> Study:
    """The same for the tilt as published."""
    return _four_columns("none", (0.3,), 60)


def columns(folder: Path | None) -> Study:
    """Coverage of the tilt for two groups, with several columns and with one."""
    real = ("fulmars", "crania", "antibodies")
    study = _on_populations("Coverage of the tilt for two groups", _PAIRS, real, folder)
    single = {
        f"{name} (one column)": groups for name, groups in populations(_ONE_COLUMN, folder).items()
    }
    cells = [*study.cells, *_cells(_HARD), *_cells(single)]
    cells += _cells(dict(islice(single.items(), 4)), [_FEWEST])
    if folder:  # where the default covers least
        cells += _cells({"antibodies, share 0.8": real_groups("antibodies", folder)}, share=0.8)
    notes = [*study.notes, *provenance(_ONE_COLUMN, folder)[:1], "The weak columns are simulated."]
    return replace(study, cells=cells, notes=notes)


def groups(folder: Path | None) -> Study:
    """Coverage of the tilt for more than two groups."""
    real = ("herring", "isotopes", "beans", "rodents")
    return _on_populations("Coverage of the tilt for several groups", _SEVERAL, real, folder)


def size(_: Path | None) -> Study:
    """False rejections at 5% of the penalised tilt's test that the groups are alike."""
    shapes = {"normal": np.asarray, "log-normal": np.exp}
    labels = [(15, 15), (15, 150), (100, 100), (15, 30, 60)]
    cells = grid(_rejects, shape=shapes, basis=("linear", "quadratic", "flexible"), labels=labels)
    notes = ["The groups are simulated, with four columns, and are alike."]
    return Study("Size of the penalised tilt's test", cells, n_replicates=500, notes=notes)


def _four_columns(penalty: str, shares: tuple[float, ...], n_replicates: int) -> Study:
    replicate = partial(_one_form, penalty)
    cells = grid(replicate, basis=("linear", "quadratic"), mixture=(100, 1000), share=shares)
    return Study(
        f'Coverage of the tilt with few labels, penalty="{penalty}"',
        cells,
        n_replicates=n_replicates,
        if_failed={"covered": 0},
        notes=["The groups are simulated normals, 1.5 SD apart in each column.", _FREE],
    )


def _on_populations(
    title: str, simulated: dict[str, _Shifted], real: tuple[str, ...], folder: Path | None
) -> Study:
    cells = _cells(simulated) + _cells(several(real if folder else (), folder))
    notes = [
        "Shares that are not stated are drawn from a flat Dirichlet distribution. Coverage and "
        "width are means over the groups. A silent miss has no `misfit` or `unidentified` warning. "
        "A refused fit counts as a miss.",
        _FREE,
        f"Simulated: {'; '.join(simulated)}.",
        *([] if folder else [LEFT_OUT]),
    ]
    failed = {f"{basis} covered": 0 for basis in _BASES}
    return Study(title, cells, n_replicates=200, if_failed=failed, notes=notes)


def _cells(
    by_name: Mapping[str, _Shifted | Groups | Population],
    sizes: Sequence[_Sizes] = SIZES_OF_SEVERAL,
    share: float | None = None,
) -> list[Cell]:
    return grid(partial(_each_basis, share), population=by_name, sizes=sizes)


def _samples(tables: list[FloatArray]) -> Samples:
    return Samples({f"group {k + 1}": table for k, table in enumerate(tables[:-1])}, tables[-1])


def _one_form(
    penalty: str, basis: str, n_unlabelled: int, share: float, rng: np.random.Generator
) -> Outcomes:
    data = _samples(_FOUR_COLUMNS.draw(15, n_unlabelled, np.array([share, 1 - share]), rng))
    fit = tilt(data, basis=basis, penalty=penalty)
    return {
        **judge_mean([(fit.proportion, share)]),
        "difference found": fit.pvalue <= 0.05,
        **judge_mean([(estimate_proportion(data).proportion, share)], "free "),
    }


def _each_basis(
    share: float | None,
    population: _Shifted | Groups | Population,
    sizes: _Sizes,
    rng: np.random.Generator,
) -> Outcomes:
    if isinstance(population, _Shifted | Groups):
        names = population.data.names if isinstance(population, Groups) else population.means
        truth = np.array([share, 1 - share]) if share else rng.dirichlet(np.ones(len(names)))
        data = _samples(population.draw(*sizes, truth, rng))
    else:
        truth = rng.dirichlet(np.ones(2))
        data = population.draw((sizes[0], *sizes), truth, rng)
    outcomes: dict[str, float] = {}
    for basis, option in _BASES.items():
        try:
            fit = tilt(data, basis=option)
        except InputError:  # the other bases keep their figures
            outcomes |= {f"{basis} covered": 0, f"{basis} refused": 1}
            continue
        outcomes |= judge_shares(fit, truth, f"{basis} ")
        outcomes[f"{basis} refused"] = 0
        outcomes[f"{basis} misfit"] = warned(fit, "misfit")
        missed = 1 - outcomes[f"{basis} covered"]
        outcomes[f"{basis} silent misses"] = 0 if warned(fit, "misfit", "unidentified") else missed
    return outcomes | judge_shares(estimate_proportion(data), truth, "free ")


def _rejects(
    change: Callable[[FloatArray], FloatArray],
    basis: str,
    sizes: tuple[int, ...],
    rng: np.random.Generator,
) -> Outcomes:
    data = _samples([change(rng.normal(size=(n, 4))) for n in (*sizes, 200)])
    _, pvalue = homogeneity(lay_out(data, basis, may_penalise=True).search)  # needs no intervals
    return {"rejected": pvalue <= 0.05}
