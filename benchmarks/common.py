"""What the benchmarks share: the data, the clock and the table."""

import os
import platform
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar

import joblib

import bayesmix as bm

_T = TypeVar("_T")


def data_file(name: str) -> Path:
    if "BAYESMIX_SHARED" not in os.environ:
        sys.exit("Set BAYESMIX_SHARED to the folder that holds data/.")
    return Path(os.environ["BAYESMIX_SHARED"]) / "data" / name


def halibut() -> bm.ThreeSamples:
    path = data_file("halibut_three_sample.csv")
    return bm.read_table(path, value="length_cm", group="sex", groups=("M", "F"))


def timed(
    work: Callable[[], _T], clock: Callable[[], float] = time.process_time
) -> tuple[_T, float]:
    """The result and its cost: by default CPU seconds, summed over all threads."""
    start = clock()
    return work(), clock() - start


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title} (Python {platform.python_version()}, {joblib.cpu_count()} cores)\n")
    for cells in (header, ["---"] * len(header)):
        print("|", " | ".join(cells), "|")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)
