"""A named study has one design on every processor, so its checkpoints can move between them."""

import os
import subprocess
import sys

import numpy as np
import pytest

DIGESTS = """
import sys
from pathlib import Path
from bayesmix.studies.engine.fingerprint import Fingerprint
from bayesmix.studies.named import STUDIES, named_study

for name in STUDIES:
    cells = named_study(name, Path(sys.argv[1])).cells
    print(name, Fingerprint().of([(cell.labels, cell.replicate) for cell in cells]))
"""


@pytest.mark.slow
def test_designs_are_the_same_without_the_newer_instructions(shared):
    def digests(**settings):
        command = [sys.executable, "-c", DIGESTS, shared / "data"]
        return subprocess.check_output(command, env=os.environ | settings, text=True).splitlines()

    newer = np.show_config("dicts")["SIMD Extensions"].get("found")
    if not newer:
        pytest.skip("NumPy uses no optional instructions on this processor")
    older = digests(OPENBLAS_CORETYPE="Nehalem", NPY_DISABLE_CPU_FEATURES=" ".join(newer))
    assert older == digests()
