"""The PyMC model, extended so that the share depends on a covariate. The data are simulated.

Each depth has an unlabelled catch, in which logit(share of males) = intercept + slope · depth.
No shape is assumed for the lengths. Run it with ``python models/covariate.py``.
"""

import arviz as az
import numpy as np
import pymc as pm
from scipy.special import expit

import bayesmix as bm

DEPTHS = np.linspace(-1.5, 1.5, 7)  # in standard units
TRUE_INTERCEPT, TRUE_SLOPE = -0.5, 1.2


def simulate(rng: np.random.Generator) -> bm.ThreeSamples:
    def catch(share: float, size: int) -> np.ndarray:
        return np.where(rng.random(size) < share, rng.normal(75, 7, size), rng.normal(95, 10, size))

    catches = {f"depth {d:g}": catch(expit(TRUE_INTERCEPT + TRUE_SLOPE * d), 60) for d in DEPTHS}
    return bm.ThreeSamples(catch(1, 25), catch(0, 25), catches, names=("male", "female"))


def build(data: bm.ThreeSamples, depths: np.ndarray) -> pm.Model:
    """``depths`` has one value for each mixture, in the order of ``data.mixtures``."""
    with pm.Model():
        intercept = pm.Normal("intercept", 0, 1.5)
        slope = pm.Normal("slope", 0, 1.5)
        return bm.pymc_model(data, proportion=pm.math.invlogit(intercept + slope * depths))


def main() -> None:
    idata = pm.sample(
        model=build(simulate(np.random.default_rng(0)), DEPTHS),
        nuts_sampler="pymc",
        compile_kwargs={"mode": "NUMBA"},
        draws=500,
        tune=500,
        chains=4,
        cores=1,
        random_seed=0,
    )
    print(az.summary(idata, var_names=["intercept", "slope", "bin_probability"]).to_string())
    draws = idata["posterior"]["slope"].values
    low, high = np.quantile(draws, [0.025, 0.975])
    estimate = f"{draws.mean():.2f} (95% interval {low:.2f} to {high:.2f})"
    print(f"Slope: {estimate}; the truth is {TRUE_SLOPE}")


if __name__ == "__main__":
    main()
