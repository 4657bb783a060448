"""Studies of the share under `pymc_model` with no family, whose likelihood is of a binned score."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from bayesmix.bayes.bins import binned
from bayesmix.bayes.posterior_fit import posterior_estimate
from bayesmix.core.arrays import FloatArray
from bayesmix.core.result import quoted_groups
from bayesmix.data.samples import Samples
from bayesmix.studies.catalogue import REAL, SEVERAL, real_groups, real_population
from bayesmix.studies.engine.design import Cell, Label, Outcomes, Study
from bayesmix.studies.named.binned_draws import share_draws
from bayesmix.studies.named.limits import SCHEMES, censored
from bayesmix.studies.named.outcomes import coverage_study
from bayesmix.studies.populations import Labelled, Population, Sizes, drawn_rows, first_and_rest
from bayesmix.studies.resampling import SHARES, SIZES, SIZES_OF_SEVERAL, grid, judge, judge_mean

# The bins and their prior were chosen on these.
_TUNED = (
    *("halibut, age 11", "classifier score", "serology, genetico", "rodent weight, PB"),
    *("tuberculin", "fulmars", "herring", "classifier", "rodents"),
)
_N_DRAWS = 500
# The probability of a missing cell: in the labelled rows and in the mixture's, of the first group
# and of the others.
_MISSING = {
    "holes in the mixture": ((0, 0), (0.2, 0.2)),
    "holes in the labels": ((0.2, 0.2), (0, 0)),
    "more holes in one group": ((0.3, 0.1), (0.3, 0.1)),
}
_Draw = Callable[[Sizes, float, np.random.Generator], Samples]
_NOTE = (
    "The share is the first group's, and any others split the rest evenly. With more than two "
    "groups, coverage and width are means over them all."
)


def coverage(folder: Path | None) -> Study:
    """Coverage and width of the share in `pymc_model` with no family, on real data."""
    return _on_populations(REAL, folder, 400)


def groups(folder: Path | None) -> Study:
    """The same with several groups and columns."""
    return _on_populations(SEVERAL, folder, 150)


def _on_populations(names: Iterable[str], folder: Path | None, n_replicates: int) -> Study:
    cells = []
    for name in names:
        population = _population(name, folder)
        labels: dict[str, Label] = {"population": name, "held out": name not in _TUNED}
        cells += _cells(population.draw, labels, _sizes(name, population))
    note = "The bins were chosen without the populations that are held out."
    return _study("Coverage of the share from a binned score", cells, n_replicates, note)


def incomplete(folder: Path | None) -> Study:
    """The same with simulated detection limits, and with simulated missing cells."""
    cells = []
    for name in ("halibut, age 11", "serology, abbott", "crania", "isotopes"):
        population = _population(name, folder)
        change = _with_limits if name in REAL else _with_missing_cells
        for scheme in SCHEMES if name in REAL else _MISSING:
            draw, sizes = partial(change, population, scheme), _sizes(name, population)[1:]
            cells += _cells(draw, {"population": name, "scheme": scheme}, sizes)
    note = (
        "The limits are those of the study of that name. Holes are in all columns but the first: "
        "20% of their cells, or 30% of the first group's and 10% of the others'."
    )
    return _study("The share from a binned score, with limits or holes", cells, 100, note)


def _cells(draw: _Draw, labels: dict[str, Label], sizes: Sequence[Sizes]) -> list[Cell]:
    cells = grid(partial(_replicate, draw), sizes=sizes, share=SHARES)
    return [Cell({**labels, **cell.labels}, cell.replicate) for cell in cells]


def _study(title: str, cells: Sequence[Cell], n_replicates: int, note: str) -> Study:
    figures = {"coverage": "covered", "first group's": "first covered", "width": "width"}
    return coverage_study(title, cells, figures, n_replicates=n_replicates, notes=[_NOTE, note])


def _population(name: str, folder: Path | None) -> Labelled:
    if name in REAL:
        return real_population(name, folder)
    return Labelled(real_groups(name, folder).data)


def _sizes(name: str, population: Population) -> Sequence[Sizes]:
    return SIZES if name in REAL else [[n] * population.n_groups + [z] for n, z in SIZES_OF_SEVERAL]


def _replicate(draw: _Draw, sizes: Sizes, share: float, rng: np.random.Generator) -> Outcomes:
    data = draw(sizes, share, rng)
    truth, quoted = first_and_rest(share, len(data.names)), quoted_groups(data.names)
    draws = share_draws(binned(data).table, _N_DRAWS, rng)
    ours = [posterior_estimate(draws[None, :, k], 0.95) for k in range(len(quoted))]
    return judge(ours[0], share, "first ") | judge_mean(zip(ours, truth, strict=False))


def _with_limits(
    population: Population, scheme: str, sizes: Sizes, share: float, rng: np.random.Generator
) -> Samples:
    data = population.draw(sizes, share, rng)
    return censored(data, scheme, population.sample(2000, 0.5, rng), rng)


def _with_missing_cells(
    population: Labelled, scheme: str, sizes: Sizes, share: float, rng: np.random.Generator
) -> Samples:
    def masked(counts: Sizes, rates: tuple[float, float]) -> list[FloatArray]:
        tables = [*map(partial(drawn_rows, rng=rng), population.data.groups.values(), counts)]
        for k, table in enumerate(tables):
            table[:, 1:][rng.random(table[:, 1:].shape) < rates[k > 0]] = np.nan
        return tables

    in_labels, in_mixture = _MISSING[scheme]
    groups = masked(sizes[:-1], in_labels)
    mixture = masked(rng.multinomial(sizes[-1], population.shares(share)).tolist(), in_mixture)
    return Samples(dict(zip(population.data.names, groups, strict=True)), np.concatenate(mixture))
