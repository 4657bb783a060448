"""`compare` on 30 simulated mixtures against 3, whole and by method.

All figures are CPU seconds after compilation, on one worker.

    python benchmarks/comparison.py [NUMBER OF GROUPS ...]
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from common import print_table, timed

import bayesmix as bm

N_LABELLED, N_UNLABELLED, GAP, FEW, MANY = 50, 100, 2.0, 3, 30
METHODS: dict[str, Callable[[bm.Samples], object]] = {
    "compare": partial(bm.compare, rng=0, workers=1),
    "analyze": partial(bm.analyze, family="normal", rng=0, workers=1),
    "maximum_likelihood": bm.maximum_likelihood,
    "el.tilt, linear": partial(bm.el.tilt, basis="linear"),
    "el.tilt, quadratic": partial(bm.el.tilt, basis="quadratic"),
}


def simulate(n_groups: int, n_mixtures: int) -> bm.Samples:
    """Normal groups in a row, and mixtures whose shares are drawn evenly."""
    rng, means = np.random.default_rng(0), GAP * np.arange(n_groups)
    groups = {str(k): rng.normal(mean, size=N_LABELLED) for k, mean in enumerate(means)}
    mixtures = {
        f"site {j}": rng.normal(rng.choice(means, N_UNLABELLED, p=rng.dirichlet(np.ones(n_groups))))
        for j in range(n_mixtures)
    }
    return bm.Samples(groups, mixtures)


def measure(n_groups: int) -> Iterator[list[object]]:
    few, many = simulate(n_groups, FEW), simulate(n_groups, MANY)
    for name, method in METHODS.items():
        small = min(timed(partial(method, few))[1] for _ in range(3))
        large = timed(partial(method, many))[1]
        yield [n_groups, name, f"{small:.3f}", f"{large:.3f}", f"{large / small:.1f}"]


if __name__ == "__main__":
    warnings.simplefilter("ignore", bm.BayesmixWarning)
    header = ["Groups", "Call", f"{FEW} mixtures, s", f"{MANY} mixtures, s", "Ratio"]
    rows = (row for n_groups in map(int, sys.argv[1:] or (2, 3)) for row in measure(n_groups))
    print_table("compare, and the calls that it makes", header, rows)
