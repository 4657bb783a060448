"""A table in, with its parts as mixtures, and a table out."""

import json

import numpy as np
import pandas as pd
import pytest

import bayesmix as bm
from tests.share.simulated import ends, exact, message, width

READ = {"value": "length", "group": "sex"}
QUICK = {"n_resamples": 19, "rng": 0}


@pytest.fixture(scope="module")
def catch():
    """With shared controls. The share of F is 0.1 a year, and 0.2 more in the south."""
    rng = np.random.default_rng(0)
    site, year = rng.choice(["north", "south"], 1800), rng.integers(1, 4, 1800)
    is_female = rng.random(1800) < 0.1 * year + 0.2 * (site == "south")
    rows = pd.DataFrame({"length": rng.normal(4.0 * is_female), "site": site, "year": year})
    controls = pd.DataFrame(
        {"length": [*exact(4, 60), *exact(0, 60)], "sex": ["F"] * 60 + ["M"] * 60}
    )
    return pd.concat([controls, rows], ignore_index=True)


@pytest.fixture(scope="module")
def own_labels(catch):
    return catch.assign(site=catch["site"].fillna(pd.Series(["north", "south"] * 60)))


def test_parts_that_share_controls_are_just_more_mixtures(catch):
    data = bm.read_table(catch, **READ)
    assert bm.estimate_proportion(catch, **READ).to_dict() == bm.estimate_proportion(data).to_dict()
    by_site = bm.estimate_proportion(catch, **READ, by="site", drift=0.1, threshold=2)
    sites = {name: rows["length"] for name, rows in catch.groupby("site")}
    same = bm.estimate_proportion(bm.Samples(data.groups, sites), drift=0.1, threshold=2)
    for name in ("shares", "total", "differences", "accuracy"):
        assert getattr(by_site, name) == getattr(same, name)
    assert by_site.threshold.apparent == same.threshold.apparent
    assert by_site.sensitivity.flips == same.sensitivity.flips
    np.testing.assert_array_equal(*(r.membership([1, 2], mixture="south") for r in (by_site, same)))


def test_a_part_with_its_own_labels_is_as_it_would_be_alone(own_labels):
    result = bm.estimate_proportion(own_labels, **READ, by="site")
    alone = bm.estimate_proportion(own_labels, **READ, where={"site": "south"})
    assert result.shares["south"] == alone.shares["unlabelled"]
    assert (result.accuracy, result.parts["south"].accuracy) == (None, alone.accuracy)
    draws = result.idata["posterior"]["share"].sel(component="F").values.reshape(-1, 2)
    assert abs(np.corrcoef(draws.T)[0, 1]) < 0.06  # four errors
    with pytest.raises(bm.InputError, match="`parts`"):
        bm.analyze(own_labels, **READ, by="site", **QUICK).test  # noqa: B018


def test_margins_are_the_answers_without_the_other_column(catch):
    crossed = bm.estimate_proportion(catch, **READ, by=["site", "year"])
    for column in ("site", "year"):
        alone = bm.estimate_proportion(catch, **READ, by=column).shares
        assert crossed.margins[column].keys() == alone.keys()
        for value, shares in crossed.margins[column].items():
            assert ends(shares["F"]) == pytest.approx(ends(alone[value]["F"]), abs=0.01)
    assert all(trend.slope["F"].contains(0.1) for trend in crossed.trends.values())
    assert ([*crossed.trends], crossed.trend) == (["north", "south"], None)


def test_a_frame_has_a_row_for_each_mixture_and_group(catch):
    analysis = bm.analyze(catch, **READ, by=["site", "year"], **QUICK)
    frame = analysis.to_frame()
    assert [*frame] == ["site", "year", "mixture", "group", "estimate", "low", "high"]
    assert len(frame) == 12
    for row in frame.itertuples():
        share = analysis.shares[f"{row.site}, {row.year}"][row.group]
        assert (row.estimate, row.low, row.high) == ends(share)
    whole = analysis.to_frame(margins=True).set_index(["site", "year", "group"])["estimate"]
    assert whole["(all)", "2", "F"] == analysis.margins["year"]["2"]["F"].estimate
    assert whole["(all)", "(all)", "M"] == analysis.total["M"].estimate
    assert analysis.test.verdict == "differ"
    assert "<th" in analysis._repr_html_().partition("<table>")[2]

    named_alike = bm.estimate_proportion(
        catch.rename(columns={"site": "group"}), **READ, by="group"
    )
    assert [*named_alike.to_frame()][:3] == ["group_2", "mixture", "group"]


def test_python_gives_what_the_command_prints(own_labels, run, tmp_path):
    own_labels.to_csv(path := tmp_path / "catch.csv", index=False)
    flags = "--value length --group sex --by site --by year --trend --resamples 19 --json"
    printed = json.loads(run("analyze", path, *flags.split()).stdout)
    analysis = bm.analyze(path, **READ, by=["site", "year"], trend=True, **QUICK)
    for key in ("total", "margins", "differences", "trends"):
        assert printed[key] == json.loads(json.dumps(analysis.to_dict()[key]))
    analysis.report(tmp_path / "page.html")
    assert "over every year" in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize("options", [{}, {"drift": 0.1}, {"trust": "M"}, {"labelled": "subsample"}])
def test_parts_are_saved_whole(own_labels, options, tmp_path):
    table = own_labels.assign(year=own_labels["year"].fillna(pd.Series([1, 2, 3] * 40)))
    result = bm.estimate_proportion(table, **READ, by=["site", "year"], **options)
    result.save(tmp_path / "parts.nc")
    loaded = bm.load(tmp_path / "parts.nc")
    assert (loaded.to_dict(), repr(loaded)) == (result.to_dict(), repr(result))
    assert loaded.parts["south, 2"].to_dict() == result.parts["south, 2"].to_dict()
    assert loaded.trends == result.trends
    assert "south" in result.trends


def test_a_part_that_fails_is_named_with_its_reason(own_labels):
    table = pd.concat([own_labels, pd.DataFrame({"length": [1.0, 2.0], "site": "west"})])
    result = bm.estimate_proportion(table, **READ, by="site")
    assert [*result.shares] == ["north", "south"]
    assert "For west: Group F is empty" in message(result, "unavailable")


def test_a_sum_of_groups_is_the_share_of_the_merged_group():
    groups = {"a": exact(0, 60), "b": exact(0.3, 60), "c": exact(6, 60)}
    data = bm.Samples(groups, [*exact(0, 200), *exact(0.3, 100), *exact(6, 200)])
    result = bm.estimate_proportion(data, sums={"low": ["a", "B"]})
    low, rest = result.sum_of(["a", "b"]), result.total["c"]
    assert ends(low) == pytest.approx((1 - rest.estimate, 1 - rest.high, 1 - rest.low))
    assert width(low) < 0.12 < 0.5 < width(result.total["a"])
    assert result.to_frame().set_index("group").loc["low", "high"] == low.high
    assert result.to_dict()["sums"]["low"] == low.to_dict()
    # Any split of a and b is possible, so a with c runs from c alone to everything.
    assert ends(result.sum_of(["a", "c"]))[1:] == pytest.approx((rest.low, 1))
    with pytest.raises(bm.InputError, match="Unknown group to sum"):
        bm.estimate_proportion(data, sums={"low": ["a", "z"]})


def test_keywords_of_a_table_need_a_table_and_a_slip_in_one_is_named(catch):
    with pytest.raises(bm.InputError, match="by can go only with a table"):
        bm.estimate_proportion(bm.read_table(catch, **READ), by="site")
    with pytest.raises(TypeError, match="'levle'"):
        bm.analyze(catch, **READ, levle=0.9)
    with pytest.raises(bm.InputError, match="Name the column of measurements"):
        bm.estimate_proportion(catch)
