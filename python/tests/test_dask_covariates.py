"""Whatever the partitions, covariates and quantiles give the single machine's results."""

import dask
import dask.dataframe as dd
import kernelcast as kc
import pandas as pd
import pytest
from shops import EVENTS, OPTIONS, sales, split
from test_dask import assert_computes, client, scattered  # noqa: F401

pytestmark = pytest.mark.filterwarnings("ignore::kernelcast.KernelcastWarning")

MODELS = ["lssvr(lags=7)", "auto"]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("partitions", [1, 3, 9])
def test_a_future_and_events_that_are_split_too(model, partitions):
    history, future = split(sales())
    options = OPTIONS | {"model": model, "quantiles": [0.1, 0.5]}
    beside = {"future": scattered(future, 2), "events": scattered(EVENTS, 2)}
    lazy = kc.forecast(scattered(history, partitions), **beside, **options)
    assert_computes(lazy, kc.forecast(history, future=future, events=EVENTS, **options))


def test_a_future_that_is_local_or_for_all_or_among_the_rows(tmp_path):
    history, future = split(sales())
    for_all = future[future.unique_id == "s0"].drop(columns="unique_id")
    future.to_parquet(tmp_path / "future.parquet")
    cases = [
        (future, future),
        (tmp_path / "future.parquet", future),
        (scattered(for_all, 2), for_all),
        (dd.from_pandas(future.set_index("unique_id"), 2), future),
    ]
    for given, local in cases:
        lazy = kc.forecast(scattered(history), future=given, events=EVENTS, **OPTIONS)
        assert_computes(lazy, kc.forecast(history, future=local, events=EVENTS, **OPTIONS))
    both = pd.concat([history, future])
    assert_computes(kc.forecast(scattered(both), **OPTIONS), kc.forecast(both, **OPTIONS))


@pytest.mark.parametrize("model", MODELS)
def test_a_backtest_and_its_scores(model):
    whole = sales()
    options = OPTIONS | {"model": model, "windows": 2, "quantiles": [0.1, 0.9], "events": EVENTS}
    lazy, expected = kc.backtest(scattered(whole), **options), kc.backtest(whole, **options)
    assert_computes(lazy, expected)
    card = kc.score(expected)
    assert {"pinball-q0.1", "coverage-q0.9"} < set(card.columns)
    assert_computes(kc.score(lazy), card, check_exact=False, rtol=1e-12)


@pytest.mark.filterwarnings("ignore:Running on a single-machine scheduler")
def test_numbered_categories_stay_categories_through_a_shuffle_on_disk():
    whole = sales()
    whole = whole.assign(display=whole.display.map({"none": 0, "shelf": 1, "window": 7}))
    with dask.config.set({"scheduler": "threads", "dataframe.shuffle.method": "disk"}):
        lazy = kc.backtest(scattered(whole).astype({"display": "category"}), windows=1, **OPTIONS)
        expected = kc.backtest(whole.astype({"display": "category"}), windows=1, **OPTIONS)
        assert_computes(lazy, expected)


def test_a_covariate_is_not_taken_for_the_value_or_the_id():
    whole = sales()[["unique_id", "ds", "y", "price", "display"]]
    whole = whole.rename(columns={"unique_id": "shop", "y": "sold"})
    options = dict(horizon=2, windows=1, model="lssvr(lags=7)", known=["price", "display"])
    assert_computes(kc.backtest(scattered(whole), **options), kc.backtest(whole, **options))


def test_mistakes():
    history, future = split(sales())
    source = scattered(history)
    for options, message in [
        ({"known": "cost"}, "known= must name a column"),
        ({"known": "y"}, "'y' can have only one role"),
        ({"known": "price", "past": "price"}, "'price' can have only one role"),
        ({"future": future}, "known="),
    ]:
        with pytest.raises(ValueError, match=message):
            kc.forecast(source, 2, **options)
    lacking = scattered(future[future.unique_id != "s4"])
    with pytest.raises(ValueError, match="'s4' has no value"):
        kc.forecast(source, future=lacking, **OPTIONS).compute()
