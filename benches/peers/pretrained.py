"""Scores a model on public tasks, against the figures that pre-trained models have published.

    cargo build --release
    python benches/peers/pretrained.py TASK_FOLDER [--model direct] [--tasks walmart]

The folder holds `tasks.json` and `data/`, as docs/auto.md describes them.
"""

import argparse
import io
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from timing import COMMAND, run

Task = dict[str, Any]

SHARES = [tenths / 10 for tenths in range(1, 10)]
OPTIONS = ["horizon", "windows", "season", "holidays", "known", "past", "static"]
PEERS = ["AutoARIMA", "LightGBM", "TiRex", "Chronos-2"]
# For each way of averaging, the groups over which means are taken in turn.
GROUPS = {"points": [], "windows": [["window"]], "series": [["window", "unique_id"], ["window"]]}


def backtest(task: Task, file: Path, model: str) -> pd.DataFrame:
    line = [COMMAND, "backtest", file, "--value", "y", "--model", model, "--device", "cpu"]
    for key in OPTIONS:
        line += [f"--{key}={value}" for value in np.atleast_1d(task.get(key, []))]
    done = run([*line, "--quantiles", ",".join(map(str, SHARES))])
    rows = pd.read_csv(io.StringIO(done.output), dtype={"unique_id": str})
    rows["back"] = rows.groupby("unique_id").cumcount(ascending=False)
    return rows[["unique_id", "back", *(f"q{share}" for share in SHARES)]]


def scored_rows(task: Task, file: Path) -> pd.DataFrame:
    """The held-out values, each with the mean seasonal change before its origin."""
    table = pd.read_csv(file, dtype={"unique_id": str, "y": float})
    table["back"] = table.groupby("unique_id").cumcount(ascending=False)
    table["window"] = table.back // task["horizon"]
    changes = table.groupby("unique_id").y.diff(task["scale_lag"]).abs()
    table["scale"] = np.nan
    for window in range(task["windows"]):
        scales = changes[table.window > window].groupby(table.unique_id).mean()
        table.loc[table.window == window, "scale"] = table.unique_id.map(scales)
    return table[(table.scale > 0) & table.y.notna()]


def scores(task: Task, rows: pd.DataFrame) -> tuple[float, float, float]:
    """The MASE of the median, the quantile loss, and the coverage of the 80% band."""

    def scaled_mean(errors: pd.Series) -> float:
        means = rows.assign(error=errors / rows.scale)
        for keys in GROUPS[task["averaging"]]:
            means = means.groupby(keys, as_index=False).error.mean()
        return float(means.error.mean())

    errors = {share: rows.y - rows[f"q{share}"] for share in SHARES}
    losses = pd.concat([own * (share - (own < 0)) for share, own in errors.items()], axis=1)
    loss = 2 * losses.mean(axis=1)
    total = scaled_mean(loss) if task["loss"] == "SQL" else loss.sum() / rows.y.abs().sum()
    covered = rows.y.between(rows["q0.1"], rows["q0.9"]).mean()
    return scaled_mean(errors[0.5].abs()), float(total), float(covered)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--model", default="auto")
    parser.add_argument("--tasks", nargs="+")
    args = parser.parse_args()
    tasks = json.loads((args.folder / "tasks.json").read_text())

    table = {}
    for name in args.tasks or tasks:
        task, file = tasks[name], args.folder / "data" / tasks[name]["file"]
        # A value that got no forecast counts as forecast to be zero.
        rows = scored_rows(task, file).merge(backtest(task, file, args.model), how="left").fillna(0)
        mase, loss, covered = scores(task, rows)
        row = {"MASE": mase, "covered": covered}
        for peer in PEERS:
            theirs = task.get("published", {}).get(peer, [np.nan, np.nan])
            row |= {f"MASE/{peer}": mase / theirs[0], f"loss/{peer}": loss / theirs[1]}
        table[name] = row
    frame = pd.DataFrame(table).T
    frame.loc["geometric mean"] = np.exp(np.log(frame.filter(like="/")).mean())
    print(frame.to_string(na_rep="", float_format="{:.3f}".format))


if __name__ == "__main__":
    main()
