"""A rule gives the joint analysis, whatever form the new rows take."""

import io
import json

import h5py
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.special import expit

import bayesmix as bm
from tests.share.simulated import ends, exact, kinds, message, severe, vast

COLUMNS = ["head", "bill"]
READ = {"value": COLUMNS, "group": "sex"}


def birds(rng, size, share=0.5):
    is_female = rng.random(size) < share
    values = rng.normal(np.where(is_female[:, None], [92, 16], [98, 17.5]), [2.2, 0.7]).round(1)
    return pd.DataFrame(values, columns=COLUMNS).assign(
        sex=np.where(is_female, "F", "M"),
        year=rng.integers(2011, 2016, size),
        weight=rng.uniform(1, 3, size),
        nest=rng.integers(40, size=size),
    )


@pytest.fixture(scope="module")
def sexed():
    return birds(np.random.default_rng(0), 100)


@pytest.fixture(scope="module")
def colony():
    return birds(np.random.default_rng(1), 400, 0.3).drop(columns="sex")


@pytest.fixture(scope="module")
def rule(sexed):
    return bm.train(sexed, **READ)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"drift": 0.2, "sums": {"all": ["F", "M"]}},
        {"trust": "M"},
        {"threshold": {"head": 95}, "proportion_prior": (2, 2)},
        {"batch": "year"},
        {"weight": "weight", "cluster": "nest"},
    ],
)
def test_a_saved_rule_gives_the_joint_analysis(sexed, colony, options, tmp_path):
    (rule := bm.train(sexed, **READ, **options)).save(tmp_path / "rule.nc")
    loaded = bm.load(tmp_path / "rule.nc")
    assert (loaded.to_dict(), repr(loaded)) == (rule.to_dict(), repr(rule))
    joint = bm.estimate_proportion([sexed, colony], **READ, **options)
    assert loaded.estimate(colony).to_dict() == joint.to_dict()


def test_every_form_of_the_rows_gives_the_same_answer(rule, colony, tmp_path):
    expected, chances = rule.estimate(colony).proportion, rule.membership(colony)
    colony.to_parquet(tmp_path / "rows.parquet")
    untidy = colony[["nest", "bill", "head"]].rename(columns=str.upper)
    (tmp_path / "rows.csv").write_text("Colony\n\n" + untidy.to_csv(sep=";", decimal=","))
    forms = [
        colony[COLUMNS].to_numpy(),
        colony[COLUMNS].to_numpy().tolist(),
        colony[COLUMNS].to_dict("list"),
        pl.from_pandas(untidy),
        tmp_path / "rows.csv",
        str(tmp_path / "rows.parquet"),
        [colony[:100], colony[100:]],
    ]
    for rows in forms:
        assert rule.estimate(rows).proportion == expected
        np.testing.assert_array_equal(rule.membership(rows), chances)
    renamed = colony.rename(columns={"head": "a", "bill": "b"})
    assert rule.estimate(renamed, value=["a", "b"]).proportion == expected
    assert rule.estimate({"east": colony, "west": colony[:50]}).proportions["east"].estimate == (
        expected.estimate
    )


def test_membership_is_the_joint_analysis_s_with_a_row_for_every_row(rule, sexed, colony):
    joint = bm.estimate_proportion([sexed, colony], **READ)
    gappy = pd.concat([colony[:5], pd.DataFrame(index=[0], columns=colony.columns), colony[5:]])
    chances = rule.membership(gappy)
    np.testing.assert_allclose(np.delete(chances, 5, axis=0), joint.membership(colony))
    assert chances[5, 0] == pytest.approx(joint.proportion.estimate, abs=0.02)
    with pytest.warns(bm.warnings.ExtremeValuesWarning, match="index 1"):
        rule.membership([[95, 17], [9.5, 1.7]])


def test_the_checks_run_and_widen_the_interval():
    data = severe(np.random.default_rng(2), (60, 90, 1000))
    result = bm.train(data).estimate(data.z)
    assert "untypical_labels" in kinds(result)
    assert result.proportion == bm.estimate_proportion(data).proportion


def test_the_discriminant_is_fisher_s_in_the_units_of_the_data():
    rule = bm.train(bm.Samples({"M": vast(exact(99, 2000, 2)), "F": vast(exact(97, 2000, 2))}, {}))
    linear = rule.discriminant
    slope, intercept = linear.coefficients["M"]["value"], linear.intercepts["M"]
    assert slope == pytest.approx((99 - 97) / 2**2, rel=0.08)  # winsorising steepens it a little
    assert -intercept / slope == pytest.approx(98, abs=0.01)
    assert rule.to_frame()["coefficient"].tolist() == [intercept, slope]


def test_the_printed_function_gives_a_single_row_s_probability(rule):
    linear = rule.discriminant
    assert linear.is_the_score
    terms = linear.coefficients["F"]
    assert f"{linear.intercepts['F']:.5g} - {-terms['head']:.5g} * head" in repr(rule)
    for row in ([94.0, 16.5], [96.0, 17.1], [104.0, 15.0]):
        held = [
            np.clip(value, *linear.limits[name]) for name, value in zip(COLUMNS, row, strict=True)
        ]
        log_odds = linear.intercepts["F"] + np.dot(held, [*terms.values()])
        assert rule.membership([row])[0, 0] == pytest.approx(expit(log_odds), abs=0.05)


def test_a_lone_row_beyond_the_labels_is_of_the_nearer_group():
    rule = bm.train(bm.Samples({"negative": exact(0, 1000), "positive": exact(4, 1000)}, {}))
    assert rule.membership([8.0])[0, 1] > 0.99
    assert rule.membership([-4.0, 0.0])[0, 0] > 0.99


def test_words_and_codes_are_read_as_they_were_in_training(cases, tmp_path):
    table = pd.read_csv(cases / "workflows/verdict_words.csv")
    joint = bm.estimate_proportion(table, value="judge", group="human")
    bm.train(table, value="judge", group="human").save(tmp_path / "judge.nc")
    rule, verdicts = bm.load(tmp_path / "judge.nc"), table["judge"][table["human"].isna()]
    for rows in (verdicts.to_frame(), verdicts.str.lower(), verdicts.tolist()):
        assert rule.estimate(rows).proportion == joint.proportion
    np.testing.assert_allclose(rule.membership(verdicts), joint.membership(verdicts))
    passes = rule.estimate(pd.DataFrame({"judge": ["PASS"] * 50}))
    assert passes.shares["unlabelled"][rule.names[1]].estimate > 0.9
    with pytest.raises(bm.InputError, match=r'"MAYBE".*labelled rows had only'):
        rule.estimate(["PASS", "MAYBE"])

    controls = "igg,status\n" + "ND,neg\n0.7,neg\n" * 10 + "3,pos\n5,pos\n" * 10
    coded = bm.train(io.StringIO(controls), value="igg", group="status", recode={"ND": "<0.5"})
    coded.save(tmp_path / "sera.nc")
    result = bm.load(tmp_path / "sera.nc").estimate(pd.DataFrame({"igg": ["ND", "4"] * 20}))
    assert (result.data.z.n_censored, result.proportion.estimate) == (20, pytest.approx(0.5))


def test_labelled_rows_are_no_part_of_the_mix_unless_all_rows_are(rule, sexed, colony):
    result = rule.estimate(pd.concat([sexed, colony]))
    assert result.proportion == rule.estimate(colony).proportion
    assert 'have a label in "sex"' in message(result, "omitted_rows")
    assert rule.estimate(sexed).data.z.size == len(sexed)


def test_a_design_column_that_the_new_rows_lack_is_named(sexed, colony):
    rule = bm.train(sexed, **READ, weight="weight")
    assert 'weight column "weight"' in message(rule.estimate(colony[COLUMNS]), "reading")


def test_one_group_s_controls_make_a_rule_for_a_bound(tmp_path):
    controls, mixture = {"negative": exact(0, 80)}, [*exact(0, 300), *exact(5, 100)]
    bm.train(bm.Samples(controls, {}), trust="negative").save(tmp_path / "rule.nc")
    joint = bm.estimate_proportion(bm.Samples(controls, mixture), trust="negative")
    assert ends(bm.load(tmp_path / "rule.nc").estimate(mixture).proportion) == ends(
        joint.proportion
    )


def test_the_file_has_a_format_and_only_numbers_and_json(rule, tmp_path):
    rule.save(path := tmp_path / "rule.nc")
    with h5py.File(path, "r+") as file:
        assert file.attrs["bayesmix_rule_format"] == 1
        assert json.loads(file.attrs["bayesmix_record"])["data"]["columns"] == COLUMNS
        assert {array.dtype.kind for array in file["bayesmix"].values()} <= {*"fi"}
        file.attrs["bayesmix_rule_format"] = 2
    with pytest.raises(bm.InputError, match="Upgrade bayesmix"):
        bm.load(path)


@pytest.mark.parametrize(
    ("rows", "options", "text"),
    [
        (pd.DataFrame({"head": [90.0]}), {}, 'no column "bill"'),
        ([1, 2, 3], {}, "with 2 columns"),
        ([[90, 16]], {"by": "year"}, "only with a table"),
        (pd.DataFrame({"a": [90.0]}), {"value": "a"}, "needs 2 columns"),
        (pd.DataFrame({"head": [90.0], "bill": [16.0]}), {"group": "sex"}, "rule has the groups"),
        (pd.DataFrame({"head": [9], "bill": [1], "y": [1]}), {"batch": "y"}, "have no batches"),
        (np.empty((0, 2)), {}, "needs unlabelled data"),
    ],
)
def test_rows_that_do_not_fit_are_refused(rule, rows, options, text):
    with pytest.raises(bm.InputError, match=text):
        rule.estimate(rows, **options)


def test_a_subsample_makes_no_rule(sexed, colony):
    with pytest.raises(bm.InputError, match="picked by value are not typical"):
        bm.train([sexed, colony], **READ, labelled="subsample")
