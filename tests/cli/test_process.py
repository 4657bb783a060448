"""What only a fresh process shows: imports, signals, terminals and caches."""

import os
import signal
import subprocess
import sys

import pytest

from tests.reference import simulate, write_table

COLUMNS = ["--value", "value", "--group", "group"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and pseudo-terminals")


def loaded_by(arguments):
    code = (
        "import sys; from bayesmix.cli import main\n"
        f"main({arguments!r}, standalone_mode=False); print(*sys.modules, file=sys.stderr)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    return set(done.stderr.split())


@pytest.mark.parametrize("command", [[], ["analyze"], ["power"], ["study"]])
def test_help_loads_no_scientific_library(command):
    loaded = loaded_by([*command, "--help"])
    assert "click" in loaded
    assert not loaded & {"numpy", "scipy", "pandas", "numba"}


def test_the_main_job_loads_none_of_the_slow_libraries(tmp_path):
    loaded = loaded_by(["analyze", str(write_table(tmp_path / "a.csv", simulate(1))), *COLUMNS])
    assert "numba" in loaded
    assert not loaded & {"scipy.stats", "xarray", "arviz", "pymc", "matplotlib"}


@posix_only
@pytest.mark.parametrize(
    ("options", "bar"),
    [
        (["--resamples", "1000000"], b"Shuffling"),
        (["--resamples", "1000000", "--family", "normal"], b"Calibrating"),
        (["--sampler", "metropolis", "--draws", "2000000"], b"Sampling"),
    ],
)
def test_a_terminal_shows_progress_and_ctrl_c_leaves_no_file(tmp_path, options, bar):
    import pty

    table = write_table(tmp_path / "a.csv", simulate(1))
    outputs = ["--membership", tmp_path / "out.csv", "--report", tmp_path / "out.html"]
    command = [sys.executable, "-m", "bayesmix", "analyze", table, *COLUMNS, *options, *outputs]
    ours, theirs = pty.openpty()
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm"},
    ) as process:
        os.close(theirs)
        shown = b""
        while bar not in shown:
            shown += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        while b"Interrupted" not in shown:
            shown += os.read(ours, 4096)
        assert (process.stdout.read(), process.wait()) == (b"", 130)
    os.close(ours)
    assert b"Traceback" not in shown
    assert list(tmp_path.iterdir()) == [table]


@pytest.mark.slow
def test_it_works_with_nowhere_to_cache_compiled_code(run, tmp_path):
    blocked = tmp_path / "a file, so not even root can make a folder in it"
    blocked.touch()
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    command = [sys.executable, "-m", "bayesmix", "demo"]
    done = subprocess.run(command, env=os.environ | places, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, run("demo").stdout)
