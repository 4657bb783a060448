"""The homogeneity test, with both calibrations, on two threads against one. Needs two idle cores.

Each figure is the best of five alternating runs on the halibut file.

    python benchmarks/calibration_cores.py
"""

import time
import warnings
from collections.abc import Iterator
from functools import partial

from common import halibut, print_table, timed

import bayesmix as bm

ROUNDS = 5


def rows() -> Iterator[list[str]]:
    for family in ("normal", "logistic"):
        for n_resamples in (999, 9999):
            test = partial(
                bm.homogeneity_test, halibut(), family=family, n_resamples=n_resamples, rng=0
            )
            test()  # fills the caches
            rounds = [
                [timed(partial(test, workers=n), time.perf_counter)[1] for n in (1, 2)]
                for _ in range(ROUNDS)
            ]
            one, two = map(min, zip(*rounds, strict=True))
            yield [family, f"{n_resamples:,}", f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}"]


if __name__ == "__main__":
    warnings.simplefilter("ignore", bm.BayesmixWarning)
    header = ["Family", "Resamples", "One thread, s", "Two, s", "Speed-up"]
    print_table("Wall time of homogeneity_test", header, rows())
