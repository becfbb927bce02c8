"""Shows what `--checkpoint` costs, and that a sweep killed ten times ends as one run does.

    cargo build --release
    python benches/peers/checkpoints.py

The cost is the ratio of the fastest of several alternating runs, by the clock. Each kill comes at a
random moment within a sixth of one run's time. It fails if any output differs.
"""

import json
import random
import subprocess
import tempfile
from pathlib import Path

from timing import COMMAND, run

REPEATS, KILLS = 5, 10
KEM = "--horizon 1 --windows 50 --train-size 60 --model kem(order=1..5,sigma=log(0.3,10,{}))"
# Each has a name, its series, their length, and its options.
JOBS = [
    ("`kem`, every score", 2_000, 120, KEM.format(40)),
    ("`kem`, `--overall`", 2_000, 120, KEM.format(40) + " --overall"),
    ("`kem`, one series, `--top 10`", 1, 120, KEM.format(80_000) + " --top 10"),
    ("`ar`, one origin", 50_000, 120, "--horizon 6 --windows 1 --model ar(order=1..40)"),
    ("`lssvr`", 60, 800, "--horizon 6 --windows 5 --model lssvr(lags=1..8,sigma=[1,2,4,8])"),
    ("`auto`", 2_000, 120, "--horizon 6 --windows 4 --model auto --model naive"),
]


def is_killed(line: list[str | Path], seconds: float) -> bool:
    with subprocess.Popen(line) as process:
        try:
            if process.wait(seconds):
                raise subprocess.CalledProcessError(process.returncode, line)
        except subprocess.TimeoutExpired:
            process.kill()
            return True
    return False


def measure(folder: Path, series: int, length: int, options: str) -> str:
    data, out, stats, file = (folder / name for name in ["in.arrow", "out.csv", "stats", "sweep"])
    run([COMMAND, "generate", "sines", f"--series={series}", f"--length={length}", "-o", data])
    plain = [COMMAND, "sweep", data, *options.split(), "--device=cpu", "-o", out, "--stats", stats]
    kept = [*plain, "--checkpoint", file]
    pairs = [(run(kept).elapsed, run(plain).elapsed) for _ in range(REPEATS)]
    with_file, without = map(min, zip(*pairs, strict=True))
    expected, fits = out.read_bytes(), json.loads(stats.read_text())["fits"]

    out.unlink()
    draw = random.Random(0)
    kills = 0
    while kills < KILLS and is_killed(kept, draw.uniform(0, without / 6)):
        kills += 1
    size = file.stat().st_size if file.exists() else 0
    if kills == KILLS:
        run(kept)
    assert out.read_bytes() == expected, "the output differs"
    assert set(folder.iterdir()) == {data, out, stats}, "a file was left behind"
    left = json.loads(stats.read_text())["fits"] / fits
    return (
        f"{without:.1f} s | {with_file / without:.3f} | {kills} | {size / 1e6:.2g} MB | {left:.0%}"
    )


def main() -> None:
    print("| job | series | time | with a checkpoint | kills | file by then | fits left |")
    print("| --- " * 7 + "|")
    for name, series, length, options in JOBS:
        with tempfile.TemporaryDirectory() as folder:
            cells = measure(Path(folder), series, length, options)
            print(f"| {name} | {series:,} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
