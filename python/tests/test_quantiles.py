"""Quantiles and the point, as keywords."""

import kernelcast as kc
import pytest
from support import assert_same

QUANTILES = [0.1, 0.5, 0.975]


def test_a_backtest_and_its_scores_are_the_commands(frame, command):
    options = dict(horizon=3, windows=2, model="ar", level=50, quantiles=QUANTILES, point="mean")
    backtest = kc.backtest(frame, **options)
    assert list(backtest.columns[-5:]) == ["lo-50", "hi-50", "q0.1", "q0.5", "q0.975"]
    assert_same(backtest, command("backtest", frame, **options), check_exact=False, rtol=1e-12)
    card = kc.score(backtest)
    assert card["pinball-q0.5"].tolist() == pytest.approx((card["mae"] / 2).tolist())


def test_predict_gives_the_fits_quantiles_or_others(frame):
    fitted = kc.fit(frame, 3, quantiles=QUANTILES)
    assert fitted.quantiles == QUANTILES
    assert_same(fitted.predict(), kc.forecast(frame, 3, quantiles=QUANTILES))
    assert_same(fitted.predict(quantiles=0.3), kc.forecast(frame, 3, quantiles=0.3))
    assert_same(fitted.predict(quantiles=[]), kc.forecast(frame, 3))
    assert_same(fitted.predict(quantiles=[], point="mean"), kc.forecast(frame, 3, point="mean"))
    with pytest.raises(ValueError, match="only the point that it was fitted with"):
        kc.fit(frame, 3, model="auto(recipe=1)").predict(point="mean")


@pytest.mark.parametrize(
    ("options", "message"), [({"quantiles": 90}, "not 90"), ({"point": "maen"}, "mean 'mean'")]
)
def test_mistakes_are_named(frame, options, message):
    with pytest.raises(ValueError, match=message):
        kc.forecast(frame, 3, **options)
