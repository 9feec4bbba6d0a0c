"""Exports from CDC WONDER, with tabs or commas."""

import math
import re

import numpy as np
import pandas as pd

from lifetab.errors import LifeTableError, warn
from lifetab.io.formats import numbers
from lifetab.io.formats.grid import Grid, is_filled
from lifetab.io.options import Options
from lifetab.io.source import Source, require_ages

_NAMES = {
    "age": r".*age groups|single-year ages",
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

    is_total = rows["notes"].str.casefold() == "total"
    causes = [heading for heading, name in names.items() if name == "cause"]
    whole = np.all([is_filled(rows[heading]) for heading in names if heading not in causes], axis=0)
    rows = rows.assign(**{heading: rows[heading].mask(is_total, "All causes") for heading in causes})
    rows = rows[whole & (bool(causes) | ~is_total.to_numpy(dtype=bool))]  # of the totals, those over causes

    hides = len(footer) and (grid.cells[0].iloc[footer[0] :] == "Show Suppressed: False").any()
    if hides and len(rows) < math.prod(rows[f"{heading} code"].nunique() for heading in names):
        warn(
            f"{grid.name} leaves out suppressed rows, and a cause with no row is read as no deaths. "
            "In WONDER, choose to show suppressed and zero values."
        )

    if any(re.match("multiple cause|mcd", heading) for heading in causes):
        warn(
            f"{grid.name} is by multiple cause, so a death is counted under each cause on its certificate, "
            "and sums of causes count it more than once. In WONDER, group by underlying cause."
        )

    frame = pd.DataFrame(index=rows.index)
    for heading, name in names.items():
        label, code = rows[heading], rows[f"{heading} code"]
        if name == "year":
            label = code.where(is_filled(code), label)
        elif name == "cause" and (
            options.causes or code[is_filled(code)].nunique() > label[is_filled(code)].nunique()
        ):
            label = label.mask(is_filled(code), label.astype(object) + " (" + code.astype(object) + ")")
        frame[name] = numbers.labels(label, None)
        if name not in _NAMES:
            frame[f"{name}_code"] = code.astype(object).astype(str)
    for measure in rows.columns.intersection(["deaths", "population"]):
        frame[measure] = numbers.numbers(grid.name, rows[measure], measure)
    keys = tuple(name for name in names.values() if name not in _NAMES)
    return [Source((grid.name,), frame, keys, unended=not len(footer) and grid.unended)]


def _name(heading: str) -> str:
    usual = (name for name, pattern in _NAMES.items() if re.fullmatch(pattern, heading))
    return next(usual, re.sub(r"\W+", "_", heading))
