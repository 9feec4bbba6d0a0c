"""How often the 95% limits of trend() hold the true change: python -m tests.benchmarks.trend [series]"""

import sys
import time
import warnings

import numpy as np
import pandas as pd

import lifetab

# The deaths in the first year, the scatter and its correlation, the years, the window, the bend, joinpoints=.
CASES = {
    "2 deaths a year": (2, 0, 0, 20, 1, 0, 0),
    "100 deaths a year": (100, 0, 0, 20, 1, 0, 0),
    "100 deaths a year, 5 years": (100, 0, 0, 5, 1, 0, 0),
    "100 deaths a year, windows of 3": (100, 0, 0, 20, 3, 0, 0),
    "scatter": (1e5, 0.02, 0, 30, 1, 0, 0),
    "scatter, windows of 5": (1e5, 0.02, 0, 30, 5, 0, 0),
    "scatter correlated 0.5": (1e5, 0.02, 0.5, 30, 1, 0, 0),
    "scatter correlated 0.8": (1e5, 0.02, 0.8, 30, 1, 0, 0),
    "clear bend, 1": (1e5, 0.02, 0, 30, 1, 0.02, 1),
    "faint bend, 1": (1e5, 0.02, 0, 30, 1, 0.005, 1),
    "no bend, auto": (1e5, 0.02, 0, 30, 1, 0, "auto"),
    "no bend, 5 deaths a year, auto": (5, 0, 0, 30, 1, 0, "auto"),
    "no bend, windows of 3, auto": (100, 0, 0, 30, 3, 0, "auto"),
    "no bend, correlated 0.5, auto": (1e5, 0.02, 0.5, 30, 1, 0, "auto"),
    "clear bend, auto": (1e5, 0.02, 0, 30, 1, 0.02, "auto"),
    "faint bend, auto": (1e5, 0.02, 0, 30, 1, 0.005, "auto"),
}


def simulate(case, count):
    """The trends of made-up rates that fall by 2% a year, with each segment's true change and the whole's."""
    deaths, scatter, correlation, length, window, bend, joinpoints = CASES[case]
    rng = np.random.default_rng(1)

    def truth(year):
        return -0.02 * year + bend * np.maximum(year - length // 2, 0)

    shocks = rng.normal(size=(count, length))
    for year in range(1, length):
        shocks[:, year] = correlation * shocks[:, year - 1] + np.sqrt(1 - correlation**2) * shocks[:, year]
    died = rng.poisson(deaths * np.exp(truth(np.arange(length)) + scatter * shocks))
    died = np.lib.stride_tricks.sliding_window_view(died, window, axis=1).sum(axis=2)
    years = np.arange(died.shape[1]) + window // 2
    index = pd.MultiIndex.from_product([range(count), years], names=["area", "year"])
    frame = pd.DataFrame({"asr": died.ravel(), "asr_se": np.sqrt(died.ravel())}, index=index)
    frame["first_year"], frame["last_year"] = (
        np.tile(years + side * (window // 2), count) for side in (-1, 1)
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lifetab.LifeTableWarning)
        result = frame.lt.trend("asr", joinpoints=joinpoints)
    for name, (start, end) in {"apc": (result["start"], result["end"]), "aapc": years[[0, -1]]}.items():
        result[f"true_{name}"] = 100 * np.expm1((truth(end) - truth(start)) / (end - start))
    return result


def coverage(result, name):
    return result[f"true_{name}"].between(result[f"{name}_lower"], result[f"{name}_upper"]).mean()


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    for case in CASES:
        began = time.perf_counter()
        result = simulate(case, count)
        whole = result.xs(1, level="segment")
        print(
            f"{case:34} apc {coverage(result, 'apc'):.1%}  aapc {coverage(whole, 'aapc'):.1%}  "
            f"bias {(whole['aapc'] - whole['true_aapc']).mean():+.3f}  "
            f"joinpoints {len(result) / count - 1:.2f}  {time.perf_counter() - began:.1f} s"
        )
