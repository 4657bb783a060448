"""The peer: the same posterior as a statistician would write it in PyMC. It uses no bayesmix.

As a script it does the whole job on a table of sex and length_cm: python pymc_by_hand.py FILE
"""

import sys

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
from pytensor.tensor import TensorVariable


def build_model(*samples: np.ndarray, family: str = "normal") -> pm.Model:
    """Flat priors on μ and log σ, uniform shares, and the labels summed out. The mixture is last.

    The values are standardised and the chains start at the labelled moments, which helps NUTS.
    """
    *groups, z = standardised(samples)
    shape, n = {"normal": pm.Normal, "logistic": pm.Logistic}[family], len(groups)
    with pm.Model() as model:
        mu = pm.Flat("mu", shape=n, initval=np.array([g.mean() for g in groups]))
        log_sigma = pm.Flat("log_sigma", shape=n, initval=np.log([g.std() for g in groups]))
        sigma = pm.math.exp(log_sigma)
        for k, group in enumerate(groups):
            shape(f"group_{k}", mu[k], sigma[k], observed=group)
        pm.Mixture("z", uniform_shares(n), shape.dist(mu, sigma), observed=z)
    return model


def build_joint_model(*samples: np.ndarray) -> pm.Model:
    """Likewise for several columns: multivariate normals under the prior |Σ|^−(d + 1)/2."""
    *groups, z = standardised(samples)
    d = z.shape[1]
    below, roots = np.tril_indices(d, -1), np.linalg.cholesky([np.cov(g.T) for g in groups])
    starts = {
        "mu": np.array([g.mean(axis=0) for g in groups]),
        "log_sigma": np.log(np.einsum("kii->ki", roots)),
        "below": roots[:, *below],
    }
    with pm.Model() as model:
        mu, log_sigma, rest = (pm.Flat(n, shape=v.shape, initval=v) for n, v in starts.items())
        pm.Potential("prior", -(np.arange(d) * log_sigma).sum())
        parts = []
        for k, group in enumerate(groups):
            root = (np.eye(d) * pm.math.exp(log_sigma[k]))[below].set(rest[k])
            pm.MvNormal(f"group_{k}", mu[k], chol=root, observed=group)
            parts.append(pm.MvNormal.dist(mu[k], chol=root))
        pm.Mixture("z", uniform_shares(len(groups)), parts, observed=z)
    return model


def standardised(samples: tuple[np.ndarray, ...]) -> list[np.ndarray]:
    labelled = np.concatenate(samples[:-1])
    return [(values - labelled.mean(axis=0)) / labelled.std(axis=0) for values in samples]


def uniform_shares(n_groups: int) -> TensorVariable:
    if n_groups > 2:
        return pm.Dirichlet("share", np.ones(n_groups))
    proportion = pm.Beta("proportion", 1, 1)
    return pm.math.stack([proportion, 1 - proportion])


def main(path: str) -> None:
    table = pd.read_csv(path)
    rows = (table["sex"] == "M", table["sex"] == "F", table["sex"].isna())
    with build_model(*(table.loc[chosen, "length_cm"].to_numpy(float) for chosen in rows)):
        idata = pm.sample(chains=4, nuts_sampler="nutpie", progressbar=False, random_seed=0)
    print(az.summary(idata))


if __name__ == "__main__":
    main(sys.argv[1])
