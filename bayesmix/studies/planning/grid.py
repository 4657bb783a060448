"""`power`: simulate a planned study at several sizes."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.errors import InputError, check_probability, check_whole_number
from bayesmix.core.limits import MAX_DRAWS, MAX_RESAMPLES
from bayesmix.core.parallel import Seed, as_seed
from bayesmix.core.result import distinct_warnings, raises_its_warnings
from bayesmix.data.samples import Samples
from bayesmix.model.families.family import Family, resolve_family
from bayesmix.share.estimate import estimate_proportion
from bayesmix.studies.engine.design import Cell, Outcomes, Study
from bayesmix.studies.engine.runner import run
from bayesmix.studies.planning.advice import advise, choose_design
from bayesmix.studies.planning.premise import Premise, from_parameters, from_pilot
from bayesmix.studies.planning.rejection import rejects
from bayesmix.studies.planning.result import PlannedSize, PowerResult
from bayesmix.studies.populations import Population, sizes_label
from bayesmix.studies.resampling import judge_all
from bayesmix.studies.subsampling import Subsampled, checked_designs, under

_MORE_LABELLED, _MORE_UNLABELLED = (1, 2, 4), (1, 4, 16)
_MOST_SIZES = 20
_LEAST_ALPHA = 0.001  # the shuffles that a replicate needs grow as 1/alpha
_FEWEST_REPLICATES = 20  # the advice rests on Monte Carlo errors, which must be estimated


@raises_its_warnings
def power(
    pilot: Samples | None = None,
    *,
    location: Sequence[float] | None = None,
    scale: Sequence[float] | None = None,
    family: str | Family | None = None,
    proportion: float | None = None,
    labelled: int | Sequence[int | Sequence[int]] | None = None,
    unlabelled: int | Sequence[int] | None = None,
    design: str | Sequence[str] | None = None,
    n_classes: int = 10,
    alpha: float = 0.05,
    level: float = 0.95,
    n_replicates: int = 200,
    rng: Seed = None,
    workers: int | None = None,
) -> PowerResult:
    """Plan a study: the power of the test and the width of the share's interval, by size.

    Parameters
    ----------
    pilot
        Data of any number of groups and columns, which stand for the population. They are drawn
        from with replacement, with their weights, strata and whole clusters.
    location, scale
        In place of a pilot: each group's location and scale. The scales default to 1.
    family
        The shape of the stated groups; by default the normal. The analyses assume none.
    proportion
        The first group's share of the mixture, while the others split the rest evenly. The default
        is the pilot's estimates, or else equal shares.
    labelled
        The numbers of labels to try. A total is split as in the pilot, or else evenly; a list
        gives each group's own. The default is 1, 2 and 4 times the pilot's, or 40.
    unlabelled
        The sizes of the mixture to try. The default is 1, 4 and 16 times the pilot's, or 100.
    design
        How the labels are got: as ``"separate"`` samples, or for some of the measured rows, picked
        at ``"random"`` or in equal numbers from ``"classes"``. Give several to compare them. The
        default is the first, or the other two if the pilot is a subsample.
    n_classes
        The number of classes, which are of equal width in the first column.
    alpha, level
        The levels of the test and of the interval.
    n_replicates
        The simulated studies at each pair of sizes.
    rng, workers
        As for `run`.

    Returns
    -------
    PowerResult
        With ``sizes``, ``answer``, ``design``, ``advice``, ``to_frame()`` and ``to_dict()``.

    Notes
    -----
    The power is the rate of the verdict "differ" from `homogeneity_test`, and the width is that
    of the interval from `estimate_proportion`: for a subsample its ``total``, and for more than two
    groups their mean. A pilot is taken at face value: the Monte Carlo errors leave out its own
    sampling error.

    Examples
    --------
    >>> plan = power(location=(3, 0), labelled=[200, 400], unlabelled=[20, 80], n_replicates=30,
    ...              rng=1, workers=1)
    >>> plan.answer
    'measure more'
    """
    check_probability("level", level)
    check_probability("alpha", alpha)
    if alpha < _LEAST_ALPHA:
        raise InputError(f"A level of {alpha:g} would take too long. Use {_LEAST_ALPHA} or more.")
    check_whole_number("The number of replicates", n_replicates, _FEWEST_REPLICATES, MAX_RESAMPLES)
    family, seed = resolve_family("normal" if family is None else family), as_seed(rng)
    premise = _premise(pilot, location, scale, family, proportion)
    designs = checked_designs(design, n_classes, pilot)
    if labelled is None:
        labelled = [np.multiply(premise.labelled, k).tolist() for k in _MORE_LABELLED]
    if unlabelled is None:
        unlabelled = [premise.unlabelled * k for k in _MORE_UNLABELLED]
    splits, mixtures = _labelled_sizes(labelled, premise.labelled), _unlabelled_sizes(unlabelled)

    replicate = partial(_replicate, premise.shares, alpha, level, mixtures)
    totals = [(total,) for total in dict.fromkeys(map(sum, splits))]
    plans = [
        (name, each) for name in designs for each in (splits if name == "separate" else totals)
    ]
    cells = [
        Cell(
            _labels(name, each),
            partial(replicate, under(name, premise.population, n_classes), each),
        )
        for name, each in plans
    ]
    study = run(Study("Planning", cells), n_replicates=n_replicates, rng=seed, workers=workers)
    for cell in study.cells:
        if cell.n_failed == n_replicates:
            raise InputError(f"No simulated study could be analysed. {next(iter(cell.errors))}")
    sizes = tuple(
        PlannedSize(
            labelled=each,
            unlabelled=size,
            power=cell.figures[f"rejects {size}"],
            width=cell.figures[f"width {size}"],
            design=name,
        )
        for (name, each), cell in zip(plans, study.cells, strict=True)
        for size in mixtures
    )
    best, comparison = choose_design(sizes)
    widths = [
        [cell.outcomes[f"width {size}"] for size in mixtures]
        for (name, _), cell in zip(plans, study.cells, strict=True)
        if name == best
    ]
    answer, cost_ratio, advice = advise([s for s in sizes if s.design == best], np.array(widths))
    return PowerResult(
        names=premise.names,
        premise=premise.description,
        proportion_assumed=float(premise.shares[0]),
        alpha=float(alpha),
        level=float(level),
        n_replicates=int(n_replicates),
        seed=seed,
        sizes=sizes,
        design=best,
        n_classes=int(n_classes),
        answer=answer,
        cost_ratio=cost_ratio,
        advice=f"{comparison} {advice}".lstrip(),
        warnings=distinct_warnings(premise.warnings, study.warnings),
    )


def _premise(
    pilot: Samples | None, location: Any, scale: Any, family: Family, proportion: Any
) -> Premise:
    is_share = isinstance(proportion, Real) and 0 <= float(proportion) <= 1
    if proportion is not None and (isinstance(proportion, bool) or not is_share):
        raise InputError(f"The proportion must be a number from 0 to 1, not {proportion!r}.")
    if pilot is None:
        if location is None:
            raise InputError("Give a pilot, or state the two groups with location and scale.")
        return from_parameters(location, (1, 1) if scale is None else scale, family, proportion)
    if location is not None or scale is not None:
        raise InputError("Give a pilot or the groups' location and scale, not both.")
    return from_pilot(pilot, proportion)


def _labels(design: str, sizes: Sequence[int]) -> dict[str, str | int]:
    if design == "separate" and len(sizes) == 2:
        return {"x": sizes[0], "y": sizes[1]}
    return {"design": design, "labelled": sizes_label(sizes)}


def _replicate(
    shares: FloatArray,
    alpha: float,
    level: float,
    mixtures: Sequence[int],
    population: Population | Subsampled,
    labelled: Sequence[int],
    rng: np.random.Generator,
) -> Outcomes:
    """The mixtures share separate labels, so that their sizes are compared in pairs."""
    groups = [] if isinstance(population, Subsampled) else population.labelled(labelled, rng)
    outcomes = {}
    for size in mixtures:
        if isinstance(population, Subsampled):
            data = population.draw([*labelled, size], shares, rng)
        else:
            data = population.collect(groups, population.sample(size, shares, rng))
        result = estimate_proportion(data, level=level)
        outcomes[f"width {size}"] = judge_all(result, data, shares)["width"]
        outcomes[f"rejects {size}"] = rejects(data, alpha, rng)
    return outcomes


def _labelled_sizes(given: Any, split: Sequence[int]) -> list[tuple[int, ...]]:
    distinct, n_groups = set(), len(split)
    for size in _listed("labelled", given):
        if isinstance(size, list | tuple | np.ndarray):
            if len(size) != n_groups:
                each = "a pair" if n_groups == 2 else f"one for each of the {n_groups} groups"
                raise InputError(f"Give each labelled size as a total or {each}, not {size!r}.")
            for part in size:
                check_whole_number("Each group's labelled size", part, 2, MAX_DRAWS)
            distinct.add(tuple(map(int, size)))
        else:
            check_whole_number("Each labelled size", size, 2 * n_groups, MAX_DRAWS)
            distinct.add(_divided(int(size), split))
    return sorted(distinct, key=lambda sizes: (sum(sizes), sizes))


def _divided(total: int, split: Sequence[int]) -> tuple[int, ...]:
    """In about these proportions, with two or more for each group."""
    if len(split) == 1:
        return (total,)
    first = math.floor(total * split[0] / sum(split) + 0.5)
    first = min(max(first, 2), total - 2 * len(split[1:]))
    return first, *_divided(total - first, split[1:])


def _unlabelled_sizes(given: Any) -> list[int]:
    sizes = list(_listed("unlabelled", given))
    for size in sizes:
        check_whole_number("Each unlabelled size", size, 2, MAX_DRAWS)
    return sorted(set(map(int, sizes)))


def _listed(name: str, given: Any) -> Iterator[Any]:
    is_list = isinstance(given, list | tuple | range) or np.ndim(given) > 0
    sizes = given if is_list else [given]
    if not 1 <= len(sizes) <= _MOST_SIZES:
        raise InputError(f"Give from 1 to {_MOST_SIZES} {name} sizes, not {len(sizes):,}.")
    return iter(sizes)
