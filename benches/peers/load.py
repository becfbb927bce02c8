"""Times the loading of a long CSV file against pandas.read_csv, with the peak memory of each.

    cargo build --release
    python benches/peers/load.py

kernelcast is timed as a whole `inspect`, which also reads the dates and finds every calendar.
pandas is timed for the one call, which leaves the dates as text.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import COMMAND, run

WRITE = """
import sys, numpy as np, pandas as pd
path, series, length, step, order = sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), *sys.argv[4:]
times = pd.date_range("2000-01-01", periods=length, freq=step).astype(str)
table = pd.DataFrame({
    "unique_id": np.repeat([f"item_{index}" for index in range(series)], length),
    "ds": np.tile(times, series),
    "y": np.random.default_rng(0).normal(500, 100, series * length).round(3),
})
(table.sample(frac=1, random_state=0) if order == "shuffled" else table).to_csv(path, index=False)
"""
READ = """
import sys, time, pandas
start = time.process_time()
pandas.read_csv(sys.argv[1])
print(time.process_time() - start)
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    rows = parser.parse_args().rows
    print("| rows | series | order | file | kernelcast | pandas | ratio |")
    print("| --- " * 7 + "|")
    for series, length, step, order in [
        (rows // 10_000, 1000, "D", "sorted"),
        (rows // 1000, 1000, "D", "sorted"),
        (rows // 1000, 1000, "D", "shuffled"),
        (1, rows, "min", "sorted"),
    ]:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "long.csv"
            shape = [str(series), str(length), step, order]
            subprocess.run([sys.executable, "-c", WRITE, path, *shape], check=True)
            ours = run([COMMAND, "inspect", path])
            theirs = run([sys.executable, "-c", READ, path])
            seconds = float(theirs.output)
            print(
                f"| {series * length:,} | {series:,} | {order} | {path.stat().st_size >> 20} MB "
                f"| {ours.seconds:.2f} s, {ours.megabytes:.0f} MB "
                f"| {seconds:.2f} s, {theirs.megabytes:.0f} MB | {seconds / ours.seconds:.2f} |"
            )


if __name__ == "__main__":
    main()
