"""Default `analyze` beside `estimate_proportion`, in CPU seconds on one worker.

The two alternate, and each figure is a median. "Printed" also works out the whole printed answer,
whose accuracy and sensitivity to drift are the share's own.

    python benchmarks/defaults.py
"""

import warnings
from collections.abc import Iterator

import numpy as np
from common import halibut, print_table, timed

import bayesmix as bm


def simulated(n_labelled: int, n_unlabelled: int, n_columns: int) -> bm.Samples:
    rng = np.random.default_rng(0)

    def table(is_first: np.ndarray) -> np.ndarray:
        return rng.normal(size=(len(is_first), n_columns)) + 2 / n_columns**0.5 * is_first[:, None]

    x, y, z = np.ones(n_labelled), np.zeros(n_labelled), rng.random(n_unlabelled) < 0.35
    return bm.ThreeSamples(*map(table, (x, y, z)))


def rows() -> Iterator[list[str]]:
    for name, data in {
        "halibut, 1 column": halibut(),
        "simulated, 100/100/600, 1 column": simulated(100, 600, 1),
        "simulated, 100/100/600, 20 columns": simulated(100, 600, 20),
    }.items():
        calls = (
            lambda data=data: bm.estimate_proportion(data),
            lambda data=data: bm.analyze(data, rng=0, workers=1),
            lambda data=data: str(bm.analyze(data, rng=0, workers=1)),
        )
        share, *others = np.median([[timed(call)[1] for call in calls] for _ in range(21)], axis=0)
        yield [name, f"{share:.4f}", f"{others[0]:.4f}", *(f"{own / share:.1f}" for own in others)]


if __name__ == "__main__":
    warnings.simplefilter("ignore", bm.BayesmixWarning)
    header = ["Data", "estimate_proportion", "analyze", "Ratio", "Ratio, printed"]
    print_table("CPU seconds by default", header, rows())
