"""Studies of options that are given together, and of the choice of score."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.errors import import_extra
from bayesmix.data.sample import Sample, as_table
from bayesmix.data.samples import Samples
from bayesmix.share.estimate import estimate_proportion
from bayesmix.studies import catalogue
from bayesmix.studies.engine.design import Cell, Outcomes, Study
from bayesmix.studies.named import batches
from bayesmix.studies.named.outcomes import coverage_study
from bayesmix.studies.named.shifts import drifted_draw
from bayesmix.studies.populations import Groups, Labelled, drawn_rows, without_design
from bayesmix.studies.resampling import grid, judge_mean

_DRIFT, _PRIOR, _SHARE = 0.5, 2.0, 0.3
_ONE_COLUMN = ("halibut, age 11", "classifier score", "serology, abbott", "penguin mass")
_TWO_GROUPS = ("fulmars", "antibodies", "crania")
_N_BATCHES, _BATCH_ROWS, _RATES = 6, 200, (0.05, 0.3)


def options(folder: Path | None) -> Study:
    """Coverage and width of options that go together, beside the answer without the second."""
    single = {name: catalogue.real_population(name, folder) for name in _ONE_COLUMN}
    several = {name: catalogue.real_groups(name, folder) for name in _TWO_GROUPS}
    both = {name: Groups(population.data) for name, population in single.items()} | several
    batched = {name: catalogue.real_batches(name, folder) for name in catalogue.BATCHED}
    in_hauls = {
        name: catalogue.real_population(name, folder, cluster="haul")
        for name in ("halibut, ages 10 to 13", "halibut, all ages")
    }
    designs: dict[str, tuple[Callable[..., Outcomes], dict[str, Any]]] = {
        "trust, drift": (_trust_and_drift, both),
        "trust, threshold": (partial(_threshold, is_trusted=True), both),
        "trust, batches": (partial(_new_batch, is_trusted=True), batched),
        "prior, drift": (_prior_and_drift, both),
        "prior, batches": (partial(_new_batch, is_trusted=False), batched),
        "subsample, batches": (partial(_batched_subsample, 0), batched),
        "subsample, a batch unlabelled": (partial(_batched_subsample, 1), batched),
        "columns, threshold": (partial(_threshold, is_trusted=False), several),
        "controls, clusters": (_clustered_controls, in_hauls),
    }
    cells = [
        Cell({"options": name, "population": label}, partial(replicate, population))
        for name, (replicate, populations) in designs.items()
        for label, population in populations.items()
    ]
    notes = [
        f"A drift is simulated, at the stated {_DRIFT} SD. A prior has counts of {_PRIOR:g}; with "
        "a drift the shares are drawn from it, and with batches they are the batch's own. A "
        "threshold is midway between the groups' medians of the first column. The last group is "
        "trusted, and its bound runs from 0, so the width is mostly its share.",
        f"A subsample has {_N_BATCHES} batches of {_BATCH_ROWS} rows. Each is labelled at its own "
        "rate, and the larger half of the rows three times as often. The figure is the total.",
    ]
    figures = {name: name for name in ("covered", "width", "without: covered", "without: width")}
    return coverage_study("Options together", cells, figures, n_replicates=300, notes=notes)


def classifiers(folder: Path | None) -> Study:
    """Coverage and width with a cross-fitted classifier as the score, beside the default."""
    import_extra("sklearn", "scikit-learn")
    scores = {name: name for name in ("default", "nearest neighbour", "support vectors", "forest")}
    draws: dict[str, Any] = {f"correlation ±{r}": partial(_correlated, r) for r in (0, 0.5, 0.8)}
    for name in (*_TWO_GROUPS, "herring", "isotopes") if folder else ():
        draws[name] = partial(_real_draw, catalogue.real_groups(name, folder))
    notes = [
        "There are 50 labels a group and 500 unlabelled rows, whose shares fall in equal steps. "
        "The correlated groups are simulated normals with the same means and SDs."
    ]
    cells = grid(_scored, population=draws, score=scores)
    figures = {"covered": "covered", "width": "width"}
    return coverage_study("The score", cells, figures, n_replicates=300, notes=notes)


def _judged(result: Any, without: Any, shares: FloatArray, trusted: str | None = None) -> Outcomes:
    truth = dict(zip(result.names, shares, strict=True))
    names = [trusted] if trusted else [name for name in truth if truth[name]]
    return {
        **judge_mean((result.total[name], truth[name]) for name in names),
        **judge_mean(((without.total[name], truth[name]) for name in names), "without: "),
    }


def _trust_and_drift(population: Groups, rng: np.random.Generator) -> Outcomes:
    data = drifted_draw(population, _DRIFT, shares := np.array([_SHARE, 1 - _SHARE]), rng)
    estimate = partial(estimate_proportion, data, trust=data.names[-1])
    return _judged(estimate(drift=_DRIFT), estimate(), shares, data.names[-1])


def _prior_and_drift(population: Groups, rng: np.random.Generator) -> Outcomes:
    data = drifted_draw(population, _DRIFT, shares := rng.dirichlet([_PRIOR] * 2), rng)
    estimate = partial(estimate_proportion, data, proportion_prior=[_PRIOR] * 2)
    return _judged(estimate(drift=_DRIFT), estimate(), shares)


def _threshold(population: Groups, rng: np.random.Generator, *, is_trusted: bool) -> Outcomes:
    shares, groups = np.array([_SHARE, 1 - _SHARE]), population.data.groups.values()
    data = population.collect(population.draw(50, 500, shares, rng))
    medians = [np.median(as_table(group.values)[:, 0].repeat(group.counts)) for group in groups]
    trusted = data.names[-1] if is_trusted else None
    estimate = partial(estimate_proportion, data, trust=trusted)
    cut = {data.columns[0]: float(np.mean(medians))}
    return _judged(estimate(threshold=cut), estimate(), shares, trusted)


def _new_batch(population: Samples, rng: np.random.Generator, *, is_trusted: bool) -> Outcomes:
    data, shares = batches.draw(population, 6, 0, rng)
    trusted = data.names[-1] if is_trusted else None
    prior = None if is_trusted else [_PRIOR] * len(shares)
    estimate = partial(estimate_proportion, trust=trusted, proportion_prior=prior)
    return _judged(estimate(data), estimate(_without_designs(data)), shares, trusted)


def _batched_subsample(n_new: int, population: Samples, rng: np.random.Generator) -> Outcomes:
    by_batch = [group.batches or {} for group in population.groups.values()]
    names = sorted({name for each in by_batch for name in each})
    tables, groups, rates, shares = [], [], [], []
    for number, name in enumerate(rng.choice(names, _N_BATCHES, replace=False)):
        sizes = np.array([each[name].size if name in each else 0 for each in by_batch])
        shares.append(sizes / sizes.sum())
        counts = rng.multinomial(_BATCH_ROWS, shares[-1])
        tables += [
            drawn_rows(each[name], n, rng) for each, n in zip(by_batch, counts, strict=True) if n
        ]
        groups.append(np.arange(len(counts)).repeat(counts))
        rates.append(rng.uniform(*_RATES) * (number >= n_new))
    table, group = np.concatenate(tables), np.concatenate(groups)
    batch, first = np.arange(_N_BATCHES).repeat(_BATCH_ROWS), as_table(table)[:, 0]
    rate = np.take(rates, batch) * np.where(first > np.median(first), 1.5, 0.5)
    label = np.where(rng.random(len(group)) < rate, group, -1)
    *labelled, rest = (
        Sample(table[label == k], batches=batch[label == k]) for k in [*range(len(by_batch)), -1]
    )
    data = Samples(dict(zip(population.names, labelled, strict=True)), rest, labelled="subsample")
    results = map(estimate_proportion, (data, _without_designs(data)))
    return _judged(next(results), next(results), np.mean(shares, axis=0))


def _clustered_controls(population: Labelled, rng: np.random.Generator) -> Outcomes:
    shares, rows = np.array([_SHARE, 1 - _SHARE]), Groups(population.data)
    mixture = Sample(rows.draw(0, 500, shares, rng)[-1])
    data = population.collect(population.labelled([200, 200], rng), mixture)
    return _judged(estimate_proportion(data), estimate_proportion(_without_designs(data)), shares)


def _without_designs(data: Samples) -> Samples:
    *groups, mixture = map(without_design, data.samples.values())
    return Samples(dict(zip(data.names, groups, strict=True)), mixture, labelled=data.labelled)


def _correlated(correlation: float, rng: np.random.Generator) -> tuple[Samples, FloatArray]:
    def rows(signs: np.ndarray) -> FloatArray:
        first, noise = rng.standard_normal((2, len(signs)))
        second = signs * correlation * first + np.sqrt(1 - correlation**2) * noise
        return np.column_stack([first, second])

    shares = np.array([2, 1]) / 3
    groups = {"plus": rows(np.ones(50)), "minus": rows(-np.ones(50))}
    return Samples(groups, rows(rng.choice([1.0, -1.0], 500, p=shares))), shares


def _real_draw(population: Groups, rng: np.random.Generator) -> tuple[Samples, FloatArray]:
    shares = population.falling_shares()
    return population.collect(population.draw(50, 500, shares, rng)), shares


def _classifier(name: str) -> Any:
    """A cell holds only the name, so that a checkpoint can tell whether it has changed."""
    from sklearn import ensemble, neighbors, pipeline, preprocessing, svm

    def scaled(estimator: Any) -> Any:
        return pipeline.make_pipeline(preprocessing.StandardScaler(), estimator)

    return {
        "default": None,
        "nearest neighbour": scaled(neighbors.KNeighborsClassifier(1)),
        "support vectors": scaled(svm.SVC()),
        "forest": ensemble.RandomForestClassifier(20),
    }[name]


def _scored(draw: Callable[..., Any], score: str, rng: np.random.Generator) -> Outcomes:
    data, shares = draw(rng)
    estimates = estimate_proportion(data, classifier=_classifier(score)).total.values()
    return judge_mean(zip(estimates, shares, strict=True))
