import json

import pytest

from bayesmix.studies.named import STUDIES

QUICK = ("--replicates", 1, "--workers", 1)


@pytest.fixture
def no_data(monkeypatch):
    monkeypatch.delenv("BAYESMIX_SHARED", raising=False)


def test_without_a_name_it_lists_the_studies(run):
    assert [line.split()[0] for line in run("study").stdout.splitlines()] == list(STUDIES)
    assert all(json.loads(run("study", "--json").stdout)["studies"].values())


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "alike",
        "alike-designs",
        "moments",
        "coverage",
        "shapes",
        "normal-model",
        "clusters",
        "differences",
        "mixture-check",
        "groups",
        "columns",
        "holes",
        "groups-verdict",
        "binned",
        "binned-groups",
        "binned-incomplete",
        "subsamples",
        "surveys",
        "trends",
        "villages",
        "attributable-posterior",
        "groups-tests",
    ],
)
def test_the_studies_run(run, shared, name):
    result = run("study", name, *QUICK, "--data", shared / "data", "--json")
    study = json.loads(result.stdout)
    assert (study["format"], study["seed"], study["n_replicates"]) == (1, 0, 1)
    assert all(cell["figures"] and cell["n_failed"] == 0 for cell in study["cells"])
    assert result.stderr == ""


@pytest.mark.usefixtures("no_data")
def test_without_data_it_says_what_was_left_out(run):
    text = run("study", "coverage", *QUICK).stdout
    assert "normals 3 SD apart" in text
    assert "halibut" not in text
    assert "left out" in text


@pytest.mark.usefixtures("no_data")
def test_a_checkpoint_belongs_to_its_seed(run, tmp_path):
    command = ("study", "coverage", *QUICK, "--checkpoint", tmp_path / "c")
    assert run(*command).stdout == run(*command).stdout
    refused = run(*command, "--seed", 1)
    assert refused.exit_code == 2
    assert "its seed is 0, not 1" in refused.stderr


@pytest.mark.usefixtures("no_data")
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["covrage"], "Unknown study 'covrage'. Choose from:"),
        (["clusters"], "--data"),
        (["coverage", "--replicates", 0], "replicates"),
    ],
)
def test_bad_input_exits_with_2(run, arguments, message):
    result = run("study", *arguments)
    assert result.exit_code == 2
    assert message in result.stderr
