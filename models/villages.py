"""The PyMC model with a share for each row and a random effect. The data are simulated.

logit(prevalence) = intercept + slope · age + the village's own effect. No shape is assumed for the
antibody levels. Run it with ``python models/villages.py``.
"""

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
from scipy.special import expit

import bayesmix as bm

N_VILLAGES, N_EACH, N_CONTROLS = 15, 30, 60
TRUE_INTERCEPT, TRUE_SLOPE, TRUE_SPREAD = -0.7, 1.0, 0.7


def simulate(rng: np.random.Generator) -> pd.DataFrame:
    def levels(is_positive: np.ndarray) -> np.ndarray:
        return rng.lognormal(np.where(is_positive, 2.0, 0.0), np.where(is_positive, 0.8, 0.5))

    village = np.arange(N_VILLAGES).repeat(N_EACH)
    age = rng.standard_normal(len(village))  # in standard units
    effects = rng.normal(0, TRUE_SPREAD, N_VILLAGES)[village]
    is_positive = rng.random(len(age)) < expit(TRUE_INTERCEPT + TRUE_SLOPE * age + effects)
    survey = pd.DataFrame({"igg": levels(is_positive), "age": age, "village": village})
    status = np.repeat(["positive", "negative"], N_CONTROLS)
    controls = pd.DataFrame({"igg": levels(status == "positive"), "status": status})
    return pd.concat([controls, survey])


def build(data: bm.Samples) -> pm.Model:
    rows = data.covariates  # one for each unlabelled row, in the order that the model takes them
    village, names = pd.factorize(rows["village"], sort=True)
    with pm.Model(coords={"village": names}):
        intercept = pm.Normal("intercept", 0, 1.5)
        slope = pm.Normal("slope", 0, 1.5)
        spread = pm.HalfNormal("spread", 1)
        effect = spread * pm.Normal("standard_effect", dims="village")
        log_odds = intercept + slope * rows["age"].to_numpy() + effect[village]
        return bm.pymc_model(data, proportion=pm.math.invlogit(log_odds))


def main() -> None:
    data = bm.read_table(
        simulate(np.random.default_rng(0)),
        value="igg",
        group="status",
        groups=("positive", "negative"),
        covariates=["age", "village"],
    )
    idata = pm.sample(
        model=build(data),
        nuts_sampler="pymc",
        compile_kwargs={"mode": "NUMBA"},
        draws=500,
        tune=500,
        chains=4,
        cores=1,
        random_seed=0,
    )
    print(az.summary(idata, var_names=["intercept", "slope", "spread"]).to_string())
    draws = idata["posterior"]["slope"].values
    low, high = np.quantile(draws, [0.025, 0.975])
    estimate = f"{draws.mean():.2f} (95% interval {low:.2f} to {high:.2f})"
    print(f"Slope: {estimate}; the truth is {TRUE_SLOPE}")


if __name__ == "__main__":
    main()
