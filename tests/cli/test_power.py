import json

import pytest

import bayesmix as bm

QUICK = ["--labelled", "20,15/25", "--unlabelled", "20,80", "--replicates", 20, "--workers", 1]
COLUMNS = ["--value", "length", "--group", "sex"]


@pytest.fixture
def pilot(tmp_path):
    rows = [f"{sex},{start + k}" for sex, start in (("F", 50), ("M", 0)) for k in range(12)]
    path = tmp_path / "pilot.csv"
    path.write_text("\n".join(["sex,length", *rows]))
    return path


def test_json_is_what_the_function_gives(run):
    result = run("power", "--location", 9, 1, "--scale", 2, 1, *QUICK, "--seed", 3, "--json")
    expected = bm.studies.power(
        location=(9, 1),
        scale=(2, 1),
        labelled=[20, (15, 25)],
        unlabelled=[20, 80],
        n_replicates=20,
        rng=3,
        workers=1,
    )
    assert json.loads(result.stdout) == {"format": 1, **expected.to_dict()}


def test_a_pilot_file_gives_words_a_table_and_a_picture(run, pilot, tmp_path):
    result = run("power", pilot, *COLUMNS, *QUICK, "--plot", tmp_path / "plan.PNG")
    assert result.exit_code == 0
    assert "Measure more." in result.stdout
    assert "15 F + 25 M" in result.stdout
    assert "Read 24 rows" in result.stderr
    assert (tmp_path / "plan.PNG").read_bytes().startswith(b"\x89PNG")


def test_a_pilot_and_stated_groups_are_not_mixed(run, pilot):
    result = run("power", pilot, *COLUMNS, "--location", 1, 0)
    assert result.exit_code == 2
    assert "not both" in result.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "Give a pilot FILE"),
        (["--location", 1, 0, "--cluster", "haul"], "need a pilot FILE"),
        (["--location", 1, 0, "--labelled", "many"], "whole numbers"),
        (["--location", 1, 0, "--unlabelled", "10/20"], "Each unlabelled size"),
        (["--location", 1, 0, "--plot", "plan.docx"], ".png"),
        (["--location", "nan", 0], "finite"),
    ],
)
def test_bad_input_exits_with_2(run, words, message):
    result = run("power", *words)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
