"""Example data that ship with the package."""

import pandas as pd

from lifetab.accessor import Frame
from lifetab.bundled import DATA
from lifetab.errors import require_choice
from lifetab.io import read

__all__ = ["death_records", "load", "names"]


def names() -> list[str]:
    """The names that `load` takes."""
    return sorted(path.stem for path in (DATA / "examples").glob("*.csv"))


def load(name: str) -> Frame:
    """Return a fresh copy of an example data set.

    "california_1970"
        Deaths, population and Chiang's fractions in 19 age groups (Chiang 1978, chapter 5, table 1).
    "california_1970_complete"
        The same in single years of age (chapter 4, table 1).
    "districts"
        Twenty made-up districts of 6,000 to 250,000 people: deaths in all and from cancer and heart disease,
        and population, by area, sex, year (2022 to 2024) and age. The column `deprivation` ranks them in
        fifths, from 1, the most deprived, to 5. `death_records()` lists the deaths of three of them.
    "sweden"
        Deaths and person-years by sex, year (1950 to 2024) and five-year age group, up to 100+. From the
        Human Mortality Database (mortality.org), under the licence CC BY 4.0; the ages were grouped.
    "us_1969_71"
        Deaths in all and from cancer, heart disease and motor vehicles, and person-years, by sex
        and age. Both are Jensen's (1977) yearly figures times three, so that the standard errors
        rest on the deaths that occurred.

    Examples
    --------
    >>> load("us_1969_71").index.names
    FrozenList(['sex', 'age'])
    """
    require_choice("name", name, names())
    return read(DATA / "examples" / f"{name}.csv")


def death_records() -> pd.DataFrame:
    """Return a made-up list of deaths, one row for each, for `count_deaths`.

    They are the deaths of Ash, Elm and Yew in `load("districts")`. Each has its `area`, its `sex`, the dates
    `born` and `died`, and the ICD-10 code of its `cause`.

    Examples
    --------
    >>> list(death_records().columns)
    ['area', 'sex', 'born', 'died', 'cause']
    """
    return pd.read_csv(DATA / "examples" / "records" / "deaths.csv")
