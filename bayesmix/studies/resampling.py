"""How often a method's interval holds the share, when a labelled set stands for the population."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from bayesmix.core.errors import InputError, check_whole_number
from bayesmix.core.estimate import Estimate
from bayesmix.core.files import PathLike
from bayesmix.core.limits import MAX_DRAWS
from bayesmix.core.parallel import Seed
from bayesmix.core.result import raises_its_warnings
from bayesmix.data.requirements import ANY, require
from bayesmix.data.samples import Samples, complete_cases
from bayesmix.share.proportion import estimate_proportion
from bayesmix.studies.engine.design import Cell, Label, Outcomes, Study
from bayesmix.studies.engine.results import StudyResult
from bayesmix.studies.engine.runner import run
from bayesmix.studies.populations import Labelled, Population, Sizes

Method = Callable[..., Any]
SIZES = ((14, 26, 168), (50, 50, 1000))
SHARES = (0.05, 0.35, 0.8)


@raises_its_warnings
def coverage(
    data: Samples,
    method: Method = estimate_proportion,
    *,
    sizes: Sizes | Sequence[Sizes] = SIZES,
    proportions: float | Sequence[float] = SHARES,
    n_replicates: int = 1000,
    rng: Seed = None,
    workers: int | None = None,
    checkpoint: PathLike | None = None,
    scheduler: str | None = None,
) -> StudyResult:
    """Check a method's interval for the share on labelled data of your own.

    The two labelled groups stand for the population. Each replicate draws x, y and a mixture of
    known share from them with replacement (by whole clusters, if there are any).

    Parameters
    ----------
    data
        The labelled groups, the larger the better. Any mixtures are ignored.
    method
        Takes a `ThreeSamples` and a generator (as ``rng``, if it has a parameter of that name),
        and returns an `Estimate` or a result with a ``proportion``.
    sizes
        The sizes of x, y and the mixture, or several such triples.
    proportions
        The true share of the first group, or several.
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
    require(data, "studies.coverage", columns=ANY, censoring=True)
    data = complete_cases(data, "studies.coverage")
    if not callable(method):
        raise InputError(f"The method must be a function of the data and rng, not {method!r}.")
    replicate = partial(_replicate, _with_generator(method))
    study = Study(
        f"Coverage of the share of {data.names[0]}",
        grid(replicate, Labelled(data), sizes=_triples(sizes), shares=_shares(proportions)),
        figures={
            "coverage": ("mean", "covered"),
            "width": ("mean", "width"),
            "bias": ("mean", "error"),
            "rmse": ("rms", "error"),
        },
        n_replicates=n_replicates,
        if_failed={"covered": 0},
    )
    return run(study, rng=rng, workers=workers, checkpoint=checkpoint, scheduler=scheduler)


def grid(
    replicate: Callable[[Population, Sizes, float, np.random.Generator], Outcomes],
    population: Population,
    labels: Mapping[str, Label] | None = None,
    *,
    sizes: Sequence[Sizes] = SIZES,
    shares: Sequence[float] = SHARES,
) -> list[Cell]:
    """One cell for each triple of sizes and each share."""
    return [
        Cell(
            {**(labels or {}), "sizes": "/".join(map(str, triple)), "share": share},
            partial(replicate, population, triple, share),
        )
        for triple in sizes
        for share in shares
    ]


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


def _replicate(
    method: Method, population: Population, sizes: Sizes, share: float, rng: np.random.Generator
) -> Outcomes:
    return judge(method(population.draw(sizes, share, rng), rng), share)


def _with_generator(method: Method) -> Method:
    """The method as a function of the data and a generator, however it takes the generator."""

    def by_name(data: Samples, rng: np.random.Generator) -> Any:
        return method(data, rng=rng)

    def without(data: Samples, rng: np.random.Generator) -> Any:
        return method(data)

    parameters = inspect.signature(method).parameters
    if "rng" in parameters:
        return by_name
    required = [p for p in parameters.values() if p.default is p.empty and p.kind != p.VAR_KEYWORD]
    is_deterministic = len(required) == 1 and required[0].kind != inspect.Parameter.VAR_POSITIONAL
    return without if is_deterministic else method


def _triples(sizes: Any) -> list[Sizes]:
    triples = np.atleast_2d(np.asarray(sizes, dtype=object))
    if triples.shape[1:] != (3,):
        raise InputError(f"Give sizes as (x, y, mixture), or a list of those, not {sizes!r}.")
    for size in triples.ravel():
        check_whole_number("Each size", size, 1, MAX_DRAWS)
    return triples.astype(int).tolist()


def _shares(proportions: Any) -> list[float]:
    shares = np.asarray(proportions, dtype=object).ravel()
    if not len(shares) or not all(isinstance(p, Real) and 0 <= float(p) <= 1 for p in shares):
        raise InputError(f"Give proportions from 0 to 1, not {proportions!r}.")
    return shares.astype(float).tolist()
