"""Forecasts sales from a price, a promotion and holidays, then tries another price with no refit.

python examples/prices.py
"""

import kernelcast
import numpy as np
import pandas as pd

HORIZON = 14
DAYS = pd.date_range("2021-01-01", "2024-12-31")
random = np.random.default_rng(0)


def shop(number: int) -> pd.DataFrame:
    """Sales fall as the price rises, a promotion adds 40%, and Christmas Day takes 70% away."""
    price = random.uniform(2, 3, len(DAYS)).round(2)
    promo = random.random(len(DAYS)) < 0.15
    usual = 100 * number * np.where(DAYS.day_of_week == 5, 1.3, 1)
    christmas = np.where((DAYS.month == 12) & (DAYS.day == 25), 0.3, 1)
    sold = random.poisson(usual * 2.5 / price * (1 + 0.4 * promo) * christmas)
    return pd.DataFrame(
        {"unique_id": number, "ds": DAYS, "y": sold, "price": price, "promo": promo}
    )


sales = pd.concat(map(shop, range(1, 6)), ignore_index=True)
is_past = sales.ds < DAYS[-HORIZON]
fitted = kernelcast.fit(
    sales[is_past],
    horizon=HORIZON,
    model="direct",
    known=["price", "promo"],
    holidays="US",
    quantiles=[0.1, 0.9],
)

planned = sales[~is_past].drop(columns="y")
print(fitted.predict(future=planned).head(HORIZON).to_string(index=False))
for price in (2.2, 2.8):
    units = fitted.predict(future=planned.assign(price=price))["forecast"].sum()
    print(f"at {price:.2f}: {units:,.0f} units")
