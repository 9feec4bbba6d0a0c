"""The ages of records, and the rows of a population that they fall in."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from lifetab.core import Floats, Ints
from lifetab.errors import LifeTableError, shown
from lifetab.frame import Populations
from lifetab.frame.ages import Ages
from lifetab.prepare import dates

NO_AGE, NO_GROUP = -1, -2
_OLDEST = 130  # a higher age is a code for "unknown"
_IN_A_YEAR = {"min": 525_960, "hour": 8766, "day": dates.DAYS_IN_A_YEAR, "week": 52.18, "month": 12}
_OF_AN_INFANT = re.compile(rf"(\d+) ?({'|'.join(_IN_A_YEAR)})(?:ute)?s?", re.IGNORECASE)


def read(
    records: pd.DataFrame,
    column: Any,
    age: Hashable,
    born: Hashable,
    day: dates.Times | None,
    populations: Populations,
) -> tuple[Floats, Floats | None]:
    """Each record's age or NaN and, if any is a range such as "80-84", where each ends."""
    if born is None:
        if column is None:
            raise LifeTableError(
                f"The records have no column {shown(age)}. Name it with age=, or pass born= and date=."
            )
        return _stated_ages(column)
    if day is None:
        raise LifeTableError("born= needs date=, the column of the dates of death.")
    birth = dates.read(records, "born", born)
    if birth.are_dates != day.are_dates or (not day.are_dates and not (np.nan_to_num(day.values) % 1).any()):
        raise LifeTableError(
            "born= and date= must both be dates, or both decimal years: whole years give no age."
        )
    is_fine = (populations.ages.start % 1 > 0).any()
    years = dates.exact_age if is_fine else dates.completed_years
    found = (
        dates.in_parts(years, birth.values, day.values) if day.are_dates else day.values - birth.values + 1e-9
    )
    found[(found < 0) | (found > _OLDEST)] = np.nan
    if column is not None and np.isnan(found).any():
        stated, end = _stated_ages(column)
        found = np.where(
            np.isnan(birth.values + day.values) & (True if end is None else end == stated), stated, found
        )
    return found, None


def _stated_ages(column: Any) -> tuple[Floats, Floats | None]:
    if column.dtype.kind in "iuf":
        start = column.to_numpy(dtype=float, na_value=np.nan)
        return np.where((start >= 0) & (start <= _OLDEST), start, np.nan), None
    codes, labels = pd.factorize(column)
    ages = Ages.parse(pd.Index([_in_years(label) for label in labels], dtype=object))
    order = np.argsort(ages.start)
    end = np.empty(len(order))
    end[order] = (
        np.where(np.isnan(ages.upper[order]), ages.start[order], ages[order].ends() - 1e-6)
        if len(order)
        else 0
    )
    for label in labels[np.isnan(ages.start)]:
        if re.search(r"\d", str(label)) and np.isnan(pd.to_numeric(label, errors="coerce")):
            raise LifeTableError(
                f"The age {shown(label)} is not understood. Give it in years, or make it missing."
            )
    start = np.where(ages.start <= _OLDEST, ages.start, np.nan)
    return np.append(start, np.nan)[codes], np.append(end, np.nan)[codes]


def _in_years(label: Any) -> Any:
    match = _OF_AN_INFANT.fullmatch(str(label).strip())
    return f"{int(match[1]) / _IN_A_YEAR[match[2].lower()]:.6f}" if match else label


def rows(populations: Populations, owner: Ints, start: Floats, end: Floats | None) -> Ints:
    """Each record's row in the population's frame, or else why it has none."""
    patterns = populations.patterns
    edges = np.unique(
        np.concatenate(
            [[0, np.inf], *(p.ages.start for p in patterns), *(p.ages.start + p.n for p in patterns)]
        )
    )
    table = np.full((len(patterns), len(edges)), NO_AGE, dtype=np.int32)
    pattern_of = np.zeros(len(populations), dtype=np.int32)
    for i, pattern in enumerate(patterns):
        inside = (edges[:-1] >= pattern.ages.start[0]) & (edges[:-1] < pattern.ages.start[-1] + pattern.n[-1])
        table[i, :-1] = np.where(
            inside, np.searchsorted(pattern.ages.start, edges[:-1], "right") - 1, NO_GROUP
        )
        pattern_of[pattern.ids] = i

    def position(ages: Floats, owner: Ints) -> Ints:
        if (edges[:-1] % 1 == 0).all():  # a table by the year is faster than a search
            by_year = np.append(np.searchsorted(edges, np.arange(_OLDEST + 1), "right") - 1, len(edges) - 1)
            cell = by_year[np.where(np.isnan(ages), _OLDEST + 1, np.minimum(ages, _OLDEST)).astype(np.int16)]
        else:
            cell = np.searchsorted(edges, np.minimum(ages, _OLDEST), "right") - 1
        return table[0][cell] if len(patterns) == 1 else table[pattern_of[owner], cell]

    def row(ages: Floats, owner: Ints) -> Ints:
        found = position(ages, owner)
        place = np.where(owner < 0, 0, populations.bounds[owner] + np.maximum(found, 0))
        return np.where(found < 0, found, populations.rows(place))

    if end is not None:
        spans = (position(start, owner) != position(end, owner)) & (owner >= 0) & ~np.isnan(start)
        for i in np.flatnonzero(spans)[:1]:
            raise LifeTableError(
                f"{spans.sum():,} of the records have a range of ages, such as that from {start[i]:g}, that "
                "spans several of the population's groups. Merge those first with regroup()."
            )
    return dates.in_parts(row, start, owner)
