import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayesmix as bm
from bayesmix.analysis.comparison import compare_methods
from bayesmix.core.estimate import brief_pvalue
from bayesmix.display.comparison_text import comparison_text
from tests.reference import ends, simulate, simulated

QUICK = {"n_resamples": 49, "rng": 1}
ENDS = ["estimate", "low", "high"]


def test_every_row_is_its_methods_own_answer_for_the_first_group():
    data = simulated(1, (40, 40, 300), shift=2.5, share=0.2)
    table = bm.compare(data, **QUICK)
    own = {
        "posterior": bm.analyze(data, **QUICK).fit,
        "distribution-free": bm.estimate_proportion(data),
        "maximum likelihood": bm.maximum_likelihood(data),
        "EL linear": bm.el.tilt(data),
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


def test_vector_observations_are_left_to_the_methods_that_take_them():
    samples = map(np.column_stack, zip(simulate(1), simulate(2, shift=0), strict=True))
    table = bm.compare(bm.ThreeSamples(*samples), **QUICK)
    assert table["estimate"].notna().tolist() == [False, True, False, True, True]


def test_each_pvalue_is_named_and_the_published_one_stands_apart():
    data = simulated(2, (15, 15, 30), shift=0.5, share=0.5)
    options = {"family": "normal", "transform": None, "level": 0.95, "workers": 1}
    comparison = compare_methods(data, **options, **QUICK)
    test, table = comparison.analysis.test, comparison.to_frame()
    assert test.pvalue != test.posterior_pvalue
    expected = {"test": "calibrated", "pvalue": test.pvalue}
    expected["posterior_pvalue"] = test.posterior_pvalue
    for row in (table.loc["posterior"], comparison.to_dict()["methods"][0]):
        assert {key: row[key] for key in expected} == expected
    assert table.loc["distribution-free", "test"] == "permutation"
    assert table["posterior_pvalue"].notna().sum() == 1
    calibrated, published = map(brief_pvalue, (test.pvalue, test.posterior_pvalue))
    text = " ".join(comparison_text(comparison).split())
    assert f"{calibrated} calibrated (as published: {published})" in text
