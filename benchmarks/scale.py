"""Time and peak memory of the whole `bayesmix analyze` command as simulated files grow.

The last column is the seconds from Ctrl-C, sent halfway through a second run, to its exit.
It needs Linux.

    python benchmarks/scale.py
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from common import print_table

COMMAND = [sys.executable, "-m", "bayesmix", "analyze", "--value", "value", "--group", "group"]
# The sizes of the two groups and of the mixture, and the count that each row stands for.
DESIGNS = [
    ((50, 50, 1000), 1),
    ((50, 50, 1000), 10**7),
    ((50, 50, 100_000), 1),
    ((50, 50, 1_000_000), 1),
    ((5000, 5000, 1000), 1),
    ((50_000, 50_000, 1000), 1),
]


def write(path: Path, sizes: tuple[int, int, int], count: int) -> None:
    rng = np.random.default_rng(0)
    is_first = rng.random(sum(sizes)) < np.repeat([1, 0, 0.35], sizes)
    columns = {"group": np.repeat(["A", "B", ""], sizes), "value": rng.normal(2 * is_first)}
    pd.DataFrame(columns | {"count": count}).to_csv(path, index=False)


def start(path: Path) -> subprocess.Popen:
    return subprocess.Popen(
        [*COMMAND, "--count", "count", str(path)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def measure(path: Path) -> list[str]:
    began = time.perf_counter()
    _, status, usage = os.wait4(start(path).pid, 0)
    seconds = time.perf_counter() - began
    if status:
        sys.exit(f"The command failed on {path}.")
    process = start(path)
    time.sleep(seconds / 2)
    began = time.perf_counter()
    process.send_signal(signal.SIGINT)
    process.wait()
    return [f"{seconds:.1f}", f"{usage.ru_maxrss / 1024:.0f}", f"{time.perf_counter() - began:.1f}"]


def rows(path: Path) -> Iterator[list[str]]:
    write(path, *DESIGNS[0])
    start(path).wait()  # fills the caches
    for sizes, count in DESIGNS:
        write(path, sizes, count)
        yield [" / ".join(f"{size:,}" for size in sizes), f"{count:,}", *measure(path)]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        header = ["Rows", "Count per row", "Seconds", "Peak MB", "Ctrl-C"]
        print_table("The whole command", header, rows(Path(folder) / "simulated.csv"))
