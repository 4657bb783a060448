"""How often the default sampler mixes poorly, on small simulated problems of two groups.

A problem has any family, 3 to 30 labels a group, and one to three mixtures of 1 to 300 values. The
groups are up to 4 scales apart, and the data come from the family fitted in half of the problems.

    python benchmarks/mixing.py [N_PROBLEMS [FIRST_SEED]]
"""

import sys
import warnings

import numpy as np
from common import print_table, timed

import bayesmix as bm

NOISE = {
    "normal": lambda rng, n: rng.normal(size=n),
    "logistic": lambda rng, n: rng.logistic(size=n),
    "student_t": lambda rng, n: rng.standard_t(4, size=n),
    "gumbel": lambda rng, n: rng.gumbel(size=n),
}


def random_fit(seed: int) -> bm.Fit:
    rng = np.random.default_rng(seed)
    family = str(rng.choice([*NOISE]))
    noise = NOISE[family if rng.random() < 0.5 else rng.choice([*NOISE])]
    shift, scale = rng.uniform(0, 4), np.exp(rng.normal(0, 0.5))

    def values(fewest: int, most: int, share: float) -> np.ndarray:
        n = round(np.exp(rng.uniform(np.log(fewest), np.log(most))))
        return np.where(rng.random(n) < share, noise(rng, n), shift + scale * noise(rng, n))

    mixtures = {m: values(1, 300, rng.random()) for m in range(rng.choice([1, 1, 2, 3]))}
    data = bm.ThreeSamples(values(3, 30, 1), values(3, 30, 0), mixtures)
    return bm.fit(data, family=family, rng=seed, workers=1)


def main(n_problems: int = 3000, first_seed: int = 100_000) -> None:
    random_fit(0)  # compiles
    found = []
    for seed in range(first_seed, first_seed + n_problems):
        fit, seconds = timed(lambda seed=seed: random_fit(seed))
        found.append([any(w.kind == "convergence" for w in fit.warnings), seconds])
    is_poor, seconds = np.transpose(found)
    row = [n_problems, int(is_poor.sum()), f"{is_poor.mean():.2%}"]
    row += [f"{cost:.3f}" for cost in (np.median(seconds), seconds.mean(), seconds.max())]
    header = ["Problems", "Warn of convergence", "Share", "Median CPU s", "Mean", "Longest"]
    print_table("Small random problems", header, [row])


if __name__ == "__main__":
    warnings.simplefilter("ignore", bm.BayesmixWarning)
    main(*map(int, sys.argv[1:]))
