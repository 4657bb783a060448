"""A study on two workers against one, and how soon Ctrl-C stops it. Needs two idle cores.

    python benchmarks/studies_cores.py [STUDY [REPLICATES]]

Each run is the whole command, so the start of Python and of the workers counts against the ratio.
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import print_table, timed

# One thread for each process, or the single worker would borrow the second core.
ENVIRONMENT = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
ROUNDS = 2


def command(study: str, replicates: int, workers: int) -> list[str]:
    options = ["--replicates", str(replicates), "--workers", str(workers), "--json"]
    return [sys.executable, "-m", "bayesmix", "study", study, *options]


def children_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def measure(arguments: list[str]) -> tuple[float, float, bytes]:
    """Wall seconds, CPU seconds of all its processes, and the output."""
    before = children_seconds()
    output, wall = timed(
        lambda: subprocess.check_output(arguments, env=ENVIRONMENT), time.perf_counter
    )
    return wall, children_seconds() - before, output


def seconds_to_stop(arguments: list[str]) -> float:
    """Press Ctrl-C once the checkpoint shows that replicates are coming in."""
    with tempfile.TemporaryDirectory() as folder:
        checkpoint = Path(folder) / "study.jsonl"
        process = subprocess.Popen(
            [*arguments, "--checkpoint", checkpoint],
            env=ENVIRONMENT,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,
            # A job in the background inherits an order to ignore Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        while not checkpoint.exists() or checkpoint.read_bytes().count(b"\n") < 12:
            if process.poll() is not None:
                sys.exit("The study ended before it could be interrupted. Give more replicates.")
            time.sleep(0.05)
        os.killpg(process.pid, signal.SIGINT)
        # The pipes close only when the workers have gone too.
        return timed(process.communicate, time.perf_counter)[1]


def main(study: str = "mixture-check", replicates: str = "1000") -> None:
    measure(command(study, 1, 1))  # fills the caches of bytecode and kernels
    commands = {workers: command(study, int(replicates), workers) for workers in (1, 2)}
    rounds = [{workers: measure(commands[workers]) for workers in commands} for _ in range(ROUNDS)]
    if len({output for runs in rounds for *_, output in runs.values()}) > 1:
        sys.exit("The results differ between runs.")
    best = {workers: min(runs[workers] for runs in rounds) for workers in commands}
    rows = [
        [
            workers,
            f"{wall:.1f}",
            f"{cpu:.1f}",
            f"{best[1][0] / wall:.2f}",
            f"{seconds_to_stop(commands[workers]):.2f}",
        ]
        for workers, (wall, cpu, _) in best.items()
    ]
    header = ["Workers", "Wall s", "CPU s", "Speed-up", "Seconds to stop"]
    print_table(f"bayesmix study {study} --replicates {replicates}, best of {ROUNDS}", header, rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
