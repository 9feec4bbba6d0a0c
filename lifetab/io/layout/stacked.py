"""Columns whose labels say, row by row, what the numbers are or what unit they are in."""

from typing import Any

import numpy as np
import pandas as pd

from lifetab.errors import LifeTableError, listed, warn
from lifetab.io import words
from lifetab.io.layout.units import Titles, Unit

FEW = 200  # a column with more distinct labels than this names no sexes or measures


def _unit(label: Any) -> Unit | None:
    said = words.meaning(str(label))
    if len(said.measures) != 1 or said.unread or said.derived or said.sexes or said.years:
        return None
    return Unit(said.measures[0], said.per or (1.0 if words.is_symbol(label) else None), said.scale)


def measure_column(about: dict[str, pd.Series], titles: Titles) -> str | None:
    """The column that names each row's measure, if there is one."""
    for name, cells in about.items():
        distinct = cells.unique()
        if name not in ("sex", "year", "cause") and len(distinct) < FEW:
            known = sum(_unit(label) is not None for label in distinct)
            if known > 1 or (known == 1 and (len(distinct) == 1 or titles.measure() is None)):
                return name
    return None


def by_measure(name: str, about: dict[str, pd.Series], stacked: str) -> list[tuple[Unit, np.ndarray]]:
    """Each measure and its rows. Labels that only repeat the measure, such as its unit, leave `about`."""
    cells = about.pop(stacked)
    found = {label: _unit(label) for label in cells.unique()}
    if unknown := [label for label, unit in found.items() if unit is None]:
        warn(f"{name}: the rows for {listed(unknown, 5)} are left out, because lifetab has no such measure.")
    said = {}
    for other in list(about):
        grouped = about[other].groupby(cells.to_numpy(), sort=False)
        if grouped.nunique(dropna=False).max() == 1 and about[other].nunique() > 1:
            said[other] = grouped.first()
            del about[other]
    chosen = []
    for label, unit in found.items():
        if unit is not None:
            besides = words.meaning(" ".join(str(texts[label]) for texts in said.values()))
            unit = Unit(unit.measure, besides.per or unit.per, max(besides.scale, unit.scale))
            chosen.append((unit, (cells == label).to_numpy(dtype=bool)))
    return chosen


def unit_column(about: dict[str, pd.Series]) -> str | None:
    """The column of labels such as "thousands", or "number" and "rate", if there is one."""
    for name, cells in about.items():
        distinct = cells.dropna().unique()
        said = [words.meaning(str(label)) for label in distinct] if len(distinct) < FEW else []
        scaled = any(s.per or s.scale > 1 for s in said)
        mixed = any(s.value for s in said) and any(s.derived for s in said)
        if (scaled or mixed) and not any(s.unread or s.sexes or s.years for s in said):
            return name
    return None


def by_unit(name: str, cells: pd.Series, measure: str) -> list[tuple[Unit, np.ndarray]]:
    """Each unit of one measure, and its rows. Rates and shares are left out where there are counts."""
    cells = cells.fillna("")
    said = {label: words.meaning(label) for label in cells.unique()}
    kept = [label for label, s in said.items() if not (s.per or s.derived)]
    if not kept and measure in ("deaths", "mx", "qx"):
        kept = [label for label, s in said.items() if s.per]
    if not kept:
        raise LifeTableError(f"{name} has {measure} only as {listed(said, 5)}. Download the counts.")
    if others := [label for label in said if label not in kept]:
        warn(f"{name}: the rows for {listed(others, 5)} are left out, because they are not counts.")
    return [
        (Unit(measure, said[label].per, said[label].scale), (cells == label).to_numpy(dtype=bool))
        for label in kept
    ]
