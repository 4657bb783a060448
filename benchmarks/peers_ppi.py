"""A true rate and a slope, from a few labels and a real classifier's many outputs, beside ppi_py.

The labelled rows are a random subsample, and the slope's covariates are simulated.
A draw on which ppi_py raises an error is left out for every method.
It needs the dependency group "peers", and for ppi_py's slopes a scikit-learn before 1.8.
"""

import warnings

import numpy as np
import pandas as pd
from common import data_file, print_table
from ppi_py import classical_logistic_ci, classical_mean_ci, ppi_logistic_ci, ppi_mean_ci
from scipy.special import expit, logit

import bayesmix as bm

N_REPLICATES, N_ROWS, ALPHA = 500, 3000, 0.05
SLOPE = -0.5


def intervals(truth: np.ndarray, output: np.ndarray, n_labels: int) -> list[tuple[float, float]]:
    labels, known, others = truth[:n_labels], output[:n_labels], output[n_labels:]
    groups = {"yes": known[labels == 1], "no": known[labels == 0]}
    share = bm.estimate_proportion(bm.Samples(groups, others, labelled="subsample")).total["yes"]
    theirs = ppi_mean_ci(labels, known, others, alpha=ALPHA), classical_mean_ci(labels, alpha=ALPHA)
    return [(share.low, share.high), *(tuple(np.ravel(ends)) for ends in theirs)]


def rate(truth: np.ndarray, output: np.ndarray, n_labels: int, rng: np.random.Generator) -> list:
    rows = rng.integers(len(truth), size=N_ROWS)
    return intervals(truth[rows], output[rows], n_labels)


def slope(truth: np.ndarray, output: np.ndarray, n_labels: int, rng: np.random.Generator) -> list:
    design = np.column_stack(
        [np.ones(N_ROWS), rng.normal(size=N_ROWS), rng.integers(2, size=N_ROWS)]
    )
    is_yes = rng.random(N_ROWS) < expit(design @ [logit(truth.mean()), SLOPE, 0.4])
    output = np.where(is_yes, *(rng.choice(output[truth == k], N_ROWS) for k in (1, 0)))
    label = np.where(np.arange(N_ROWS) < n_labels, is_yes, -1)
    yes, no, others = (
        bm.Sample(output[rows], covariates={"age": design[rows, 1], "sex": design[rows, 2]})
        for rows in (label == 1, label == 0, label < 0)
    )
    data = bm.Samples({"yes": yes, "no": no}, others, labelled="subsample")
    ours = bm.regress(data, "age + sex").coefficients["yes"]["age"]
    known, labels = label >= 0, label[:n_labels].astype(float)
    try:
        theirs = ppi_logistic_ci(
            design[known], labels, output[known], design[~known], output[~known], alpha=ALPHA
        )
        alone = classical_logistic_ci(design[known], labels, alpha=ALPHA)
    except np.linalg.LinAlgError:
        return []
    return [(ours.low, ours.high), *((low[1], high[1]) for low, high in (theirs, alone))]


def row(
    jobs: pd.DataFrame, name: str, is_verdict: bool, n_labels: int, is_slope: bool
) -> list[str]:
    truth = (jobs["label"] == name).to_numpy(float)
    probabilities = jobs.filter(like="p_")
    column = f"p_{name.lower()}"
    output = probabilities.idxmax(axis=1) == column if is_verdict else probabilities[column]
    output, rng = output.to_numpy(float), np.random.default_rng(0)
    draw, target = (slope, SLOPE) if is_slope else (rate, truth.mean())
    draws = [ends for _ in range(N_REPLICATES) if (ends := draw(truth, output, n_labels, rng))]
    low, high = np.transpose(draws)
    coverage, width = (
        np.mean((low <= target) & (target <= high), 1),
        np.mean(high - low, 1),
    )
    cells = (f"{100 * c:.1f} ({w:.3f})" for c, w in zip(coverage, width, strict=True))
    kind = "Verdict" if is_verdict else "Probability"
    return [f"{name}, {truth.mean():.2f}", kind, str(n_labels), *cells, str(len(draws))]


if __name__ == "__main__":
    warnings.simplefilter("ignore", bm.BayesmixWarning)
    jobs = pd.read_csv(data_file("classifier_hpc_cv_4class.csv"))
    header = ["Class, rate", "Output", "Labels", "bayesmix", "ppi_py", "Labels alone", "Draws"]
    for what, sizes in (("rate", (50, 300)), ("slope", (100, 300))):
        rows = (
            row(jobs, name, is_verdict, n_labels, what == "slope")
            for name in ("VF", "M")
            for is_verdict in (True, False)
            for n_labels in sizes
        )
        print_table(f"Coverage (width) of the {what}, from {N_ROWS:,} rows", header, rows)
