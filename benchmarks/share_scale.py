"""Time and memory of `estimate_proportion` as simulated samples grow tenfold."""

import tracemalloc
import warnings
from functools import partial

import numpy as np
from common import print_table, timed

import bayesmix as bm


def simulate(n_labelled: int, n_unlabelled: int, count: int = 1) -> bm.ThreeSamples:
    """Normals 2 SD apart, all distinct, at a share of 0.35. Each row stands for ``count``."""
    rng = np.random.default_rng(0)
    sizes = (n_labelled // 2, n_labelled // 2, n_unlabelled)
    samples = [
        bm.Sample(rng.normal(2.0 * (rng.random(n) < share)), counts=np.full(n, count))
        for n, share in zip(sizes, (1, 0, 0.35), strict=True)
    ]
    return bm.ThreeSamples(*samples)


def measure(n_labelled: int, n_unlabelled: int, count: int) -> list[str]:
    work = partial(bm.estimate_proportion, simulate(n_labelled, n_unlabelled, count))
    seconds = min(timed(work)[1] for _ in range(5))
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    sizes = [f"{n:,}" for n in (n_labelled, n_unlabelled, count)]
    return [*sizes, f"{1000 * seconds:.1f}", f"{peak / 1e6:.1f}"]


if __name__ == "__main__":
    # With huge counts, the samples' chance differences are rightly called "not a mixture".
    warnings.simplefilter("ignore", bm.BayesmixWarning)
    designs = [
        (100, 1000, 1),
        (100, 1000, 10**9),
        (100, 10**5, 1),
        (100, 10**6, 1),
        (10**4, 1000, 1),
        (10**5, 1000, 1),
        (10**5, 10**6, 1),
    ]
    header = ["Labelled rows", "Unlabelled rows", "Count per row", "CPU ms", "Peak MB"]
    print_table("estimate_proportion", header, (measure(*design) for design in designs))
