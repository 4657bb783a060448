"""A one-column rule on a long simulated Parquet file, beside pyarrow's reading of the same file.

    python benchmarks/long_files.py [--rows N]

Each runs in a fresh process, whose imports are not timed. The file takes 8 bytes a row on disk.
"""

import argparse
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from common import print_table, timed

import bayesmix as bm

BLOCK, SHARE, REPEATS = 1_000_000, 0.2, 3


def antibody(size: int, share: float, rng: np.random.Generator) -> np.ndarray:
    return rng.lognormal(2.0 * (rng.random(size) < share), 0.6)


def write(path: Path, n_rows: int, decimals: int) -> None:
    rng = np.random.default_rng(1)
    with pq.ParquetWriter(path, pa.schema({"igg": pa.float64()})) as writer:
        for _ in range(n_rows // BLOCK):
            writer.write_table(pa.table({"igg": antibody(BLOCK, SHARE, rng).round(decimals)}))


def read(path: Path) -> tuple[float, float]:
    return timed(lambda: pq.read_table(path, use_threads=False), time.perf_counter)[1], peak()


def read_in_batches(path: Path) -> tuple[float, float]:
    batches = pq.ParquetFile(path).iter_batches(BLOCK, use_threads=False)
    return timed(lambda: sum(map(len, batches)), time.perf_counter)[1], peak()


def apply(path: Path) -> tuple[float, float]:
    import pandas as pd

    rng = np.random.default_rng(0)
    controls = {"positive": antibody(100, 1, rng), "negative": antibody(100, 0, rng)}
    rule = bm.train(bm.Samples(controls, {}, columns=["igg"]))
    rule.estimate(pd.DataFrame({"igg": antibody(100, SHARE, rng)}))
    result, seconds = timed(lambda: rule.estimate(path), time.perf_counter)
    assert result.proportion.contains(SHARE)
    return seconds, peak()


def peak() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def measure(label: str, n_rows: int, decimals: int) -> list[str]:
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh,
    ):
        fresh.submit(write, path := Path(folder, "rows.parquet"), n_rows, decimals).result()
        works = read, read_in_batches, apply
        runs = [[fresh.submit(work, path).result() for work in works] for _ in range(REPEATS)]
    (reading, whole), (in_batches, _), (seconds, memory) = np.median(runs, axis=0)
    ratios = f"{seconds / reading:.1f}", f"{seconds / in_batches:.1f}"
    return [label, f"{seconds:.2f}", *ratios, f"{memory:.0f}", f"{whole:.0f}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--rows", type=int, default=100_000_000)
    n_rows = parser.parse_args().rows
    header = [
        "Values",
        "Seconds",
        "Over read_table",
        "Over iter_batches",
        "Peak MB",
        "read_table's",
    ]
    rows = (measure(label, n_rows, n) for label, n in (("All distinct", 15), ("Two decimals", 2)))
    print_table(f"{n_rows:,} rows", header, rows)
