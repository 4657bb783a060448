"""Fits that a release saved open whole."""

import json
from pathlib import Path

import numpy as np
import pytest

import bayesmix as bm
from tests.released.fits import FITS, SLOW_FITS, contents

SAVED = sorted(Path(__file__).parent.glob("*/fits/*.nc"))


@pytest.mark.parametrize("path", SAVED, ids=lambda path: f"{path.parents[1].name}-{path.stem}")
def test_a_released_fit_opens_whole_and_can_be_saved_again(path, tmp_path):
    expected, fit = json.loads(path.with_suffix(".json").read_text()), bm.load(path)
    fit.save(tmp_path / "again.nc")
    for found in map(contents, (fit, bm.load(tmp_path / "again.nc"))):
        for name, value in expected.items():
            if np.asarray(value).dtype.kind == "f":
                np.testing.assert_allclose(found[name], value, rtol=1e-9, err_msg=name)
            else:
                assert found[name] == value, name


def test_a_fit_of_each_kind_is_kept():
    assert {path.stem for path in SAVED} == {*FITS, *SLOW_FITS}
