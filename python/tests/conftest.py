import io
import os
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

TARGET = Path(os.environ.get("CARGO_TARGET_DIR", Path(__file__).parents[2] / "target"))
# The user's own cache folder is left alone.
os.environ["KERNELCAST_CACHE"] = str(TARGET.resolve() / "cache")


@pytest.fixture
def frame():
    """Twelve monthly series of several lengths, with ids that are not in order."""
    random = np.random.default_rng(0)

    def series(number):
        steps = np.arange(48 + number)
        wave = 20 + number + 5 * np.sin(steps * np.pi / 6) + 0.1 * steps
        times = pd.date_range("2015-01-31", periods=len(steps), freq="ME", unit="us")
        noise = random.normal(size=len(steps))
        return pd.DataFrame({"unique_id": f"s{5 * number % 12}", "ds": times, "y": wave + noise})

    return pd.concat(map(series, range(12)), ignore_index=True)


@pytest.fixture
def command(tmp_path):
    """Runs the command, with frames as CSV files and keywords as options, and reads its table."""

    def word(value, name):
        if not isinstance(value, pd.DataFrame):
            return str(value)
        value.to_csv(tmp_path / f"{name}.csv", index=False)
        return tmp_path / f"{name}.csv"

    def run(*arguments, **options):
        words = [word(value, number) for number, value in enumerate(arguments)]
        for name, value in options.items():
            for item in value if isinstance(value, list) else [value]:
                words.append(f"--{name.replace('_', '-')}")
                words += [] if item is True else [word(item, name)]
        done = subprocess.run([TARGET / "debug/kernelcast", *words], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        if not done.stdout:
            return None
        table = pd.read_csv(io.StringIO(done.stdout))
        for name in table.columns.intersection(["ds", "cutoff"]):
            if table[name].dtype.kind == "O":
                table[name] = pd.to_datetime(table[name]).dt.as_unit("us")
        return table

    return run
