import os
import subprocess
import sys

import pytest

SCRIPT = """
from bayesmix.core.jit import kernel

@kernel
def double(x):
    return 2 * x

print(double(21), sum(double.stats.cache_hits.values()))
"""


def flipped(content):
    middle = len(content) // 3
    return (
        content[:middle]
        + bytes(255 - b for b in content[middle : middle + 9])
        + content[middle + 9 :]
    )


@pytest.fixture
def start(tmp_path):
    """Run a kernel in a new process, and give its result and whether it came from the cache."""
    (tmp_path / "script.py").write_text(SCRIPT)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def start(**options):
        command = [sys.executable, tmp_path / "script.py"]
        return subprocess.check_output(command, env=environment, text=True, **options).split()

    return start


@pytest.mark.slow
def test_a_damaged_entry_is_compiled_again_and_mended(start, tmp_path):
    assert start() == ["42", "0"]
    damages = [("nbi", lambda c: b""), ("nbi", lambda c: c[:40]), ("nbc", lambda c: c[:40])]
    for ending, damage in [*damages, ("nbc", flipped)]:
        (path,) = tmp_path.rglob(f"*.{ending}")
        path.write_bytes(damage(path.read_bytes()))
        assert start() == ["42", "0"]
    assert start() == ["42", "1"]


def test_a_cache_with_no_room_is_done_without(start):
    resource = pytest.importorskip("resource")
    assert start(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))) == [
        "42",
        "0",
    ]
