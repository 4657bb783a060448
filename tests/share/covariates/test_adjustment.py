"""`adjust` and `group_mix`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayesmix as bm
from tests.share.covariates.simulated import READ, ends, survey, unlabelled, width


def older_catch(seed):
    """The labelled rows are mostly young, and the others mostly old."""
    table = survey(2400, 1200, shift=0.05, seed=seed)
    chance = np.where(table["status"] == "", table["age"] - 5, 85 - table["age"]) / 80
    return table[np.random.default_rng(seed).random(len(table)) < chance]


TABLE = older_catch(0)
TRUTH = unlabelled(TABLE)["truth"].mean()


def test_an_older_catch_is_covered_only_with_the_adjustment():
    runs = []
    for table in map(older_catch, range(1, 21)):
        shares = [bm.estimate_proportion(table, adjust=a, **READ).proportion for a in ("age", None)]
        truth = unlabelled(table)["truth"].mean()
        runs.append(
            [shares[0].contains(truth), width(shares[0]), *(s.estimate - truth for s in shares)]
        )
    covered, widths, adjusted, plain = np.transpose(runs)
    assert covered.sum() >= 17
    assert widths.mean() < 0.2
    assert abs(adjusted.mean()) < 3 * adjusted.std() / np.sqrt(20)
    assert plain.mean() > 0.1


def test_with_a_factor_and_a_cut_off_it_is_rogan_and_gladen_in_each_level():
    def rows(*counts):
        return bm.Sample(
            [1, 0, 1, 0], counts=np.multiply(counts, 100), covariates={"born": [*"AABB"]}
        )

    groups = {"pos": rows(90, 10, 60, 40), "neg": rows(10, 190, 15, 35)}
    result = bm.estimate_proportion(
        bm.Samples(groups, rows(20, 80, 150, 150)), threshold=0.5, adjust="born"
    )
    expected = 0.25 * (0.2 - 0.05) / 0.85 + 0.75 * (0.5 - 0.3) / 0.3
    assert result.proportion.estimate == pytest.approx(expected, abs=0.003)


@pytest.mark.parametrize(
    ("options", "widest"),
    [
        ({"proportion_prior": (2, 2)}, 0.2),
        ({"drift": 0.1}, 0.3),
        ({"threshold": 3.5}, 0.35),
        ({"batch": "year"}, 0.3),
        ({"by": "site"}, 0.4),
        ({"value": ["igg", "iga"]}, 0.2),
        ({"weight": "weight", "cluster": "village"}, 0.25),
        ({"labelled": "subsample"}, 0.15),
        ({"adjust": ["age", "sex"]}, 0.2),
    ],
    ids=str,
)
def test_it_goes_with_other_options(options, widest):
    result = bm.estimate_proportion(TABLE, **READ | {"adjust": "age"} | options)
    share = result.total["pos"] if "by" in options else result.proportion
    assert abs(share.estimate - TRUTH) < 0.75 * width(share) < 0.75 * widest


def test_a_subsample_that_was_picked_by_a_covariate_needs_it_in_the_key():
    plain = bm.estimate_proportion(TABLE, labelled="subsample", **READ)
    assert plain.proportion.low > TRUTH


@pytest.mark.parametrize(("age", "words"), [(120, "has age 120"), (np.nan, "has no age")])
def test_rows_that_the_labels_say_nothing_of_may_be_of_any_group(age, words):
    strays = (TABLE["status"] == "") & (TABLE.index % 5 == 0)
    result = bm.estimate_proportion(
        TABLE.assign(age=TABLE["age"].mask(strays, age)), adjust="age", **READ
    )
    plain = bm.estimate_proportion(TABLE, adjust="age", **READ)
    assert result.data.z.size == plain.data.z.size
    assert width(result.proportion) > width(plain.proportion) + 0.15
    assert any(words in warning.message for warning in result.warnings)


def test_a_saved_rule_keeps_its_adjustment_and_no_other_covariate(tmp_path):
    bm.train(TABLE, adjust="age", covariates="village", **READ).save(tmp_path / "rule.nc")
    rule, rows = bm.load(tmp_path / "rule.nc"), unlabelled(TABLE)[["igg", "age"]]
    joint = bm.estimate_proportion(TABLE, adjust="age", **READ)
    assert rule.estimate(rows).proportion == joint.proportion
    assert rule.data.x.covariates.records.dtype.names == ("age",)
    young, old = joint.membership(pd.DataFrame({"igg": 3.5, "age": [15, 75]}))[:, 0]
    assert young > 0.9 > 0.1 > old
    assert_allclose(rule.membership(rows), joint.membership(rows))
    with pytest.raises(bm.InputError, match='no column "age"'):
        rule.estimate(rows[["igg"]])
    with pytest.raises(bm.InputError, match="adjusted for age"):
        joint.membership([3.5])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"adjust": "age", "trust": "neg"}, "cannot go with trust"),
        ({"adjust": "of_mix"}, "No labelled row has of_mix"),
        ({"adjust": "name"}, "the limit for an adjustment is 50"),
        ({"group_mix": {"sex": {"F": 0.5, "M": 0.2}}}, "add up to 0.7"),
        ({"group_mix": {"sex": {"F": 0.5, "X": 0.5}}}, "No labelled row has sex X"),
        ({"group_mix": {"sex": {"F": 1}}}, r"nothing in the stated mix for \(sex M\)"),
        ({"group_mix": {"sex": {"F": 1, "M": 0}}, "labelled": "subsample"}, "no stated mix"),
        ({"group_mix": {"sex": "F"}}, "with numbers from 0 up"),
    ],
)
def test_what_cannot_be_done_is_explained(options, message):
    table = TABLE.assign(
        of_mix=TABLE["age"].where(TABLE["status"] == ""), name=[f"p{i}" for i in TABLE.index]
    )
    with pytest.raises(bm.InputError, match=message):
        bm.estimate_proportion(table, cluster="none", **READ | options)


def test_samples_without_the_covariate_are_told_how_to_get_it():
    with pytest.raises(bm.InputError, match=r"covariates=\['age'\]"):
        bm.estimate_proportion(bm.read_table(TABLE, **READ), adjust="age")


def test_a_stated_mix_weights_the_sensitivity_and_its_error():
    kinds = {"severity": ["mild", "mild", "severe", "severe", None]}
    cases = bm.Sample([1, 0, 1, 0, 1], counts=[120, 80, 760, 40, 3], covariates=kinds)
    many = 10**8
    controls, sera = bm.Sample([0], counts=[many]), bm.Sample([1, 0], counts=[many, 4 * many])
    mix = {"severity": {"mild": 0.8, "severe": 0.2}}
    result = bm.estimate_proportion(
        bm.Samples({"pos": cases, "neg": controls}, sera), threshold=0.5, group_mix=mix
    )
    rate, sd = 0.8 * 0.6 + 0.2 * 0.95, np.sqrt(0.64 * 0.24 / 200 + 0.04 * 0.0475 / 800)
    assert result.threshold.sensitivity.estimate == pytest.approx(rate)
    assert_allclose(ends(result.proportion), 0.2 / (rate + 1.96 * sd * np.array([0, 1, -1])), 0.01)
    assert "3 rows with no severity" in result.warnings[0].message
