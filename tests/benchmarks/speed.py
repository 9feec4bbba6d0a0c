"""Time lifetab beside its baselines, all in one run and on one thread.

python -m tests.benchmarks.speed [--recipe FILE] [--quick] [--profile]
"""

import argparse
import cProfile
import os
import pstats
import runpy
import statistics
import subprocess
import sys
import time
import tracemalloc
import warnings

import numpy as np

import lifetab
from tests.helpers import LABELS, scaled, simulate, small_areas

MANY = 100_000


def by_groupby(counts):
    """The life table that a careful pandas user writes. It checks nothing."""
    table = counts.sort_index()

    def grouped(column):
        return column.groupby(level="area")

    age = table.index.to_frame()["age"].astype(float)
    n, mx = -grouped(age).diff(-1), table["deaths"] / table["population"]
    ax = (n / 2).mask(age == 0, 0.1)
    qx = (n * mx / (1 + (n - ax) * mx)).fillna(1)
    lx = 100_000 * grouped(grouped(1 - qx).cumprod()).shift(fill_value=1)
    dx = lx * qx
    Lx = (n * lx - (n - ax) * dx).fillna(lx / mx)
    Tx = grouped(Lx[::-1]).cumsum()[::-1]
    return table.assign(n=n, mx=mx, ax=ax, qx=qx, px=1 - qx, lx=lx, dx=dx, Lx=Lx, Tx=Tx, ex=Tx / lx)


def counts(populations):
    expected = scaled(lifetab.datasets.load("us_1969_71").loc["male"], 200_000)
    return simulate(expected[["deaths", "deaths_cancer", "population"]], populations).rename_axis(
        ["area", "age"]
    )


def timed(work, rounds):
    """The median seconds of each call, taken in turns. A pair is a set-up and a call on its result."""
    seconds = {name: [] for name in work}
    for _ in range(rounds):
        for name, task in work.items():
            prepare, run = task if isinstance(task, tuple) else (lambda: None, lambda _, task=task: task())
            given = prepare()
            start = time.perf_counter()
            result = run(given)
            seconds[name].append(time.perf_counter() - start)
            del result, given
    return {name: statistics.median(times) for name, times in seconds.items()}


def report(work, seconds, baseline, its_seconds):
    print(
        f"{work:44}{seconds * 1000:9.1f} ms {seconds / its_seconds:6.2f} x {baseline} "
        f"({its_seconds * 1000:.1f} ms)"
    )


def on_threads(number, call):
    os.environ["LIFETAB_THREADS"] = str(number)
    try:
        return call()
    finally:
        os.environ["LIFETAB_THREADS"] = "1"


def many(recipe):
    causes = counts(MANY)
    frame = causes[["deaths", "population"]].copy()
    flat = frame.reset_index().sample(frac=1, random_state=0, ignore_index=True)
    starts = dict(zip(LABELS, frame.index.unique("age"), strict=True))
    flat = flat.assign(
        area=flat["area"].map("E{:08}".format), age=flat["age"].map(dict(map(reversed, starts.items())))
    )
    t = timed(
        {
            "floor": lambda: [np.full(len(frame), 1.0) for _ in range(10)],
            "recipe": lambda: recipe(frame),
            "table": lambda: frame.lt.table(),
            "flat recipe": lambda: recipe(
                flat.assign(age=flat["age"].map(starts)).set_index(["area", "age"])
            ),
            "flat": lambda: flat.lt.table(by="area"),
            "errors": lambda: frame.lt.table().lt.standard_errors("ex"),
            "eliminate": (causes.lt.table, lambda table: table.lt.eliminate("cancer")),
            "standardize": (frame.copy, lambda copy: copy.lt.standardize("who")),
            "cores": lambda: on_threads(os.cpu_count(), lambda: frame.lt.table().lt.standard_errors("ex")),
        },
        rounds=7,
    )
    report("table()", t["table"], "floor", t["floor"])
    report("table()", t["table"], "recipe", t["recipe"])
    report("table(by=), shuffled text", t["flat"], "recipe", t["flat recipe"])
    report('table().lt.standard_errors("ex")', t["errors"], "table()", t["table"])
    report("eliminate() of one cause", t["eliminate"], "table()", t["table"])
    report("standardize()", t["standardize"], "table()", t["table"])
    report(f"the table and errors on {os.cpu_count()} threads", t["cores"], "one thread", t["errors"])
    return t["table"]


def one(recipe):
    frame = counts(1)[["deaths", "population"]]
    t = timed({"recipe": lambda: recipe(frame), "table": lambda: frame.lt.table()}, rounds=200)
    report("one table", t["table"], "recipe", t["recipe"])


def million(seconds_for_many):
    frame = counts(10 * MANY)[["deaths", "population"]]
    report(
        "a million tables, per 100,000", timed({0: frame.lt.table}, 3)[0] / 10, "100,000", seconds_for_many
    )
    tracemalloc.start()
    size = frame.lt.table().memory_usage(index=False).sum()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(
        f"{'their peak memory':44}{peak / 1e6:9.0f} MB {peak / size:6.2f} x the result ({size / 1e6:.0f} MB)"
    )


def importing():
    code = (
        "from time import time; a = time(); import pandas; b = time(); import lifetab; print(b-a, time()-b)"
    )
    runs = [subprocess.check_output([sys.executable, "-c", code]).split() for _ in range(7)]
    pandas, ours = np.median(np.array(runs, dtype=float), axis=0)
    report("import lifetab", ours, "import pandas", pandas)


def smoothing():
    areas = small_areas(lifetab.datasets.load("california_1970"), 5_000, 2_000)[0]
    t = timed({"table": areas.lt.table, "smooth": areas.lt.smooth}, rounds=5)
    report("smooth() of 2,000 areas", t["smooth"], "table()", t["table"])


def profile():
    """Print where the time of a table and of its errors goes."""
    frame = counts(MANY)[["deaths", "population"]]
    table = frame.lt.table()
    for work in (frame.lt.table, lambda: table.lt.standard_errors("ex")):
        with cProfile.Profile() as profiler:
            work()
        pstats.Stats(profiler).strip_dirs().sort_stats("cumtime").print_stats(25)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--recipe", help="a file with another baseline: a function recipe(counts)")
    parser.add_argument("--quick", action="store_true", help="leave out the million, which needs 4 GB")
    parser.add_argument("--profile", action="store_true", help="print profiles too")
    options = parser.parse_args()
    recipe = runpy.run_path(options.recipe)["recipe"] if options.recipe else by_groupby
    os.environ["LIFETAB_THREADS"] = "1"
    warnings.simplefilter("ignore", lifetab.LifeTableWarning)
    seconds = many(recipe)
    one(recipe)
    importing()
    smoothing()
    if options.profile:
        profile()
    if not options.quick:
        million(seconds)


if __name__ == "__main__":
    main()
