"""Wall time of the whole `bayesmix analyze` command, beside the hand-written PyMC script.

A first run has empty compilation caches. Warm figures are medians of five alternating runs.

    python benchmarks/command.py
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import data_file, print_table, timed

HALIBUT = str(data_file("halibut_three_sample.csv"))
OPTIONS = ["--value", "length_cm", "--group", "sex", "--groups", "M", "F", "--family", "normal"]
OURS = [sys.executable, "-m", "bayesmix", "analyze", HALIBUT, *OPTIONS]
PEER = [sys.executable, str(Path(__file__).with_name("pymc_by_hand.py")), HALIBUT]


def seconds(command: list[str], cache: str) -> float:
    # Both sides may keep bytecode and compiled code, as they would on a user's machine.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    environment |= {"NUMBA_CACHE_DIR": cache, "PYTENSOR_FLAGS": f"base_compiledir={cache}"}
    return timed(
        lambda: subprocess.run(command, env=environment, check=True, capture_output=True),
        time.perf_counter,
    )[1]


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        first, *warm = [[seconds(command, cache) for command in (OURS, PEER)] for _ in range(6)]
    medians = [statistics.median(times) for times in zip(*warm, strict=True)]
    print_table(
        "Wall seconds on the halibut file",
        ["Run", "bayesmix analyze", "PyMC script", "Ratio"],
        [
            [name, f"{ours:.2f}", f"{peer:.2f}", f"{ours / peer:.2f}"]
            for name, (ours, peer) in (("first", first), ("warm", medians))
        ],
    )


if __name__ == "__main__":
    main()
