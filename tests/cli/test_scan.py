import json

import pytest

import bayesmix as bm
from tests.el.simulated import cross_text


@pytest.fixture
def path(tmp_path):
    (path := tmp_path / "cross.csv").write_text(cross_text(0))
    return path


def test_json_gives_the_librarys_scan(run, path):
    options = ("--cross", "riself", "--step", 5, "--permutations", 99, "--alpha", 0.1, "--seed", 3)
    data = bm.el.read_cross(path, kind="riself")
    expected = bm.el.scan(data, step=5, n_resamples=99, alpha=0.1, rng=3).to_dict()
    assert json.loads(run("scan", path, *options, "--json").stdout) == {"format": 1, **expected}


def test_the_barley_yield_peak(run, shared):
    result = run("scan", shared / "data" / "qtl_steptoe_morex.csv", "--phenotype", "yield")
    (passing,) = [line for line in result.stdout.splitlines() if "passes" in line]
    assert "Chromosome 3" in passing
    assert "at 55.0 cM" in passing
    assert "Left out 1 individual" in result.stderr


def test_an_intercross_is_refused(run, path):
    path.write_text(cross_text(0).replace("H,H", "B,H"))
    result = run("scan", path)
    assert (result.exit_code, result.stdout) == (2, "")
    assert "intercross" in result.stderr


@pytest.mark.parametrize(
    "options", [("--cross", "f2"), ("--phenotype", "m1"), ("--step", "nan"), ("--unknown", "?")]
)
def test_bad_options_exit_with_2(run, path, options):
    result = run("scan", path, *options)
    assert (result.exit_code, result.stdout) == (2, "")
