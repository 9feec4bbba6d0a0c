"""Simulate populations of many sizes, and report how often each 95% interval holds the truth.

python -m tests.benchmarks.coverage [--runs N]
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import lifetab
from tests.helpers import scaled, simulate

SIZES = (1_000, 2_000, 5_000, 20_000, 100_000, 1_000_000)
MORTALITY = {"low": 0.5, "high": 2.0}  # times that of United States males in 1969-71
ILL = {0: 0.05, 45: 0.2, 65: 0.4}


def expected(people, factor):
    """The deaths to be expected among so many person-years."""
    counts = scaled(lifetab.datasets.load("us_1969_71").loc["male"], people)
    return counts.assign(**(counts.filter(like="deaths") * factor))


def figures(counts, reference, everything=True, **options):
    """For each figure, a row per run with its value and limits."""
    table = counts.lt.table().lt.competing_risks(["cancer", "heart"], without="heart")
    table.lt.eliminate(["cancer", "heart"], components=everything)
    if everything:
        table.lt.inequality().lt.healthy_life(ILL).lt.years_lost(75)
        table.lt.standardize("who", reference=reference, measures=["cdr", "cmr", "ltdr", "eadr", "rmi", "mi"])
    table.lt.standard_errors(**options)
    at = {age: table.xs(age, level="age") for age in (0, 60, 65, 85)}
    wanted = [("ex", 0), ("ex", 65), ("lx", 65)]
    wanted += [(f"{name}_{cause}", 0) for name in ("gain", "risk") for cause in ("cancer", "heart")]
    found = {f"{name} at {age}": _limits(at[age], name) for name, age in wanted}
    if not everything:
        return found
    wanted = [("ex", 85), ("lx_only_cancer", 65), ("lx_without_cancer", 65), ("ex_without_cancer", 0)]
    wanted += [(name, 60) for name in ("mx", "qx", "mx_cancer", "qx_cancer", "dx_cancer", "qx_only_cancer")]
    wanted += [
        (name, 60) for name in ("qx_cancer_without_heart", "mx_without_cancer", "qx_without_cancer", "yll")
    ]
    wanted += [(f"crosson_{part}_cancer", 0) for part in ("under", "over", "interaction")]
    wanted += [
        (name, 0) for name in ("e_dagger", "entropy", "gini", "sd", "hex", "total_yll", "asr", "asr_cancer")
    ]
    wanted += [(name, 0) for name in ("smr", "isr", "cdr", "cmr", "ltdr", "eadr", "rmi", "mi")]
    found |= {f"{name} at {age}": _limits(at[age], name) for name, age in wanted}
    found["survival(20, 67.5)"] = _limits(table.lt.survival(20, 67.5), "survival")
    found["age_at(survival=0.5)"] = _limits(table.lt.age_at(survival=0.5), "age")
    found["expectancy(0, 65)"] = _limits(table.lt.expectancy(0, 65), "ex")
    runs = len(at[0])
    pairs = pd.concat(
        {"a": table, "b": table.rename(lambda run: (run + 1) % runs, level="run")}, names=["side"]
    )
    compared = pairs.lt.compare("side", "b", ["ex", "asr"]).xs(0, level="age")
    return found | {name: _limits(compared, name) for name in ("ex_diff", "asr_diff", "asr_ratio")}


def _limits(frame, name):
    return frame[[name, f"{name}_lower", f"{name}_upper"]].to_numpy()


def coverage(people, factor, runs, seed=1, **options):
    """By figure: the percent of defined intervals that hold, the percent undefined, and the median width."""
    means, reference = expected(people, factor), expected(people, 1)[["deaths", "population"]]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lifetab.LifeTableWarning)
        truth = figures(pd.concat({0: means}, names=["run"]), reference, **options)
        found = figures(simulate(means, runs, seed), reference, **options)
    rows = {}
    for name, values in found.items():
        _, lower, upper = values[~np.isnan(values).any(axis=1)].T
        true = truth[name][0, 0]
        rows[name] = {
            "coverage": 100 * np.mean((lower <= true) & (true <= upper)),
            "undefined": 100 * (1 - len(lower) / runs),
            "width": np.median(upper - lower),
        }
    return pd.DataFrame(rows).T


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10_000)
    runs = parser.parse_args().runs
    for name, factor in MORTALITY.items():
        by_size = {people: coverage(people, factor, runs) for people in SIZES}
        for people, found in by_size.items():
            book = coverage(people, factor, runs, everything=False, variance="chiang", open_interval=False)
            found.loc["ex at 0, by Chiang"] = book.loc["ex at 0"]
        for part, style in (("coverage", "{:.1f}"), ("undefined", "{:.1f}"), ("width", "{:.3g}")):
            table = pd.DataFrame({people: found[part] for people, found in by_size.items()})
            table = table[table.max(axis=1) > 0]
            print(f"\n{name} mortality: {part}\n{table.to_string(float_format=style.format)}")


if __name__ == "__main__":
    main()
