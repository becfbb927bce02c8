"""Times a KEM sweep against the same fits in NumPy, as a ratio of CPU time per fit.

    cargo build --release
    python benches/peers/kem_numpy.py m4_hourly_train.csv

kernelcast is timed as a whole command, with reading, pre-images, scoring and writing.
NumPy runs on one thread and only finds coefficients, for a sample of the windows.
"""

import argparse
import csv
import itertools
import json
import os
import resource
import runpy
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
LENGTH = 100
SAMPLED_SERIES = 40
COMMAND = Path(__file__).parents[2] / "target/release/kernelcast"


def kem_coefficients(y: Array, order: int, sigma: float) -> Array:
    gram = np.exp(-0.5 * (np.subtract.outer(y, y) / sigma) ** 2)
    size = len(y) - order
    blocks = np.lib.stride_tricks.sliding_window_view(gram, (size, size))
    columns = [blocks[:order, order - lag].ravel() for lag in range(order + 1)]
    return np.linalg.lstsq(np.column_stack(columns[1:]), columns[0])[0]


def time_kernelcast(data: Path) -> tuple[float, int, float]:
    """CPU seconds, fits, and peak megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        stats = Path(folder) / "stats.json"
        options = f"--horizon 1 --windows 100 --train-size {LENGTH} --device cpu"
        model = "kem(order=1..5,sigma=log(0.3,10,6))"
        line = [COMMAND, "sweep", data, *options.split(), "--model", model, "--stats", stats]
        subprocess.run(line, check=True, stdout=subprocess.DEVNULL)
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        fits = json.loads(stats.read_text())["fits"]
        return usage.ru_utime + usage.ru_stime, fits, usage.ru_maxrss / 1024


def time_numpy(data: Path, fit: Callable[[Array, int, float], Array]) -> tuple[float, int]:
    """CPU seconds and fits, on the last window of evenly spaced series."""
    with data.open() as file:
        groups = itertools.groupby(csv.DictReader(file), key=lambda row: row["unique_id"])
        windows = [np.array([float(row["y"]) for row in rows][-LENGTH:]) for _, rows in groups]
    windows = [(y - y.mean()) / y.std() for y in windows[:: max(1, len(windows) // SAMPLED_SERIES)]]
    jobs = list(itertools.product(windows, range(1, 6), np.geomspace(0.3, 10, 6)))
    start = time.process_time()
    for job in jobs:
        fit(*job)
    return time.process_time() - start, len(jobs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a long CSV file, sorted by series")
    parser.add_argument("--peer", help="a Python file with another kem_coefficients to time")
    args = parser.parse_args()
    fit = runpy.run_path(args.peer)["kem_coefficients"] if args.peer else kem_coefficients

    ours, fits, megabytes = time_kernelcast(args.data)
    theirs, sampled = time_numpy(args.data, fit)
    print(f"kernelcast: {fits} fits, {1e6 * ours / fits:.2f} µs each, peak {megabytes:.0f} MB")
    print(f"NumPy:      {sampled} fits, {1e6 * theirs / sampled:.0f} µs each")
    print(f"ratio:      {theirs / sampled / (ours / fits):.0f}")


if __name__ == "__main__":
    main()
