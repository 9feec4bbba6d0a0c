"""Time counting, splitting and pooling beside the same jobs written by hand in pandas.

python -m tests.benchmarks.records [--quick]
"""

import argparse
import os
import tracemalloc
import warnings

import numpy as np
import pandas as pd

import lifetab
from tests.benchmarks.speed import counts, report, timed
from tests.helpers import ABRIDGED

KEYS = ["area", "sex", "year", "age"]
CAUSES = {"cancer": ("C00", "C97"), "circulatory": ("I00", "I99"), "respiratory": ("J00", "J99")}


def days(rng, first, span, size):
    return pd.Timestamp(first) + pd.to_timedelta(rng.integers(0, span, size), "D")


def deaths(size):
    """Records of 300 areas over ten years, with 4,000 different codes, and their population."""
    rng, areas = np.random.default_rng(1), pd.Index([f"E{i:08}" for i in range(300)])
    codes = pd.Index([f"{letter}{number:03}" for letter in "CIJX" for number in range(1000)])
    date = days(rng, "2010-01-01", 3652, size)
    records = {
        "area": areas.take(rng.integers(0, len(areas), size)),
        "sex": pd.Index(["female", "male"]).take(rng.integers(0, 2, size)),
        "born": date - pd.to_timedelta(rng.integers(0, 36_500, size), "D"),
        "date": date,
        "cause": codes.take(rng.integers(0, len(codes), size)),
    }
    index = pd.MultiIndex.from_product([areas, ["female", "male"], range(2010, 2020), ABRIDGED], names=KEYS)
    return pd.DataFrame(records), pd.DataFrame({"population": 5000.0}, index=index)


def count(records, population):
    causes = {name: "-".join(ends) for name, ends in CAUSES.items()}
    return lifetab.count_deaths(records, population, born="born", date="date", causes=causes)


def count_by_hand(records, population):
    born, date = records["born"].dt, records["date"].dt
    age = date.year - born.year - (100 * date.month + date.day < 100 * born.month + born.day)
    group = np.array(ABRIDGED)[np.searchsorted(ABRIDGED, age, "right") - 1]
    code = records["cause"].str.upper().str[:3]
    flags = {f"deaths_{name}": code.between(*ends) for name, ends in CAUSES.items()}
    rows = records[["area", "sex"]].assign(year=date.year, age=group, deaths=1, **flags)
    return population.join(rows.groupby(KEYS).sum()).fillna(0)


def cohort(size):
    """People who are followed for up to twenty years, in decimal years."""
    rng = np.random.default_rng(1)
    entry = rng.uniform(2000, 2005, size)
    times = {
        "born": entry - rng.uniform(0, 80, size),
        "entry": entry,
        "exit": entry + rng.uniform(0, 20, size),
    }
    return pd.DataFrame(times | {"died": rng.random(size) < 0.2})


def split(people):
    return lifetab.person_years(people, ABRIDGED, years=True)


def split_by_hand(people):
    """A row for each person and calendar year, cut at the one edge of an age group that it may hold."""
    first, edges = np.floor(people["entry"]), np.array([*ABRIDGED, np.inf])
    rows = people.loc[people.index.repeat(np.floor(people["exit"]) - first + 1)]
    year = np.floor(rows["entry"]) + rows.groupby(level=0).cumcount()
    begin, end = np.maximum(rows["entry"], year), np.minimum(rows["exit"], year + 1)
    group = np.searchsorted(edges, begin - rows["born"], "right") - 1
    cut = np.minimum(rows["born"] + edges[group + 1], end)
    dies = rows["died"] & (end == rows["exit"])
    before = {"year": year, "age": edges[group], "deaths": dies & (cut == end), "population": cut - begin}
    after = {"year": year, "age": edges[group + 1], "deaths": dies & (cut < end), "population": end - cut}
    return pd.concat([pd.DataFrame(before), pd.DataFrame(after)[cut < end]]).groupby(["year", "age"]).sum()


def peak(call, *given):
    tracemalloc.start()
    call(*given)
    found = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return found


def beside(work, ours, by_hand, make, size):
    given = make(size)
    found = ours(*given)
    np.testing.assert_allclose(found, by_hand(*given).reindex(found.index, fill_value=0)[found.columns], 1e-9)
    seconds = timed({"ours": lambda: ours(*given), "by hand": lambda: by_hand(*given)}, 3)
    report(f"{work} of {size:,}", seconds["ours"], "by hand", seconds["by hand"])
    tenth, whole = peak(ours, *make(size // 10)), peak(ours, *given)
    print(f"  peak memory {whole / 1e6:,.0f} MB, and {tenth / 1e6:,.0f} MB for a tenth of the records")


def pools(populations):
    frame = counts(populations)
    keys = [range(populations // 20), range(2010, 2020), ["female", "male"], frame.index.levels[1]]
    frame.index = pd.MultiIndex.from_product(keys, names=["area", "year", "sex", "age"])
    regions = {area: area % 10 for area in keys[0]}
    work = {
        "table()": frame.lt.table,
        'pool("year")': lambda: frame.lt.pool("year"),
        'pool("sex", label="total")': lambda: frame.lt.pool("sex", label="total"),
        'pool("area", groups=...)': lambda: frame.lt.pool("area", groups=regions),
        'pool("year", window=3)': lambda: frame.lt.pool("year", window=3),
    }
    seconds = timed(work, 5)
    for name in list(work)[1:]:
        report(name, seconds[name], "table()", seconds["table()"])


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a hundredth of the size")
    people = 10_000 if parser.parse_args(arguments).quick else 1_000_000
    os.environ["LIFETAB_THREADS"] = "1"
    warnings.simplefilter("ignore", lifetab.LifeTableWarning)
    beside("count_deaths()", count, count_by_hand, deaths, 10 * people)
    beside("person_years()", split, split_by_hand, lambda size: [cohort(size)], people)
    pools(people // 10)


if __name__ == "__main__":
    main()
