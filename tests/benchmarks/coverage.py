"""Simulate populations of many sizes, and report how often each 95% interval holds the truth.

python -m tests.benchmarks.coverage [--runs N]
"""

import argparse
import itertools
import warnings

import numpy as np
import pandas as pd

import lifetab
from tests.helpers import scaled, simulate, small_areas

SIZES = (1_000, 2_000, 5_000, 20_000, 100_000, 1_000_000)
ILL = {0: 0.05, 45: 0.2, 65: 0.4}
# The death rates, as a multiple of those of United States males in 1969-71; and the yearly growth of a stable
# population, or None for those males' own ages. In percent, 3, 8, 8 and 34 are aged 65 or over.
POPULATIONS = {"young": (1.0, 0.035), "low": (0.5, None), "high": (2.0, None), "old": (0.4, -0.012)}


def expected(people, kind, single_years=False):
    """The deaths to be expected among so many person-years, in groups to 85+ or in single years to 100+."""
    (factor, growth), counts = (
        POPULATIONS.get(kind, (1.0, None)),
        lifetab.datasets.load("us_1969_71").loc["male"],
    )
    if single_years:
        counts = counts.lt.close(to=100)[["n", *counts.columns]].lt.table().lt.expand()[counts.columns]
    counts = counts.assign(**(counts.filter(like="deaths") * factor))
    if growth is not None:
        table = counts.lt.table()
        stable = table["Lx"] * np.exp(-growth * (table.index + table["ax"]))
        counts = counts.mul(stable / counts["population"], axis=0)
    return scaled(counts, people)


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
    found = {f"{name} at {age}": limits(at[age], name) for name, age in wanted}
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
    found |= {f"{name} at {age}": limits(at[age], name) for name, age in wanted}
    found["survival(20, 67.5)"] = limits(table.lt.survival(20, 67.5), "survival")
    found["age_at(survival=0.5)"] = limits(table.lt.age_at(survival=0.5), "age")
    found["expectancy(0, 65)"] = limits(table.lt.expectancy(0, 65), "ex")
    found |= {f"age_at(ex={ex})": limits(table.lt.age_at(ex=ex), "age") for ex in (10, 15)}
    for method, result in {
        "moments": table.lt.moments(),
        "structure": table.lt.structure(),
        "two_lives": lifetab.two_lives(
            table, expected(1e12, "usual").lt.table().lt.standard_errors(), (30, 30), 40
        ),
    }.items():
        found |= {f"{method}: {name}": limits(result, name) for name in result if f"{name}_se" in result}
    found["expand: ex at 67"] = limits(counts.lt.table().lt.expand().xs(67, level="age"), "ex")
    runs = len(at[0])
    pairs = pd.concat(
        {"a": table, "b": table.rename(lambda run: (run + 1) % runs, level="run")}, names=["side"]
    )
    compared = pairs.lt.compare("side", "b", ["ex", "asr"]).xs(0, level="age")
    parts = pairs.lt.decompose("side", "b", causes="heart", level=0.95).xs(60, level="age")
    found |= {f"{name} at 60": limits(parts, name) for name in ("contribution", "contribution_heart")}
    return found | {name: limits(compared, name) for name in ("ex_diff", "asr_diff", "asr_ratio")}


def limits(frame, name):
    return frame[[name, f"{name}_lower", f"{name}_upper"]].to_numpy()


def coverage(people, kind, runs, seed=1, single_years=False, **options):
    """By figure: the percent of defined intervals that hold, the percent undefined, and the median width."""
    means, reference = (
        expected(people, kind, single_years),
        expected(people, "usual", single_years)[["deaths", "population"]],
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lifetab.LifeTableWarning)
        truth = figures(pd.concat({0: means}, names=["run"]), reference, **options)
        found = figures(simulate(means, runs, seed), reference, **options)
    return pd.DataFrame(
        {
            name: judged(values, truth[name][0, 0])
            for name, values in found.items()
            if not np.isnan(truth[name][0, 0])
        }
    ).T


def judged(values, true):
    defined = ~np.isnan(values[:, 1:]).any(axis=1)
    value, lower, upper = values[defined].T
    true = np.broadcast_to(true, defined.shape)[defined]
    return {
        "coverage": 100 * np.mean((lower <= true) & (true <= upper)),
        "undefined": 100 * np.mean(~defined),
        "width": np.median(upper - lower),
        "error": np.sqrt(np.nanmean((value - true) ** 2)),
    }


def models(people, runs):
    """The same for smoothed areas, a table closed by a law that is right, and a cohort."""
    california = lifetab.datasets.load("california_1970")
    areas, true = small_areas(california, people, min(runs, 2_000))
    found = {
        name: judged(limits(call().lt.summary(), "ex"), true)
        for name, call in {
            "raw areas: e0": lambda: areas.lt.table().lt.standard_errors(),
            "smoothed areas: e0": areas.lt.smooth,
        }.items()
    }

    means = scaled(california, people)
    law = california.lt.fit("kannisto", (60, None))
    means.loc[60:, "deaths"] = law.predict()["mx"] * means["population"]
    drawn = simulate(means, runs // 5)
    closed = [counts.lt.close(ages=(60, None), start=80).lt.summary() for counts in (drawn, means)]
    found["close: e0"] = judged(limits(closed[0], "ex"), closed[1]["ex"].item())
    found["fit: mx at 80"] = judged(
        limits(drawn.lt.fit("kannisto", (60, None)).predict().xs(80, level="age"), "mx"),
        law.predict().loc[80, "mx"],
    )

    table = (
        california.lt.close()
        .lt.regroup([f"{age}-{age + 9}" for age in range(0, 110, 10)] + ["110+"])
        .iloc[:-1]
    )
    deaths = np.random.default_rng(1).multinomial(people // 50, table["dx"] / table["dx"].sum(), runs)
    index = pd.MultiIndex.from_product([range(runs), table.index], names=["run", "age"])
    cohorts = pd.DataFrame(
        {"n": 10, "deaths": deaths.ravel(), "at_risk": deaths[:, ::-1].cumsum(axis=1)[:, ::-1].ravel()}, index
    )
    lived = cohorts.lt.table(ax="midpoint").lt.standard_errors("ex").lt.summary()
    found["a cohort of a fiftieth: e0"] = judged(
        limits(lived, "ex"), np.average(table.index + 5, weights=table["dx"])
    )
    return pd.DataFrame(found).T


def report(title, by_size, parts=("coverage", "undefined", "width")):
    for part in parts:
        table = pd.DataFrame({people: found[part] for people, found in by_size.items()})
        style = "{:.1f}" if part in ("coverage", "undefined") else "{:.3g}"
        print(f"\n{title}: {part}\n{table[table.max(axis=1) > 0].to_string(float_format=style.format)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=4_000)
    runs = parser.parse_args().runs
    for kind, single_years in itertools.product(POPULATIONS, (False, True)):
        options = {"runs": runs, "single_years": single_years}
        by_size = {people: coverage(people, kind, **options) for people in SIZES}
        for people, found in by_size.items():
            book = coverage(people, kind, **options, everything=False, variance="chiang", open_interval=False)
            found.loc["ex at 0, by Chiang"] = book.loc["ex at 0"]
        report(f"{kind}, {'single years' if single_years else 'abridged'}", by_size)
    warnings.simplefilter("ignore", lifetab.LifeTableWarning)
    report(
        "models",
        {people: models(people, runs) for people in SIZES},
        ("coverage", "undefined", "width", "error"),
    )


if __name__ == "__main__":
    main()
