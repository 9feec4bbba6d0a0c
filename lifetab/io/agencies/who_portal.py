"""Exports from the portal of the WHO Mortality Database."""

import pandas as pd

from lifetab.io import columns
from lifetab.io.formats import numbers
from lifetab.io.formats.grid import Grid
from lifetab.io.options import Options
from lifetab.io.source import Source

# Together these are all deaths.
_BROAD = {
    "CG0010": "communicable",
    "CG0590": "noncommunicable",
    "CG1480": "injuries",
    "CG1610": "ill_defined",
}


def read(grid: Grid, options: Options) -> list[Source]:
    """Population, or deaths by cause. A country's own export names it only above the header."""
    header = grid.find("Year", "Sex", "Age group code", "Age group")
    if header is None:
        return []
    rows = grid.under(header)
    heading = next((name for name in ("number", "population") if name in rows.columns), None)
    if heading is None:
        return []
    titles = {row[0].partition(":")[0]: row[0].partition(":")[2].strip() for row in grid.head[:header]}
    frame = pd.DataFrame({name: numbers.labels(rows[name], None) for name in ("year", "sex")})
    if "country code" in rows.columns or "Country Code" in titles:
        in_rows = "country code" in rows.columns
        frame["country"] = numbers.labels(rows["country code"], None) if in_rows else titles["Country Code"]
    keys = list(frame.columns)
    frame["age"] = columns.coded(rows["age group"])
    frame["deaths" if heading == "number" else heading] = numbers.published(
        grid, rows[heading], heading, options.decimal
    )
    if {"indicator code", "indicator name", "number"} <= set(rows.columns):
        short = columns.each_distinct(rows["indicator code"], lambda code: _BROAD.get(code, ""))
        frame["cause"] = columns.replaced(
            numbers.labels(rows["indicator name"], None), columns.is_filled(short), short
        )
        broad = frame[short != ""].drop_duplicates()
        complete = broad["cause"].nunique() == len(_BROAD)
        if (
            complete
            and not columns.which(frame["cause"], lambda cause: str(cause).casefold() == "all causes").any()
        ):
            deaths = broad.groupby([*keys, "age"], dropna=False, observed=True)["deaths"].transform(
                "sum", min_count=len(_BROAD)
            )
            frame = columns.concatenated(
                [frame, broad.assign(deaths=deaths, cause="all causes").drop_duplicates()]
            )
    return [Source((grid.name,), frame, ("country",) if "country" in keys else ())]
