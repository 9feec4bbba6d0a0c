"""Time the questions and the models, with their limits, beside table() on the same counts and on one thread.

python -m tests.benchmarks.questions [--rows N]
"""

import argparse
import os
import warnings

import lifetab
from tests.benchmarks.speed import report, timed
from tests.helpers import ABRIDGED, scaled, simulate

ILL = {0: 0.05, 45: 0.2, 65: 0.4}
INEQUALITY = ["e_dagger", "entropy", "gini", "sd"]
WORK = {
    "survival(20, 65)": lambda table: table.lt.survival(20, 65),
    "age_at(survival=0.5)": lambda table: table.lt.age_at(survival=0.5),
    "age_at(ex=15)": lambda table: table.lt.age_at(ex=15),
    "expectancy(20, 65)": lambda table: table.lt.expectancy(20, 65),
    "structure()": lambda table: table.lt.structure(),
    "healthy_life()": lambda table: table.lt.healthy_life(ILL),
    "years_lost()": lambda table: table.lt.years_lost(),
    "years_lost(75)": lambda table: table.lt.years_lost(75),
    "moments()": lambda table: table.lt.moments(),
    "inequality() with its errors": lambda table: table.lt.inequality().lt.standard_errors(INEQUALITY),
    "close()": lambda table: table.lt.close(),
    "expand()": lambda table: table.lt.expand(),
}


def counts(ages, rows):
    """Populations of a million at California's rates of 1970, in 19 groups or in single years to 100."""
    single = lifetab.datasets.load("california_1970").lt.close(to=100).lt.expand()[["deaths", "population"]]
    means = single.lt.regroup(ABRIDGED) if ages == 19 else single
    return simulate(scaled(means[["deaths", "population"]], 1e6), rows // ages).rename_axis(["area", "age"])


def beside_the_peer(frame):
    """Time the package lifetables, if it is installed. It takes rates in single years, and checks nothing."""
    os.environ["POLARS_MAX_THREADS"] = "1"
    try:
        import polars as pl
        from lifetables import create_life_table
    except ImportError:
        print("Install the package lifetables to time it too.")
        return
    rates = (
        pl.from_pandas(frame.reset_index())
        .lazy()
        .with_columns(mortality=pl.col("deaths") / pl.col("population"))
    )

    def peer():
        return create_life_table(rates, by=["area"]).collect()

    # Its last age is one year wide, so the two agree only to within the years lived beyond 100.
    gap = peer().filter(age=0)["e"].to_numpy() - frame.lt.table().xs(0, level="age")["ex"].to_numpy()
    assert abs(gap.mean()) < 0.05
    seconds = timed(
        {"peer": peer, "table": frame.lt.table, "errors": lambda: frame.lt.table().lt.standard_errors("ex")},
        7,
    )
    report("table(), single years", seconds["table"], "lifetables", seconds["peer"])
    report("with the errors of ex", seconds["errors"], "lifetables", seconds["peer"])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_900_000)
    parser.add_argument("--only", default="", help="time only the work whose name holds this")
    options = parser.parse_args()
    os.environ["LIFETAB_THREADS"] = "1"
    warnings.simplefilter("ignore", lifetab.LifeTableWarning)
    ratios = {}
    for ages in (19, 101):
        frame = counts(ages, options.rows)
        for name, work in WORK.items():
            if options.only in name:
                seconds = timed({"table": frame.lt.table, "work": (frame.lt.table, work)}, rounds=5)
                ratios.setdefault(name, []).append(seconds["work"] / seconds["table"])
        print(f"table() of {len(frame):,} rows in {ages} ages: {1000 * seconds['table']:.0f} ms")
    print(f"{'Times table()':32}{19:8}{101:8}")
    for name, found in ratios.items():
        print(f"{name:32}{found[0]:8.1f}{found[1]:8.1f}")
    beside_the_peer(frame)


if __name__ == "__main__":
    main()
