"""Measure how far e0 is off when the data end early, with `table()` and with `close()`.

python -m tests.benchmarks.open_age SERIES [--samples FOLDER] [--left-out] [--speed]

`series.py` describes the folder SERIES. The real e0 is that of the table in single ages to 100+.
"""

import argparse
import itertools
import os
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import lifetab
from lifetab.models.formulas import growth
from tests.benchmarks import speed
from tests.benchmarks.series import countries
from tests.helpers import scaled, simulate

COUNTS = ["deaths", "population"]
OPEN_AGES = (65, 75, 80, 85, 90, 95)


def read_un(samples):
    """The UN's people by single age, with the deaths that its abridged tables give them once expanded."""
    folder = Path(samples) / "un"
    tables = pd.read_csv(folder / "WPP2024_Life_Table_Abridged_Medium.csv")
    tables = tables.rename(columns={"AgeGrpStart": "age"}).set_index(["Location", "Sex", "Time", "age"])
    mx = tables[["mx", "ax"]].lt.table().lt.expand()["mx"]
    people = pd.read_csv(folder / "WPP2024_PopulationBySingleAgeSex_Medium.csv")
    people = people.rename(columns={"AgeGrpStart": "age"}).set_index(["Location", "Time", "age"])
    people = pd.concat({sex: 1000 * people[f"Pop{sex}"] for sex in ("Female", "Male")}, names=["Sex"])
    people = people.reorder_levels(mx.index.names).sort_index()
    return pd.DataFrame({"deaths": people * mx.reindex(people.index), "population": people})


def ending_at(frame, open_age, width=5):
    return frame.lt.regroup(sorted({0, 1, *range(width, open_age + 1, width)}))


def at_birth(table):
    return table.xs(0, level="age")


def real_e0(frame):
    return at_birth(frame.lt.table())["ex"]


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


def judged(counts, real):
    """The errors of e0 from both methods, and how often the limits hold the real one."""
    found = {}
    for name, table in (("table", counts.lt.table().lt.standard_errors("ex")), ("close", counts.lt.close())):
        table = at_birth(table)
        error = table["ex"].to_numpy() - np.asarray(real)
        held = (table["ex_lower"].to_numpy() <= real) & (real <= table["ex_upper"].to_numpy())
        known = ~np.isnan(error)
        found |= {
            f"{name} bias": error[known].mean(),
            f"{name} error": rms(error[known]),
            f"{name} held %": 100 * np.asarray(held)[known].mean(),
        }
    return found | {"NaN %": 100 * (1 - known.mean())}


def show(title, rows):
    print(f"\n{title}\n{pd.DataFrame(rows).T.round(3).to_string()}")


def years(frame, first, last):
    return frame.query(f"{first} <= year <= {last}")


def drawn(frame, people, runs):
    """Chance deaths for each population at this size, and the real e0 of each draw."""
    groups = frame.groupby(frame.index.names[:-1])
    draws = {
        key: simulate(scaled(one.droplevel(frame.index.names[:-1]), people), runs, seed)
        for seed, (key, one) in enumerate(groups)
    }
    return pd.concat(draws, names=frame.index.names[:-1]), real_e0(frame).to_numpy().repeat(runs)


def left_out(frame, open_age):
    """Each country's error under the two main constants that suit the other countries best."""
    counts, real, squares = ending_at(frame, open_age), real_e0(frame), {}
    for rise, trust in itertools.product((0, 0.005, 0.01, 0.015), (0, 0.5, 0.7, 0.85, 1)):
        with mock.patch.multiple(growth, _RISE=rise, _MOST_TRUST=trust):
            squares[rise, trust] = ((at_birth(counts.lt.close())["ex"] - real) ** 2).groupby("country").mean()
    squares = pd.DataFrame(squares)
    errors = {name: row[squares.drop(name).mean().idxmin()] ** 0.5 for name, row in squares.iterrows()}
    fixed = rms(at_birth(counts.lt.close(growth=0.035))["ex"] - real)
    return errors | {"all": rms(list(errors.values())), "all, growth=0.035": fixed}


def times(series):
    os.environ["LIFETAB_THREADS"] = "1"
    single = simulate(scaled(series.loc["USA", "male", 2010], 200_000), 20_000)
    for ages, frame in ((19, speed.counts(20_000)[COUNTS]), (101, single)):
        seconds = speed.timed({"table": frame.lt.table, "close": frame.lt.close}, rounds=5)
        speed.report(
            f"close() of 20,000 tables of {ages} ages", seconds["close"], "table()", seconds["table"]
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("series")
    parser.add_argument("--samples", help="the folder of agencies' files, for the UN's")
    parser.add_argument("--left-out", action="store_true", help="tune without each country in turn")
    parser.add_argument("--speed", action="store_true", help="only time close()")
    options = parser.parse_args()
    warnings.simplefilter("ignore", lifetab.LifeTableWarning)
    series = countries(options.series)
    if options.speed:
        return times(series)
    recent = years(series, 1990, 2019)
    sets = {
        "1990-2019": (recent, 5),
        "1990-2019, single years": (recent, 1),
        "1990-2019, both sexes": (recent.groupby(["country", "year", "age"]).sum(), 5),
        "1950-1959": (years(series, 1950, 1959), 5),
    }
    if options.samples:
        sets["The UN's World, Japan and Nigeria"] = (read_un(options.samples), 5)
    for title, (frame, width) in sets.items():
        real = real_e0(frame)
        show(title, {age: judged(ending_at(frame, age, width), real) for age in OPEN_AGES})
    japanese = recent.query("country == 'JPN' and sex == 'female'")
    for title, frame, people, runs in (
        ("200,000 Japanese women", japanese, 200_000, 100),
        *((f"Areas of {size:,}", recent, size, 10) for size in (25_000, 5_000, 500)),
    ):
        draws, real = drawn(frame, people, runs)
        show(title, {age: judged(ending_at(draws, age), real) for age in OPEN_AGES})
    if options.left_out:
        show("Each country left out", {age: left_out(recent, age) for age in (75, 85)})


if __name__ == "__main__":
    main()
