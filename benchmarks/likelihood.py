"""Nanoseconds per point of the mixture's log-likelihood, beside NumPy and the floor.

The floor is a bare loop over two normals with the same polynomial exp, and one log per block.
Each figure is the best of 15 runs, on 1,536 simulated values without ties.

    python benchmarks/likelihood.py
"""

import math
from collections.abc import Callable

import numpy as np
from common import print_table, timed

import bayesmix as bm
from bayesmix.core.jit import kernel, subroutine
from bayesmix.core.vector_math import exp
from bayesmix.model.batch_likelihood import log_posteriors
from bayesmix.model.families.family import FAMILIES
from bayesmix.model.problem import prepare

N_POINTS, N_CANDIDATES = 1536, 256  # too few to be put in bins


@subroutine
def bare_block(z: np.ndarray, theta: np.ndarray) -> float:
    total, product = 0.0, 1.0
    for j in range(len(z)):
        u, v = (z[j] - theta[0]) * theta[2], (z[j] - theta[1]) * theta[3]
        a, b = theta[4] - 0.5 * u * u, -0.5 * v * v
        total += a if a > b else b
        product *= 1.0 + exp(-abs(a - b))
    return total + math.log(product)


@kernel
def bare_loop(blocks: np.ndarray, thetas: np.ndarray) -> float:
    total = 0.0
    for i in range(len(thetas)):
        for k in range(len(blocks)):
            total += bare_block(blocks[k], thetas[i])  # apart, so that its loop vectorises
    return total


def with_numpy(z: np.ndarray, thetas: np.ndarray) -> list[float]:
    return [
        np.logaddexp(t[4] - 0.5 * ((z - t[0]) * t[2]) ** 2, -0.5 * ((z - t[1]) * t[3]) ** 2).sum()
        for t in thetas
    ]


def per_point(work: Callable[[], object]) -> float:
    return min(timed(work)[1] for _ in range(15)) / (N_POINTS * N_CANDIDATES) * 1e9


def main() -> None:
    rng = np.random.default_rng(0)
    z, thetas = rng.normal(size=N_POINTS), rng.uniform(0.5, 1, (N_CANDIDATES, 5))
    costs = {
        "floor": per_point(lambda: bare_loop(z.reshape(-1, 512), thetas)),
        "NumPy, normal": per_point(lambda: with_numpy(z, thetas)),
    }
    for family in FAMILIES:
        model = prepare(bm.ThreeSamples(z[:4], z[4:8], z), family, None).model
        costs[family] = per_point(lambda m=model: log_posteriors(m, thetas[None], (0, 0)))
    rows = ([name, f"{cost:.1f}", f"{cost / costs['floor']:.1f}"] for name, cost in costs.items())
    print_table("Cost of the likelihood", ["Form", "ns per point", "Over the floor"], rows)


if __name__ == "__main__":
    main()
