"""Checkpoints that a release wrote resume, with the replicates that they hold."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import bayesmix as bm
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


@kept(f"{PYTHON}*/*")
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


def assert_resumes(path, tmp_path, data=None):
    copy = Path(shutil.copy(path, tmp_path))
    result = study_command(path.stem, copy, data)
    assert result.exit_code == 0, result.stderr
    assert copy.read_bytes() == path.read_bytes()
    assert len(json.loads(result.stdout)["cells"]) == len(batches(path))


@kept(f"{PYTHON}*/simulated/*")
def test_a_named_study_resumes(path, tmp_path):
    assert_resumes(path, tmp_path)


@kept(f"{PYTHON}*/real/*")
def test_a_named_study_of_real_data_resumes(path, tmp_path, shared):
    assert_resumes(path, tmp_path, shared / "data")
