"""Scores and times `direct` beside mlforecast's LightGBM, both with the same covariates.

    cargo build --release
    pip install mlforecast lightgbm
    python benches/peers/covariates.py TASK_FOLDER [--tasks walmart bike_d]

The folder holds `tasks.json` and `data/`, as docs/auto.md describes them. Each model is fitted
again at each of a task's last three origins, on one thread. Nothing is tuned.
"""

import argparse
import io
import json
import time
from pathlib import Path
from typing import Any

import lightgbm
import numpy as np
import pandas as pd
from mlforecast import MLForecast
from mlforecast.lag_transforms import RollingMean
from mlforecast.target_transforms import LocalStandardScaler
from timing import COMMAND, run

Task = dict[str, Any]

MOST_WINDOWS = 3
ROLES = ["known", "past", "static"]
# By the seconds in a step: the lags, of which the last but one is the season.
LAGS = {
    3_600: [1, 2, 3, 48, 336, 24, 168],
    86_400: [1, 2, 3, 4, 5, 6, 14, 21, 7, 28],
    604_800: [1, 2, 3, 5, 8, 13, 4, 52],
}


def ours(task: Task, file: Path) -> tuple[pd.DataFrame, float]:
    line = [COMMAND, "backtest", file, "--value", "y", "--model", "direct", "--point", "median"]
    for key in ["horizon", "windows", "season", *ROLES]:
        line += [f"--{key}={value}" for value in np.atleast_1d(task.get(key, []))]
    done = run([*line, "--device", "cpu", "--threads", "1"])
    table = pd.read_csv(io.StringIO(done.output), dtype={"unique_id": str})
    return table.assign(back=table.groupby("unique_id").cumcount(ascending=False)), done.seconds


def with_features(task: Task, table: pd.DataFrame) -> tuple[pd.DataFrame, list[int]]:
    """Without gaps, with time counted up to each series' end, and with its date as columns."""
    columns = [column for role in ROLES for column in task.get(role, [])]
    full = table[["unique_id", "y", *columns]].assign(ds=-table.back)
    for column in full[columns].select_dtypes(exclude="number"):
        full[column] = pd.factorize(full[column])[0]
    full[["y", *columns]] = full.groupby("unique_id")[["y", *columns]].ffill().fillna(0)
    for column in task.get("past", []):
        full[column] = full.groupby("unique_id")[column].shift(task["horizon"])
    if "season" in task:
        return full.assign(week=table.ds % task["season"]), LAGS[604_800]
    dates = pd.to_datetime(table.ds)
    dated = full.assign(hour=dates.dt.hour, weekday=dates.dt.dayofweek, day=dates.dt.dayofyear)
    return dated, LAGS[int(dates.diff().median().total_seconds())]


def theirs(task: Task, table: pd.DataFrame) -> tuple[pd.DataFrame, float]:
    full, lags = with_features(task, table)
    trees = lightgbm.LGBMRegressor(
        objective="l1", n_estimators=300, learning_rate=0.05, num_leaves=63, n_jobs=1, verbosity=-1
    )
    model = MLForecast(
        {"forecast": trees},
        freq=1,
        lags=lags,
        lag_transforms={1: [RollingMean(lags[-2]), RollingMean(4 * lags[-2], min_samples=1)]},
        target_transforms=[LocalStandardScaler()],
    )
    start = time.process_time()
    forecasts = model.cross_validation(
        full, task["windows"], task["horizon"], static_features=task.get("static", []), dropna=False
    )
    return forecasts.assign(back=-forecasts.ds), time.process_time() - start


def mase(task: Task, table: pd.DataFrame, forecasts: pd.DataFrame) -> float:
    """Each series' scale is from before the first origin."""
    past = table[table.back >= task["windows"] * task["horizon"]]
    changes = past.groupby("unique_id").y.diff(task["scale_lag"]).abs()
    scales = changes.groupby(past.unique_id).mean()
    rows = table.merge(forecasts[["unique_id", "back", "forecast"]])
    errors = (rows.y - rows.forecast).abs().groupby(rows.unique_id).mean()
    return float((errors / scales[scales > 0]).mean())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tasks", nargs="+")
    args = parser.parse_args()
    tasks = json.loads((args.folder / "tasks.json").read_text())

    print("| task | MASE | LightGBM's | CPU time | LightGBM's |\n" + "| --- " * 5 + "|")
    ratios = []
    for name in args.tasks or [name for name, task in tasks.items() if "known" in task]:
        task = tasks[name] | {"windows": min(tasks[name]["windows"], MOST_WINDOWS)}
        file = args.folder / "data" / task["file"]
        table = pd.read_csv(file, dtype={"unique_id": str, "y": float})
        table["back"] = table.groupby("unique_id").cumcount(ascending=False)
        (own, seconds), (peer, peer_seconds) = ours(task, file), theirs(task, table)
        score, peer_score = mase(task, table, own), mase(task, table, peer)
        ratios.append([score / peer_score, seconds / peer_seconds])
        cells = f"{score:.3f} | {peer_score:.3f} | {seconds:.2g} s | {peer_seconds:.3g} s"
        print(f"| `{name}` | {cells} |", flush=True)
    error, cost = np.exp(np.log(ratios).mean(axis=0))
    print(f"\nGeometric means: {error:.2f} of its error, in 1/{1 / cost:.0f} of its time.")


if __name__ == "__main__":
    main()
