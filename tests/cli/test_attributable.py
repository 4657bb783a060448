import json

import numpy as np
import pytest

import bayesmix as bm
from bayesmix.core.estimate import brief_share
from tests.el.simulated import with_zeros

COLUMNS = ("--fever", "fever", "--density", "density")
CASES, CONTROLS = (np.where(t == 0, 0, np.ceil(np.exp(t + 5))) for t in with_zeros(0, (80, 60)))


def table(cases=CASES, controls=CONTROLS, labels=("yes", "no")):
    rows = [f"{name},{v:g}\n" for name, t in zip(labels, (cases, controls), strict=True) for v in t]
    return "fever,density\n" + "".join(rows)


@pytest.fixture
def attributable(run, tmp_path):
    def invoke(text, *options):
        (path := tmp_path / "survey.csv").write_text(text)
        return run("attributable", path, *COLUMNS, "--resamples", 0, *options)

    return invoke


def share(result):
    return json.loads(result.stdout)["proportion"]


def kinds(result):
    return {warning["kind"] for warning in json.loads(result.stdout)["warnings"]}


def expected(**options):
    options = {"transform": "log", "n_resamples": 0} | options
    return bm.el.compound(CASES, CONTROLS, **options).proportion.to_dict()


def test_the_tuberculin_survey(run, shared):
    path = shared / "data" / "tuberculin_nhanes_2011.csv"
    options = ("--fever", "igra", "--density", "induration_mm", "--resamples", 19)
    options += ("--mixture", "positive", "--training", "negative")
    payload = json.loads(run("attributable", path, *options, "--json").stdout)
    assert payload["mixture"] == {"name": "positive", "size": 436, "zeros": 133}
    assert payload["training"]["size"] == 5628
    counted = 1 - (133 / 436) / (payload["training"]["zeros"] / 5628)
    assert payload["binomial_proportion"]["estimate"] == pytest.approx(counted)
    assert payload["proportion"]["low"] < counted < payload["proportion"]["high"]
    assert [warning["kind"] for warning in payload["warnings"]] == ["omitted_rows"]
    text = " ".join(run("attributable", path, *options).stdout.split())
    assert "nobody in the training sample has the disease" in text
    assert "a diseased case never has a level of 0" in text


def test_four_counts_give_the_malaria_row(run):
    result = run("attributable", "--counts", 264, 53, 144, 63)
    assert "0.541 (95% interval 0.380 to 0.663)" in result.stdout
    assert "0.677 (95% interval 0.497 to 0.794)" in result.stdout
    assert "posterior 0.534 (95% interval 0.370 to 0.657)" in " ".join(result.stdout.split())


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ((), {}),
        (("--basis", "linear"), {"basis": "linear"}),
        (("--method", "normal"), {"method": "normal"}),
        (("--method", "binomial", "--level", 0.9), {"method": "binomial", "level": 0.9}),
        (("--transform", "none", "--ridge", 1), {"transform": None, "ridge": 1}),
    ],
)
def test_options_reach_the_fit(attributable, flags, options):
    assert share(attributable(table(), *flags, "--json")) == expected(**options)


@pytest.mark.parametrize(
    ("labels", "options"),
    [
        (("1", "0"), ()),
        (("TRUE", "FALSE"), ()),
        (("clinic", "village"), ("--mixture", "Clinic")),
        (("clinic", "village"), ("--training", "village")),
    ],
)
def test_the_cases_are_told_from_their_label(attributable, labels, options):
    assert share(attributable(table(labels=labels), *options, "--json")) == expected()


def test_a_frequency_table_equals_its_rows(attributable):
    rows, counts = np.unique(table().splitlines()[1:], return_counts=True)
    text = "fever,density,n\n" + "".join(f"{r},{n}\n" for r, n in zip(rows, counts, strict=True))
    assert share(attributable(text, "--count", "n", "--json")) == expected()


@pytest.mark.parametrize("row", ["yes,NA", ",12", "NA,-1"])
def test_rows_that_cannot_be_used_are_named(attributable, row):
    result = attributable(table() + row, "--json")
    assert (share(result), kinds(result)) == (expected(), {"omitted_rows"})
    assert "line 142" in " ".join(result.stderr.split())


def test_cutoffs_are_in_the_datas_units(attributable):
    (cutoff,) = json.loads(attributable(table(), "--probability", 0.7, "--json").stdout)["cutoffs"]
    fit = bm.el.compound(CASES, CONTROLS, transform="log", n_resamples=0)
    assert fit.membership(cutoff["level"]) == pytest.approx(0.7)


def test_levels_that_contradict_the_zeros_are_refused_unless_a_basis_is_named(attributable):
    controls = np.tile(CONTROLS, 5)
    text = table(controls * 50, controls)
    assert "disagreement" in kinds(attributable(text, "--basis", "linear", "--json"))
    refused = attributable(text)
    assert (refused.exit_code, refused.stdout) == (2, "")
    assert "The zeros alone give 0.000" in refused.stderr


def test_levels_that_no_tilt_describes_are_refused_unless_a_basis_is_named(attributable):
    controls = np.tile(CONTROLS, 5)
    text = table(controls**3 / 150**2, controls)
    assert attributable(text).exit_code == 2
    result = attributable(text, "--basis", "linear", "--resamples", 19, "--json")
    assert "The tilt does not fit" in result.stdout


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (table() + "yes,<40", (), "1 censored value"),
        (table() + "yes,-2.5", (), "cannot be negative"),
        (table() + "maybe,3", (), "--mixture"),
        (table(labels=("a", "b")), (), "--mixture"),
        (table(), ("--mixture", "yse"), "No row has"),
        (table(), ("--mixture", "no", "--training", "no"), "different labels"),
        (table(), ("--counts", 9, 1, 9, 5), "takes no FILE"),
    ],
    ids=lambda value: "table" if "\n" in value else None,
)
def test_bad_input_exits_with_2(attributable, text, options, message):
    result = attributable(text, *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in " ".join(result.stderr.split())


def by_season(controls=""):
    """Each case is in one of two seasons, and four children in a row are one village."""
    rows = [f"yes,{v:g},{('dry', 'wet')[n % 2]},{n // 4}\n" for n, v in enumerate(CASES)]
    rows += [f"no,{v:g},{controls},{n // 4}\n" for n, v in enumerate(CONTROLS)]
    return "fever,density,season,village\n" + "".join(rows)


def test_each_part_has_its_own_cases_and_the_shared_training_sample(attributable):
    options = ("--by", "season", "--cluster", "village")
    parts = json.loads(attributable(by_season(), *options, "--json").stdout)["parts"]
    training = bm.Sample(CONTROLS, clusters=np.arange(60) // 4)
    for first, part in enumerate(parts):
        cases = bm.Sample(CASES[first::2], clusters=np.arange(80)[first::2] // 4)
        fit = bm.el.compound(cases, training, transform="log", n_resamples=0)
        assert part["analysis"]["proportion"] == pytest.approx(fit.proportion.to_dict())
        assert part["analysis"]["design_effect"] == pytest.approx(fit.design_effect)
    text = attributable(by_season(), *options).stdout
    posterior = fit.posterior.proportion
    assert part["analysis"]["posterior"]["proportion"] == pytest.approx(posterior.to_dict())
    assert f"{brief_share(posterior)} {brief_share(fit.proportion)}" in " ".join(text.split())
    assert [line.split()[0] for line in text.splitlines()[:3]] == ["season", "dry", "wet"]
    assert "sensitivity" in text
    assert "nobody in the training sample has the disease" in text


def test_a_part_fails_alone_and_no_answer_at_all_is_an_error(attributable):
    dry, wet = json.loads(attributable(by_season("dry"), "--by", "season", "--json").stdout)[
        "parts"
    ]
    assert (dry["error"], wet["analysis"], 'No row has "no"' in wet["error"]) == (None, None, True)
    result = attributable(by_season("all year"), "--by", "season")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "leave its season empty" in " ".join(result.stderr.split())


def test_each_cutoff_has_its_sensitivity_and_specificity(attributable):
    cutoffs = json.loads(attributable(table(), "--resamples", 19, "--json").stdout)["cutoffs"]
    fit = bm.el.compound(CASES, CONTROLS, transform="log", n_resamples=0)
    for cutoff in cutoffs:
        (rule,) = fit.accuracy([cutoff["level"]], n_resamples=0)
        for name in ("sensitivity", "specificity"):
            assert cutoff[name]["estimate"] == pytest.approx(getattr(rule, name).estimate)
            assert cutoff[name]["low"] < cutoff[name]["high"]


@pytest.mark.parametrize(
    ("text", "headline"),
    [(table(CONTROLS), "Between none and"), (table(CASES + 1, CONTROLS + 1), "is by likelihood")],
    ids=["no disease", "no zeros"],
)
def test_a_report_does_not_lead_with_a_median_that_the_prior_sets(
    attributable, tmp_path, monkeypatch, text, headline
):
    monkeypatch.setattr("bayesmix.display.report.attribution_page._pictures", lambda result: [])
    attributable(text, "--report", tmp_path / "page.html")
    assert headline in (tmp_path / "page.html").read_text()


def test_there_are_no_cutoffs_unless_disease_is_found(attributable):
    payload = json.loads(attributable(table(CONTROLS), "--json").stdout)
    assert (payload["proportion"]["low"], payload["cutoffs"]) == (0, [])


def test_a_cutoff_above_every_level_has_no_rates(attributable):
    result = attributable(table(), "--basis", "linear", "--probability", 0.999999, "--json")
    (cutoff,) = json.loads(result.stdout)["cutoffs"]
    assert cutoff["level"] > max(CASES.max(), CONTROLS.max())
    assert (cutoff["sensitivity"], kinds(result)) == (None, set())
