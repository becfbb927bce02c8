"""Prints tests/fixtures/public_holidays.csv. It needs the package `holidays` from PyPI."""

from collections import Counter

import holidays

LAST_YEAR = 2060
AUSTRALIAN_STATES = ("ACT", "NSW", "NT", "QLD", "SA", "TAS", "VIC", "WA")


def days(country, year, names=None, **options):
    """The holidays as MMDD, with a star on a day that is only given in lieu of another."""
    found = holidays.country_holidays(country, years=year, language="en_US", **options)
    return {
        f"{day:%m%d}" + "*" * all(map(is_in_lieu, found.get_list(day)))
        for day in found
        if names is None or names & set(found.get_list(day))
    }


def is_in_lieu(name):
    return "(observed)" in name or name == "Substitute Holiday"


def australia(year):
    votes = Counter(day for state in AUSTRALIAN_STATES for day in days("AU", year, subdiv=state))
    most = {day for day, count in votes.items() if 2 * count > len(AUSTRALIAN_STATES)}
    # The states move Australia Day off a weekend. We keep the day, and give the Monday in lieu.
    return {day + "*" * (day in ("0127", "0128")) for day in most} | {"0126"}


def brazil(year):
    optional = days("BR", year, {"Carnival", "Corpus Christi"}, categories=("optional",))
    return days("BR", year) | optional


# Each country's first year, and its days in a year.
COUNTRIES = {
    "AU": (2013, australia),
    "BR": (1970, brazil),
    "CA": (1970, lambda year: days("CA", year, categories=("government",))),
    "DE": (1991, lambda year: days("DE", year)),
    "FR": (1970, lambda year: days("FR", year)),
    # The package lacks New Year 1974, and the move of the spring holiday in 1977.
    "GB": (1978, lambda year: days("GB", year, subdiv="ENG")),
    "JP": (1949, lambda year: days("JP", year)),
    "US": (1971, lambda year: days("US", year)),
}

if __name__ == "__main__":
    print("country,year,days")
    for country, (first_year, days_in) in COUNTRIES.items():
        for year in range(first_year, LAST_YEAR + 1):
            print(country, year, " ".join(sorted(days_in(year))), sep=",")
