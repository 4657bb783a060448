"""Studies in real processes: killed, interrupted, and on a Dask cluster on this machine."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import nullcontext, suppress

import pytest

import bayesmix as bm
from bayesmix.core.progress import reporting_to
from bayesmix.studies import Cell, Study, run
from bayesmix.studies.engine import backends
from bayesmix.studies.named import named_study

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="sends signals")]
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def start():
    """Start a Python module in a process group of its own, which ends with the test."""
    started = []

    def launch(*arguments, output=subprocess.DEVNULL):
        command = [sys.executable, "-m", *map(str, arguments)]
        started.append(
            subprocess.Popen(command, stdout=output, stderr=output, start_new_session=True)
        )
        return started[-1]

    yield launch
    for process in started:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def wait_until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def saved(path):
    """The cell and number of every replicate in a checkpoint's whole lines."""
    lines = path.read_text().split("\n")[1:-1] if path.exists() else []
    return [(batch["cell"], key) for batch in map(json.loads, lines) for key in batch["records"]]


def test_a_killed_run_resumes(start, tmp_path):
    path = tmp_path / "study.jsonl"
    options = ("--replicates", 16, "--workers", 2, "--checkpoint", path)
    process = start("bayesmix", "study", "mixture-check", *options)
    wait_until(lambda: len(saved(path)) > 30)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    before = saved(path)
    study = named_study("mixture-check", None)
    resumed = run(study, n_replicates=16, workers=1, checkpoint=path)
    after = saved(path)
    assert len(before) < len(after) == len(set(after)) == 16 * len(study.cells)
    assert after[: len(before)] == before
    assert resumed.to_dict() == run(study, n_replicates=16, rng=0, workers=1).to_dict()


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_stops_it_quietly_and_leaves_only_whole_lines(start, tmp_path, workers):
    path = tmp_path / "study.jsonl"
    options = ("--workers", workers, "--checkpoint", path)
    process = start("bayesmix", "study", "shapes", *options, output=subprocess.PIPE)
    wait_until(lambda: len(saved(path)) > 200)
    os.killpg(process.pid, signal.SIGINT)
    stdout, stderr = process.communicate(timeout=60)  # the whole study takes minutes
    assert (process.returncode, stdout) == (130, b"")
    assert b"resume" in stderr
    assert b"Traceback" not in stderr
    assert b"Warning" not in stderr
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text().endswith("}\n")


def test_a_dead_worker_is_explained():
    with pytest.raises(bm.InputError, match="worker died"):
        run(Study("S", [Cell({}, lambda rng: os._exit(1))]), workers=2)


@pytest.fixture
def cluster(start, tmp_path):
    """The address and process of a new scheduler, and a function that adds a worker."""
    pytest.importorskip("distributed")
    file = tmp_path / "scheduler.json"
    scheduler = start("dask", "scheduler", "--port", 0, "--scheduler-file", file, *LOOPBACK)
    wait_until(lambda: file.exists() and file.read_text().endswith("}"))
    address = json.loads(file.read_text())["address"]
    options = ("--nthreads", 1, "--no-nanny", "--local-directory", tmp_path, *LOOPBACK)
    return address, scheduler, lambda: start("dask", "worker", address, *options)


def test_a_cluster_that_loses_a_worker_gives_the_serial_result(cluster, tmp_path):
    address, _, add_worker = cluster
    workers = [add_worker(), add_worker()]
    victim, log = workers[0].pid, tmp_path / "victim"

    def replicate(rng):
        if os.getpid() == victim:
            with log.open("a") as marks:
                marks.write(".")
            if log.stat().st_size == 10:
                os.kill(victim, signal.SIGKILL)
        elif os.getpid() != here and not log.exists():
            time.sleep(0.2)  # leave work for the victim, which may start late
        if rng.random() < 0.1:
            raise ArithmeticError("no root")
        return {"mean": rng.normal(size=100).mean()}

    here = os.getpid()
    study = Study("S", [Cell({"cell": k}, replicate) for k in range(4)], n_replicates=200)
    result = run(study, rng=1, scheduler=address, checkpoint=tmp_path / "c")
    assert workers[0].wait(timeout=5) == -signal.SIGKILL
    assert len(saved(tmp_path / "c")) == len(set(saved(tmp_path / "c"))) == 800
    assert all(cell.n_failed == cell.errors["ArithmeticError: no root"] for cell in result.cells)
    assert result.to_dict() == run(study, rng=1, workers=1).to_dict()
    (warning, _) = run(study, scheduler=address, checkpoint=tmp_path / "c").warnings
    assert "gave the same values" in warning.message

    named = named_study("mixture-check", None)
    remote = run(named, n_replicates=3, rng=1, scheduler=address)
    assert remote.to_dict() == run(named, n_replicates=3, rng=1, workers=1).to_dict()


@pytest.mark.parametrize(("lost", "message"), [("worker", "no workers"), ("scheduler", "finish")])
def test_a_cluster_that_goes_down_is_explained(cluster, monkeypatch, tmp_path, lost, message):
    address, scheduler, add_worker = cluster
    victim = {"worker": add_worker(), "scheduler": scheduler}[lost]

    def kill(n_done):
        monkeypatch.setattr(backends, "_WORKER_SECONDS", 0.2)
        victim.kill()

    monkeypatch.setattr(backends, "_CONNECT_SECONDS", 3)
    study = Study("S", [Cell({}, lambda rng: {"u": rng.random()})], n_replicates=5000)
    with reporting_to(lambda *_: nullcontext(kill)), pytest.raises(bm.InputError, match=message):
        run(study, rng=1, scheduler=address, checkpoint=tmp_path / "c")
    assert 0 < len(saved(tmp_path / "c")) < 5000
    resumed = run(study, workers=1, checkpoint=tmp_path / "c")
    assert resumed.to_dict()["cells"] == run(study, rng=1, workers=1).to_dict()["cells"]


def test_an_absent_scheduler_is_explained(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(backends, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:  # ours, and not listening
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(bm.InputError, match="Cannot reach"):
            run(Study("S", [Cell({}, lambda rng: {})]), scheduler=address)
