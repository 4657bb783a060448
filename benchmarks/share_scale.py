"""Time and memory of `estimate_proportion` as simulated samples grow tenfold."""

import tracemalloc
import warnings
from functools import partial

import numpy as np
from common import print_table, timed

import bayesmix as bm


def simulate(n_groups: int, n_columns: int, n_labelled: int, n_unlabelled: int) -> bm.Samples:
    """Normals, each group 3 SD out along one column. All rows are distinct."""
    rng = np.random.default_rng(0)
    centres = 3 * np.eye(n_groups, n_columns)
    groups = {str(k): rng.normal(c, size=(n_labelled, n_columns)) for k, c in enumerate(centres)}
    return bm.Samples(groups, rng.normal(centres[rng.integers(n_groups, size=n_unlabelled)]))


def measure(*design: int) -> list[str]:
    """The memory is the peak of simulating, holding and analysing the data."""
    tracemalloc.start()
    work = partial(bm.estimate_proportion, simulate(*design))
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    seconds = min(timed(work)[1] for _ in range(2))
    return [*(f"{n:,}" for n in design), f"{seconds:.3g}", f"{peak / 1e6:.0f}"]


if __name__ == "__main__":
    warnings.simplefilter("ignore", bm.BayesmixWarning)
    designs = [
        (2, 1, 50, 1000),
        (2, 1, 50, 10**6),
        (2, 1, 50_000, 1000),
        (10, 10, 50, 10**4),
        (10, 10, 50, 10**5),
        (10, 10, 50, 10**6),
        (10, 10, 1000, 1000),
        (20, 25, 50, 1000),
        (5, 100, 50, 1000),
    ]
    header = ["Groups", "Columns", "Labels a group", "Unlabelled rows", "CPU s", "Peak MB"]
    print_table("estimate_proportion", header, (measure(*design) for design in designs))
