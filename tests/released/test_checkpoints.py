"""Checkpoints that a release wrote resume, with the replicates that they hold."""

import json
import pkgutil
import shutil
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import bayesmix as bm
from bayesmix.studies.engine.digest import released
from tests.released import designs
from tests.released.record import OPTIONS, study_command

HERE = Path(__file__).parent
PYTHON = "{}.{}.".format(*sys.version_info)
OURS = designs.of_our_code()


def kept(pattern, keep=lambda path: True):
    paths = sorted(filter(keep, HERE.glob(f"*/checkpoints/{pattern}.jsonl")))
    ids = ["-".join(path.relative_to(HERE).with_suffix("").parts) for path in paths]
    return pytest.mark.parametrize("path", paths, ids=ids)


def call_for(path):
    saved_fit = bm.load(path.parents[2] / "fits" / "plain.nc")
    return (OURS | designs.of_users_code(saved_fit))[path.stem]


def batches(path):
    return [json.loads(line) for line in path.read_text().splitlines()[1:]]


@kept("*/*", lambda path: path.stem in OURS or path.parent.name.startswith(PYTHON))
def test_a_study_resumes_and_goes_on(path, tmp_path):
    copy = Path(shutil.copy(path, tmp_path))
    result = call_for(path)(checkpoint=copy, n_replicates=4, workers=1)
    assert (result.seed, result.n_replicates) == (OPTIONS["rng"], 4)
    assert copy.read_bytes().startswith(path.read_bytes())
    added = batches(copy)[len(batches(path)) :]
    assert [list(batch["records"]) for batch in added] == [["3"]] * len(result.cells)
    for batch in batches(path):
        outcomes = result.cells[batch["cell"]].outcomes
        for replicate, record in batch["records"].items():
            np.testing.assert_equal({key: outcomes[key][int(replicate)] for key in record}, record)


@kept("*/functions", lambda path: not path.parent.name.startswith(PYTHON))
def test_a_users_code_from_another_python_is_refused_as_such(path, tmp_path):
    with pytest.raises(bm.InputError, match="resume it under the Python that began it"):
        call_for(path)(checkpoint=shutil.copy(path, tmp_path))


@kept("*/coverage")
def test_other_data_or_another_method_is_still_refused(path, tmp_path):
    copy = shutil.copy(path, tmp_path)
    rounded = partial(
        OURS["coverage"].func, designs.groups(resolution=1), **OURS["coverage"].keywords
    )
    for other in (rounded, OURS["coverage-tilt"]):
        with pytest.raises(bm.InputError, match=r"cells, code or data differ\. Give another"):
            other(checkpoint=copy)


def test_the_first_format_admits_what_it_cannot_see(tmp_path):
    path = next(HERE.glob(f"0.1.0/checkpoints/{PYTHON}*/table.jsonl"))
    result = call_for(path)(checkpoint=shutil.copy(path, tmp_path), **OPTIONS)
    assert "NOISE (a rv_continuous_frozen) and TABLE (a DataFrame)" in result.warnings[-1].message


@pytest.mark.parametrize("kind", ["classes", "functions"])
def test_the_table_of_the_first_release_follows_every_move(kind):
    for address in released()[kind]:
        outer, _, inner = address.partition(".<locals>.")
        found = pkgutil.resolve_name(outer)
        assert f"{found.__module__}:{found.__qualname__}" == outer
        if inner:
            assert inner in [getattr(c, "co_name", None) for c in found.__code__.co_consts]


def assert_resumes(path, tmp_path, data=None):
    copy = Path(shutil.copy(path, tmp_path))
    result = study_command(path.stem, copy, data)
    assert result.exit_code == 0, result.stderr
    assert copy.read_bytes() == path.read_bytes()
    assert len(json.loads(result.stdout)["cells"]) == len(batches(path))


@kept("*/simulated/*")
def test_a_named_study_resumes(path, tmp_path):
    assert_resumes(path, tmp_path)


@kept("*/real/*")
def test_a_named_study_of_real_data_resumes(path, tmp_path, shared):
    assert_resumes(path, tmp_path, shared / "data")
