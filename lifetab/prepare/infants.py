"""The first year of life, from infant deaths by age in days."""

import re
from typing import Any

import numpy as np
import pandas as pd

from lifetab.core import Floats, Ints
from lifetab.errors import LifeTableError, is_number, listed, shown, warn
from lifetab.frame import By, Key
from lifetab.frame.keys import as_index, combined, find_keys, read_key, require_name
from lifetab.frame.numbers import checked_counts
from lifetab.frame.populations import require_plain

_DAYS = {"hour": 1 / 24, "day": 1.0, "week": 7.0, "month": 365 / 12}
_FIRST_HOUR = 1 / 24
_MANY_DEATHS = 500  # with so many, no month and no quarter of infancy is without any
_AGE = re.compile(
    r"(?P<under><|under)? ?(?P<first>\d+)(?: ?(?:-|\u2013|to) ?(?P<last>\d+))?"
    r" ?(?P<unit>hour|day|week|month)s?"
)


def a0(deaths: pd.DataFrame, *, by: By = None) -> float | pd.Series:
    """Return the share of the first year lived by the infants who die in it (Chiang 1978, chapter 5).

    Parameters
    ----------
    deaths : DataFrame
        Infant `deaths`, with their mean age in a column `days` or else with an `age`: starts in days,
        or labels such as "<1 hour", "7-13 days" and "2 months". Within such a group, deaths are taken
        to thin out in inverse proportion to age.
    by : name or list of names, optional
        Columns that tell populations apart, besides the named index levels.

    Returns
    -------
    float, or Series by key
        For `df.lt.table(a0=...)`.

    Examples
    --------
    >>> round(a0(pd.DataFrame({"days": [2, 100], "deaths": [70, 30]})), 3)
    0.086
    """
    require_plain(deaths)
    if "days" in deaths.columns:
        days = checked_counts(deaths, "days")
    else:
        start, end = _age_in_days(deaths, by)
        days = _mean_age(start, end)
        _note_part_of_the_year(deaths, by, end, "end before the first birthday", 330)
    if (days > 366).any():
        raise LifeTableError(
            f"An age of {shown(days.max())} days is beyond the first year. Keep only infants."
        )
    return _mean(deaths, days / 365, by, "a0")


def separation_factor(deaths: pd.DataFrame, *, whole: bool = False, by: By = None) -> float | pd.Series:
    """Return the share of a year's infant deaths that were born the year before (Jensen 1977, chapter 4).

    Deaths are taken to be spread evenly over each cell of age and month. Ages from 28 days on
    count in whole months, so that "28-59 days" is the second month of life.

    Parameters
    ----------
    deaths : DataFrame
        Infant `deaths` by `age`, as for `a0`, and by the calendar `month` of death, 1 to 12.
    whole : bool, default False
        Round January's newborn deaths to whole numbers when splitting them, as Jensen does.
    by : name or list of names, optional
        Columns that tell populations apart, besides the named index levels.

    Returns
    -------
    float, or Series by key
        For `df.lt.table(separation=...)`.
    """
    require_plain(deaths)
    require_name(deaths, "separation_factor()", "month")
    months = read_key(deaths, "month")
    if (months.codes < 0).any() or not months.values[np.unique(months.codes)].isin(range(1, 13)).all():
        raise LifeTableError(f"'month' runs from 1 to 12, but holds {listed(months.values)}.")
    month = months.values.to_numpy()[months.codes].astype(float)
    start, end = _age_in_days(deaths, by)
    _note_part_of_the_year(deaths, by, end, "end before the first birthday", 330)
    if len(np.unique(month)) > 1:
        _note_part_of_the_year(deaths, by, month, "end before December", 12)
    newborn = end <= 28
    in_months = (start >= 28) & (end - start >= 28)
    first, last = (
        np.where(
            in_months, np.rint(days / _DAYS["month"]), np.where(newborn, days / 31, days / _DAYS["month"])
        )
        for days in (start, end)
    )

    def area(age: Floats) -> Floats:
        """The integral, up to `age`, of the share of the month that lies less than that after New Year."""
        return np.clip(age - month + 1, 0, 1) ** 2 / 2 + np.maximum(age - month, 0)

    share = (area(last) - area(first)) / (last - first)
    if whole:
        counts = checked_counts(deaths, "deaths")
        share = np.where(newborn, np.rint(share * counts) / np.maximum(counts, 1), share)
    return _mean(deaths, share, by, "separation")


def _note_part_of_the_year(deaths: pd.DataFrame, by: By, values: Floats, what: str, least: float) -> None:
    """Warn where so many deaths never reach the `least` value that rows must have been cut off."""
    group = _populations(deaths, by)[2]
    reached = np.bincount(group, values >= least) > 0
    if (cut := ~reached & (np.bincount(group, checked_counts(deaths, "deaths")) >= _MANY_DEATHS)).any():
        warn(
            f"The infant deaths {what} in {cut.sum():,} of {len(cut):,} populations, "
            "as if rows were cut off. The figure is for those deaths alone; supply the others."
        )


def _age_in_days(deaths: pd.DataFrame, by: By) -> Floats:
    """The start and the end of each row's age group, among those that its own population has."""
    require_name(deaths, "The age at death", "age")
    ages = read_key(deaths, "age")
    used, position = np.unique(ages.codes, return_inverse=True)
    labels = [None if code < 0 else ages.values[code] for code in used]
    group = _populations(deaths, by)[2]
    present = np.zeros((group.max() + 1, len(labels)), dtype=bool)
    present[group, position] = True
    ladders, ladder = np.unique(present, axis=0, return_inverse=True)
    days = np.full((2, *ladders.shape), np.nan)
    for i, has in enumerate(ladders):
        days[:, i, has] = _groups([label for label, used in zip(labels, has, strict=True) if used])
    return days[:, ladder.ravel()[group], position]


def _groups(labels: list[Any]) -> Floats:
    """The starts and ends of one population's age groups."""
    start, end, slack = np.array([_parse(label) for label in labels]).T
    order = np.argsort(start)
    following = np.append(start[order][1:], 365.0)[np.argsort(order)]
    end = np.where(np.isnan(end), following, end)
    # "7-13 days" includes day 13, but "7-14 days" beside "14-21 days" does not include day 14.
    if not ((slack > 0) & np.isclose(end, following)).any():
        end = end + slack
    for i in np.flatnonzero((end > following + 1.5) | (start >= following))[:1]:
        raise LifeTableError(
            f"The age {shown(labels[i])} overlaps the next group or the first birthday. "
            f"Keep the finest groups."
        )
    return np.array([start, end])


def _parse(label: Any) -> tuple[float, float, float]:
    """A group's start, its end (NaN for a bare start), and the unit that a range may include besides."""
    if is_number(label) and 0 <= label < 365:
        return label, np.nan, 0.0
    if match := _AGE.fullmatch(str(label).strip().casefold()):
        first, unit = int(match["first"]), _DAYS[match["unit"]]
        if match["under"] and first:
            return 0.0, first * unit, 0.0
        if not match["under"] and int(match["last"] or first + 1) > first:
            return first * unit, int(match["last"] or first + 1) * unit, unit if match["last"] else 0.0
    raise LifeTableError(
        f"The age {shown(label)} is not an infant's. Use starts in days, "
        f"or labels such as '7-13 days' and '2 months'."
    )


def _mean_age(start: Floats, end: Floats) -> Floats:
    """The mean age at death in a group whose deaths thin out as one over age, as infants' roughly do."""
    return (end - start) / np.log((end + _FIRST_HOUR) / (start + _FIRST_HOUR)) - _FIRST_HOUR


def _populations(deaths: pd.DataFrame, by: By) -> tuple[list[Key], Ints, Ints]:
    """The keys, each population's first row, and each row's population."""
    keys = [key for key in find_keys(deaths, by, "age") if key.name not in ("month", "days")]
    _, first, group = np.unique(combined(keys, len(deaths)), return_index=True, return_inverse=True)
    return keys, first, group


def _mean(deaths: pd.DataFrame, values: Floats, by: By, name: str) -> float | pd.Series:
    keys, first, group = _populations(deaths, by)
    counts = checked_counts(deaths, "deaths")
    totals = np.bincount(group, counts)
    if not totals.all():
        raise LifeTableError("A population has no infant deaths to go by. Leave it out, or add more years.")
    means = np.bincount(group, counts * values) / totals
    if not keys:
        return float(means[0])
    return pd.Series(means, index=as_index([key.at(first) for key in keys]), name=name)
