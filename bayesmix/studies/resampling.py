"""How often a method's interval holds the share, when a labelled set stands for the population."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import product
from numbers import Real
from typing import Any

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.errors import InputError, check_whole_number
from bayesmix.core.estimate import Estimate
from bayesmix.core.files import PathLike
from bayesmix.core.limits import MAX_DRAWS
from bayesmix.core.parallel import Seed
from bayesmix.core.result import quoted_groups, raises_its_warnings
from bayesmix.data.samples import Samples, complete_cases, is_subsample
from bayesmix.share.estimate import estimate_proportion
from bayesmix.studies.engine.design import Cell, Label, Outcomes, Study
from bayesmix.studies.engine.results import StudyResult
from bayesmix.studies.engine.runner import run
from bayesmix.studies.populations import (
    Population,
    Sizes,
    as_population,
    first_and_rest,
    sizes_label,
)
from bayesmix.studies.subsampling import Subsampled, checked_designs, population_of, under

Method = Callable[..., Any]
SIZES = ((14, 26, 168), (50, 50, 1000))
SHARES = (0.05, 0.35, 0.8)
SIZES_OF_SEVERAL = ((15, 200), (50, 1000))  # of each labelled sample, and of the mixture
_GUESSED = (
    "The unlabelled rows joined the population in groups drawn from the key, which favours it."
)


@raises_its_warnings
def coverage(
    data: Samples,
    method: Method = estimate_proportion,
    *,
    sizes: Sizes | Sequence[Sizes] = SIZES,
    proportions: float | Sequence[float] = SHARES,
    design: str | Sequence[str] | None = None,
    n_classes: int = 10,
    n_replicates: int = 1000,
    rng: Seed = None,
    workers: int | None = None,
    checkpoint: PathLike | None = None,
    scheduler: str | None = None,
) -> StudyResult:
    """Check a method's interval for the share on labelled data of your own.

    The labelled groups stand for the population. Each replicate draws labelled rows and a mixture
    of known share from them with replacement, with their weights, strata and whole clusters.

    Parameters
    ----------
    data
        The labelled groups, the larger the better. Unlabelled rows count only if the labels are
        a subsample of them, or if they are a survey whose design the mixtures should have.
    method
        Takes the drawn `Samples` and a generator (as ``rng``, if it has a parameter of that name),
        and returns an `Estimate` or a result with a ``proportion``. Of a subsample, the ``total``
        is judged. Of more than two groups, all the ``shares`` are, for the mean coverage and width.
    sizes
        The sizes of each labelled group and of the mixture, or several such lists. With more than
        two groups, each has 15 or 50 by default. A subsample has as many labels in all.
    proportions
        The true share of the first group, or several. The others split the rest evenly.
    design
        How the labels are got: as ``"separate"`` samples, or for some of the rows, picked at
        ``"random"`` or in equal numbers from ``"classes"``. Give several to compare them. The
        default is the first, or the other two if the data are a subsample.
    n_classes
        The number of classes, which are of equal width in the first column.
    n_replicates, rng, workers, checkpoint, scheduler
        As for `run`. With the same seed, different methods meet the same samples.

    Returns
    -------
    StudyResult
        The figures are ``coverage``, ``width``, ``bias`` and ``rmse``. A replicate in which the
        method fails counts as a miss.

    Examples
    --------
    >>> from bayesmix import ThreeSamples
    >>> generator = np.random.default_rng(0)
    >>> data = ThreeSamples(generator.gamma(9, size=500), generator.gamma(3, size=500), [])
    >>> result = coverage(
    ...     data, sizes=(30, 30, 200), proportions=0.3, n_replicates=100, rng=1, workers=1
    ... )
    >>> result.cells[0].figures["coverage"].value > 0.9
    True
    """
    data = as_population(data, "studies.coverage")
    data = complete_cases(data, "studies.coverage")
    if not callable(method):
        raise InputError(f"The method must be a function of the data and rng, not {method!r}.")
    replicate = partial(_replicate, _with_generator(method))
    designs, n_groups = checked_designs(design, n_classes, data), len(data.names)
    if sizes is SIZES and n_groups > 2:
        sizes = [[each] * n_groups + [z] for each, z in SIZES_OF_SEVERAL]
    factors: dict[str, Any] = {"sizes": _sizes(sizes, n_groups), "share": _shares(proportions)}
    population = population_of(data, keeps_values=False)
    if designs == ["separate"]:
        cells = grid(partial(replicate, population), **factors)
    else:
        by_design = {name: under(name, population, n_classes) for name in designs}
        cells = grid(replicate, design=by_design, **factors)
    study = Study(
        f"Coverage of the share of {data.names[0] if n_groups == 2 else 'each group'}",
        cells,
        figures={
            "coverage": ("mean", "covered"),
            "width": ("mean", "width"),
            "bias": ("mean", "error"),
            "rmse": ("rms", "error"),
        },
        n_replicates=n_replicates,
        if_failed={"covered": 0},
        notes=[_GUESSED] if is_subsample(data) and data.mixtures else [],
    )
    return run(study, rng=rng, workers=workers, checkpoint=checkpoint, scheduler=scheduler)


def grid(replicate: Callable[..., Outcomes], **factors: Iterable[Any]) -> list[Cell]:
    """A factorial design. ``replicate`` takes a level of each factor, and then the generator.

    A mapping gives a factor's levels by their labels. Any other level is its own label.
    """

    def labelled(levels: Iterable[Any]) -> Iterable[tuple[Label, Any]]:
        if isinstance(levels, Mapping):
            return levels.items()
        return [(sizes_label(at) if isinstance(at, list | tuple) else at, at) for at in levels]

    cells = []
    for combination in product(*map(labelled, factors.values())):
        labels, levels = zip(*combination, strict=True)
        cells.append(Cell(dict(zip(factors, labels, strict=True)), partial(replicate, *levels)))
    return cells


def judge(answer: Any, truth: float, prefix: str = "") -> dict[str, float]:
    """The outcomes ``covered``, ``width`` and ``error`` of an estimate or a result."""
    share = getattr(answer, "proportion", answer)
    if not isinstance(share, Estimate) or share.low is None or share.high is None:
        raise TypeError("the method must give an Estimate with an interval, or a result with one")
    return {
        f"{prefix}covered": share.low <= truth <= share.high,
        f"{prefix}width": share.high - share.low,
        f"{prefix}error": share.estimate - truth,
    }


def judge_mean(pairs: Iterable[tuple[Estimate, float]], prefix: str = "") -> dict[str, float]:
    """The outcomes ``covered`` and ``width``, on average over some estimates and their truths."""
    judged = [judge(*pair) for pair in pairs]
    return {
        prefix + name: float(np.mean([one[name] for one in judged]))
        for name in ("covered", "width")
    }


def judge_all(answer: Any, data: Samples, truth: FloatArray) -> dict[str, float]:
    """`judge`, of the figure to quote for these data, and on average over more than two groups."""
    shares = getattr(answer, "total", None)
    if shares is None and hasattr(answer, "shares"):
        (shares,) = answer.shares.values()
    if shares is None or (len(truth) == 2 and not is_subsample(data)):
        return judge(answer, truth[0])
    quoted = [shares[name] for name in quoted_groups(data.names)]
    # Errors of shares add up to 0, so that of the first group stands for them.
    return judge(quoted[0], truth[0]) | judge_mean(zip(quoted, truth, strict=False))


def _replicate(
    method: Method,
    population: Population | Subsampled,
    sizes: Sizes,
    share: float,
    rng: np.random.Generator,
) -> Outcomes:
    data = population.draw(sizes, share, rng)
    return judge_all(method(data, rng), data, first_and_rest(share, len(data.names)))


def _with_generator(method: Method) -> Method:
    """The method as a function of the data and a generator, however it takes the generator."""
    parameters = inspect.signature(method).parameters
    if "rng" in parameters:
        return lambda data, rng: method(data, rng=rng)
    required = [p for p in parameters.values() if p.default is p.empty and p.kind != p.VAR_KEYWORD]
    is_deterministic = len(required) == 1 and required[0].kind != inspect.Parameter.VAR_POSITIONAL
    return (lambda data, rng: method(data)) if is_deterministic else method


def _sizes(sizes: Any, n_groups: int) -> list[Sizes]:
    lists = np.atleast_2d(np.asarray(sizes, dtype=object))
    if lists.shape[1:] != (n_groups + 1,):
        each = "x, y" if n_groups == 2 else f"one for each of the {n_groups} groups"
        raise InputError(f"Give sizes as ({each}, mixture), or a list of those, not {sizes!r}.")
    for size in lists.ravel():
        check_whole_number("Each size", size, 1, MAX_DRAWS)
    return lists.astype(int).tolist()


def _shares(proportions: Any) -> list[float]:
    shares = np.asarray(proportions, dtype=object).ravel()
    if not len(shares) or not all(isinstance(p, Real) and 0 <= float(p) <= 1 for p in shares):
        raise InputError(f"Give proportions from 0 to 1, not {proportions!r}.")
    return shares.astype(float).tolist()
