"""Standard errors beside those of R's survey: replicates, post-strata, raking and a regression.

The blood test of the tuberculin survey stands as a measurement that is never wrong. It needs
Rscript with the survey package.
"""

import io
import subprocess
import tempfile
from pathlib import Path

import pandas as pd
from common import data_file, print_table

import bayesmix as bm

READ = {"value": "induration_mm", "group": "igra", "labelled": "subsample", "weight": "weight"}
NESTED = {"stratum": "stratum", "cluster": "psu"}


def our_figures(case: str, folder: Path) -> tuple[float, float]:
    if case in ("age", "born"):
        formula = "age + I(born == 'abroad')"
        model = bm.regress(folder / "survey.csv", formula, baseline="negative", **READ, **NESTED)
        term = model.terms[1 + (case == "born")]
        draws = model.idata["posterior"]["coefficient"].sel(term=term)
        return model.coefficients["positive"][term].estimate, float(draws.std())
    name, _, totals = case.partition(" ")
    designs = {"nested": NESTED, "unclustered": {}}
    options = designs.get(name, {"replicate_weights": "rep.*"}).copy()
    cells = pd.read_csv(folder / "cells.csv")
    if totals:
        margins = {c: cells.groupby(c)["Freq"].sum().to_dict() for c in ("band", "born")}
        options["census"] = cells if totals == "cells" else margins
    path = folder / f"{'survey' if name in designs else name}.csv"
    result = bm.estimate_proportion(path, **READ, **options)
    return result.total["positive"].estimate, result.design.total.standard_errors["positive"]


def compared(table: Path) -> pd.DataFrame:
    """By case: their estimate and error, and ours."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["Rscript", Path(__file__).with_suffix(".R"), table, folder]
        theirs = pd.read_csv(io.BytesIO(subprocess.check_output(command)), index_col="case")
        theirs[["ours", "our_error"]] = [our_figures(case, Path(folder)) for case in theirs.index]
    return theirs


if __name__ == "__main__":
    rows = (
        [case, f"{row.ours:.5f}", f"{row.estimate:.5f}", f"{row.our_error / row.error:.3f}"]
        for case, row in compared(data_file("tuberculin_nhanes_design.csv")).iterrows()
    )
    print_table("Beside R's survey", ["Case", "bayesmix", "survey", "Ratio of errors"], rows)
