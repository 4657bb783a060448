"""The cost of `fit` as the mixtures grow in number, and how well it mixes, on simulated normals.

Each group has 30 labels. Times are the least of three, but of one for the most mixtures. The ESS is
the least of any parameter, in the bulk or the tails, of 8,000 draws.

    python benchmarks/mixtures.py
"""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
from common import print_table, timed

import bayesmix as bm

N_MIXTURES = (5, 40, 200)
# The groups, the rows of each mixture, and the SDs between one group and the next.
DESIGNS = [(2, 100, 2.0), (2, 20, 2.0), (2, 100, 0.5), (2, 100, 0.0), (2, 500, 1.0), (3, 50, 2.0)]


def simulated(n_mixtures: int, n_groups: int, n_rows: int, shift: float) -> bm.Samples:
    rng = np.random.default_rng(0)
    groups = {"abc"[k]: rng.normal(k * shift, size=30) for k in range(n_groups)}
    shares = rng.dirichlet(np.ones(n_groups), n_mixtures)
    labels = np.array([rng.choice(n_groups, n_rows, p=own) for own in shares])
    return bm.Samples(groups, dict(enumerate(rng.normal(shift * labels))))


def rows() -> Iterator[list[str]]:
    for design in DESIGNS:
        seconds, sizes = [], []
        for n_mixtures in N_MIXTURES:
            data, seeds = simulated(n_mixtures, *design), range(3 if n_mixtures < 100 else 1)
            runs = [
                timed(partial(bm.fit, data, family="normal", rng=seed, workers=1)) for seed in seeds
            ]
            seconds.append(min(cost for _, cost in runs))
            sizes.append(min(min(fit.diagnostics[1:]) for fit, _ in runs))
        yield [
            *(f"{number:g}" for number in design),
            f"{seconds[0]:.2f}",
            *(f"{cost / seconds[0]:.1f}" for cost in seconds[1:]),
            *(f"{size:,.0f}" for size in sizes),
        ]


if __name__ == "__main__":
    warnings.simplefilter("ignore", bm.BayesmixWarning)
    header = ["Groups", "Rows a mixture", "SDs apart", f"CPU s for {N_MIXTURES[0]}"]
    header += [f"{n} against {N_MIXTURES[0]}" for n in N_MIXTURES[1:]]
    print_table("Many mixtures", [*header, *(f"ESS with {n}" for n in N_MIXTURES)], rows())
