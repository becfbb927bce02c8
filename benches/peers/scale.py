"""Shows that time is linear in series and in candidates, and that memory stays within its cap.

    cargo build --release
    python benches/peers/scale.py

Each job is a whole command under `--memory 2G`, on simulated series of 120 values. Those for
`direct` have five covariates.
"""

import json
import random
import tempfile
from pathlib import Path

from timing import COMMAND, run

LENGTH, HORIZON = 120, 18
ROLES = "--known price --known promo --known warmth --past visits --static brand"


def write_shops(path: Path, series: int) -> None:
    """Monthly sales, and the rows of their future."""
    draw = random.Random(0).random
    with path.open("w") as file:
        print("unique_id,ds,y,price,promo,warmth,visits,brand", file=file)
        for shop in range(series):
            for t in range(LENGTH + HORIZON):
                price, promo, warmth = 2 + draw(), int(draw() < 0.2), abs(t % 12 - 6) + draw()
                sold = (100 + 40 * promo + 5 * warmth + 10 * draw()) / price
                y, visits = (f"{sold:.0f}", f"{99 * draw():.0f}") if t < LENGTH else ("", "")
                cells = f"{y},{price:.2f},{promo},{warmth:.1f},{visits},b{shop % 5}"
                file.write(f"{shop},{t},{cells}\n")


def sweep(sigmas: int) -> str:
    model = f"kem(order=1..5,sigma=log(0.3,10,{sigmas}))"
    return f"sweep --horizon 1 --windows 50 --train-size 60 --top 1 --model {model}"


def main() -> None:
    sizes = [1_000, 10_000, 100_000]
    jobs = [("auto", series, "forecast --horizon 18 --season 12") for series in sizes]
    direct = f"forecast --horizon {HORIZON} --season 12 --model direct {ROLES}"
    jobs += [("direct", series, direct) for series in sizes]
    jobs += [("kem, 20 candidates", series, sweep(4)) for series in sizes]
    jobs += [(f"kem, {5 * sigmas:,} candidates", 100, sweep(sigmas)) for sigmas in [40, 400, 4000]]
    print("| job | series | fits | CPU time | per fit | peak memory |\n" + "| --- " * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        stats = Path(folder) / "stats.json"
        out = Path(folder) / "out.csv"
        for name, series, line in jobs:
            data = Path(folder) / f"{series}.csv"
            if name == "direct":
                data = Path(folder) / "shops.csv"
                write_shops(data, series)
            elif not data.exists():
                shape = ["--series", str(series), "--length", str(LENGTH)]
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
