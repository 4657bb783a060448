"""The time of `regress` on ten terms, over that of one logistic regression in statsmodels.

The data are simulated, and statsmodels is given the true groups. It needs the group "peers".
"""

import numpy as np
import statsmodels.api as sm
from common import print_table, timed
from scipy.special import expit

import bayesmix as bm

N_TERMS, N_LABELS, N_RUNS = 10, 100, 3
NAMES = [f"x{number}" for number in range(N_TERMS)]


def row(n_rows: int, design: str) -> list[str]:
    rng = np.random.default_rng(0)
    terms = rng.standard_normal((n_rows, N_TERMS))
    is_first = rng.random(n_rows) < expit(terms @ np.linspace(-0.5, 0.5, N_TERMS) - 1)
    values = rng.normal(2.0 * is_first)

    def sample(rows: np.ndarray) -> bm.Sample:
        return bm.Sample(values[rows], covariates=dict(zip(NAMES, terms[rows].T, strict=True)))

    def ours() -> object:
        pairs = {"first": is_first, "second": ~is_first}.items()
        labelled = {name: np.flatnonzero(rows)[:N_LABELS] for name, rows in pairs}
        rest = np.delete(np.arange(n_rows), np.concatenate([*labelled.values()]))
        groups = {name: sample(rows) for name, rows in labelled.items()}
        kind = "subsample" if design == "Subsample" else "separate"
        data = bm.Samples(groups, sample(rest), labelled=kind)
        return bm.regress(
            data, " + ".join(NAMES), adjust=NAMES[:2] if design == "Adjusted" else None
        )

    def theirs() -> object:
        return sm.Logit(is_first, sm.add_constant(terms)).fit(disp=False).conf_int()

    own, peer = (min(timed(work)[1] for _ in range(N_RUNS)) for work in (ours, theirs))
    return [design, f"{n_rows:,}", f"{own:.2f}", f"{own / peer:.1f}"]


if __name__ == "__main__":
    designs = ("Separate", "Adjusted", "Subsample")
    rows = (row(n_rows, design) for design in designs for n_rows in (100_000, 1_000_000))
    print_table("With intervals", ["Labels", "Rows", "CPU seconds", "Times statsmodels"], rows)
