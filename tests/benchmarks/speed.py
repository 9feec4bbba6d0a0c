"""Time `table()` beside the groupby recipe that a careful pandas user writes.

Run from the checkout: python -m tests.benchmarks.speed --recipe PATH/recipe.py
"""

import argparse
import runpy
import statistics
import time

import lifetab
from tests.helpers import scaled, simulate


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--recipe", default="../shared/recipe.py")
    options = parser.parse_args()
    recipe = runpy.run_path(options.recipe)["recipe"]
    frame = simulate(scaled(lifetab.datasets.load("california_1970"), 200_000), 100_000).rename_axis(
        ["area", "age"]
    )
    work = {
        "recipe": lambda: recipe(frame),
        "table()": lambda: frame.lt.table(),
        "se": lambda: frame.lt.table().lt.standard_errors("ex"),
    }
    times = {name: [] for name in work}
    for _ in range(7):
        for name, run in work.items():
            start = time.perf_counter()
            run()
            times[name].append(time.perf_counter() - start)
    for name, seconds in times.items():
        print(f"{name:10} {statistics.median(seconds) * 1000:7.1f} ms")


if __name__ == "__main__":
    main()
