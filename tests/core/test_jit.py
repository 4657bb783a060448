import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bayesmix

KERNEL = """
import numba

from bayesmix.constant import FACTOR
from bayesmix.core.compiling import attending_compiler
from bayesmix.core.jit import kernel

setting = numba.config.CACHE_DIR

@kernel
def times(x):
    return FACTOR * x

assert numba.config.CACHE_DIR == setting
with attending_compiler():
    print(times(21), "loaded" if times.stats.cache_hits else "compiled")
"""


@pytest.fixture
def start(tmp_path):
    """Run that kernel in a new process, in a copy of the package, and give all that it printed."""
    package = tmp_path / "bayesmix"
    shutil.copytree(Path(bayesmix.__file__).parent, package, ignore=lambda *_: ["__pycache__"])
    (package / "times.py").write_text(KERNEL)

    def start(factor, cache=tmp_path / "cache"):
        (package / "constant.py").write_text(f"FACTOR = {factor}")
        command = [sys.executable, "-B", "-m", "bayesmix.times"]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
        return (done.stdout + done.stderr).decode().strip()

    return start


def test_a_change_to_a_constant_in_another_module_recompiles(start):
    assert [start(2), start(2), start(3)] == ["42 compiled", "42 loaded", "63 compiled"]


def test_with_no_folder_nothing_is_cached_beside_the_source(start, tmp_path):
    (tmp_path / "a file").touch()
    assert start(2, cache=tmp_path / "a file") == "42 compiled"
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize(("ending", "length"), [("nbi", 0), ("nbc", 40)])
def test_a_file_cut_short_names_the_folder_to_delete(start, tmp_path, ending, length):
    start(2)
    (path,) = tmp_path.rglob(f"*.{ending}")
    path.write_bytes(path.read_bytes()[:length])
    assert f"Delete the folder {path.parents[1]} and run again" in start(2)
    shutil.rmtree(path.parents[1])
    assert start(2) == "42 compiled"


@pytest.mark.slow
def test_the_run_that_compiles_and_later_ones_agree_to_the_bit(tmp_path):
    code = "from bayesmix import el, examples; print(el.tilt(examples.penguins()).to_dict())"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, later = (
        subprocess.check_output([sys.executable, "-c", code], env=environment) for _ in range(2)
    )
    assert first == later
