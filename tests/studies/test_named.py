"""A named study has one design on every processor, so its checkpoints can move between them."""

import os
import subprocess
import sys

import numpy as np
import pytest

DIGESTS = """
import json, sys
from pathlib import Path
from bayesmix.studies.engine.checkpoint import open_checkpoint
from bayesmix.studies.named import STUDIES, named_study

data, folder = map(Path, sys.argv[1:])
for name in STUDIES:
    open_checkpoint(folder / name, named_study(name, data), seed=0)
    print(name, json.loads((folder / name).read_text())["design"])
"""


@pytest.mark.slow
def test_designs_are_the_same_without_the_newer_instructions(shared, tmp_path_factory):
    def digests(**settings):
        command = [sys.executable, "-c", DIGESTS, shared / "data", tmp_path_factory.mktemp("run")]
        return subprocess.check_output(command, env=os.environ | settings, text=True).splitlines()

    newer = np.show_config("dicts")["SIMD Extensions"].get("found")
    if not newer:
        pytest.skip("NumPy uses no optional instructions on this processor")
    older = digests(OPENBLAS_CORETYPE="Nehalem", NPY_DISABLE_CPU_FEATURES=" ".join(newer))
    assert older == digests()
