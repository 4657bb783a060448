"""Python hears Ctrl-C only between compiled calls, so the work in one call must be bounded."""

import signal
import subprocess
import sys

import numpy as np
import pytest

import bayesmix as bm
from bayesmix.el.solver import problem
from tests.el.simulated import three_normals

LONG_RUN = """
from contextlib import nullcontext
import bayesmix as bm
from bayesmix.core.progress import reporting_to

with reporting_to(lambda label, total: nullcontext(lambda steps: print(label, flush=True))):
    bm.el.tilt(bm.examples.anderson()).permutation_test(n_resamples=1_000_000)
"""


def test_a_compiled_call_gets_fewer_evaluations_the_more_each_costs(monkeypatch):
    work, ascend = [], problem.ascend

    def recording(kind, design, *rest):
        n_evaluations, points = rest[-4:-2]
        work.append(n_evaluations * len(points) * design.size * len(design))
        ascend(kind, design, *rest)

    monkeypatch.setattr(problem, "ascend", recording)
    rng = np.random.default_rng(0)
    samples = [rng.normal(t[:, None], 4, (len(t), 25)) for t in three_normals(0, (700,) * 3)]
    bm.el.tilt(bm.ThreeSamples(*samples))
    assert 1e8 < max(work) <= 1e9


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_a_long_run():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", LONG_RUN], **pipes) as process:
        try:
            assert process.stdout.readline() == "Permutations\n"
            process.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()
