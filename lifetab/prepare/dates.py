"""Dates as people store them, and the calendar arithmetic of ages."""

import datetime
import re
from collections.abc import Callable, Hashable
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifetab.core import Floats, Ints
from lifetab.errors import LifeTableError, shown
from lifetab.frame.keys import column_or_level, require_name

DAYS_IN_A_YEAR = 365.25
_PART = 2**16
_FIRST_YEAR, _LAST_YEAR = 1500, 2500
_TIME = re.compile(r"(?:[ T]\d\d?:\d\d.*|\.0)$")
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d))")
_YEAR_LAST = re.compile(r"(\d\d?)[-/. ](\d\d?)[-/. ](\d{4})")
_NAMED_MONTH = re.compile(r"(?=.*\d{4})(?=.*(?<!\d)\d\d?(?!\d)).*[A-Za-z]{3}.*")


class Times(NamedTuple):
    """A column of days since 1970, or of decimal years. A missing one is NaN."""

    values: Floats
    are_dates: bool


class Calendar(NamedTuple):
    """Tables by the day and by the year, which are faster than asking pandas for each record."""

    first_day: int
    year: Ints  # of each day
    anniversary: Ints  # of each day: its place in a year of 365 days, where 29 February is 1 March
    is_late: Ints  # of each day: 1 from March on
    new_year: Ints  # of each year, from year 0: the day on which it begins
    is_leap: Ints


@cache
def calendar() -> Calendar:
    """The tables, from 1500 to 2500."""
    days = np.arange(f"{_FIRST_YEAR}-01-01", f"{_LAST_YEAR}-01-01", dtype="datetime64[D]")
    new_year = (
        (np.arange(2 * _LAST_YEAR) - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int32)
    )
    is_leap = np.diff(new_year, append=0) == 366
    year = (days.astype("datetime64[Y]").astype(np.int32) + 1970).astype(np.int16)
    place = days.astype(np.int32) - new_year[year]
    is_late = place >= 59 + is_leap[year]
    anniversary = (place - (is_late & is_leap[year])).astype(np.int16)
    return Calendar(
        int(days[0].astype(int)),
        year,
        anniversary,
        is_late.astype(np.int8),
        new_year,
        is_leap.astype(np.int8),
    )


def in_parts(compute: Callable[..., np.ndarray], *columns: np.ndarray) -> np.ndarray:
    """A result for each record, computed for as many at once as the processor's cache holds."""
    for start in range(0, max(len(columns[0]), 1), _PART):
        part = compute(*(column[start : start + _PART] for column in columns))
        if not start:
            result = np.empty(len(columns[0]), dtype=part.dtype)
        result[start : start + _PART] = part
    return result


def _places(days: Floats) -> Ints:
    """Where these days are in the calendar's tables. A missing one is at the start."""
    with np.errstate(invalid="ignore"):
        return np.clip((days - calendar().first_day).astype(np.int32), 0, len(calendar().year) - 1)


def year_of(times: Times) -> Floats:
    """The calendar year."""
    return (
        in_parts(lambda days: calendar().year[_places(days)] + 0 * days, times.values)
        if times.are_dates
        else np.floor(times.values)
    )


def birthday(born: Floats, age: Ints) -> Floats:
    """The day on which people reach an age. Those born on 29 February do so on 1 March in other years."""
    tables, at = calendar(), _places(born)
    year = tables.year[at] + age
    return (
        tables.new_year[year]
        + tables.anniversary[at]
        + (tables.is_late[at] & tables.is_leap[year])
        + 0 * born
    )


def completed_years(born: Floats, day: Floats) -> Floats:
    """The age at the last birthday on or before a day."""
    tables, first, then = calendar(), _places(born), _places(day)
    order = 2 * tables.anniversary + tables.is_late  # 29 February comes before 1 March
    return tables.year[then] - tables.year[first] - (order[then] < order[first]) + 0 * (born + day)


def exact_age(born: Floats, day: Floats) -> Floats:
    """The completed years, and the share of the next that the days since then make."""
    years = completed_years(born, day)
    since = day - birthday(born, np.clip(np.nan_to_num(years), 0, 999).astype(np.int32))
    return years + since / DAYS_IN_A_YEAR


def read(records: pd.DataFrame, argument: str, name: Hashable) -> Times:
    """A column of dates, of text that holds dates, or of decimal years."""
    require_name(records, argument, name)
    column = column_or_level(records, name)
    if column.dtype.kind == "M":
        stamps = pd.DatetimeIndex(column).tz_localize(None).to_numpy()
        day = np.timedelta64(1, "D") // np.timedelta64(1, np.datetime_data(stamps.dtype)[0])  # type: ignore[call-overload]
        days = np.floor_divide(
            stamps.view(np.int64), day, out=np.empty(len(stamps)), dtype=np.int64, casting="unsafe"
        )
        days[np.isnat(stamps)] = np.nan
        return _within_the_calendar(name, column, days)
    if column.dtype.kind in "iuf" and not column.max() > 10**7:  # 20200131 is a date
        years = column.to_numpy(dtype=float, na_value=np.nan)
        for row in np.flatnonzero((years < _FIRST_YEAR) | (years >= _LAST_YEAR))[:1]:
            raise LifeTableError(
                f"{shown(name)} is {shown(years[row])} for the record {shown(records.index[row])}, which is "
                "no date and no calendar year. Convert the column with pandas.to_datetime()."
            )
        return Times(years, False)
    codes, distinct = pd.factorize(column)
    return _within_the_calendar(name, column, np.append(_days(name, distinct.tolist()), np.nan)[codes])


def _within_the_calendar(name: Hashable, column: pd.Series, days: Floats) -> Times:
    first = calendar().first_day
    for row in np.flatnonzero((days < first) | (days >= first + len(calendar().year)))[:1]:
        raise LifeTableError(
            f"{shown(name)} has the date {column.iloc[row]}, which is not between {_FIRST_YEAR} and "
            f"{_LAST_YEAR}. If it is a code for 'unknown', make it missing."
        )
    return Times(days, True)


def _days(name: Hashable, values: list) -> Floats:
    """Distinct dates as days. Text without a digit, such as "unknown", is missing."""
    texts = [_TIME.sub("", str(value).strip()) for value in values]
    day_first = _is_day_first(name, [match for text in texts if (match := _YEAR_LAST.fullmatch(text))])
    days = np.full(len(texts), np.nan)
    for i, text in enumerate(texts):
        try:
            if re.search(r"\d", text):
                days[i] = (_date(text, day_first) - datetime.date(1970, 1, 1)).days
        except (ValueError, OverflowError):
            raise LifeTableError(
                f"{shown(name)} has {shown(text[:40])}, which is no date such as 2021-04-25 or 25/04/2021. "
                "Correct it, make it missing, or convert the column with pandas.to_datetime(format=...)."
            ) from None
    return days


def _date(text: str, day_first: bool) -> datetime.date:
    if match := _YEAR_FIRST.fullmatch(text):
        return datetime.date(*(int(part) for part in match.groups() if part))
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = map(int, match.groups())
        return datetime.date(year, second, first) if day_first else datetime.date(year, first, second)
    if _NAMED_MONTH.fullmatch(text):
        return pd.Timestamp(text).date()
    raise ValueError(text)


def _is_day_first(name: Hashable, dates: list[re.Match[str]]) -> bool:
    """Whether the day comes before the month, which a number over 12 must show."""
    days_first, days_second = ([date[0] for date in dates if int(date[place]) > 12] for place in (1, 2))
    if days_first and days_second:
        raise LifeTableError(
            f"{shown(name)} has both {shown(days_first[0])} and {shown(days_second[0])}, so its days and "
            "months are in no one order. Correct the dates."
        )
    unclear = [date[0] for date in dates if int(date[1]) != int(date[2])]
    if unclear and not (days_first or days_second):
        raise LifeTableError(
            f"{shown(name)} has {shown(unclear[0])}, and no date shows whether the day or the month comes "
            "first. Convert the column with pandas.to_datetime(dayfirst=True) or dayfirst=False."
        )
    return bool(days_first)
