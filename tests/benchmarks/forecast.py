"""Judge the forecasts by the past, on a folder of long series; and time them.

python -m tests.benchmarks.forecast SERIES [--speed]

`series.py` describes that folder.
"""

import argparse
import os
import warnings

import numpy as np
import pandas as pd

import lifetab
from tests.benchmarks.series import countries
from tests.benchmarks.speed import report, timed

STARTS, HORIZON = [1980, 1990, 2000], 19
MODELS = {
    "default": {},
    "default, countries together": {"together": ["sex", "country"]},
    "default, each alone": {"together": None},
    "lee-carter": {"model": "lee-carter"},
    "poisson": {"model": "poisson"},
}


def scores(counts, starts=STARTS, horizon=HORIZON, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lifetab.LifeTableWarning)
        return counts.lt.backtest(starts, horizon=horizon, **options).drop(columns="forecasts")


def small_areas(counts, people, seed=1):
    """Areas with each country's ages and rates, and so many people of each sex."""
    means = counts.div(
        counts["population"].groupby(["country", "sex", "year"]).transform("sum") / people, axis=0
    )
    return means.assign(deaths=np.random.default_rng(seed).poisson(means["deaths"]))


def against_the_truth(counts, people, **options):
    """Forecasts from a small area's deaths, judged by the country's life expectancy."""
    areas, truth, found = small_areas(counts, people), counts.lt.table().xs(0, level="age")["ex"], []
    for start in STARTS:
        made = areas.query("year <= @start").lt.forecast(start + HORIZON, **options).xs(0, level="age")
        true = truth.loc[made.index]
        held = true.between(made["ex_lower"], made["ex_upper"])
        found.append(
            [(made["ex"] - true).abs().mean(), held.mean(), (made["ex_upper"] - made["ex_lower"]).mean()]
        )
    return pd.Series(np.mean(found, axis=0), ["absolute_error", "coverage", "width"])


def rates_held(counts):
    """The share of observed rates, among those of 400 deaths or more, that lie inside the limits of `mx`."""
    observed = counts[counts["deaths"] >= 400].eval("deaths / population")
    made = pd.concat(counts.query("year <= @start").lt.forecast(start + HORIZON) for start in STARTS)
    made = made.join(observed.rename("observed"), how="inner")
    return made["observed"].between(made["mx_lower"], made["mx_upper"]).mean()


def speed(counts):
    os.environ["LIFETAB_THREADS"] = "1"
    one = counts.loc[counts.index[0][0]].query("1970 <= year < 2020")
    frame = pd.concat(dict.fromkeys(range(500), one), names=["area"])
    frame["deaths"] = np.random.default_rng(1).poisson(frame["deaths"]).astype(float)
    work = {
        model: lambda model=model: frame.lt.forecast(2039, model=model)
        for model in ("auto", "lee-carter", "poisson")
    }
    seconds = timed({"table": frame.lt.table, **work}, rounds=3)
    for model in work:
        report(f"1,000 series, 20 years ahead, {model}", seconds[model], "table()", seconds["table"])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--speed", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore", lifetab.LifeTableWarning)
    counts = countries(options.folder)
    if options.speed:
        return speed(counts)
    found = {name: scores(counts, **model) for name, model in MODELS.items()}
    grouped = counts.lt.regroup([0, 1, *range(5, 90, 5)])
    periods = grouped.query("year < 2020").rename(lambda year: year // 5 * 5 + 2, level="year")
    others = {
        "age groups to 85+": scores(grouped),
        "and five-year periods": scores(periods.groupby(periods.index.names).sum(), [1977, 1987, 1997], 20),
        "ten years of data": pd.concat(scores(counts.query("year > @start - 10"), start) for start in STARTS),
        "from 1970, 1975, 1985, 1995": scores(counts, [1970, 1975, 1985, 1995]),
        "the same by lee-carter": scores(counts, [1970, 1975, 1985, 1995], model="lee-carter"),
        "at age 65": scores(counts, age=65),
    }
    print(pd.DataFrame({name: table.mean() for name, table in (found | others).items()}).T.round(3), "\n")
    both = pd.concat({name: found[name] for name in ("default", "lee-carter")}, axis=1)
    print(both.groupby(["country", "sex"]).mean().round(2).to_string(), "\n")
    print(both.groupby("horizon").mean().loc[[1, 5, 10, 19]].round(2).to_string(), "\n")
    print(pd.DataFrame({people: against_the_truth(counts, people) for people in (2_500, 25_000)}).T.round(2))
    return print(f"\nRates inside their limits: {rates_held(counts):.3f}")


if __name__ == "__main__":
    main()
