"""Times kernelcast against its peers, as ratios of CPU time measured in one run.

    cargo build --release --bins --example gram
    pip install pandas scikit-learn statsforecast
    python benches/peers/speed.py DATA_FOLDER [--jobs kem m3 m4 auto gram threads]

kernelcast is timed as a whole command on one thread, with reading and writing. A peer runs on one
thread with its data already in memory; a slow one gets evenly spaced series, and its time is scaled
up. The peers' ridge scores are checked against ours.
"""

import argparse
import itertools
import json
import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
import pandas as pd
import ridge
from ridge import Array
from scipy.linalg.lapack import dpotrf
from timing import COMMAND, Run, run

KEM = "--horizon 1 --windows 100 --train-size 100 --model kem(order=1..5,sigma=log(0.3,10,6))"
GRID = "krels(lags=[12,24],sigma=log(1,16,5),ridge=log(0.001,10,5))"
AUTO = "--horizon 18 --season 12"
PAIRS = 15


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def command(name: str, data: Path, options: str, threads: int = 1, repeats: int = 3) -> Run:
    """The middle one of some runs."""
    line = [COMMAND, name, data, *options.split(), "--device", "cpu", "--threads", str(threads)]
    return sorted((run(line) for _ in range(repeats)), key=lambda one: one.elapsed)[repeats // 2]


def report(job: str, peer: str, sample: str, ours: float, theirs: float) -> None:
    print(f"| {job} | {peer} | {sample} | {ours:.3g} s | {theirs:.4g} s | {theirs / ours:,.2f} |")


def series_of(table: pd.DataFrame) -> dict[str, Array]:
    return {name: rows.y.to_numpy(float) for name, rows in table.groupby("unique_id", sort=False)}


def spread(names: list[str], count: int) -> list[str]:
    return [names[index * len(names) // count] for index in range(count)]


def kem_coefficients(y: Array, order: int, sigma: float) -> Array:
    gram = np.exp(-0.5 * (np.subtract.outer(y, y) / sigma) ** 2)
    size = len(y) - order
    blocks = np.lib.stride_tricks.sliding_window_view(gram, (size, size))
    columns = [blocks[:order, order - lag].ravel() for lag in range(order + 1)]
    return np.linalg.lstsq(np.column_stack(columns[1:]), columns[0])[0]


def kem(folder: Path, scratch: Path) -> None:
    data = folder / "m4_hourly_train.csv"
    stats = scratch / "stats.json"
    ours = command("sweep", data, f"{KEM} --stats {stats}")
    series = series_of(pd.read_csv(data))
    windows = [series[name][-100:] for name in spread(list(series), 40)]
    windows = [(y - y.mean()) / y.std() for y in windows]
    fits = list(itertools.product(windows, range(1, 6), np.geomspace(0.3, 10, 6)))
    seconds, _ = timed(lambda: [kem_coefficients(*fit) for fit in fits])
    share = len(fits) / json.loads(stats.read_text())["fits"]
    report("kem", "NumPy, coefficients only", f"{len(fits)} fits", ours.seconds, seconds / share)


def ridge_sweep(
    job: str, source: Path, scratch: Path, length: int, lags: list[int], horizon: int
) -> None:
    table, data, out = pd.read_csv(source), scratch / "tails.csv", scratch / "scores.csv"
    table = table[table.groupby("unique_id").y.transform("size") >= length]
    table = table.groupby("unique_id").tail(length)
    table.to_csv(data, index=False)
    model = f"krels(lags=[{lags[0]},{lags[1]}],sigma=log(1,16,5),ridge=log(0.001,10,5))"
    options = f"--horizon {horizon} --windows {ridge.WINDOWS} --model {model} -o {out}"
    is_long = length > 500
    ours = command("sweep", data, options, repeats=1 if is_long else 5)
    series = series_of(table)
    scores = pd.read_csv(out).groupby("unique_id").score
    for peer, sweep, count in [
        ("scikit-learn", ridge.with_sklearn, 3 if is_long else 8),
        ("our best NumPy", ridge.with_numpy, 20 if is_long else len(series)),
    ]:
        total = 0.0
        for name in spread(list(series), count):
            seconds, theirs = timed(lambda: sweep(series[name], lags, horizon))  # noqa: B023
            np.testing.assert_allclose(np.sort(theirs), scores.get_group(name), rtol=1e-5)
            total += seconds
        report(job, peer, f"{count} series", ours.seconds, total * len(series) / count)
    if is_long:
        total = 0.0
        for size in [length - horizon - own for own in lags] * 100:
            matrix = np.eye(size, order="F") + 0.5
            total += timed(lambda: dpotrf(matrix, lower=1, overwrite_a=1, clean=0))[0]  # noqa: B023
        candidates = len(series) * len(lags) * len(ridge.SIGMAS) * len(ridge.RIDGES)
        peer = "OpenBLAS, a Cholesky per candidate"
        report(job, peer, "200 factors", ours.seconds, total * candidates / 200)


def m3(folder: Path, scratch: Path) -> None:
    ridge_sweep("krels, M3", folder / "m3_monthly_train.csv", scratch, 120, [12, 24], 18)


def m4(folder: Path, scratch: Path) -> None:
    ridge_sweep("krels, M4", folder / "m4_hourly_train.csv", scratch, 700, [24, 48], 48)


def auto(folder: Path, _scratch: Path) -> None:
    from statsforecast.models import AutoETS

    data = folder / "m3_monthly_train.csv"
    ours = command("forecast", data, AUTO, repeats=5)
    series = series_of(pd.read_csv(data))
    model = AutoETS(season_length=12)
    sample = [series[name] for name in spread(list(series), 100)]
    model.forecast(sample[0], 18)
    seconds, _ = timed(lambda: [model.forecast(y, 18) for y in sample])
    report("auto", "AutoETS", "100 series", ours.seconds, seconds * len(series) / len(sample))


def gram(_folder: Path, _scratch: Path) -> None:
    from sklearn.metrics.pairwise import rbf_kernel

    points = np.sin(np.arange(4096 * 16.0)).reshape(4096, 16)
    ours, theirs, floors = [], [], []
    for _ in range(21):
        floors.append(timed(lambda: np.ones((4096, 4096))[1, -1])[0])
        ours.append(run([COMMAND.parent / "examples/gram"]))
        theirs.append(timed(lambda: rbf_kernel(points, gamma=0.5 / 3**2)[1, -1]))
    np.testing.assert_allclose(float(ours[0].output), theirs[0][1], rtol=1e-12)
    middle = [np.median([one.seconds for one in ours]), np.median([one[0] for one in theirs])]
    report("Gram matrix", "scikit-learn", "all", *middle)
    report(
        "Gram matrix", "NumPy, only filling that much memory", "all", middle[0], np.median(floors)
    )


def threads(folder: Path, scratch: Path) -> None:
    """A machine's speed drifts, so each ratio is of two runs in a row, in alternating order."""
    stats = scratch / "stats.json"
    for job, name, data, options in [
        ("kem", "sweep", "m4_hourly_train.csv", KEM),
        ("krels", "sweep", "m3_monthly_train.csv", "--horizon 6 --windows 3 --model " + GRID),
        ("auto, M3", "forecast", "m3_monthly_train.csv", AUTO),
        ("auto, M4", "forecast", "m4_hourly_train.csv", "--horizon 48 --season 24"),
        ("direct", "forecast", "m3_monthly_train.csv", AUTO + " --model direct"),
    ]:
        # This run also brings the command and its input into memory.
        expected = command(name, folder / data, options, repeats=1).output
        # For the whole command, and for the job between reading and writing.
        elapsed: dict[int, list[tuple[float, float]]] = {1: [], 2: []}
        for pair in range(PAIRS):
            for count in (1, 2) if pair % 2 else (2, 1):
                done = command(name, folder / data, f"{options} --stats {stats}", count, repeats=1)
                assert done.output == expected, f"{job} gives other bytes on {count} threads"
                elapsed[count].append((done.elapsed, json.loads(stats.read_text())["seconds"]))
        parts = zip(
            ["the command", "the job"],
            np.transpose(elapsed[1]),
            np.transpose(elapsed[2]),
            strict=True,
        )
        for part, one, two in parts:
            low, middle, high = np.percentile(one / two, [25, 50, 75])
            print(
                f"| {job}, two threads, {part} | one thread, by the clock | {PAIRS} pairs"
                f" | {np.median(two):.3g} s | {np.median(one):.3g} s"
                f" | {middle:.2f}, with quartiles {low:.2f} and {high:.2f} |"
            )


JOBS = {job.__name__: job for job in [kem, m3, m4, auto, gram, threads]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--jobs", nargs="+", choices=JOBS, default=list(JOBS))
    args = parser.parse_args()
    print("| job | against | its sample | ours | theirs | ratio |\n" + "| --- " * 6 + "|")
    for job in args.jobs:
        with tempfile.TemporaryDirectory() as scratch:
            JOBS[job](args.folder, Path(scratch))


if __name__ == "__main__":
    main()
