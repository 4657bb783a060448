"""Studies of several groups and columns, on real populations."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from bayesmix.bayes.fitting import fit
from bayesmix.bayes.posterior_fit import Fit
from bayesmix.core.arrays import FloatArray
from bayesmix.data.samples import UNLABELLED, Samples
from bayesmix.homogeneity.scores.main import ScoreTest
from bayesmix.model.requirements import UnfittableError
from bayesmix.share.estimate import estimate_proportion
from bayesmix.share.result import ProportionEstimate
from bayesmix.studies.catalogue import HELD_OUT, SEVERAL, real_groups
from bayesmix.studies.engine.design import Cell, Outcomes, Study
from bayesmix.studies.named.share import has_alarm
from bayesmix.studies.populations import Groups, sizes_label
from bayesmix.studies.resampling import SIZES_OF_SEVERAL, judge

_Sizes = tuple[int, int]  # of each labelled sample, and of the mixture
_SHARES = "Shares fall in equal steps over the groups, in sorted order."
_HOLES = (0.3, 0.1)  # the chance that a cell is missing in the first group, and in the others
_N_RESAMPLES, _ALPHA = 199, 0.05


def groups(folder: Path | None) -> Study:
    """Coverage and width of every group's share, with several groups and columns."""
    cells = [
        Cell({**cell.labels, "last group": name}, cell.replicate)
        for name, last in (("present", 1), ("absent", 0))
        for cell in _cells(partial(_every_share, last=last), SEVERAL, folder)
    ]
    notes = [
        f"{_SHARES} Coverage, width and error are means over the groups, and each number is one "
        "group's coverage.",
        f"The method was settled without {' and '.join(HELD_OUT)}.",
    ]
    return Study("Coverage of the shares of several groups", cells, notes=notes)


def model(folder: Path | None) -> Study:
    """The multivariate normal model's shares, beside the distribution-free ones."""
    cells = _cells(_modelled, ("fulmars", "crania", "antibodies", "isotopes", "herring"), folder)
    normal = Groups(_as_normal(real_groups("crania", folder).data))
    cells += [
        Cell(
            {"population": "normal", "sizes": sizes_label(each)},
            partial(_modelled, normal, each),
        )
        for each in SIZES_OF_SEVERAL
    ]
    notes = [
        f"{_SHARES} Figures are means over the groups. The normal population is simulated, with "
        "the means and covariances of the crania. A miss is silent if the model raises no warning. "
        "A fit that is refused has no figures, so its replicate also counts as failed in part."
    ]
    return Study("The model's shares, on several columns", cells, n_replicates=200, notes=notes)


def columns(folder: Path | None) -> Study:
    """The shares' width on all columns, with a useless one added, and on each column alone."""
    notes = [
        f"{_SHARES} Each number is the width on one column alone. The useless one is simulated."
    ]
    cells = _cells(_by_columns, SEVERAL, folder)
    return Study("What columns are worth", cells, n_replicates=200, notes=notes)


def holes(folder: Path | None) -> Study:
    """Coverage and width when cells are missing, and more often in one group."""
    notes = [
        f"{_SHARES} Holes are simulated in all columns but the first: {_HOLES[0]:.0%} of the first "
        f"group's cells, and {_HOLES[1]:.0%} of the others'."
    ]
    cells = _cells(_with_holes, ("fulmars", "antibodies", "isotopes", "rodents"), folder)
    return Study("Rows with missing cells", cells, n_replicates=400, notes=notes)


def verdict(folder: Path | None) -> Study:
    """False rejections and power of the verdict for several groups and columns."""
    notes = [
        "All groups are drawn from the population's first. Then one is moved by 1 SD in the first "
        "column, or has its spread doubled in all. Holes are as in the study of that name."
    ]
    cells = _cells(
        _rejections, ("fulmars", "herring", "isotopes", "rodents"), folder, SIZES_OF_SEVERAL[:1]
    )
    return Study(f"Rejections at {_ALPHA:.0%}", cells, notes=notes)


def _cells(
    replicate: Callable[..., Outcomes],
    names: Iterable[str],
    folder: Path | None,
    sizes: Sequence[_Sizes] = SIZES_OF_SEVERAL,
) -> list[Cell]:
    return [
        Cell({"population": name, "sizes": sizes_label(each)}, partial(replicate, found, each))
        for name in names
        for found in [real_groups(name, folder)]
        for each in sizes
    ]


def _samples(population: Groups, tables: Sequence[FloatArray]) -> Samples:
    return Samples(dict(zip(population.data.names, tables[:-1], strict=True)), tables[-1])


def _judged(result: ProportionEstimate | Fit, shares: FloatArray) -> dict[str, FloatArray]:
    each = [*map(judge, result.shares[UNLABELLED].values(), shares)]
    return {name: np.array([outcomes[name] for outcomes in each]) for name in each[0]}


def _every_share(
    population: Groups, sizes: _Sizes, rng: np.random.Generator, last: int
) -> Outcomes:
    shares = population.falling_shares(last)
    result = estimate_proportion(_samples(population, population.draw(*sizes, shares, rng)))
    found = _judged(result, shares)
    return {
        "coverage": found["covered"].mean(),
        "width": found["width"].mean(),
        "error": np.abs(found["error"]).mean(),
        "false alarms": has_alarm(result),
        **{str(number): hit for number, hit in enumerate(found["covered"].tolist(), 1)},
    }


def _as_normal(data: Samples) -> Samples:
    rng, tables = np.random.default_rng(0), {}
    for name, group in data.groups.items():
        mean = np.average(group.values, axis=0, weights=group.counts)
        covariance = np.cov(group.values.T, fweights=group.counts)
        rows = rng.multivariate_normal(mean, covariance, 50_000, method="cholesky")
        tables[name] = rows.round(3)  # so that checkpoints match between processors
    return Samples(tables, {})


def _modelled(population: Groups, sizes: _Sizes, rng: np.random.Generator) -> Outcomes:
    shares = population.falling_shares()
    data = _samples(population, population.draw(*sizes, shares, rng))
    free = _judged(estimate_proportion(data), shares)
    outcomes: dict[str, float] = {
        "free: covered": free["covered"].mean(),
        "free: width": free["width"].mean(),
    }
    run = partial(fit, data, family="normal", draws=250, chains=2, rng=rng, workers=1)
    for name, is_shared in (("own", False), ("shared", True)):
        try:
            fitted = run(equal_scales=is_shared)
        except UnfittableError:
            outcomes[f"{name}: refused"] = True
            continue
        found = _judged(fitted, shares)
        # So short a run is often warned of, and the default one is not.
        is_warned = any(warning.kind != "convergence" for warning in fitted.warnings)
        outcomes |= {
            f"{name}: covered": found["covered"].mean(),
            f"{name}: width": found["width"].mean(),
            f"{name}: silent misses": (1 - found["covered"].mean()) * (not is_warned),
            f"{name}: refused": False,
        }
    return outcomes


def _by_columns(population: Groups, sizes: _Sizes, rng: np.random.Generator) -> Outcomes:
    shares = population.falling_shares()
    tables = population.draw(*sizes, shares, rng)

    def width(changed: Iterable[FloatArray]) -> float:
        result = estimate_proportion(_samples(population, [*changed]))
        return _judged(result, shares)["width"].mean()

    return {
        "all": width(tables),
        "and a useless one": width(np.c_[table, rng.normal(size=len(table))] for table in tables),
        **{
            str(column + 1): width(table[:, column] for table in tables)
            for column in range(tables[0].shape[1])
        },
    }


def _with_holes(population: Groups, sizes: _Sizes, rng: np.random.Generator) -> Outcomes:
    shares = population.falling_shares()
    *labelled, _ = population.draw(sizes[0], 0, shares, rng)
    counts = rng.multinomial(sizes[1], shares)
    *others, _ = population.draw(int(counts.max()), 0, shares, rng)
    mixture = _holed([table[:count] for table, count in zip(others, counts, strict=True)], rng)
    tables = [*_holed(labelled, rng), np.concatenate(mixture)]
    whole = [table[~np.isnan(table).any(axis=1)] for table in tables]
    result = estimate_proportion(_samples(population, tables))
    kept = _judged(result, shares)
    dropped = {"covered": np.ones(1), "width": np.ones(1)}  # if that empties a group
    if all(map(len, whole)):
        dropped = _judged(estimate_proportion(_samples(population, whole)), shares)
    return {
        "coverage": kept["covered"].mean(),
        "width": kept["width"].mean(),
        "coverage, rows dropped": dropped["covered"].mean(),
        "width, rows dropped": dropped["width"].mean(),
        "false alarms": has_alarm(result),
    }


def _holed(tables: Sequence[FloatArray], rng: np.random.Generator) -> list[FloatArray]:
    chances = [np.append(0, np.full(t.shape[1] - 1, _HOLES[k > 0])) for k, t in enumerate(tables)]
    pairs = zip(tables, chances, strict=True)
    return [np.where(rng.random(table.shape) < chance, np.nan, table) for table, chance in pairs]


def _rejections(population: Groups, sizes: _Sizes, rng: np.random.Generator) -> Outcomes:
    n_groups, first = len(population.data.names), population.data.x
    pool = population.draw(n_groups * sizes[0], 0, population.falling_shares(), rng)[0]
    odd, *rest = alike = np.split(pool, n_groups)
    centre = np.average(first.values, axis=0, weights=first.counts)
    sd = np.average((first.values[:, 0] - centre[0]) ** 2, weights=first.counts) ** 0.5
    cases = {
        "alike": alike,
        "alike, with holes": _holed(alike, rng),
        "moved": [odd + sd * np.eye(len(centre))[0], *rest],
        "spread": [2 * odd - centre, *rest],
    }

    def rejects(tables: list[FloatArray]) -> bool:
        test = ScoreTest([*_samples(population, [*tables, tables[0]]).groups.values()], [], rng)
        pvalue = test.calibrated(n_resamples=_N_RESAMPLES, rng=rng, workers=1).pvalue
        return pvalue is not None and pvalue <= _ALPHA

    return {name: rejects(tables) for name, tables in cases.items()}
