"""``analyze --save``, ``apply``, and the tables that they write."""

import json

import numpy as np
import pandas as pd
import pytest

import bayesmix as bm

READ = ("--value", "igg", "--value", "iga", "--group", "status", "--groups", "pos", "neg")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    week = np.r_[np.zeros(100), rng.integers(1, 5, 600)].astype(int)
    is_positive = np.r_[np.arange(100) < 40, rng.random(600) < 0.15 * week[100:]]
    table = pd.DataFrame(
        rng.normal(3.0 * is_positive, 1, (2, 700)).T.round(2), columns=["igg", "iga"]
    )
    table["status"] = np.where(is_positive, "pos", "neg")
    table[:100].to_csv("controls.csv", index=False)
    table.assign(week=week)[100:][["week", "iga", "igg"]].to_csv("survey.csv", index=False)
    return tmp_path


def printed(result):
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


@pytest.mark.parametrize(
    ("kept", "asked"),
    [
        ("", ""),
        ("--drift 0.2 --threshold igg=1.5", "--by week --trend"),
        ("--trust neg", "--level 0.9"),
    ],
)
def test_applying_a_rule_prints_the_joint_analysis(run, folder, kept, asked):
    kept, asked = kept.split(), [*asked.split(), "--json"]
    assert run("analyze", "controls.csv", *READ, *kept, "--save", "rule.nc").exit_code == 0
    joint = printed(run("analyze", "controls.csv", "survey.csv", *READ, *kept, *asked))
    assert printed(run("apply", "rule.nc", "survey.csv", *asked)) == joint


def test_saving_prints_the_discriminant_and_asks_for_no_mixture(run, folder):
    result = run("analyze", "controls.csv", *READ, "--save", "rule.nc")
    assert (
        f"{bm.load('rule.nc').discriminant.coefficients['pos']['iga']:.5g} * iga" in result.stdout
    )
    assert "Warning" not in result.stderr


def test_options_given_to_apply_replace_the_rule_s(run, folder):
    run("analyze", "controls.csv", *READ, "--drift", 0.3, "--save", "rule.nc")
    apply = ("apply", "rule.nc", "survey.csv", "--json")
    assert [printed(run(*apply, *more))["drift"] for more in ((), ("--drift", 0))] == [0.3, 0]


def test_the_files_have_the_assigned_group_the_sums_and_the_trend(run, folder):
    run("analyze", "controls.csv", *READ, "--save", "rule.nc")
    files = ("--membership", "rows.csv", "--csv", "weeks.csv", "--report", "page.html")
    asked = ("--by", "week", "--trend", "--sum", "any=pos+neg", "--json")
    payload = printed(run("apply", "rule.nc", "survey.csv", *asked, *files))
    rows, weeks = pd.read_csv("rows.csv"), pd.read_csv("weeks.csv")
    assert rows.iloc[:, :3].equals(pd.read_csv("survey.csv"))
    assert (rows["assigned_group"] == np.where(rows["probability_pos"] > 0.5, "pos", "neg")).all()
    smoothed = [period["smoothed"]["pos"]["low"] for period in payload["trend"]["periods"]]
    assert weeks["smoothed_low_pos"].tolist() == pytest.approx(smoothed)
    assert weeks["slope_pos"].tolist() == pytest.approx(
        [payload["trend"]["slope"]["pos"]["estimate"]] * 4
    )
    assert weeks["share_any"].tolist() == pytest.approx([1] * 4)
    assert "4 values of week" in (folder / "page.html").read_text()


@pytest.mark.parametrize(
    ("command", "text"),
    [
        ("apply survey.csv rule.nc", "not a"),
        ("apply share.nc survey.csv", "holds a result, and no rule"),
        ("apply rule.nc survey.csv --value igg", "needs 2 columns"),
        ("apply rule.nc survey.csv --membership rule.nc", "Write to another file"),
        ("apply rule.nc survey.csv --membership survey.csv", "Write to another file"),
        ("apply rule.nc survey.csv --trust neg --membership rows.csv", "cannot go with"),
        ("analyze controls.csv --value igg --group status --save controls.csv", "another file"),
        ("analyze controls.csv --value igg --group status --save rule.csv", "Name it rule.nc"),
        ("analyze controls.csv --value igg --group status --threshold high", "write a number"),
    ],
)
def test_slips_are_refused_and_no_file_changes(run, folder, command, text):
    rule = bm.train("controls.csv", value=["igg", "iga"], group="status")
    rule.save("rule.nc")
    rule.estimate("survey.csv").save("share.nc")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    result = run(*command.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert text in " ".join(result.stderr.split())
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
