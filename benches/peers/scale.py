"""Shows that time is linear in series and in candidates, and that memory stays within its cap.

    cargo build --release
    python benches/peers/scale.py

Each job is a whole command under `--memory 2G`, on simulated series of 120 values.
"""

import json
import tempfile
from pathlib import Path

from timing import COMMAND, run


def sweep(sigmas: int) -> str:
    model = f"kem(order=1..5,sigma=log(0.3,10,{sigmas}))"
    return f"sweep --horizon 1 --windows 50 --train-size 60 --top 1 --model {model}"


def main() -> None:
    sizes = [1_000, 10_000, 100_000]
    jobs = [("auto", series, "forecast --horizon 18 --season 12") for series in sizes]
    jobs += [("kem, 20 candidates", series, sweep(4)) for series in sizes]
    jobs += [(f"kem, {5 * sigmas:,} candidates", 100, sweep(sigmas)) for sigmas in [40, 400, 4000]]
    print("| job | series | fits | CPU time | per fit | peak memory |\n" + "| --- " * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        stats = Path(folder) / "stats.json"
        out = Path(folder) / "out.csv"
        for name, series, line in jobs:
            data = Path(folder) / f"{series}.csv"
            if not data.exists():
                shape = ["--series", str(series), "--length", "120"]
                run([COMMAND, "generate", "sines", *shape, "-o", data])
            options = ["--device", "cpu", "--memory", "2G", "--stats", stats, "-o", out]
            done = run([COMMAND, *line.split(), data, *options])
            fits = json.loads(stats.read_text())["fits"]
            print(
                f"| {name} | {series:,} | {fits:,} | {done.seconds:.3g} s "
                f"| {1e6 * done.seconds / fits:.3g} µs | {done.megabytes:.0f} MB |",
                flush=True,
            )


if __name__ == "__main__":
    main()
