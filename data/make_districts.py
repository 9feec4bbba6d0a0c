"""Write the made-up districts and their death records: `python data/make_districts.py`.

The districts have Sweden's ages and death rates of 2019, changed by their deprivation and a little by chance.
"""

from pathlib import Path

import numpy as np
import pandas as pd

EXAMPLES = Path(__file__).with_name("examples")
NAMES = (
    "Alder Ash Aspen Beech Birch Cedar Cherry Elm Fir Hazel Holly Larch Lime Maple Oak Pine Poplar Rowan "
    "Willow Yew"
)
WITH_RECORDS = ["Ash", "Elm", "Yew"]
YEARS, OPEN_AGE = [2022, 2023, 2024], 90
CODES = {
    "cancer": ["C349", "C189", "C259", "C809"],
    "heart": ["I219", "I251", "I500", "I48"],
    "other": ["J449", "J189", "I64", "K746", "A419", "X59"],
}


def districts(rng: np.random.RandomState) -> pd.DataFrame:
    """Counts by area, sex, year and age, with the deaths of every cause in CODES."""
    sweden = pd.read_csv(EXAMPLES / "sweden.csv").query("year == 2019")
    sweden = sweden.groupby(["sex", sweden["age"].clip(upper=OPEN_AGE)])[["deaths", "population"]].sum()
    areas = pd.DataFrame({"area": NAMES.split(), "deprivation": rng.permutation(20) // 4 + 1})
    areas["people"] = np.exp(rng.uniform(np.log(15_000), np.log(250_000), 20))
    areas.loc[areas["area"].isin(WITH_RECORDS), "people"] = [24_000, 15_000, 6_000]
    areas["level"] = 0.11 * (3 - areas["deprivation"]) + rng.normal(0, 0.04, 20)
    cells = areas.merge(pd.DataFrame({"year": YEARS}), "cross").merge(sweden.reset_index(), "cross")
    age, rate = cells["age"], cells["deaths"] / cells["population"]
    share = cells["population"] / sweden["population"].sum()
    cells["population"] = rng.poisson(cells["people"] * share)
    # The districts differ most in middle age, and half as much among the oldest.
    means = cells["population"] * rate * np.exp(cells["level"] * np.interp(age, [50, 90], [1.5, 0.7]))
    cancer, heart = np.interp(age, [0, 30, 65, 90], [0.02, 0.15, 0.42, 0.1]), 0.003 * np.maximum(age - 15, 0)
    for cause, part in {"cancer": cancer, "heart": heart, "other": 1 - cancer - heart}.items():
        cells[f"deaths_{cause}"] = rng.poisson(means * part)
    cells["deaths"] = cells[[f"deaths_{cause}" for cause in CODES]].sum(axis=1)
    return cells.sort_values(["area", "sex", "year", "age"], ignore_index=True)


def records(cells: pd.DataFrame, rng: np.random.RandomState) -> pd.DataFrame:
    """One row for each of the cells' deaths."""
    parts = (cells.loc[cells.index.repeat(cells[f"deaths_{c}"])].assign(cause=c) for c in CODES)
    dead = pd.concat(parts, ignore_index=True)
    width = dead["age"].map({0: 1, 1: 4, OPEN_AGE: 10}).fillna(5)
    died = pd.to_datetime(dead["year"].astype(str)) + pd.to_timedelta(rng.randint(0, 365, len(dead)), "D")
    days_lived = (365.25 * dead["age"] + rng.randint(2, 363 * width)).round()
    found = dead[["area"]].assign(
        sex=dead["sex"].str[0].str.upper(),
        born=died - pd.to_timedelta(days_lived, "D"),
        died=died,
        cause=[rng.choice(CODES[cause]) for cause in dead["cause"]],
    )
    return found.sort_values(["died", "born"])


if __name__ == "__main__":
    generator = np.random.RandomState(1)
    counts = districts(generator)
    columns = ["area", "sex", "year", "age", "deaths", "deaths_cancer", "deaths_heart", "population"]
    counts[[*columns, "deprivation"]].to_csv(EXAMPLES / "districts.csv", index=False)
    deaths = records(counts[counts["area"].isin(WITH_RECORDS)], generator)
    deaths.to_csv(EXAMPLES / "records" / "deaths.csv", index=False)
