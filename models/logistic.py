"""Two logistic groups, compared with normal ones by cross-validation. The data are simulated.

Run it with ``python models/logistic.py``.
"""

import arviz as az
import numpy as np

import bayesmix as bm

TRUE_SHARE = 0.3


def simulate(rng: np.random.Generator) -> bm.ThreeSamples:
    x, y = rng.logistic(0, 1, 200), rng.logistic(8, 1.5, 200)
    z = np.where(rng.random(800) < TRUE_SHARE, rng.logistic(0, 1, 800), rng.logistic(8, 1.5, 800))
    return bm.ThreeSamples(x, y, z)


def main() -> None:
    data = simulate(np.random.default_rng(0))
    fits = {name: bm.fit(data, family=name, draws=1000, rng=0) for name in ("logistic", "normal")}
    ranking = az.compare({name: fit.to_idata(log_likelihood=True) for name, fit in fits.items()})
    print(ranking.to_string())
    best = ranking.index[0]
    print(f"Share under the {best} family: {fits[best].proportion}; the truth is {TRUE_SHARE}")


if __name__ == "__main__":
    main()
