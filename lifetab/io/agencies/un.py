"""The United Nations' World Population Prospects: bulk files, and the data portal's."""

import re
from pathlib import Path

import pandas as pd

from lifetab.core import Table
from lifetab.errors import LifeTableError, shown
from lifetab.io import columns
from lifetab.io.formats import numbers
from lifetab.io.formats.grid import Grid
from lifetab.io.layout.units import times
from lifetab.io.options import Options
from lifetab.io.source import Source, require_ages

_COUNTS = {"pop": "population", "death": "deaths"}
_SYMBOL = re.compile(r"\b([mqpldLTEea])\(x(?:, ?n)?\)")


def read_bulk(grid: Grid, options: Options) -> list[Source]:
    """A life table, or counts in thousands with a column for each sex."""
    header = grid.find("LocID", "Location", "Time")
    if header is None:
        return []
    rows, headings = grid.under(header), grid.head[header]
    require_ages(grid.name, "agegrp" in rows.columns)
    if "percent" in Path(grid.name).name.casefold():  # the headings are those of the counts
        raise LifeTableError(f"{grid.name} holds percentages. Download the file of counts.")
    keys = _keys(rows, {"locid": "location_id", "variant": "variant", "time": "year", "sex": "sex"})
    keys["age"] = columns.coded(rows["agegrp"])
    table = {
        name: numbers.published(
            grid, grid.cells[headings.index(name)].iloc[header + 1 :], name, options.decimal
        )
        for name in Table._fields
        if name in headings
    }
    frames = [keys.assign(**table)] if table else []
    for prefix, measure in _COUNTS.items():
        counts = {
            sex: numbers.published(grid, rows[prefix + sex], prefix + sex, options.decimal)
            for sex in ("female", "male", "total")
            if prefix + sex in rows.columns
        }
        blocks = [
            keys.assign(sex=columns.constant(sex, keys.index), **{measure: times(values, 1000)})
            for sex, values in counts.items()
        ]
        frames += [columns.concatenated(blocks)] if blocks else []
    if not frames:
        raise LifeTableError(f"{grid.name} holds no deaths, population or life table. Download one of those.")
    return [_source(grid, frame, "january" in Path(grid.name).name.casefold()) for frame in frames]


def read_portal(grid: Grid, options: Options) -> list[Source]:
    """One source for each indicator. Counts are of people."""
    header = grid.find("IndicatorId", "Location", "Value")
    if header is None:
        return []
    rows = grid.under(header).rename(columns={"indicatorname": "indicator"})
    age, year = ("agelabel", "timelabel") if "agelabel" in rows.columns else ("age", "time")
    require_ages(grid.name, {age, "indicator"} <= set(rows.columns))
    names = {"locationid": "location_id", "variant": "variant", "category": "category"}
    frame = _keys(rows, names | {year: "year", "sex": "sex"}).assign(age=columns.coded(rows[age]))
    values = numbers.published(grid, rows["value"], "Value", options.decimal)
    measures = columns.each_distinct(
        rows["indicator"], lambda indicator: _measure(grid.name, indicator, options)
    )
    return [
        _source(grid, frame.assign(**{measure: values})[(measures == measure).to_numpy()], False)
        for measure in columns.distinct(measures)
    ]


def _keys(rows: pd.DataFrame, names: dict[str, str]) -> pd.DataFrame:
    """The location, and those of the other keys that the file has, under their usual names."""
    names = {old: new for old, new in ({"location": "location"} | names).items() if old in rows.columns}
    return pd.DataFrame({new: numbers.labels(rows[old], None) for old, new in names.items()})


def _source(grid: Grid, frame: pd.DataFrame, on_a_date: bool) -> Source:
    spare = tuple(name for name in ("variant", "category", "location_id") if name in frame.columns)
    return Source((grid.name,), frame, ("location",), spare, on_a_date=on_a_date, unended=grid.unended)


def _measure(name: str, indicator: str, options: Options) -> str:
    if symbol := _SYMBOL.search(indicator):
        return f"{symbol[1]}x".replace("E", "e")
    if count := re.match(r"(deaths|population) by .*age", indicator, re.IGNORECASE):
        return count[1].lower()
    if options.measure is None:
        raise LifeTableError(
            f"{name}: the indicator {shown(indicator)} is not known to be deaths, population or a life "
            "table's. If it is one, say which with measure=."
        )
    return options.measure
