"""Exports from CDC WONDER, with tabs or commas."""

import math
import re

import numpy as np
import pandas as pd

from lifetab.core import Mask
from lifetab.errors import LifeTableError, warn
from lifetab.io import columns
from lifetab.io.columns import is_filled
from lifetab.io.formats import numbers
from lifetab.io.formats.grid import Grid
from lifetab.io.options import Options
from lifetab.io.source import Source, require_ages

_NAMES = {
    "age": r".*age groups?|single-year ages",
    "sex": r"gender|sex",
    "year": r"year",
    "cause": r".*(?:cause|icd).*|injury (?:intent|mechanism).*",
}


def read(grid: Grid, options: Options) -> list[Source]:
    """Deaths and population. Each key has two columns: its label, and its code."""
    header = grid.find("Notes", "Deaths")
    if header is None or not any(cell.casefold().endswith(" code") for cell in grid.head[header]):
        return []
    footer = np.flatnonzero((grid.cells[0] == "---").to_numpy(dtype=bool))
    rows = grid.under(header, int(footer[0]) if len(footer) else None)
    names = {heading: _name(heading) for heading in rows.columns if f"{heading} code" in rows.columns}
    require_ages(grid.name, "age" in names.values(), "In WONDER, group the results by age.")
    if len(set(names.values())) < len(names):
        raise LifeTableError(f"{grid.name} is grouped by two kinds of age or cause. In WONDER, choose one.")

    keyed = [column for heading in names for column in (heading, f"{heading} code")]
    rows = columns.with_columns(
        rows, {column: columns.coded(rows[column]).array for column in ("notes", *keyed)}
    )
    causes = [heading for heading, name in names.items() if name == "cause"]
    hides = len(footer) and (grid.cells[0].iloc[footer[0] :] == "Show Suppressed: False").any()
    is_total = columns.which(rows["notes"], lambda note: note.casefold() == "total")
    sizes = (len(columns.distinct(rows[f"{heading} code"][~is_total])) for heading in names)
    if hides and (~is_total).sum() < math.prod(sizes):
        warn(
            f"{grid.name} leaves out suppressed rows, and a cause with no row is read as no deaths. "
            "In WONDER, choose to show suppressed and zero values."
        )
    rows, over_ages = _with_totals(rows, names, is_total)

    if any(re.match("multiple cause|mcd", heading) for heading in causes):
        warn(
            f"{grid.name} is by multiple cause, so a death is counted under each cause on its certificate, "
            "and sums of causes count it more than once. In WONDER, group by underlying cause."
        )

    found = {}
    for heading, name in names.items():
        label, code = rows[heading], rows[f"{heading} code"]
        if name == "year":
            label = columns.replaced(label, is_filled(code), code)
        elif name == "cause":
            label = _cause_labels(label, code, bool(options.causes))
        found[name] = numbers.labels(label, None)
        if name not in _NAMES:
            found[f"{name}_code"] = code
    for measure in rows.columns.intersection(["deaths", "population"]):
        found[measure] = numbers.numbers(grid.name, rows[measure], measure)
    if (
        causes and "population" in found and over_ages.any()
    ):  # a hidden row's people are not in its cause's total
        people = found["population"].to_numpy(copy=True)
        cell = columns.numbered(rows, [heading for heading in names if heading not in causes])
        people[over_ages] = pd.Series(people).groupby(cell).transform("max").to_numpy()[over_ages]
        found["population"] = pd.Series(people)
    frame = pd.DataFrame({name: column.array for name, column in found.items()}, rows.index, copy=False)
    keys = tuple(name for name in names.values() if name not in _NAMES)
    return [Source((grid.name,), frame, keys, unended=not len(footer) and grid.unended)]


def _with_totals(rows: pd.DataFrame, names: dict[str, str], is_total: Mask) -> tuple[pd.DataFrame, Mask]:
    """The rows without the totals over other keys than age and cause, and which are totals over ages."""
    filled = {name: is_filled(rows[heading]) for heading, name in names.items()}
    others = np.all(
        [np.ones_like(is_total), *(own for name, own in filled.items() if name not in ("age", "cause"))],
        axis=0,
    )
    kept = others & (filled["age"] | is_total)
    if "cause" not in filled:
        kept &= ~(is_total & filled["age"])
    elif not (kept & filled["age"] & ~filled["cause"]).any():  # all causes are not there by age
        kept &= filled["cause"]
    blanks = {"age": "total", "cause": "All causes"}
    named = {
        heading: columns.replaced(rows[heading], is_total & ~filled[name], blanks[name]).array
        for heading, name in names.items()
        if name in blanks
    }
    return columns.rows_where(columns.with_columns(rows, named), kept), (is_total & ~filled["age"])[kept]


def _cause_labels(label: pd.Series, code: pd.Series, wanted: bool) -> pd.Series:
    """The labels, with their codes if those are asked for or are needed to tell them apart."""
    pair = columns.numbered(pd.DataFrame({0: label.array, 1: code.array}), [0, 1])
    first = columns.first_rows(pair)
    pairs = list(zip(label.iloc[first], code.iloc[first], strict=True))
    coded = [(text, number) for text, number in pairs if number]
    if not wanted and len(dict(coded)) == len(coded):
        return label
    return columns.from_codes(
        pair, [f"{text} ({number})" if number else text for text, number in pairs], label.index
    )


def _name(heading: str) -> str:
    usual = (name for name, pattern in _NAMES.items() if re.fullmatch(pattern, heading))
    return next(usual, re.sub(r"\W+", "_", heading))
