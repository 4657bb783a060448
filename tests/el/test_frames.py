"""Every result of empirical likelihood as a data frame, and as a dictionary for JSON."""

import json

import pytest

import bayesmix as bm
from tests.el.simulated import lettered, normal_groups, three_normals, with_zeros


def rows(result):
    json.dumps(result.to_dict(), allow_nan=False)
    return result.to_frame().to_dict("records")


def test_a_tilt_has_a_row_for_each_mixture_and_group():
    *groups, mixture = normal_groups(0, [[0], [2], [4]], [0.5, 0.3, 0.2])
    fit = bm.el.tilt(lettered([*groups, {"early": mixture[:60], "late": mixture[60:]}]))
    assert rows(fit) == [
        {"mixture": name, "group": group, **fit.shares[name][group].to_dict()}
        for name in ("early", "late")
        for group in "abc"
    ]
    assert [*fit.to_frame()] == ["mixture", "group", "estimate", "low", "high"]


@pytest.mark.parametrize("method", ["semiparametric", "binomial"])
def test_a_fraction_and_its_posterior_have_the_diseased_and_the_others(method):
    fit = bm.el.compound(*with_zeros(0), method=method, n_resamples=0)
    for result in (fit, fit.posterior):
        diseased, other = rows(result)
        share = result.proportion
        assert diseased == {"mixture": "mixture", "group": "diseased", **share.to_dict()}
        assert [*other.values()][1:] == ["other", 1 - share.estimate, 1 - share.high, 1 - share.low]


def test_a_test_has_one_row():
    data = bm.ThreeSamples(*three_normals(0))
    fit = bm.el.tilt(data, basis="linear")
    simulated = fit.permutation_test(n_resamples=19, rng=0)
    score = bm.el.score_test(data, 0.3, n_resamples=19, rng=0)
    for test in (fit.proportion_test(0.5), simulated, score):
        (row,) = rows(test)
        assert (row["statistic"], row["df"], row["pvalue"]) == (
            test.statistic,
            test.df,
            test.pvalue,
        )
        assert "warnings" not in row
    assert rows(score)[0]["permutation_pvalue"] == rows(simulated)[0]["pvalue"] == 0.05
