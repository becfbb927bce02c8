"""Covariates, holidays, a future and events, as keywords."""

import pickle
import warnings

import kernelcast as kc
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from shops import EVENTS, HORIZON, OPTIONS, sales, split
from support import assert_same

pytestmark = pytest.mark.filterwarnings("ignore:the numbers in column 'aisle' were read as")


def test_a_future_and_events_give_the_commands_table(command):
    history, future = split(sales())
    options = OPTIONS | {"future": future, "events": EVENTS}
    # In a file, the command cannot tell that the aisles' numbers are categories.
    history = history.assign(aisle=history.aisle.map("aisle {}".format))
    expected = command("forecast", history, **options)
    assert_same(kc.forecast(history, **options), expected, check_exact=False, rtol=1e-12)


def test_every_way_to_give_the_future_agrees():
    whole = sales()
    history, future = split(whole)
    options = OPTIONS | {"events": EVENTS}
    expected = kc.forecast(history, future=future, **options).forecast.tolist()
    for result in (
        kc.forecast(pd.concat([history, future]), **options),
        kc.backtest(whole, windows=1, **options),
        pickle.loads(pickle.dumps(kc.fit(history, **options))).predict(future=future),
    ):
        assert result.forecast.tolist() == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.Table.from_pandas])
def test_any_kinds_of_table_go_together(convert, tmp_path):
    history, future = split(sales())
    expected = kc.forecast(history, future=future, events=EVENTS, **OPTIONS).forecast.tolist()
    EVENTS.to_csv(tmp_path / "events.csv", index=False)
    ours = kc.forecast(convert(history), future=future, events=convert(EVENTS), **OPTIONS)
    assert pa.table(ours)["forecast"].to_pylist() == expected
    ours = kc.forecast(history, future=convert(future), events=tmp_path / "events.csv", **OPTIONS)
    assert ours.forecast.tolist() == expected


def test_another_price_needs_no_refit_and_is_not_kept():
    history, future = split(sales())
    fitted = kc.fit(pd.concat([history, future]), **OPTIONS)
    planned = fitted.predict()
    cheaper = fitted.predict(future=future.assign(price=future.price - 0.5))
    assert cheaper.forecast.mean() > planned.forecast.mean() + 1
    assert_same(fitted.predict(), planned)


def test_an_update_takes_rows_and_events():
    history, future = split(sales())
    early, late = history[history.ds < "2024-12-20"], history[history.ds >= "2024-12-20"]
    fitted = kc.fit(early, **OPTIONS)
    with pytest.raises(ValueError, match="lack .*'price'"):
        fitted.update(late.drop(columns="price"))
    fitted.update(late, events=EVENTS, refit=True)
    expected = kc.fit(history, events=EVENTS, **OPTIONS).predict(future=future)
    assert_same(fitted.predict(future=future), expected)


def test_warnings_come_once_and_point_at_the_caller():
    history, _ = split(sales())
    options = OPTIONS | {"model": "naive", "events": EVENTS.assign(remark="x")}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        kc.fit(history, **options)
    numbered, left_out, ignored = (str(warning.message) for warning in caught)
    assert "'aisle' were read as categories" in numbered
    assert left_out.startswith("events: columns left out: 'remark'")
    assert ignored.endswith("ignored by naive")
    assert {warning.filename for warning in caught} == {__file__}


def test_mistakes_are_named_in_keywords():
    history, future = split(sales())
    cases = [
        ({}, "'s0' has no value of .*2025-01-01.*or with future="),
        ({"future": future[:-1]}, f"step {HORIZON} of {HORIZON}"),
        ({"future": pd.concat([future, future])}, "future: .*already has the time"),
        ({"future": future, "known": []}, "known="),
        ({"future": future, "past": "price"}, "both known= and past="),
        ({"future": future, "holidays": "XX"}, "the countries are"),
        ({"future": future, "events": EVENTS[["name"]]}, "events: .*dates"),
    ]
    for options, message in cases:
        with warnings.catch_warnings(), pytest.raises(ValueError, match=message):
            warnings.simplefilter("ignore")
            kc.forecast(history, **OPTIONS | options)
    with pytest.raises(ValueError, match="takes no known"):
        kc.forecast(history.y.to_numpy(), 2, known="price")
