"""Tables that break an assumption give an interval that holds the truth. All are simulated."""

import json

import pytest

SERA = ("--value", "igg", "--group", "status", "--groups", "pos", "neg")
JUDGED = ("--group", "human", "--groups", "pass", "fail", "--labelled", "subsample")


@pytest.fixture
def analyze(run, cases):
    def analyze(name, *options):
        words = ("analyze", cases / name, *options, "--resamples", 0)
        text, found = run(*words), run(*words, "--json")
        assert text.exit_code == 0, text.stderr
        return " ".join(f"{text.stdout} {text.stderr}".split()), json.loads(found.stdout)

    return analyze


def ends(share):
    return share["low"], share["high"]


def test_severe_controls(analyze):
    text, found = analyze("defaults/severe_controls.csv", *SERA)
    share, (mixture,) = found["total"]["pos"], found["mixtures"]
    assert 0.04 < share["low"] < 0.315 < share["high"] < 0.45
    assert share["estimate"] == pytest.approx(sum(ends(share)) / 2, abs=0.03)
    assert mixture["partly_identified"]
    assert "is pos? Between 4.9% and " in text
    assert "widened, as the labelled rows of pos look more extreme" in text


def test_parts_that_say_nothing_have_a_total_that_says_nothing(analyze):
    text, found = analyze("defaults/weak_parts.csv", *SERA, "--by", "site")
    low, high = ends(found["total"]["pos"])
    assert low < 0.1 < 0.9 < high
    assert "the estimate would be" not in text


def test_strata_that_were_labelled_at_different_rates(analyze):
    options = ("--value", "judge", *JUDGED, "--stratum", "topic")
    share = analyze("workflows/labels_by_stratum.csv", *options)[1]["total"]["pass"]
    # Post-stratified by topic and verdict.
    assert [share["estimate"], *ends(share)] == pytest.approx([0.797, 0.737, 0.858], abs=0.012)


def test_fish_smaller_than_any_that_was_aged(analyze):
    options = ("--value", "length_mm", "--group", "age", "--all-groups", "--labelled", "subsample")
    text, found = analyze("workflows/unaged_small_fish.csv", *options)
    low, high = ends(found["total"]["1"])
    assert 0.28 < low < 0.354 < high < 0.5
    assert "83 rows with length_mm of 48 to 72 lie where no row has a label" in text


def test_a_group_that_no_labelled_row_shows(analyze):
    text, found = analyze("workflows/no_failure_labelled.csv", "--value", "score", *JUDGED)
    assert ends(found["total"]["pass"]) == pytest.approx((0.025 ** (1 / 150), 1), abs=0.007)
    assert 'No row is labelled "fail"' in text


def test_a_slip_in_a_subsample_s_group_is_still_refused(run, cases):
    words = ("--value", "judge", *JUDGED[:4], "fial", *JUDGED[5:])
    result = run("analyze", cases / "workflows/labels_by_stratum.csv", *words)
    assert result.exit_code == 2
    assert '"fail"' in result.stderr


def test_a_trend_says_how_its_periods_were_read(analyze):
    text, found = analyze("workflows/week_codes.csv", *SERA, "--by", "week", "--trend")
    assert found["trend"]["reading"].startswith("Read the periods as ISO weeks")
    assert found["trend"]["reading"] in text
