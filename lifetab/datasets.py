"""Example data that ship with the package."""

from lifetab.accessor import Frame
from lifetab.bundled import DATA
from lifetab.errors import require_choice
from lifetab.io import read

__all__ = ["load", "names"]


def names() -> list[str]:
    """The names that `load` takes."""
    return sorted(path.stem for path in (DATA / "examples").glob("*.csv"))


def load(name: str) -> Frame:
    """Return a fresh copy of an example data set.

    "california_1970"
        Deaths, population and Chiang's fractions in 19 age groups (Chiang 1978, chapter 5, table 1).
    "california_1970_complete"
        The same in single years of age (chapter 4, table 1).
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
