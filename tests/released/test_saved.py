"""Results that a release saved open whole."""

import json
from pathlib import Path

import numpy as np
import pytest

import bayesmix as bm
from tests.released.saved import KINDS

SAVED = sorted(Path(__file__).parent.glob("*/*/*.nc"))


@pytest.mark.parametrize("path", SAVED, ids=lambda path: "-".join(path.with_suffix("").parts[-3:]))
def test_a_released_result_opens_whole_and_can_be_saved_again(path, tmp_path):
    expected, result = json.loads(path.with_suffix(".json").read_text()), bm.load(path)
    result.save(tmp_path / "again.nc")
    for found in map(KINDS[path.parent.name].contents, (result, bm.load(tmp_path / "again.nc"))):
        for name, value in expected.items():
            if np.asarray(value).dtype.kind == "f":
                np.testing.assert_allclose(found[name], value, rtol=1e-9, err_msg=name)
            else:
                assert found[name] == value, name


def test_a_result_of_each_kind_is_kept():
    kinds = {(folder, name) for folder, kind in KINDS.items() for name in kind.makers}
    assert {(path.parent.name, path.stem) for path in SAVED} == kinds
