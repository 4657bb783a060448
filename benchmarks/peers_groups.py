"""The shares of several groups, beside QuaPy's KDEy, EMQ and Bayesian count, on the same draws.

Each draw has 30 labels a group and 500 unlabelled rows, at shares that are uniform on the simplex.
QuaPy's manual advises tuning the classifier and the bandwidth. So besides its defaults, each peer
gets the setting that proves best for the population in hindsight, which flatters it a little.
Intervals are slow, and are found for the first draws only.

    python benchmarks/peers_groups.py [--draws N] [--intervals N]

It needs the dependency group "peers".
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import numpyro
from common import data_file, print_table, timed
from joblib import parallel_config
from quapy.method.aggregative import EMQ, KDEyML
from quapy.method.confidence import AggregativeBootstrap, BayesianCC
from sklearn.linear_model import LogisticRegression

import bayesmix as bm
from bayesmix.studies.catalogue import SEVERAL, real_groups

SIZES, RESAMPLES, N_AT_DEFAULTS = (30, 500), 100, 100
STRENGTHS, BANDWIDTHS = (1, 10, 100), (0.05, 0.1, 0.2)


class Draw(NamedTuple):
    tables: list[np.ndarray]  # the groups', then the mixture's
    shares: np.ndarray


def draws(name: str, size: int) -> Iterator[Draw]:
    population, rng = real_groups(name, data_file("")), np.random.default_rng(0)
    for _ in range(size):
        shares = rng.dirichlet(np.ones(len(population.data.names)))
        yield Draw(population.draw(*SIZES, shares, rng), shares)


def ours(draw: Draw) -> np.ndarray:
    """Rows of estimates, lower ends and upper ends."""
    data = bm.Samples({str(k): rows for k, rows in enumerate(draw.tables[:-1])}, draw.tables[-1])
    shares = bm.estimate_proportion(data).shares["unlabelled"].values()
    return np.array([(share.estimate, share.low, share.high) for share in shares]).T


def fitted(make: Callable[[], Any], draw: Draw) -> tuple[Any, np.ndarray]:
    """The peer, fitted to standardised columns, and the mixture in the same units."""
    *groups, mixture = draw.tables
    labelled = np.concatenate(groups)
    mean, sd = labelled.mean(axis=0), labelled.std(axis=0)
    labels = np.arange(len(groups)).repeat(SIZES[0])
    return make().fit((labelled - mean) / sd, labels), (mixture - mean) / sd


def point(make: Callable[[], Any], draw: Draw) -> np.ndarray:
    peer, mixture = fitted(make, draw)
    return peer.predict(mixture)


def with_interval(make: Callable[[], Any], draw: Draw) -> np.ndarray:
    peer, mixture = fitted(make, draw)
    estimate, region = peer.predict_conf(mixture)
    return np.array([estimate, region.I_low, region.I_high])


def classifier(strength: float) -> Any:
    return LogisticRegression(C=strength, max_iter=1000)


def kdey(strength: float = 1, bandwidth: float = 0.1) -> Any:
    return KDEyML(classifier(strength), bandwidth=bandwidth, random_state=0)


def emq(strength: float, calibration: str | None) -> Any:
    if calibration:
        return EMQ.EMQ_BCTS(classifier(strength), on_calib_error="backup")
    return EMQ(classifier(strength))


def bootstrap(make: Callable[[], Any]) -> Any:
    """QuaPy's own interval, which resamples the mixture alone."""
    return AggregativeBootstrap(make(), n_test_samples=RESAMPLES, random_state=0)


def errors(estimates: Any, sets: list[Draw]) -> np.ndarray:
    return np.abs(np.array(estimates) - [draw.shares for draw in sets[: len(estimates)]]).mean(1)


def best(makers: list[Callable[[], Any]], sets: list[Draw]) -> tuple[Any, np.ndarray]:
    found = {make: errors([point(make, draw) for draw in sets], sets) for make in makers}
    return min(found.items(), key=lambda item: item[1].mean())


def ratio(theirs: np.ndarray, own: np.ndarray) -> str:
    own = own[: len(theirs)]
    value = theirs.mean() / own.mean()
    return f"{value:.2f} ({(theirs - value * own).std(ddof=1) / own.mean() / len(own) ** 0.5:.2f})"


def intervals(answers: Any, sets: list[Draw]) -> str:
    _, low, high = np.moveaxis(np.array(answers), 1, 0)
    truth = np.array([draw.shares for draw in sets[: len(low)]])
    return f"{((low <= truth) & (truth <= high)).mean():.0%} ({(high - low).mean():.2f})"


def times(name: str) -> list[str]:
    """Ours with its interval, and KDEy's estimate at its default settings, in turn."""
    sets = [*draws(name, 20)]
    ours(sets[0]), point(kdey, sets[0])  # imports and caches are not timed
    runs = [[timed(partial(work, d))[1] for work in (ours, partial(point, kdey))] for d in sets]
    own, theirs = np.median(runs, axis=0)
    return [name, f"{1000 * own:.1f}", f"{own / theirs:.2f}"]


def at_defaults(name: str) -> list[str]:
    sets = [*draws(name, N_AT_DEFAULTS)]
    own = errors([ours(draw)[0] for draw in sets], sets)
    theirs = (best([make], sets)[1] for make in (kdey, partial(emq, 1, None)))
    return [name, f"{own.mean():.3f}", *(ratio(each, own) for each in theirs)]


def compare(name: str, n_draws: int, n_intervals: int) -> list[str]:
    sets = [*draws(name, n_draws)]
    answers = [*map(ours, sets)]
    own = errors([answer[0] for answer in answers], sets)
    best_kdey, of_kdey = best([partial(kdey, *s) for s in product(STRENGTHS, BANDWIDTHS)], sets)
    best_emq, of_emq = best([partial(emq, *s) for s in product(STRENGTHS, (None, "bcts"))], sets)
    makers = [partial(bootstrap, best_kdey), partial(bootstrap, best_emq)]
    makers.append(lambda: BayesianCC(classifier(best_kdey.args[0])))
    slow = [[with_interval(make, draw) for draw in sets[:n_intervals]] for make in makers]
    of_count = errors([answer[0] for answer in slow[-1]], sets)
    return [
        name,
        f"{own.mean():.3f}",
        *(ratio(theirs, own) for theirs in (of_kdey, of_emq, of_count)),
        *(intervals(each, sets) for each in (answers, *slow)),
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--draws", type=int, default=40)
    parser.add_argument("--intervals", type=int, default=5)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    numpyro.enable_validation(False)  # its check of a multinomial fails on traced counts
    peers = ["KDEy", "EMQ", "Bayesian count"]
    header = ["Population", "Our mean error", *(f"{peer}'s / ours" for peer in peers)]
    header += [f"{method}: coverage (width)" for method in ("Ours", *peers)]
    rows = (compare(name, options.draws, options.intervals) for name in SEVERAL)
    with parallel_config(backend="sequential"):
        print_table("Time", ["Population", "Our CPU ms", "Ours / KDEy's"], map(times, SEVERAL))
        print_table("At their defaults", header[:4], map(at_defaults, SEVERAL))
        print_table("At their best settings", header, rows)
