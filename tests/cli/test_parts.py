"""``analyze --by``: shared controls, totals, differences, trends and the table as CSV."""

import json

import numpy as np
import pandas as pd
import pytest

import bayesmix as bm

OPTIONS = ("--value", "v", "--group", "g", "--groups", "A", "B", "--resamples", 0, "--draws", 100)
DATES = ("2021-01-04", "2021-01-11", "2021-02-01")


def simulated(rng, labels=(0, 0), unlabelled=(0, 0), gap=3.0, **columns):
    sizes = [*labels, *unlabelled]
    values = rng.normal(np.repeat([0, gap, 0, gap], sizes))
    return pd.DataFrame({"g": np.repeat(["A", "B", "", ""], sizes), "v": values, **columns})


def width(share):
    return share["high"] - share["low"]


@pytest.fixture(scope="module")
def weeks():
    rng = np.random.default_rng(0)
    parts = [
        simulated(rng, unlabelled=(n, 100 - n), week=week, site=site)
        for week, n in zip(DATES, (10, 20, 50), strict=True)
        for site in ("=north", "south")
    ]
    return pd.concat([simulated(rng, (40, 40), week="", site=""), *parts])


@pytest.fixture
def analyze(run, tmp_path):
    def invoke(table, *options):
        table.to_csv(path := tmp_path / "rows.csv", index=False)
        return run("analyze", path, *OPTIONS, *options)

    return invoke


def test_parts_with_shared_controls_are_the_mixtures_of_one_analysis(analyze, weeks):
    found = json.loads(analyze(weeks, "--by", "week", "--trend", "--json").stdout)
    groups = {name: weeks["v"][weeks["g"] == name] for name in "AB"}
    mixtures = {week: weeks["v"][weeks["week"] == week] for week in DATES}
    one = bm.estimate_proportion(bm.Samples(groups, mixtures))
    assert [part["value"] for part in found["parts"]] == [*DATES]
    for part, share in zip(found["parts"], one.proportions.values(), strict=True):
        assert part["analysis"]["mixtures"][0]["proportion"] == pytest.approx(share.to_dict())
    gaps = [gap["difference"] for gap in found["differences"]]
    assert gaps == [pytest.approx(gap.to_dict()) for gap in one.differences.values()]
    assert found["total"]["A"] == pytest.approx(one.total["A"].to_dict())
    assert found["trend"]["slope"]["A"] == pytest.approx(one.trend.slope["A"].to_dict())
    assert one.trend.slope["A"].contains(0.1 / 7)


def test_crossed_columns_give_a_trend_for_each_and_a_table(analyze, weeks, tmp_path):
    out = tmp_path / "parts.csv"
    text = analyze(weeks, "--by", "site", "--by", "week", "--trend", "--csv", out).stdout
    assert text.count("points per week") == 2
    assert "Does the share change in south? On the whole, the share of A rises." in text
    assert "labelled rows are separate random samples" in text
    table = pd.read_csv(out)
    assert table["site"].tolist() == ["'=north"] * 3 + ["south"] * 3
    assert table["share_A"].tolist() == pytest.approx([0.1, 0.2, 0.5] * 2, abs=0.1)
    assert (table["share_A"] + table["share_B"]).tolist() == pytest.approx([1] * 6)


def test_parts_with_their_own_controls_have_independent_errors(analyze):
    rng = np.random.default_rng(1)
    parts = [simulated(rng, (60, 60), (n, 2 * n), 2.0, site=n) for n in (200, 400)]
    found = json.loads(analyze(pd.concat(parts), "--by", "site", "--json").stdout)
    first, second = (part["analysis"]["mixtures"][0]["proportion"] for part in found["parts"])
    total, (gap,) = found["total"]["A"], found["differences"]
    assert total["estimate"] == pytest.approx((first["estimate"] + 2 * second["estimate"]) / 3)
    assert width(total) == pytest.approx(np.hypot(width(first), 2 * width(second)) / 3, rel=0.08)
    assert width(gap["difference"]) == pytest.approx(
        np.hypot(width(first), width(second)), rel=0.08
    )


def test_a_few_own_controls_leave_the_shared_error_in_common(analyze):
    rng = np.random.default_rng(2)
    parts = [simulated(rng, (1, 1), (2000, 3000), 2.0, site=site) for site in "abcd"]
    table = pd.concat([simulated(rng, (60, 60), gap=2.0, site=""), *parts])
    found = json.loads(analyze(table, "--by", "site", "--json").stdout)
    each = np.mean([width(part["analysis"]["total"]["A"]) for part in found["parts"]])
    assert width(found["total"]["A"]) > 0.9 * each
    assert width(found["differences"][0]["difference"]) < 0.5 * each


def test_the_total_of_subsamples_counts_their_labelled_rows(analyze):
    rng = np.random.default_rng(3)
    parts = [simulated(rng, (n, 50 - n), (4 * n, 200 - 4 * n), 20, site=n) for n in (10, 30)]
    options = ("--by", "site", "--labelled", "subsample", "--json")
    found = json.loads(analyze(pd.concat(parts), *options).stdout)
    assert found["total"]["A"]["estimate"] == pytest.approx(0.4, abs=0.01)
    assert found["differences"][0]["difference"]["estimate"] == pytest.approx(-0.4, abs=0.02)
    assert found["design"]["labelled"] == "subsample"


def test_a_part_that_cannot_say_has_no_estimate_and_a_failed_one_is_not_in_the_total(
    analyze, tmp_path
):
    rng, out = np.random.default_rng(4), tmp_path / "parts.csv"
    parts = [
        simulated(rng, (30, 30), (50, 50), site="clear"),
        simulated(rng, (30, 30), (50, 50), site="alike").assign(v=np.arange(160) % 10),
        simulated(rng, (30, 0), (50, 50), site="lacking"),
    ]
    result = analyze(pd.concat(parts), "--by", "site", "--csv", out)
    assert (result.exit_code, "cannot say" in result.stdout.splitlines()[1]) == (0, True)
    assert "The total leaves out site lacking" in result.stderr
    table = pd.read_csv(out, index_col="site")
    assert table["share_A"].isna().tolist() == [True, False, True]
    assert "Group B is empty" in table["error"]["lacking"]


def test_no_answer_for_any_part_is_an_error_with_its_remedy(analyze, weeks):
    result = analyze(weeks.replace({"week": {"": "lab"}}), "--by", "week")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "leave their week empty" in " ".join(result.stderr.split())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--trend",), "two or more periods"),
        (("--by", "site", "--trend"), "periods in order"),
        (("--by", "v"), "in use already"),
    ],
)
def test_refusals(analyze, weeks, options, message):
    result = analyze(weeks, *options)
    assert (result.exit_code, message in " ".join(result.stderr.split())) == (2, True)
