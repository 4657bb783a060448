"""A simulated survey in which age moves both the share and the measurement."""

import numpy as np
import pandas as pd
from scipy.special import expit

READ = {"value": "igg", "group": "status", "groups": ("pos", "neg")}
OF_AGE, OF_SEX = 0.03, 0.5


def survey(size=1200, n_labelled=400, *, shift=0.0, seed=1):
    """The first rows are labelled. ``shift`` is that of the measurement for a year of age."""
    rng, rows = np.random.default_rng(seed), np.arange(size)
    table = pd.DataFrame({"age": rng.integers(10, 80, size), "sex": rng.choice(["F", "M"], size)})
    truth = rng.random(size) < expit(-2 + OF_AGE * table["age"] + OF_SEX * (table["sex"] == "M"))
    return table.assign(
        truth=truth * 1,
        igg=rng.normal(2.5 * truth + shift * table["age"]),
        iga=rng.normal(1.0 * truth),
        status=np.where(rows < n_labelled, np.where(truth, "pos", "neg"), ""),
        site=rows % 4 + 1,
        year=2001 + rows % 5,
        village=rng.integers(40, size=size),
        weight=rng.lognormal(0, 0.4, size),
    )


def unlabelled(table):
    return table[table["status"] == ""]


def ends(estimate):
    return [estimate.estimate, estimate.low, estimate.high]


def width(estimate):
    return estimate.high - estimate.low
