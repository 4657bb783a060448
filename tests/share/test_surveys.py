"""Weights, strata and clusters, against the textbook formula and against R's survey package."""

import io
import json
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import bayesmix as bm
from tests.share.simulated import assert_covers, ends, kinds, perfect_controls, rows, width

SURVEY = """
suppressMessages(library(survey))
rows <- read.csv(commandArgs(TRUE)[1])
design <- svydesign(~psu, strata = ~stratum, weights = ~weight, nest = TRUE, data = rows)
design <- subset(update(design, y = as.numeric(igra == "positive")), igra != "")
parts <- list(all = design)
for (name in c("US", "abroad")) parts[[name]] <- subset(design, born == name)
for (name in c("7", "45", "80")) parts[[name]] <- subset(design, age == name)
found <- sapply(parts, function(part) {
  mean <- svymean(~y, part, deff = "replace")
  c(share = unname(coef(mean)), error = SE(mean), effect = unname(deff(mean)), df = degf(part))
})
write.csv(t(found))
"""


def survey(rng, share=0.3, n_clusters=24, size=15):
    """Clusters differ in their share, and those with more of the first group weigh more."""
    rates = rng.beta(4 * share, 4 * (1 - share), 3 * n_clusters)
    weights = np.where(rates > share, 3.0, 1.0)
    kept = np.flatnonzero(rng.random(len(rates)) < 1 / weights)
    cluster = kept.repeat(size)
    strata = np.arange(len(kept)).repeat(size) % 2
    is_first = rng.random(len(cluster)) < rates[cluster]
    return is_first * 1.0, {"weights": weights[cluster], "clusters": cluster, "strata": strata}


def linearised(values, weights, clusters, strata):
    mean = np.average(values, weights=weights)
    scores = pd.Series(weights * (values - mean) / weights.sum())
    totals = scores.groupby([strata, clusters]).sum().groupby(level=0)
    return mean, np.sqrt((totals.var() * totals.size()).sum())


@pytest.fixture(scope="module")
def tuberculin(shared):
    return shared / "data" / "tuberculin_nhanes_design.csv"


def known_labels(path, **where):
    """The survey, with the blood test both as each row's label and as its measurement."""
    table = pd.read_csv(path).assign(value=lambda rows: (rows["igra"] == "positive") * 1)
    table.loc[table["igra"].isna(), "value"] = np.nan
    design = {"weight": "weight", "stratum": "stratum", "cluster": "psu", "where": where}
    design |= {"value": "value", "group": "igra", "groups": ("positive", "negative")}
    return table, design


@pytest.mark.parametrize("seed", range(4))
def test_the_standard_error_is_that_of_taylor_linearisation(seed):
    values, design = survey(np.random.default_rng(seed))
    result = perfect_controls(bm.Sample(values, **design))
    mean, error = linearised(values, **design)
    precision = result.design.total
    assert result.proportion.estimate == pytest.approx(mean, abs=1e-6)
    assert precision.standard_errors["a"] == pytest.approx(error, rel=1e-3)
    at_random = mean * (1 - mean) / (len(values) - 1)
    assert precision.design_effect == pytest.approx(error**2 / at_random, rel=1e-3)
    assert precision.degrees_of_freedom == len(set(design["clusters"])) - 2
    assert 2 * 1.9 * error < width(result.proportion) < 2 * 2.3 * error


def test_weights_are_not_counts():
    rng = np.random.default_rng(0)
    groups, values = {"a": rng.normal(size=50), "b": rng.normal(2, size=50)}, rows(rng, 300)[1]

    def share(weights):
        data = bm.Samples(groups, bm.Sample(values, weights=weights))
        return ends(bm.estimate_proportion(data).proportion)

    weights = rng.lognormal(size=300)
    assert share(1e6 * weights) == pytest.approx(share(weights), abs=1e-9)
    assert share(np.full(300, 500.0)) == pytest.approx(share(None), abs=0.003)


@pytest.mark.slow
def test_weighted_clusters_cover_and_ignoring_them_does_not():
    rng, covered = np.random.default_rng(1), []
    for _ in range(120):
        groups = {"a": rng.normal(3, size=80), "b": rng.normal(size=80)}
        is_first, design = survey(rng)
        values = rng.normal(3 * is_first)
        mixtures = bm.Sample(values, **design), values
        results = [bm.estimate_proportion(bm.Samples(groups, z)) for z in mixtures]
        covered.append([result.total["a"].contains(0.3) for result in results])
    assert_covers(np.transpose(covered)[0])
    assert np.transpose(covered)[1].mean() < 0.6


def test_a_weight_that_swamps_the_others_gets_a_warning():
    weights = np.append(np.ones(99), 500)
    assert "design" in kinds(perfect_controls(bm.Sample(np.arange(100) % 2, weights=weights)))


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"weights": [1, -1, 1, 1]}, "above 0.*index 1"),
        ({"weights": [1, np.nan, 1, 1]}, "above 0.*index 1"),
        ({"weights": [1, np.inf, 1, 1]}, "above 0.*index 1"),
        ({"weights": [1, 1]}, "weight"),
        (
            {"strata": list("nnss"), "clusters": [1, 2, 3, 3]},
            r"(?i)stratum.* s .*one cluster.*merge",
        ),
    ],
)
def test_bad_designs_name_the_cause(design, message):
    with pytest.raises(bm.InputError, match=message):
        perfect_controls(bm.Sample([0, 1, 0, 1], **design))


def test_the_tuberculin_survey_has_its_known_figures(tuberculin):
    table, options = known_labels(tuberculin)
    result = bm.estimate_proportion(bm.read_table(table, labelled="subsample", **options))
    assert result.total["positive"].estimate == pytest.approx(0.0480, abs=5e-5)
    assert result.design.total.standard_errors["positive"] == pytest.approx(0.00405, rel=0.01)
    assert (result.design.n_strata, result.design.n_clusters) == (14, 31)


@pytest.mark.slow
def test_the_whole_and_its_subgroups_agree_with_r(tuberculin, run, tmp_path):
    has_survey = shutil.which("Rscript") and not subprocess.call(
        ["Rscript", "-e", "library(survey)"]
    )
    if not has_survey:
        pytest.skip("needs Rscript with the survey package")
    output = subprocess.run(["Rscript", "-e", SURVEY, tuberculin], capture_output=True, check=True)
    theirs = pd.read_csv(io.BytesIO(output.stdout), index_col=0)
    table = known_labels(tuberculin)[0].assign(
        igra="", count=1, born=lambda t: t["born"].fillna("x")
    )
    controls = pd.DataFrame({"igra": ["positive", "negative"], "value": [1, 0], "count": 10**9})
    pd.concat([table, controls]).convert_dtypes().to_csv(path := tmp_path / "s.csv", index=False)
    command = ["analyze", path, "--value", "value", "--group", "igra", "--count", "count"]
    command += ["--groups", "positive", "negative", "--resamples", 0, "--json"]
    command += ["--weight", "weight", "--stratum", "stratum", "--cluster", "psu"]
    ours = {"all": json.loads(run(*command).stdout)}
    for column in ("born", "age"):
        ours[column] = json.loads(run(*command, "--by", column).stdout)
        ours |= {part["value"]: part["analysis"] for part in ours[column]["parts"]}
    # The total over parts is the whole survey again.
    for name, row in [*theirs.iterrows(), *((by, theirs.loc["all"]) for by in ("born", "age"))]:
        design, share = ours[name]["design"], ours[name]["total"]["positive"]["estimate"]
        assert share == pytest.approx(row["share"], abs=1e-6), name
        assert design["standard_errors"]["positive"] == pytest.approx(row["error"], rel=0.01), name
        assert design["design_effect"] == pytest.approx(row["effect"], rel=0.01), name
        assert design["degrees_of_freedom"] == row["df"], name
