"""`read_table` beside `pandas.read_csv`, on simulated files of a million unlabelled rows."""

import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import print_table, timed

import bayesmix as bm

N_LABELLED, N_UNLABELLED, N_REPEATS = 50, 10**6, 3


def files() -> Iterator[tuple[str, dict[str, Any], dict[str, Any]]]:
    """Each kind of file: its name, its columns, and how it is written."""
    rng = np.random.default_rng(0)
    group = np.repeat(["A", "B", ""], [N_LABELLED, N_LABELLED, N_UNLABELLED])
    n = len(group)
    is_second = np.where(group == "", rng.random(n) < 0.3, group == "B")
    value = rng.normal(50 + 20 * is_second, 10)
    usual, rounded = {"value": value, "group": group}, {"float_format": "%.2f"}
    others = {f"value_{k}": rng.normal(size=n) for k in (2, 3)}
    texts = {"id": [f"S{i:07}" for i in range(n)], "site": rng.choice(["North bay", "South"], n)}
    holes = np.where(rng.random(n) < 0.01, np.nan, value)
    yield "17 digits", usual, {}
    yield "4 decimals", usual, {"float_format": "%.4f"}
    yield "1 decimal", usual, {"float_format": "%.1f"}
    yield "Integers", usual | {"value": value.round().astype(int)}, {}
    yield "Two unused columns of text, CRLF", texts | usual, rounded | {"lineterminator": "\r\n"}
    yield "1% missing", usual | {"value": holes}, rounded | {"na_rep": "NA"}
    yield "Three columns of values", usual | others, rounded
    yield "Exponents", usual, {"float_format": "%.6e"}
    yield "Labelled rows scattered", usual | {"group": rng.permutation(group)}, rounded


def measure(path: Path, name: str, columns: dict[str, Any], style: dict[str, Any]) -> list[str]:
    """pandas is timed as it comes, and when told that the labels are categories."""
    pd.DataFrame(columns).to_csv(path, index=False, **style)
    options = {"value": [name for name in columns if name.startswith("value")], "group": "group"}
    readers = (
        partial(bm.read_table, path, **options),
        partial(pd.read_csv, path),
        partial(pd.read_csv, path, dtype={"group": "category"}),
        partial(bm.read_table, pd.read_csv(path, low_memory=False), **options),
    )
    rounds = [[timed(read)[1] for read in readers] for _ in range(N_REPEATS)]
    ours, plain, told, frame = np.min(rounds, axis=0)
    ratios = ours / plain, ours / told, frame / ours
    return [name, f"{ours:.2f}", f"{plain:.2f}", *map("{:.1f}".format, ratios), peak(path, options)]


def peak(path: Path, options: dict[str, Any]) -> str:
    """The most memory, in MB, that a fresh process holds while it reads the file. Linux only."""
    script = (
        f"import bayesmix as bm; bm.read_table({str(path)!r}, **{options!r});"
        "print(open('/proc/self/status').read().partition('VmHWM:')[2].split()[0])"
    )
    kilobytes = subprocess.check_output([sys.executable, "-W", "ignore", "-c", script])
    return f"{int(kilobytes) / 1024:.0f}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", bm.BayesmixWarning)
    warnings.simplefilter("ignore", pd.errors.DtypeWarning)
    header = ["File", "bayesmix, CPU s", "pandas", "Ratio", "To pandas told the type"]
    header += ["Its data frame, to the file", "Peak MB"]
    with tempfile.TemporaryDirectory() as folder:
        rows = (measure(Path(folder) / "simulated.csv", *kind) for kind in files())
        print_table(f"read_table and pandas {pd.__version__}", header, rows)
