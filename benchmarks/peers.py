"""Error, coverage, width and CPU time of the share, beside what users would pick instead.

A fully labelled set stands for the population. Each draw takes a share from 0.05 to 0.95, and then
x, y and a mixture. Every method meets the same draws; a slow one meets only the first of them.
Compilation and imports are not timed.

    python benchmarks/peers.py [--times K] [--checkpoints FOLDER]

It needs the dependency group "peers", the extra "nutpie", and R with mclust.
"""

import argparse
import math
import re
import shutil
import sys
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import peers_methods as peers
from common import data_file, print_table, timed

from bayesmix.studies import Cell, Study, run
from bayesmix.studies.catalogue import REAL, populations
from bayesmix.studies.engine.results import CellResult, Figure
from bayesmix.studies.engine.statistics import summarise
from bayesmix.studies.populations import Population, Sizes
from bayesmix.studies.resampling import SIZES

POPULATIONS = {
    "halibut, age 11": "Halibut",
    "classifier score": "Classifier",
    "serology, genetico": "Serology",
    "rodent weight, PB": "Rodents",
    "normals 3 SD apart": "Simulated normals",
}
OURS = "bayesmix, distribution-free"
# Each with its draws for each population and size.
METHODS: dict[str, tuple[peers.Method, int]] = {
    OURS: (peers.distribution_free, 200),
    "bayesmix, normal model": (peers.normal_model, 100),
    "PyMC by hand, nutpie": (peers.pymc, 15),
    "GaussianMixture": (peers.gaussian_mixture, 200),
    "GaussianMixture, all refitted": (partial(peers.bootstrapped, peers.gaussian_mixture), 15),
    "QuaPy EM": (peers.quapy_em, 200),
    "QuaPy EM, its bootstrap": (peers.quapy_em_bootstrap, 40),
    "QuaPy EM, all refitted": (partial(peers.bootstrapped, peers.quapy_em), 25),
    "QuaPy adjusted count": (peers.quapy_adjusted_count, 100),
    "QuaPy adjusted count, bootstrap": (peers.quapy_adjusted_count_bootstrap, 20),
    "mclust MclustSSC": (partial(peers.mclust, "semi_supervised"), 20),
    "mclust classPriorProbs": (partial(peers.mclust, "prior_shift"), 100),
    "mclust MclustBootstrap": (partial(peers.mclust, "bootstrap"), 30),
}
Cells = Sequence[CellResult]


def replicate(
    method: peers.Method, population: Population, sizes: Sizes, rng: np.random.Generator
) -> dict[str, float]:
    share = rng.uniform(0.05, 0.95)
    data = population.draw(sizes, share, rng)
    samples = [np.repeat(sample.values, sample.counts) for sample in data.samples.values()]
    answer, seconds = timed(lambda: method(*samples, rng))
    outcomes = {"error": answer.estimate - share, "ms": 1000 * (seconds + answer.outside_seconds)}
    if not math.isnan(answer.low):
        outcomes |= {"covered": answer.low <= share <= answer.high}
        outcomes |= {"width": answer.high - answer.low}
    return outcomes


def measure(name: str, times: int, checkpoints: Path | None) -> Cells:
    method, n_draws = METHODS[name]
    cells = [
        Cell(
            {"population": label, "sizes": "/".join(map(str, sizes))},
            partial(replicate, method, population, sizes),
        )
        for label, population in populations(POPULATIONS, data_file("")).items()
        for sizes in SIZES
    ]
    cells[0].replicate(np.random.default_rng(0))  # compiles, and stops here if a peer is missing
    checkpoint = checkpoints and checkpoints / re.sub(r"\W+", "-", name)
    study = Study(name, cells, n_replicates=times * n_draws)
    return run(study, rng=0, workers=1, checkpoint=checkpoint).cells


def figure(statistic: str, *columns: np.ndarray) -> Figure:
    table = np.array(columns)
    is_missing = np.isnan(table).any(axis=0)
    value, mcse = summarise(statistic, table[:, ~is_missing])
    return Figure(value=value, mcse=mcse, n_failed=int(is_missing.sum()))


def pooled(cells: Cells, outcome: str, n_draws: int | None = None) -> np.ndarray:
    absent = np.full(len(cells[0].outcomes["ms"]), np.nan)
    return np.concatenate([cell.outcomes.get(outcome, absent)[:n_draws] for cell in cells])


def coverage(cells: Cells) -> Figure:
    """A draw in which a method fails to give its interval is a miss."""
    covered = pooled(cells, "covered")
    return figure("mean", covered if np.isnan(covered).all() else np.nan_to_num(covered))


def error_ratio(cells: Cells, ours: Cells) -> Figure:
    """Root mean squared error over that of the distribution-free share, on the same draws."""
    our_errors = pooled(ours, "error", len(cells[0].outcomes["ms"]))
    squared = figure("ratio", pooled(cells, "error") ** 2, our_errors**2)
    root = math.sqrt(squared.value)
    return Figure(value=root, mcse=squared.mcse / (2 * root), n_failed=squared.n_failed)


def brief(found: Figure, digits: int = 2) -> str:
    return "" if math.isnan(found.value) else f"{found.value:.{digits}f} ({found.mcse:.{digits}f})"


def overall_rows(results: dict[str, Cells]) -> Iterator[list[object]]:
    for name, cells in results.items():
        rmse = figure("rms", pooled(cells, "error"))
        yield [
            name,
            len(pooled(cells, "ms")),
            brief(rmse, 3),
            brief(error_ratio(cells, results[OURS])),
            brief(coverage(cells)),
            brief(figure("mean", pooled(cells, "width"))),
            f"{np.nanmean(pooled(cells, 'ms')):.3g}",
            rmse.n_failed,
        ]


def report(results: dict[str, Cells], sizes: str) -> None:
    results = {name: [c for c in cs if c.labels["sizes"] == sizes] for name, cs in results.items()}
    real = {name: [c for c in cs if c.labels["population"] in REAL] for name, cs in results.items()}
    header = ["Method", "Draws", "RMSE", "RMSE / ours", "Coverage", "Width", "CPU ms", "Failed"]
    print_table(f"The four real populations at {sizes}", header, overall_rows(real))
    header = ["Method", *POPULATIONS.values()]
    ratios = [
        [name, *(brief(error_ratio([c], [o])) for c, o in zip(cells, results[OURS], strict=True))]
        for name, cells in results.items()
        if name != OURS
    ]
    print_table(f"RMSE / ours at {sizes}", header, ratios)
    intervals = [
        [name, *(f"{brief(coverage([c]))}, {np.nanmean(c.outcomes['width']):.2f}" for c in cells)]
        for name, cells in results.items()
        if all("width" in cell.outcomes for cell in cells)
    ]
    print_table(f"Coverage and mean width at {sizes}", header, intervals)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--times", type=int, default=1, help="multiply the draws by this")
    parser.add_argument("--checkpoints", type=Path, help="keep finished draws in this folder")
    options = parser.parse_args()
    if not shutil.which("Rscript"):
        sys.exit("Install R and its package mclust.")
    if options.checkpoints:
        options.checkpoints.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore")  # peers warn of slow convergence; failures are counted
    results = {name: measure(name, options.times, options.checkpoints) for name in METHODS}
    for sizes in SIZES:
        report(results, "/".join(map(str, sizes)))
    print("\nIn parentheses: the Monte Carlo error.")


if __name__ == "__main__":
    main()
