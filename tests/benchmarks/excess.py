"""How often the limits of excess() call an ordinary year ordinary, in the past and in simulation.

python -m tests.benchmarks.excess SERIES

`series.py` describes that folder.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import lifetab
from tests.benchmarks.series import countries


def both_sexes(counts):
    return counts.groupby(["country", "year", "age"]).sum()


def in_the_past(counts, length=10, years=range(1995, 2020), **options):
    """The results for these years, from the baselines that end one to five years before each."""
    year, results = counts.index.get_level_values("year"), []
    for last in range(years[0] - 5, years[-1]):
        first = last - length + 1
        part = counts[(year >= first) & (year <= min(last + 5, years[-1]))]
        result = part.lt.excess((first, last), **options).reset_index()
        results.append(result.assign(ahead=result["year"] - last)[result["year"] >= years[0]])
    return pd.concat(results)


def small_areas(people, areas, length=10, seed=1):
    """Counts in single ages up to 90+, and the true mean of each year's deaths. The young improve fastest."""
    age, year = np.arange(91), np.arange(2020 - length, 2025)
    rate = 0.0003 + 0.00002 * np.exp(0.1 * age) + 0.004 * (age == 0)
    rate[-1] = 0.22
    alive = np.exp(rate - rate.cumsum()) * np.where(age == 90, 1 / rate, 1)
    population = people * alive / alive.sum()
    mean = population * rate * np.exp((year[:, None] - 2015) * (-0.03 + 0.00022 * age))
    deaths = np.random.default_rng(seed).poisson(mean, (areas, *mean.shape))
    index = pd.MultiIndex.from_product([range(areas), year, age], names=["area", "year", "age"])
    counts = {"deaths": deaths.ravel(), "population": np.tile(population, areas * len(year))}
    return pd.DataFrame(counts, index), pd.Series(mean.sum(axis=1), year)


def covered(result, name):
    """The share of the results whose limits hold zero."""
    known = result.dropna(subset=name)
    return ((known[f"{name}_lower"] <= 0) & (known[f"{name}_upper"] >= 0)).mean()


def width(result):
    """The median width of the limits, as a share of the expected deaths."""
    return ((result["excess_upper"] - result["excess_lower"]) / result["expected_deaths"]).median()


def show(title, result, more=""):
    by_distance = [part for _, part in result.groupby("ahead")]
    parts = (
        f"{name} " + " ".join(f"{100 * covered(part, name):3.0f}" for part in by_distance)
        for name in ("excess", "ex_diff")
    )
    widths = " ".join(f"{100 * width(part):4.1f}" for part in by_distance)
    print(f"{title:30}", *parts, f"width {widths}", more, sep=" | ")


def main(folder):
    print("Per cent, one to five years after the baseline")
    by_sex = countries(folder)
    total = both_sexes(by_sex)
    cases = {
        "Ten years": (total, {}),
        "By sex": (by_sex, {}),
        "Five years": (total, {"length": 5}),
        "Five-year age groups": (total.lt.regroup([0, 1, *range(5, 91, 5)]), {}),
        "Ages 65 and over": (total, {"ages": (65, None)}),
        "Ages under 65": (total, {"ages": (0, 65)}),
        "Five years, no trend": (total, {"length": 5, "trend": False}),
        "1970 to 1994": (total, {"years": range(1970, 1995)}),
    }
    for title, (counts, options) in cases.items():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", lifetab.LifeTableWarning)
            result = in_the_past(counts, **options)
        show(title, result, f"{len(caught)} calls warned")
        if title == "Ten years":
            for country, part in result.groupby("country"):
                show(f"  {country}", part)
    for people, length in ((5_000, 10), (5_000, 5), (50_000, 10)):
        counts, truth = small_areas(people, 1000, length)
        with warnings.catch_warnings(action="ignore", category=lifetab.LifeTableWarning):
            result = counts.lt.excess((2020 - length, 2019)).reset_index()
        bias = 100 * (result.groupby("year")["expected_deaths"].mean() / truth - 1).dropna()
        more = "bias " + " ".join(f"{value:+.1f}" for value in bias)
        show(f"{people:,} people, {length} years", result.assign(ahead=result["year"] - 2019), more)
    print(total.loc["USA"].lt.excess((2010, 2019)).lt.report(["excess", "ex_diff"]).to_string())


if __name__ == "__main__":
    main(sys.argv[1])
