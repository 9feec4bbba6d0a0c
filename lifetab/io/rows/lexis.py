"""Counts by Lexis triangle: two rows for each year and age, one for each year of birth."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from lifetab.core import Floats, Ints
from lifetab.errors import LifeTableError, listed, warn
from lifetab.frame.schema import is_count
from lifetab.io import account, columns
from lifetab.io.source import Source, is_measure

_HEADING = re.compile(r"lexis|triang", re.IGNORECASE)
_COHORT = re.compile(r"cohort|birth|born", re.IGNORECASE)
_SAMPLE = 5_000  # rows


def column(source: Source, starts: Floats, label: Ints, keys: list[Hashable]) -> Hashable | None:
    """The column that tells the triangles apart, as "upper" and "lower" or as the year of birth."""
    frame = source.frame.head(_SAMPLE)
    age = starts[label[:_SAMPLE]]
    year = _numbers(frame["year"]) if "year" in frame.columns else 0
    for name in frame.columns:
        if name in (*keys, "age") or is_measure(name):
            continue
        if _HEADING.search(str(name)) and len(columns.distinct(frame[name])) <= 3:
            return name
        born = _numbers(frame[name])
        lag = (year - age - born)[born > 1000]
        lags, counts = np.unique(lag[np.isfinite(lag)], return_counts=True)
        both = np.sort(counts)[-2:]
        is_pair = len(lags) > 1 and np.ptp(lags[np.argsort(counts)[-2:]]) == 1 and both[0] > both[1] / 2
        if is_pair and both.sum() >= 0.9 * counts.sum() and len(np.unique(age[born > 1000])) > 1:
            return name
    return None


def _numbers(cells: pd.Series) -> Floats:
    if cells.dtype.kind not in "iuf" and not columns.is_coded(cells):
        return np.full(len(cells), np.nan)
    return pd.to_numeric(columns.plain(cells), errors="coerce").to_numpy(dtype=float, na_value=np.nan)


def summed(source: Source, triangle: Hashable) -> Source:
    """One row for each year and age."""
    if rates := [name for name in source.measures if not is_count(name)]:
        raise LifeTableError(
            f"{source.name} has {listed(rates)} by Lexis triangle, and they cannot be added up. Read the "
            "deaths and exposures."
        )
    account.note(source.name, f"The rows that differ in {triangle!r} are Lexis triangles, and are added up.")
    cell = columns.numbered(source.frame, [*source.keys, "age"])
    others = [name for name in source.frame.columns if name == triangle or _COHORT.search(str(name))]
    frame = source.frame.iloc[columns.first_rows(cell)].drop(
        columns=[name for name in others if name not in source.keys]
    )
    sums = {name: columns.sums(cell, source.frame[name]) for name in source.measures}
    if "population" in sums and not source.whole:
        people = source.frame["population"].to_numpy()
        if (people == frame["population"].to_numpy()[cell]).all():  # each row has that of the whole age
            del sums["population"]
        else:
            warn(
                f"{source.name}: the population of each two Lexis triangles is added up, which is right for "
                "person-years. If it counts the people at each triangle's start, it is twice too large."
            )
    return source.with_rows(frame.assign(**sums))
