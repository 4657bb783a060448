"""One use of each dependency. ``make test-lowest`` runs these at the lowest declared versions."""

import contextlib
import io
import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import bayesmix as bm
from bayesmix.studies import Cell, Study, run
from tests.data.reading.workbooks import xls_with

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def fit():
    return bm.fit(bm.examples.penguins(), family="normal", rng=0)


def test_a_workbook_with_merged_cells_gives_an_answer_and_a_report(cases, tmp_path):
    page, options = tmp_path / "r.html", ["--value", "length", "--group", "sex", "--json"]
    command = [sys.executable, "-m", "bayesmix", "analyze", cases / "faults/merged.xlsx", *options]
    # On a terminal, so that progress bars are drawn.
    ours, theirs = pytest.importorskip("pty").openpty()
    with subprocess.Popen([*command, "--report", page], stdout=subprocess.PIPE, stderr=theirs) as p:
        os.close(theirs)
        with contextlib.suppress(OSError):
            while os.read(ours, 4096):
                pass
        printed = json.load(p.stdout)
    os.close(ours)
    assert (printed["sizes"], printed["test"]["verdict"]) == ([15, 15], "differ")
    assert page.read_text(encoding="utf-8").count("data:image/svg") >= 5


def test_hidden_sheets_and_error_cells_are_seen(cases):
    fish = {"value": "length", "group": "sex"}
    assert bm.read_table(cases / "faults/hidden_copy.xlsx", **fish).z.size == 60
    with pytest.raises(bm.InputError, match="#REF!"):
        bm.read_table(io.BytesIO(xls_with("#REF!")), value="value", group="group")


def test_each_format_is_read(cases, tmp_path):
    import rdata

    folder, sera = cases / "workflows", {"value": "igg", "group": "status"}
    frame = pd.read_csv(folder / "sera_clean.csv")
    frame.to_parquet(tmp_path / "t.parquet")
    frame.to_csv(tmp_path / "t.csv.gz", sep=";", decimal=",", encoding="utf-16-le", index=False)
    rdata.write_rds(tmp_path / "t.rds", frame.fillna("").astype({"status": object}))
    titled = io.StringIO("igg, by status\n\n" + frame.to_csv(sep="\t", index=False))
    others = [folder / "sera.dta", folder / "sera.jsonl", titled, pa.table(frame)]
    for source in [*tmp_path.iterdir(), *others]:
        assert bm.read_table(source, **sera).z.size == 150
    joined = bm.read_table(
        [folder / "baseline.csv", folder / "catch.csv"], value="area", group="stock"
    )
    words = bm.read_table(folder / "verdict_words.csv", value="judge", group="human")
    summed = bm.read_table(cases / "habits/summary_rows.csv", value="wing", group="sex")
    wells = bm.read_table(folder / "triplicate_wells.csv", value="od", group="status")
    assert [data.z.size for data in (joined, words, summed)] == [150, 380, 40]
    assert wells.z.clusters is not None


def test_a_fit_is_saved_loaded_and_read_by_arviz(fit, tmp_path):
    import arviz as az

    fit.save(tmp_path / "fit.nc")
    assert bm.load(tmp_path / "fit.nc").summary().equals(fit.summary())
    assert az.ess(az.from_netcdf(str(tmp_path / "fit.nc")))["proportion"] > 1000


@pytest.mark.parametrize("engine", ["pymc", "nutpie"])
def test_nuts_agrees_with_the_default_sampler(fit, engine):
    sampler = bm.samplers.PyMC(nuts_sampler=engine, tune=300)
    found = (
        bm.fit(fit.data, sampler=sampler, draws=300, chains=2, rng=0).summary().loc["proportion"]
    )
    assert abs(found["mean"] - fit.proportion.estimate) < 5 * found["mcse_mean"]


def test_a_family_from_scipy_and_a_frame_from_pandas():
    from scipy import stats

    data = bm.read_table(bm.examples.penguins_table(), value="body_mass_g", group="sex")
    ours, theirs = bm.families.logistic, bm.families.from_scipy(stats.logistic())
    shares = [bm.maximum_likelihood(data, family=f).proportion.estimate for f in (ours, theirs)]
    np.testing.assert_allclose(*shares, atol=1e-4)


def test_a_rule_with_a_classifier_is_applied_to_parquet_and_dask(tmp_path):
    import dask.dataframe as dd
    from sklearn.linear_model import LogisticRegression

    table = pd.DataFrame(np.random.default_rng(0).normal(size=(400, 2)), columns=["u", "v"])
    table["u"] += np.tile([0, 3], 200)
    labelled, rows = table[:100].assign(g=["a", "b"] * 50), table[100:]
    rule = bm.train(labelled, value=["u", "v"], group="g", classifier=LogisticRegression())
    rows.to_parquet(tmp_path / "part.parquet")
    for source in (rows, tmp_path, dd.from_pandas(rows, npartitions=2)):
        assert rule.estimate(source).proportion.estimate == pytest.approx(0.5, abs=0.1)


def test_a_formula_has_factors_and_splines():
    table = bm.examples.penguins_table().assign(kind=lambda t: np.where(t.index % 2, "a", "b"))
    formula = "bs(bill_depth_mm, df=3) + C(kind, Treatment('b'))"
    model = bm.regress(table, formula, value="body_mass_g", group="sex", labelled="subsample")
    assert len(model.terms) == 5
    assert len(model.predict({"bill_depth_mm": 15, "kind": "a"})) == 2


def test_a_study_is_the_same_in_processes_and_on_a_cluster():
    from distributed import LocalCluster

    study = Study("S", [Cell({}, lambda rng: {"u": rng.random()})], n_replicates=20)
    expected = run(study, rng=0, workers=2).to_dict()
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        assert run(study, rng=0, scheduler=cluster.scheduler_address).to_dict() == expected
