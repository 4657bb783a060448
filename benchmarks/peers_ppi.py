"""A true rate from a few labels and a real classifier's many outputs, beside ppi_py.

The labelled rows are a random subsample. It needs the dependency group "peers".
"""

import warnings

import numpy as np
import pandas as pd
from common import data_file, print_table
from ppi_py import classical_mean_ci, ppi_mean_ci

import bayesmix as bm

N_REPLICATES, N_ROWS, ALPHA = 500, 3000, 0.05


def intervals(truth: np.ndarray, output: np.ndarray, n_labels: int) -> list[tuple[float, float]]:
    labels, known, others = truth[:n_labels], output[:n_labels], output[n_labels:]
    groups = {"yes": known[labels == 1], "no": known[labels == 0]}
    share = bm.estimate_proportion(bm.Samples(groups, others, labelled="subsample")).total["yes"]
    theirs = ppi_mean_ci(labels, known, others, alpha=ALPHA), classical_mean_ci(labels, alpha=ALPHA)
    return [(share.low, share.high), *(tuple(np.ravel(ends)) for ends in theirs)]


def row(jobs: pd.DataFrame, name: str, is_verdict: bool, n_labels: int) -> list[str]:
    truth = (jobs["label"] == name).to_numpy(float)
    probabilities = jobs.filter(like="p_")
    column = f"p_{name.lower()}"
    output = probabilities.idxmax(axis=1) == column if is_verdict else probabilities[column]
    output, rng = output.to_numpy(float), np.random.default_rng(0)
    samples = rng.integers(len(jobs), size=(N_REPLICATES, N_ROWS))
    low, high = np.transpose([intervals(truth[rows], output[rows], n_labels) for rows in samples])
    coverage, width = (
        np.mean((low <= truth.mean()) & (truth.mean() <= high), 1),
        np.mean(high - low, 1),
    )
    cells = (f"{100 * c:.1f} ({w:.3f})" for c, w in zip(coverage, width, strict=True))
    kind = "Verdict" if is_verdict else "Probability"
    return [f"{name}, {truth.mean():.2f}", kind, str(n_labels), *cells]


if __name__ == "__main__":
    warnings.simplefilter("ignore", bm.BayesmixWarning)
    jobs = pd.read_csv(data_file("classifier_hpc_cv_4class.csv"))
    header = ["Class, rate", "Output", "Labels", "bayesmix", "ppi_py", "Labels alone"]
    rows = (
        row(jobs, name, is_verdict, n_labels)
        for name in ("VF", "M")
        for is_verdict in (True, False)
        for n_labels in (50, 300)
    )
    print_table(f"Coverage (width), of {N_ROWS:,} rows", header, rows)
