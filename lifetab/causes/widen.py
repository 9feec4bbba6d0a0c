"""Counts with one row per cause, turned into a column for each."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pandas as pd

from lifetab.core import Floats, Ints
from lifetab.errors import LifeTableError, listed, shown
from lifetab.frame import By, Key, name_of, write
from lifetab.frame.keys import as_index, combined, find_age, find_keys, read_key, require_name
from lifetab.frame.numbers import as_floats
from lifetab.frame.populations import require_plain
from lifetab.frame.schema import require_cause_name


def widen_causes(frame: pd.DataFrame, column: Hashable, total: Any, by: By, age: Hashable) -> pd.DataFrame:
    """One row per population and age, with `deaths` and `deaths_<cause>`."""
    require_plain(frame)
    require_name(frame, "column", column)
    if "deaths" not in frame.columns:
        raise LifeTableError(
            f"widen_causes() needs a column 'deaths'; the columns are {listed(frame.columns)}."
        )
    age_codes, ages = find_age(frame, age)
    keys = [key for key in find_keys(frame, by, age) if key.name != column]
    known = np.where(age_codes == len(ages.label) - 1, -1, age_codes)  # the last label is the missing one
    keys.append(Key("age", known, pd.Index(list(ages.label[:-1]))))
    cause = read_key(frame, column)

    def place(row: int) -> str:
        return ", ".join(f"{key.name}={shown(key.value(row))}" for key in (*keys, cause))

    if (cause.codes < 0).any():
        raise LifeTableError(
            f"The cause is missing at {place(int(cause.codes.argmin()))}. Call it 'unknown', say."
        )
    _, first, cell = np.unique(combined(keys, len(frame)), return_index=True, return_inverse=True)
    used, position = np.unique(cause.codes, return_inverse=True)
    for row in np.flatnonzero(pd.Index(cell * len(used) + position).duplicated())[:1].tolist():
        raise LifeTableError(f"There are several rows for {place(row)}. Name what tells them apart with by=.")

    counts = np.zeros((len(used), len(first)))
    counts[position, cell] = _numbers(frame["deaths"], place)
    by_cause = dict(zip(_names(cause.values[used], total, frame.columns), counts, strict=True))
    result: dict[Any, Any] = {"deaths": counts.sum(axis=0), **by_cause}
    if total is not None:  # its row may be absent only where no cause has one
        for row in first[(result["deaths"] == 0) & (counts.sum(axis=0) > 0)][:1].tolist():
            raise LifeTableError(
                f"The total {shown(total)} has no deaths beside {place(row)}. Supply its row."
            )
    for name in frame.columns.difference([column, "deaths", age, *(key.name for key in keys)], sort=False):
        rows, differs = _one_per_cell(frame[name], cell, len(first))
        if name in ("population", "at_risk") and differs.any():
            raise LifeTableError(
                f"{shown(name)} differs between the causes at {place(int(differs.argmax()))}. "
                "Give every cause's row the whole population, and name what tells populations apart with by=."
            )
        if not differs.any():
            result[name] = write.carried(frame[name], rows)
    return write.new_frame(result, as_index([key.at(first) for key in keys]))


def _numbers(column: pd.Series, place: Callable[[int], str]) -> Floats:
    values = as_floats(column)
    for row in np.flatnonzero((values < 0) | (np.isnan(values) & column.notna().to_numpy()))[:1].tolist():
        raise LifeTableError(
            f"'deaths' is {shown(column.iloc[row])} at {place(row)}. Give a count, or NaN if unknown."
        )
    return values


def _names(causes: pd.Index, total: Any, present: pd.Index) -> list[str]:
    if total is not None and total not in causes:
        raise LifeTableError(f"total={shown(total)} is none of the causes {listed(causes)}.")
    names = []
    for cause in causes:
        if total is not None and cause == total:
            names.append("deaths")
            continue
        require_cause_name(str(cause), f" or, if its rows hold all deaths, pass total={shown(cause)}")
        if (name := name_of("deaths", str(cause))) in names or name in present:
            raise LifeTableError(
                f"The cause {shown(cause)} would collide with another {shown(name)}. Rename it."
            )
        names.append(name)
    return names


def _one_per_cell(column: pd.Series, cell: Ints, cells: int) -> tuple[Ints, np.ndarray]:
    """For each cell a row that has a value (or -1), and which rows disagree with theirs."""
    codes = pd.factorize(column if pd.api.types.is_hashable(column.iloc[0]) else column.astype(str))[0]
    known = np.flatnonzero(codes >= 0)
    rows = np.full(cells, -1)
    rows[cell[known]] = known
    return rows, (codes >= 0) & (codes != codes[rows[cell]])
