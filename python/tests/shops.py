"""Sales that follow a price, a promotion and events."""

import numpy as np
import pandas as pd

HORIZON = 4
OPTIONS = {
    "horizon": HORIZON,
    "model": "lssvr(lags=7)",
    "known": ["price", "promo", "display"],
    "past": "visits",
    "static": "aisle",
    "holidays": "US",
}
EVENTS = pd.DataFrame(
    {
        "date": pd.to_datetime(["2024-11-05", "2024-12-10", "2025-01-03", "2024-11-20"]),
        "name": ["fair", "fair", "fair", "strike"],
        "unique_id": [None, None, None, "s1"],
    }
)


def sales(shops=6):
    """Daily rows up to the end of 2024, and for `HORIZON` days more."""
    random = np.random.default_rng(0)

    def shop(number):
        days = pd.date_range(end=f"2025-01-{HORIZON}", periods=90 + number, unit="us")
        price = random.uniform(1, 3, len(days)).round(2)
        promo = random.random(len(days)) < 0.3
        fair = days.isin(EVENTS.date[:3])
        sold = 60 + number - 10 * price + 8 * promo + 20 * fair + random.normal(size=len(days))
        columns = {"unique_id": f"s{number}", "ds": days, "y": sold.round(2), "price": price}
        display = random.choice(["none", "shelf", "window"], len(days))
        visits = random.integers(100, 200, len(days))
        more = {"promo": promo, "display": display, "visits": visits, "aisle": number % 3}
        return pd.DataFrame(columns | more)

    return pd.concat(map(shop, range(shops)), ignore_index=True).astype({"aisle": "category"})


def split(whole):
    """The history, and the known columns of the days after it."""
    is_past = whole.ds < "2025"
    parts = whole[is_past], whole.loc[~is_past, ["unique_id", "ds", *OPTIONS["known"]]]
    return tuple(part.reset_index(drop=True) for part in parts)
