import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import bayesmix as bm
from bayesmix.analysis.comparison import compare_methods
from bayesmix.core.estimate import brief_pvalue, brief_share
from bayesmix.display.comparison_text import comparison_text
from bayesmix.model.requirements import UnfittableError
from tests.reference import ends, simulate, simulated

QUICK = {"n_resamples": 49, "rng": 1}
ENDS = ["estimate", "low", "high"]


def compared(data, **options):
    model = {"family": "normal", "transform": None, "level": 0.95, "workers": 1}
    return compare_methods(data, **model, **QUICK | options)


def test_every_row_is_its_methods_own_answer_for_the_first_group():
    data = simulated(1, (40, 40, 300), shift=2.5, share=0.2)
    table = bm.compare(data, **QUICK)
    own = {
        "posterior": bm.analyze(data, family="normal", **QUICK).fit,
        "distribution-free": bm.estimate_proportion(data),
        "maximum likelihood": bm.maximum_likelihood(data),
        "EL linear": bm.el.tilt(data, basis="linear"),
        "EL quadratic": bm.el.tilt(data, basis="quadratic"),
    }
    assert_allclose(table.loc[list(own), ENDS], [ends(each.proportion) for each in own.values()])
    assert_allclose(table["estimate"], 0.2, atol=0.1)
    assert (table["pvalue"] <= 0.02).all()
    assert "agree, within" in table.attrs["agreement"]
    assert (
        f"up to {table['estimate'].max() - table['estimate'].min():.2g}."
        in table.attrs["agreement"]
    )


def test_a_method_that_fails_keeps_its_row_and_its_reason(case):
    table = bm.compare(case("training_small"), **QUICK)
    assert len(table) == 5
    assert table.loc["posterior", ENDS].isna().all()
    assert "only two values" in table.loc["posterior", "warnings"]
    assert table.loc["EL linear", "estimate"] == pytest.approx(0.2941, abs=1e-4)


def test_disagreement_is_said_in_words():
    samples = map(np.exp, simulate(1, (300, 300, 5000), shift=1.5, share=0.8))
    with pytest.warns(bm.warnings.DisagreementWarning, match="disagree on the share"):
        table = bm.compare(bm.ThreeSamples(*samples), **QUICK)
    assert "disagree" in table.attrs["agreement"]


def test_several_mixtures_get_a_row_each():
    x, y, z = simulate(1)
    table = bm.compare(bm.ThreeSamples(x, y, {"a": z[:40], "b": z[40:]}), **QUICK)
    assert table["mixture"].value_counts().to_dict() == {"a": 5, "b": 5}


def test_every_method_takes_several_columns():
    samples = map(np.column_stack, zip(simulate(1), simulate(2, shift=0), strict=True))
    table = bm.compare(bm.ThreeSamples(*samples), n_resamples=0, rng=1)
    assert table["estimate"].notna().tolist() == [True] * 5


def test_three_groups_each_get_their_own_share():
    rng, truth = np.random.default_rng(0), {"c": 0.6, "a": 0.1, "b": 0.3}
    groups = {name: rng.normal(5 * k, size=30) for k, name in enumerate(truth)}
    mixture = rng.normal(np.repeat([0, 5, 10], [120, 20, 60]))
    comparison = compared(bm.Samples(groups, mixture), n_resamples=0)
    table = comparison.to_frame()
    assert table["share_of"].tolist() == [name for name in truth for _ in range(5)]
    answered = table.dropna(subset="estimate")
    assert set(answered.index) >= {"posterior", "distribution-free", "maximum likelihood"}
    assert_allclose(answered["estimate"], answered["share_of"].map(truth), atol=0.05)
    payload, text = comparison.to_dict(), " ".join(comparison_text(comparison).split())
    (of_mixture,) = payload["methods"][1]["mixtures"]
    assert payload["sizes"] == [30, 30, 30]
    for name, share in comparison.analysis.fit.shares["unlabelled"].items():
        assert of_mixture["shares"][name] == share.to_dict()
        assert f"posterior {name} {brief_share(share)}" in text
    ax = bm.plots.comparison(table, ax=Figure().subplots())
    labels = [label.get_text() for label in ax.get_yticklabels()]
    assert (len(labels), labels[6]) == (15, "a: posterior")


def test_equal_scales_reach_both_rows_of_the_model(run):
    data = simulated(1, (20, 20, 60))
    table = bm.compare(data, equal_scales=True, **QUICK)
    own = {
        "posterior": bm.analyze(data, equal_scales=True, **QUICK).fit,
        "maximum likelihood": bm.maximum_likelihood(data, equal_scales=True),
    }
    assert_allclose(table.loc[list(own), ENDS], [ends(each.proportion) for each in own.values()])
    assert table.loc["posterior", "assumes"] == "each group is normal, with one scale"
    rows = [f"{g},{v}" for g, own in zip(("A", "B", ""), simulate(1), strict=True) for v in own]
    options = ("--value", "v", "--group", "g", "--resamples", 0, "--equal-scales", "--json")
    printed = run("compare", "-", *options, stdin="\n".join(["g,v", *rows])).stdout
    assert json.loads(printed)["methods"][1]["assumes"].endswith("with one scale")


def test_the_distribution_free_row_is_first_and_a_sampler_reaches_the_posterior():
    data = simulated(1, (20, 20, 60))
    table, gibbs = (
        bm.compare(data, sampler="gibbs", **QUICK),
        bm.analyze(data, sampler="gibbs", **QUICK),
    )
    assert table.index[:2].tolist() == ["distribution-free", "posterior"]
    assert table.loc["posterior", ENDS].tolist() == list(ends(gibbs.fit.proportion))


def test_a_model_that_is_too_costly_is_two_failed_rows(monkeypatch):
    def refuse(*_):
        raise UnfittableError("It would take too long.")

    monkeypatch.setattr("bayesmix.analysis.whole.require_model", refuse)
    monkeypatch.setattr("bayesmix.analysis.compared_methods.maximum_likelihood", None)
    failures = [row.failure for row in compared(simulated(1), n_resamples=0).methods]
    assert failures == [None, "It would take too long.", "It would take too long.", None, None]


def test_each_pvalue_is_named_and_the_published_one_stands_apart():
    data = simulated(2, (15, 15, 30), shift=0.5, share=0.5)
    comparison = compared(data)
    test, table = comparison.analysis.test, comparison.to_frame()
    assert test.pvalue != test.posterior_pvalue
    expected = {"test": "calibrated", "pvalue": test.pvalue}
    expected["posterior_pvalue"] = test.posterior_pvalue
    for row in (table.loc["posterior"], comparison.to_dict()["methods"][1]):
        assert {key: row[key] for key in expected} == expected
    assert table.loc["distribution-free", "test"] == "permutation"
    assert table["posterior_pvalue"].notna().sum() == 1
    calibrated, published = map(brief_pvalue, (test.pvalue, test.posterior_pvalue))
    text = " ".join(comparison_text(comparison).split())
    assert f"{calibrated} calibrated (as published: {published})" in text
