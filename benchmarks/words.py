"""The shares from a real classifier's class names, beside those from its probabilities."""

import warnings

import numpy as np
import pandas as pd
from common import data_file, print_table

import bayesmix as bm

N_REPLICATES = 300
SHARES = {"VF": 0.4, "F": 0.3, "M": 0.2, "L": 0.1}
PROBABILITIES = ["p_vf", "p_f", "p_m", "p_l"]


def sample(jobs: pd.DataFrame, sizes: tuple[int, int], rng: np.random.Generator) -> pd.DataFrame:
    mixed = rng.multinomial(sizes[1], [*SHARES.values()])
    parts = [
        jobs[jobs["label"] == name].sample(n, replace=True, random_state=rng).assign(label=label)
        for name, n_mixed in zip(SHARES, mixed, strict=True)
        for label, n in ((name, sizes[0]), ("", n_mixed))
    ]
    return pd.concat(parts)


def cell(jobs: pd.DataFrame, value: list[str], sizes: tuple[int, int]) -> str:
    rng, covers, widths = np.random.default_rng(0), [], []
    for _ in range(N_REPLICATES):
        data = bm.read_table(sample(jobs, sizes, rng), value=value, group="label", groups=[*SHARES])
        shares = bm.estimate_proportion(data).shares["unlabelled"]
        covers.append([shares[name].low <= SHARES[name] <= shares[name].high for name in SHARES])
        widths.append([shares[name].high - shares[name].low for name in SHARES])
    coverage = 100 * np.mean(covers, axis=0)
    return f"{coverage.mean():.1f}, {coverage.min():.1f} ({np.mean(widths):.3f})"


if __name__ == "__main__":
    warnings.simplefilter("ignore", bm.BayesmixWarning)
    jobs = pd.read_csv(data_file("classifier_hpc_cv_4class.csv"))
    jobs["guess"] = jobs[PROBABILITIES].idxmax(axis=1)
    values = {"Its class names": ["guess"], "Its probabilities": PROBABILITIES[:3]}
    rows = (
        [name, *(cell(jobs, value, sizes) for sizes in ((50, 1000), (200, 4000)))]
        for name, value in values.items()
    )
    print_table("Mean and lowest coverage (width)", ["Measurement", "50/1000", "200/4000"], rows)
