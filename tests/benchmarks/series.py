"""The folder of long national series on which several benchmarks judge lifetab.

For each country it has the Human Mortality Database's two files, named as `SWE.Deaths_1x1.txt` and
`SWE.Exposures_1x1.txt`, or one Parquet file such as `SWE.parquet` with the same counts.
"""

from pathlib import Path

import pandas as pd

import lifetab

KEYS, COUNTS = ["sex", "year", "age"], ["deaths", "population"]


def countries(folder):
    """Deaths and person-years by country, sex, year from 1950, and single age to 100+."""
    found = {path.stem: pd.read_parquet(path) for path in Path(folder).glob("???.parquet")}
    for deaths in Path(folder).glob("*.Deaths_1x1.txt"):
        country = deaths.name.split(".")[0]
        found[country] = lifetab.read(deaths, deaths.with_name(f"{country}.Exposures_1x1.txt"))
    if not found:
        raise SystemExit(f"{folder} holds no series. {__doc__}")
    rows = pd.concat({name: frame.reset_index() for name, frame in found.items()}, names=["country"])
    rows = rows.reset_index("country").query("year >= 1950 and sex != 'total'")
    rows = rows.assign(age=rows["age"].clip(upper=100)).astype({"year": int, "age": int})
    return rows.groupby(["country", *KEYS])[COUNTS].sum()
