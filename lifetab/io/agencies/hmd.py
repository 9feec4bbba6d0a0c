"""The text files of the Human Mortality Database."""

import re

import numpy as np
import pandas as pd

from lifetab.core import Mask
from lifetab.errors import LifeTableError, shown, warn
from lifetab.frame.ages import Ages
from lifetab.io import columns
from lifetab.io.formats import numbers
from lifetab.io.formats.grid import Grid
from lifetab.io.options import Options
from lifetab.io.rows import flaws
from lifetab.io.source import Source

_HEADER = re.compile(r"Year Age (?:(?:Cohort )?Female Male Total|mx qx ax lx dx Lx Tx ex)")
_WEEKLY_AGES = re.compile(r"D?(\d+)(?:[-_](\d+)|[+p])")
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


def read(grid: Grid, options: Options) -> list[Source]:
    """Deaths, exposures, rates or a life table, by year, sex and age."""
    lines = [" ".join(filter(None, row)) for row in grid.head[:6]]
    header = next((i for i, line in enumerate(lines) if _HEADER.fullmatch(line)), None)
    if header is None or grid.separator != " ":
        return []
    title = _TITLE.match(" ".join(lines[:header]))
    names = lines[header].split()
    if title is None and options.measure is None:
        raise LifeTableError(
            f"{grid.name}, line 1: the title does not say that these are the Human Mortality Database's "
            "deaths, exposures, population, death rates or life tables. Keep its title line, or pass "
            "measure=."
        )
    grid.require_rows(slice(header + 1, None), len(names))
    cells = grid.cells.iloc[header + 1 :, : len(names)].set_axis(names, axis=1)
    keys, kept = _keys(grid.name, cells)
    values = {
        name: numbers.numbers(grid.name, cells[name], name).astype(float) for name in names[keys.shape[1] :]
    }
    if "mx" in values:
        sex = {"sex": columns.constant(_SEXES[title["sex"] or "Total"], cells.index)} if title else {}
        blocks = [keys[["year"]].assign(**sex, age=keys["age"], **values)]
    else:
        measure = (title and _MEASURES.get(title["kind"])) or options.measure or "deaths"
        blocks = [
            keys.assign(sex=columns.constant(sex.lower(), cells.index), **{measure: own})
            for sex, own in values.items()
        ]
    frame = columns.concatenated([columns.rows_where(block, kept) for block in blocks])
    time = "cohort" if title and title["time"] == "cohort" else "period"
    subject = f"{title['place']} ({time})" if title else ""
    on_a_date = bool(title and title["kind"] == "Population size")
    return [Source((grid.name,), frame, subject=subject, on_a_date=on_a_date, whole=True)]


def _keys(name: str, cells: pd.DataFrame) -> tuple[pd.DataFrame, Mask]:
    """The year, the age and any cohort of each row, and the rows to keep."""
    year = columns.coded(cells["Year"])
    age, kept = _starts(name, cells, year)
    before = columns.which(year, re.compile(r"\d+-").fullmatch)
    if before.any():  # the year's deaths are those of the new territory
        warn(
            f"{name}, line {cells.index[before][0]}: the territory changed at "
            f"{', '.join(label[:-1] for label in columns.distinct(year[before]))}. "
            "The population after the change (+) is kept, and the one before (-) is left out."
        )
    whole = all(re.fullmatch(r"[0-9]{1,4}[-+]?", label) for label in columns.distinct(year))
    year = columns.each_distinct(
        year, lambda label: int(label.rstrip("+-")) if whole else label.removesuffix("+")
    )
    cohort = {"cohort": numbers.numbers(name, cells["Cohort"], "Cohort")} if "Cohort" in cells.columns else {}
    return pd.DataFrame({"year": year, "age": age, **cohort}), kept & ~before


def _starts(name: str, cells: pd.DataFrame, years: pd.Series) -> tuple[np.ndarray, Mask]:
    """The ages as starts, and the rows of the years that have them all, up to an open one."""
    codes, labels = columns.factorized(cells["Age"])
    ages = Ages.parse(labels)
    for row in np.flatnonzero(np.isnan(ages.start)[codes])[:1]:
        raise LifeTableError(
            f"{name}, line {cells.index[row]}: the age {shown(labels[codes[row]])} cannot be read."
        )
    year = columns.factorized(years)[0].astype(np.int64)
    sizes = np.bincount(year)
    needed = sizes.max() if "Cohort" in cells.columns else len(labels)
    incomplete = (sizes != needed)[year] | (not np.isinf(ages.upper).any())
    for row in np.flatnonzero(incomplete)[-1:]:
        message = (
            f"{name}, line {cells.index[row]}: the year {years.iloc[row]} does not have each age once, up to "
            "an open interval. The file is cut off or edited; download it again."
        )
        if incomplete[-1]:
            raise LifeTableError(message)
        flaws.left_out(year, incomplete, message)
    return ages.start.astype(np.int64)[codes], ~incomplete


def read_weekly(grid: Grid, options: Options) -> list[Source]:
    """The deaths of the Short-Term Mortality Fluctuations. The rates beside them have the same headings."""
    header = grid.find("CountryCode", "Year", "Week", "Sex", "SplitSex")
    if header is None:
        return []
    rows = grid.under(header)
    keys = pd.DataFrame({name: numbers.labels(rows[name], None) for name in ("countrycode", "week", "year")})
    keys = keys.rename(columns={"countrycode": "country"})
    keys["sex"] = columns.each_distinct(rows["sex"], lambda sex: "total" if sex == "b" else sex)
    flags = {
        name: numbers.labels(rows[name], None) for name in ("split", "splitsex", "forecast") if name in rows
    }
    blocks = []
    for heading in rows.columns:
        ages = _WEEKLY_AGES.fullmatch(heading.upper().replace("P", "p"))
        if ages or heading in ("total", "dtotal"):
            age = "total" if not ages else f"{ages[1]}-{ages[2]}" if ages[2] else f"{ages[1]}+"
            deaths = numbers.published(grid, rows[heading], heading, options.decimal)
            blocks.append(keys.assign(age=columns.constant(age, rows.index), deaths=deaths, **flags))
    return [Source((grid.name,), columns.concatenated(blocks), ("country", "week"))] if blocks else []
