"""A family of your own, from SciPy or from a formula. The data are simulated.

Run it with ``python models/custom_family.py``.
"""

import numpy as np
from scipy import special, stats

import bayesmix as bm

SKEW, TRUE_SHARE = 4, 0.3

from_scipy = bm.families.from_scipy(stats.skewnorm(SKEW))
# The same family again. The constant that normalises the density can be left out.
from_formula = bm.families.from_log_density(
    lambda u: -u * u / 2 + special.log_ndtr(SKEW * u), name="skew-normal"
)


def simulate(rng: np.random.Generator) -> bm.ThreeSamples:
    first, second = stats.skewnorm(SKEW, 10, 2).rvs, stats.skewnorm(SKEW, 14, 3).rvs
    z = np.where(rng.random(300) < TRUE_SHARE, first(300, rng), second(300, rng))
    return bm.ThreeSamples(first(30, rng), second(30, rng), z)


def main() -> None:
    data = simulate(np.random.default_rng(0))
    print(bm.maximum_likelihood(data, family=from_scipy))
    fit = bm.fit(data, family=from_formula, rng=0)
    print(f"Posterior share: {fit.proportion}; the truth is {TRUE_SHARE}")


if __name__ == "__main__":
    main()
