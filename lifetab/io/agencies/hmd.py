"""The text files of the Human Mortality Database."""

import re

import numpy as np
import pandas as pd

from lifetab.errors import LifeTableError, shown, warn
from lifetab.frame.ages import Ages
from lifetab.io.source import Source

_HEADER = re.compile(r"^ *Year +Age +(?:Female +Male +Total|mx +qx +ax +lx +dx +Lx +Tx +ex) *$", re.MULTILINE)
_TITLE = re.compile(
    r"(?P<place>.*?),? *(?P<kind>Deaths|Exposure to risk|Population size|Death rates|Life tables) *"
    r"\((?P<time>period|cohort)?[^)]*\),? *(?P<sex>Females|Males|Total)?"
)
_MEASURES = {
    "Deaths": "deaths",
    "Exposure to risk": "population",
    "Population size": "population",
    "Death rates": "mx",
}
_SEXES = {"Females": "female", "Males": "male", "Total": "total"}


def recognises(text: str) -> bool:
    """Whether the text has the database's header."""
    return bool(_HEADER.search(text[:1000]))


def read(name: str, text: str) -> Source:
    """Deaths, exposures, rates or a life table, by year, sex and age."""
    header = _HEADER.search(text)
    assert header is not None
    title = _TITLE.match(text[: header.start()].strip())
    if title is None:
        raise LifeTableError(
            f"{name}, line 1: the title does not say that these are the Human Mortality Database's deaths, "
            "exposures, population, death rates or life tables. Use one of those files, with its title line."
        )
    frame = _rows(name, text, header)
    if title["kind"] == "Life tables":
        frame.insert(1, "sex", _SEXES[title["sex"] or "Total"])
    else:
        frame.columns = frame.columns.str.lower()
        frame = frame.melt(
            ["year", "age"], var_name="sex", value_name=_MEASURES[title["kind"]], ignore_index=False
        )
    subject = f"{title['place']} ({title['time'] or 'period'})"
    return Source((name,), frame, subject=subject, on_a_date=title["kind"] == "Population size", whole=True)


def _rows(name: str, text: str, header: re.Match[str]) -> pd.DataFrame:
    names = ["year", "age", *header[0].split()[2:]]
    first = text.count("\n", 0, header.end()) + 1
    rows = {
        first + i: line.split() for i, line in enumerate(text[header.end() :].split("\n")) if line.strip()
    }
    if not rows:
        raise LifeTableError(f"{name} has a header but no rows. Download it again.")
    for line, row in rows.items():
        if len(row) != len(names):
            raise LifeTableError(
                f"{name}, line {line}: {len(row)} values for {len(names)} columns. Download it again."
            )
    frame = pd.DataFrame(list(rows.values()), index=list(rows), columns=names)
    for column in names[2:]:
        numbers = pd.to_numeric(frame[column], errors="coerce").astype(float)
        for line in frame.index[numbers.isna() & (frame[column] != ".")]:
            raise LifeTableError(f"{name}, line {line}: {shown(frame.loc[line, column])} is not a number.")
        frame[column] = numbers
    frame["age"] = _starts(name, frame)
    before = frame["year"].str.fullmatch(r"\d+-").to_numpy(dtype=bool)
    if before.any():  # the year's deaths are those of the new territory
        warn(
            f"{name}, line {frame.index[before][0]}: the territory changed at "
            f"{', '.join(frame['year'][before].str[:-1].unique())}. "
            "The population after the change (+) is kept, and the one before (-) is left out."
        )
    frame = frame[~before].assign(year=lambda rows: rows["year"].str.removesuffix("+"))
    if frame["year"].str.fullmatch(r"\d{1,4}").all():
        frame["year"] = frame["year"].astype(np.int64)
    return frame


def _starts(name: str, frame: pd.DataFrame) -> np.ndarray:
    """The ages as starts, once it is clear that every year has them all, up to an open one."""
    codes, labels = pd.factorize(frame["age"])
    ages = Ages.parse(labels)
    for line in frame.index[np.isnan(ages.start)[codes]]:
        raise LifeTableError(f"{name}, line {line}: the age {shown(frame.loc[line, 'age'])} cannot be read.")
    sizes = frame.groupby("year", sort=False)["age"].transform("size").to_numpy()
    incomplete = (sizes != len(labels)) | (not np.isinf(ages.upper).any())
    if incomplete.any():
        line = frame.index[incomplete][-1]
        raise LifeTableError(
            f"{name}, line {line}: the year {frame.loc[line, 'year']} does not have each age once, up to an "
            "open interval. The file is cut off or edited; download it again."
        )
    return ages.start.astype(np.int64)[codes]
