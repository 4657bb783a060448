"""Whether the verdict on a data set would be "differ", at a small part of the test's cost."""

import math

import numpy as np

from bayesmix.data.samples import Samples
from bayesmix.homogeneity.verdict import score_test


def rejects(data: Samples, alpha: float, rng: np.random.Generator) -> bool:
    """A few shuffles settle the clear cases, and more are drawn only near the level."""
    if (test := score_test(data, rng)) is None:
        return False

    def pvalue(times: int) -> float:
        result = test.calibrated(n_resamples=math.ceil(times / alpha) - 1, rng=rng, workers=1)
        return 1.0 if result.pvalue is None else result.pvalue

    rough = pvalue(2)
    return (pvalue(10) if alpha / 2 < rough < 4 * alpha else rough) <= alpha
