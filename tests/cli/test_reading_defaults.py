"""Tables that are easily misread give the right figure, or a refusal, with no option to help."""

import json

import numpy as np
import pandas as pd
import pytest

import bayesmix as bm

GROUPS = ("--group", "status", "--groups", "pos", "neg")
SERA = {"value": "igg", "group": "status", "groups": ("pos", "neg")}


@pytest.fixture
def analyze(run, cases):
    def analyze(name, *options, value="igg"):
        words = ("analyze", cases / name, "--value", value, *GROUPS, "--resamples", 0, "--json")
        result = run(*words, *options)
        return json.loads(result.stdout) if result.exit_code == 0 else result.stderr

    return analyze


@pytest.fixture
def saved(tmp_path):
    def saved(table):
        table.to_csv(path := tmp_path / "table.csv", index=False)
        return path

    return saved


@pytest.fixture
def cells(cases):
    return lambda name: pd.read_csv(cases / name, dtype=str, keep_default_na=False)


def ends(share):
    return [share["estimate"], share["low"], share["high"]]


def share(result):
    return ends(result["total"]["pos"])


def test_triplicate_wells_are_clusters_unless_that_is_overruled(analyze):
    found, named, apart = (
        analyze("workflows/triplicate_wells.csv", *options, value="od")
        for options in ((), ("--cluster", "serum"), ("--cluster", "none"))
    )
    assert share(found) == share(named) == pytest.approx([0.308, 0.191, 0.435], abs=0.005)
    assert share(apart) == pytest.approx([0.311, 0.249, 0.378], abs=0.001)
    assert '"serum"' in str(found["warnings"])
    assert "--cluster none" in str(found["warnings"])
    assert "serum" not in str(apart["warnings"])


def test_a_code_for_no_value_is_asked_about(analyze):
    refusal = analyze("defaults/minus_999.csv")
    assert "--missing" in refusal
    assert '--recode "-999=-999"' in refusal
    missing = analyze("defaults/minus_999.csv", "--missing", -999)
    real = analyze("defaults/minus_999.csv", "--recode", "-999=-999")
    assert [share(missing)[0], share(real)[0]] == pytest.approx([0.297, 0.257], abs=0.001)


def test_a_code_in_one_part_stops_them_all(analyze, cells, saved):
    table = cells("defaults/part_named_na.csv")
    table.loc[len(table) - 1, "igg"] = "-99"
    assert "--missing" in analyze(saved(table), "--by", "region")


def parts(result):
    return {part["value"]: share(part["analysis"]) for part in result["parts"]}


def test_a_part_may_be_named_na(analyze):
    found = parts(analyze("defaults/part_named_na.csv", "--by", "region"))
    shares = {name: own[0] for name, own in found.items()}
    assert shares == pytest.approx({"AS": 0.113, "EU": 0.080, "NA": 0.110}, abs=0.001)


def test_controls_marked_na_still_serve_every_part(analyze, cells, saved):
    table = cells("defaults/periods.csv").replace({"band": {"5-9": "x", "10-14": "y", "15-19": ""}})
    blank = parts(analyze(saved(table), "--by", "band"))
    coded = parts(analyze(saved(table.replace({"band": {"": "NA"}})), "--by", "band"))
    assert coded["x"] == pytest.approx(blank["x"], abs=0.01)
    assert coded["NA"] == pytest.approx(blank["(blank)"], abs=0.01)


def test_a_batch_matches_in_any_case(analyze, cells, saved):
    result = analyze("defaults/batch_spelling.csv", "--batch", "site")
    clean = saved(cells("defaults/batch_spelling.csv").replace("north", "North"))
    assert share(result) == pytest.approx(share(analyze(clean, "--batch", "site")), abs=0.005)
    assert share(result) == pytest.approx([0.309, 0.122, 0.416], abs=0.005)
    assert 'merged \\"north\\"' in json.dumps(result["warnings"]).lower()


def slope(result):
    return result["trend"]["slope"]["pos"]


@pytest.mark.parametrize(
    ("column", "step"),
    {
        **{"day": 7, "dose": 500, "dotted": 1, "year_dot": 1, "season": 1, "day_code": 7},
        **{"excel_month": 1, "short_date": 7, "band": 5},
    }.items(),
)
def test_the_share_rises_however_the_periods_are_spelt(analyze, column, step):
    result = analyze("defaults/periods.csv", "--by", column, "--trend")
    assert step * slope(result)["estimate"] == pytest.approx(0.15, abs=0.005)


@pytest.mark.parametrize("name", ["week_codes", "week_wraps", "week_53"])
def test_weeks_run_across_new_year(analyze, name):
    result = analyze(f"workflows/{name}.csv", "--by", "week", "--trend")
    assert ends(slope(result)) == pytest.approx([0.0537, 0.0339, 0.0750], abs=0.0001)


def test_ambiguous_periods_are_not_passed_over_for_another_column(analyze, cells, saved):
    table = cells("workflows/week_wraps.csv").sort_values("week")
    path = saved(table.assign(site=np.where(table["week"] == "", "", np.arange(len(table)) % 2)))
    assert "week could be read as" in analyze(path, "--by", "site", "--by", "week", "--trend")
    assert len(parts(analyze(path, "--by", "week"))) == 6


def test_ambiguous_mixtures_have_no_trend():
    groups = {"a": range(30), "b": range(20, 50)}
    data = bm.Samples(groups, dict.fromkeys(["1", "2", "51", "52"], range(50)))
    assert bm.estimate_proportion(data).trend is None


@pytest.mark.parametrize("names", [("2021.1", "2021.9", "2021.10"), ("1", "100", "1,000")])
def test_different_periods_are_not_merged_as_spellings(analyze, cells, saved, names):
    table = cells("defaults/periods.csv")
    table["band"] = table["band"].replace(dict(zip(["5-9", "10-14", "15-19"], names, strict=True)))
    assert tuple(parts(analyze(saved(table), "--by", "band"))) == names
    data = bm.read_table(table, **SERA, where={"band": [names[2], ""]})
    assert data.z.size == 60


def test_counted_missing_values_are_no_notes(run, cases):
    result = run(
        *("analyze", cases / "workflows/counted_missing.csv", "--value", "titre", "--count", "n"),
        *("--threshold", 160, "--sensitivity", "90/100", "--specificity", "190/200"),
        *("--where", "village=V01"),
    )
    assert "9 missing values (9 unlabelled), on line 9" in " ".join(result.stderr.split())
    assert "non-data" not in result.stderr
    assert "summaries" not in result.stderr
