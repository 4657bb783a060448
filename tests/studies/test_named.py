"""A named study has one design on every processor, so its checkpoints can move between them."""

import os
import subprocess
import sys

import numpy as np
import pytest

pytestmark = pytest.mark.slow
HASHES = """
import sys
from pathlib import Path
from joblib import Memory
from bayesmix.studies import catalogue
from bayesmix.studies.engine.inputs import inputs_of
from bayesmix.studies.named import STUDIES, named_study

# Building the studies is mostly reading, which does no arithmetic, so both runs share it.
catalogue.read_table = Memory(sys.argv[2], verbose=0).cache(catalogue.read_table)
for name in STUDIES:
    inputs = inputs_of(named_study(name, Path(sys.argv[1])))
    assert not inputs.unseen, (name, inputs.unseen)
    print(name, inputs.hash)
"""


def test_designs_are_the_same_without_the_newer_instructions(shared, tmp_path):
    def hashes(**settings):
        command = [sys.executable, "-c", HASHES, shared / "data", tmp_path]
        return subprocess.check_output(command, env=os.environ | settings, text=True).splitlines()

    newer = np.show_config("dicts")["SIMD Extensions"].get("found")
    if not newer:
        pytest.skip("NumPy uses no optional instructions on this processor")
    older = hashes(OPENBLAS_CORETYPE="Nehalem", NPY_DISABLE_CPU_FEATURES=" ".join(newer))
    assert older == hashes()
