"""A hundred parts that share their controls, against one analysis of the same simulated rows."""

import contextlib
import io
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import print_table, timed

from bayesmix.cli import main

N_PARTS, N_CONTROLS, N_RUNS = 100, 100, 5
SURVEY = ("--weight", "weight", "--cluster", "household")


def simulate(path: Path, size: int) -> None:
    rng, n_rows = np.random.default_rng(0), N_PARTS * size
    week = np.arange(n_rows) // size
    survey = {
        "value": rng.normal(3 * (rng.random(n_rows) < 0.05 + 0.004 * week)),
        "week": week,
        "weight": rng.choice([1, 2, 5], n_rows),
        "household": np.arange(n_rows) // 4,
    }
    controls = {
        "value": rng.normal(np.repeat([3, 0], N_CONTROLS)),
        "status": np.repeat(["positive", "negative"], N_CONTROLS),
    }
    pd.concat([pd.DataFrame(controls), pd.DataFrame(survey)]).round(4).to_csv(path, index=False)


def as_command(words: Sequence[str]) -> None:
    subprocess.run([sys.executable, "-m", "bayesmix", *words], check=True, capture_output=True)


def in_process(words: Sequence[str]) -> None:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        main(words, standalone_mode=False)


def measure(run: Callable[[Sequence[str]], None], words: Sequence[str]) -> str:
    """The two run in turn, after a first pair that warms the caches."""
    works = partial(run, words), partial(run, [*words, "--by", "week", "--trend"])
    pairs = [[timed(work, time.perf_counter)[1] for work in works] for _ in range(1 + N_RUNS)]
    whole, parts = map(statistics.median, zip(*pairs[1:], strict=True))
    return f"{parts:.2f} / {whole:.2f} = {parts / whole:.1f}"


if __name__ == "__main__":
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for size, design in ((100, ()), (1000, ()), (100, SURVEY), (1000, SURVEY)):
            simulate(path := Path(folder, "weeks.csv"), size)
            words = ["analyze", str(path), "--value", "value", "--group", "status", *design]
            label = "weights and households" if design else "none"
            rows.append([size, label, *(measure(run, words) for run in (as_command, in_process))])
    header = ["Rows a part", "Survey", "The command, s", "Without start-up, s"]
    print_table("--by week --trend, against one analysis", header, rows)
