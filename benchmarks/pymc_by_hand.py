"""The peer: the same posterior as a statistician would write it in PyMC. It uses no bayesmix.

As a script it does the whole job on a table of sex and length_cm: python pymc_by_hand.py FILE
"""

import sys

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm


def build_model(x: np.ndarray, y: np.ndarray, z: np.ndarray, family: str = "normal") -> pm.Model:
    """Flat priors on μ and log σ, a uniform share, and the labels summed out.

    The values are standardised and the chains start at the labelled moments, which helps NUTS.
    """
    centre, unit = np.mean([*x, *y]), np.std([*x, *y])
    x, y, z = ((values - centre) / unit for values in (x, y, z))
    shape = {"normal": pm.Normal, "logistic": pm.Logistic}[family]
    with pm.Model() as model:
        mu = pm.Flat("mu", shape=2, initval=np.array([x.mean(), y.mean()]))
        log_sigma = pm.Flat("log_sigma", shape=2, initval=np.log([x.std(), y.std()]))
        sigma = pm.math.exp(log_sigma)
        proportion = pm.Beta("proportion", 1, 1)
        shape("x", mu[0], sigma[0], observed=x)
        shape("y", mu[1], sigma[1], observed=y)
        weights = pm.math.stack([proportion, 1 - proportion])
        pm.Mixture("z", weights, shape.dist(mu, sigma), observed=z)
    return model


def main(path: str) -> None:
    table = pd.read_csv(path)
    rows = (table["sex"] == "M", table["sex"] == "F", table["sex"].isna())
    with build_model(*(table.loc[chosen, "length_cm"].to_numpy(float) for chosen in rows)):
        idata = pm.sample(chains=4, nuts_sampler="nutpie", progressbar=False, random_seed=0)
    print(az.summary(idata))


if __name__ == "__main__":
    main(sys.argv[1])
