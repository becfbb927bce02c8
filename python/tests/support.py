import pandas as pd

MODEL = "lssvr(lags=12,sigma=[2,5])"
JOBS = [
    ("forecast", {"model": MODEL}),
    ("forecast", {"level": [80, 99.5]}),
    ("backtest", {"windows": 2, "step": 3, "model": ["auto", "naive"], "tune_windows": 1}),
    ("backtest", {"windows": 3, "model": MODEL, "no_refit": True, "tune_train_size": 30}),
    ("backtest", {"windows": 2, "model": ["auto", MODEL], "each": True, "level": [80]}),
    ("sweep", {"windows": 2, "model": ["kem(order=1..3)", "auto"], "metric": "mase", "top": 3}),
    ("sweep", {"windows": 2, "model": MODEL, "scale": "none", "train_size": 30, "season": 6}),
]


def assert_same(ours, theirs, **options):
    pd.testing.assert_frame_equal(ours, theirs, **{"check_exact": True} | options)
