"""`regress`, and the options of `analyze` and `apply` that use covariates."""

import json

import pandas as pd
import pytest

import bayesmix as bm
from tests.share.covariates.simulated import READ, survey, unlabelled

TABLE = survey(700, 300, shift=0.03).assign(sex=lambda t: t["sex"].replace("M", "=<b>M"))
FLAGS = ("--value", "igg", "--group", "status", "--groups", "pos", "neg")
CENSUS = {"age": {"0-39": 60, "40+": 40}}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("sera.csv", index=False)
    unlabelled(TABLE)[["igg", "age"]].to_csv("new.csv", index=False)
    (tmp_path / "census.csv").write_text("age,people\n0-39,60\n40+,40\n")
    (tmp_path / "rows.csv").write_text("age,sex\n30,F\n")


def test_regress_gives_what_python_does(run, tmp_path):
    words = ("regress", "sera.csv", *FLAGS, "--formula", "age + sex", "--census", "census.csv")
    model = bm.regress("sera.csv", "age + sex", census=CENSUS, **READ)
    printed = json.loads(run(*words, "--json", "--predict", "rows.csv").stdout)
    assert printed.pop("predicted") == model.predict("rows.csv").to_dict("records")
    assert printed == {"format": 1, **model.to_dict()}
    assert json.loads(run(*words, "--json", "--no-adjust").stdout)["adjust"] is None

    text = run(*words, "--csv", "out.csv", "--report", "r.html", "--predict", "rows.csv").stdout
    assert "They are higher with age" in text
    assert "What share is predicted?" in text
    pd.testing.assert_frame_equal(pd.read_csv("out.csv"), model.to_frame())
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "data:image/svg" in page
    assert "&lt;b&gt;M" in page
    assert "<b>M" not in page


def test_the_forest_plot_draws_each_interval_on_a_log_scale():
    from matplotlib.figure import Figure

    model = bm.regress(TABLE, "I(age / 10) + sex", **READ)
    ax = bm.plots.odds_ratios(model, ax=Figure().subplots())
    drawn = [list(line.get_xdata()) for line in ax.lines[1::2]]
    assert drawn == [[ratio.low, ratio.high] for ratio in model.odds_ratios["pos"].values()][1:]
    assert ax.get_xscale() == "log"


def test_a_rule_keeps_its_adjustment_and_stated_mix_but_no_census(run):
    options = ("--adjust", "age", "--group-mix", "site:1=40%,2=30%,3=20%,4=10%", "--resamples", 0)
    first = run(
        "analyze",
        "sera.csv",
        *FLAGS,
        *options,
        "--census",
        "census.csv",
        "--save",
        "r.nc",
        "--json",
    )
    again = run(
        "apply", "r.nc", "new.csv", "--census", "census.csv", "--json", "--membership", "m.csv"
    )
    first, again = (json.loads(each.stdout) for each in (first, again))
    assert again["total"] == first["total"]
    assert (first["rule"]["adjust"], first["rule"]["census"]) == (["age"], None)
    assert pd.read_csv("m.csv")["probability_pos"].between(0, 1).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--census", "census.csv", "--csv", "census.csv"), "is the table being read"),
        (("--group-mix", "mild=0.8"), "severity:mild=0.8"),
        (("--adjust", "age", "--cutoff", 0.5), "no one --cutoff"),
    ],
)
def test_bad_options_are_explained(run, options, message):
    result = run("analyze", "sera.csv", *FLAGS, *options)
    assert result.exit_code == 2
    assert message in result.stderr


def test_a_survey_with_replicates_is_as_wide_as_with_its_clusters(run, cases):
    def analyze(name, *options):
        path = cases / "workflows" / name
        return run(
            "analyze", path, *FLAGS, "--weight", "weight", "--resamples", 0, "--json", *options
        )

    refused = analyze("replicate_weights.csv")
    assert refused.exit_code == 2
    assert "--replicate-weights" in refused.stderr
    ours = analyze("replicate_weights.csv", "--replicate-weights", "repwt*")
    twin = analyze("replicate_weights_clean.csv", "--cluster", "psu")
    ours, twin = (json.loads(each.stdout)["total"]["pos"] for each in (ours, twin))
    assert ours == pytest.approx(twin, abs=0.003)
