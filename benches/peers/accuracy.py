"""Scores `auto` beside statsforecast's models and LightGBM on M3 and M4 Hourly.

    cargo build --release
    pip install statsforecast mlforecast lightgbm
    python benches/peers/accuracy.py DATA_FOLDER [--sets m3_monthly] [--peers AutoETS] [--every 10]

The folder holds NAME_train.csv and NAME_test.csv. `--every` scores every so many series and fits
statsforecast to those alone, since some of its models take minutes. The pooled models always learn
from all series. Nothing is tuned.
"""

import argparse
import io
import subprocess
from pathlib import Path

import lightgbm
import pandas as pd
import statsforecast.models
from mlforecast import MLForecast
from mlforecast.lag_transforms import ExpandingMean, RollingMean
from mlforecast.target_transforms import Differences, LocalStandardScaler

COMMAND = Path(__file__).parents[2] / "target/release/kernelcast"
SETS = {"m3_quarterly": (8, 4), "m3_monthly": (18, 12), "m4_hourly": (48, 24)}
PEERS = ["SeasonalNaive", "AutoTheta", "AutoETS", "LightGBM"]
OURS = ["auto", "auto(recipe=1)", "time_gp"]


def kernelcast(*arguments: object, table: pd.DataFrame | None = None) -> pd.DataFrame:
    text = None if table is None else table.to_csv(index=False)
    line = [str(argument) for argument in (COMMAND, *arguments)]
    done = subprocess.run(line, input=text, stdout=subprocess.PIPE, text=True, check=True)
    return pd.read_csv(io.StringIO(done.stdout))


def boosted(train: pd.DataFrame, horizon: int, season: int) -> pd.DataFrame:
    trees = lightgbm.LGBMRegressor(
        n_estimators=300, learning_rate=0.05, num_leaves=63, random_state=0, n_jobs=1, verbosity=-1
    )
    days = list(range(48, 169, 24)) if season == 24 else []
    model = MLForecast(
        {"forecast": trees},
        freq=1,
        lags=[*range(1, season + 1), *days],
        lag_transforms={1: [ExpandingMean(), RollingMean(season)]},
        target_transforms=[Differences([season]), LocalStandardScaler()],
    )
    return model.fit(train, dropna=bool(days)).predict(horizon)


def classical(name: str, train: pd.DataFrame, horizon: int, season: int) -> pd.DataFrame:
    model = getattr(statsforecast.models, name)(season_length=season, alias="forecast")
    return statsforecast.StatsForecast([model], freq=1).forecast(df=train, h=horizon)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--peers", nargs="+", choices=OURS + PEERS, default=OURS + PEERS)
    parser.add_argument("--every", type=int, default=1)
    args = parser.parse_args()

    print("set,model,mase,smape,coverage-80,coverage-95")
    for name in args.sets:
        horizon, season = SETS[name]
        files = {part: args.folder / f"{name}_{part}.csv" for part in ("train", "test")}
        train = pd.read_csv(files["train"], dtype={"y": float})
        ids = train.unique_id.unique()[:: args.every]
        for model in args.peers:
            if model in OURS:
                options = f"--horizon {horizon} --season {season} --level 80,95 --model {model}"
                table = kernelcast("forecast", files["train"], *options.split())
            elif model == "LightGBM":
                table = boosted(train, horizon, season)
            else:
                table = classical(model, train[train.unique_id.isin(ids)], horizon, season)
            against = ("--actual", files["test"], "--train", files["train"], "--season", season)
            overall = kernelcast("score", "-", *against, table=table[table.unique_id.isin(ids)])
            figures = overall.iloc[-1].reindex(["mase", "smape", "coverage-80", "coverage-95"])
            print(name, model, *(f"{figure:.4g}" for figure in figures), sep=",", flush=True)


if __name__ == "__main__":
    main()
