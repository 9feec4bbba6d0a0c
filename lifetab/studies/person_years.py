"""Exposure and deaths by age and calendar year, from each person's times of birth, entry and exit."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifetab.core import Floats, Ints, Mask
from lifetab.errors import LifeTableError, shown, warn
from lifetab.frame import By, Key
from lifetab.frame.ages import edges_of, intervals_of
from lifetab.frame.keys import age_key, as_index
from lifetab.frame.populations import require_plain
from lifetab.prepare import dates, record_causes
from lifetab.studies.records import flag, groups_of, pooled_levels

_CHUNK = 50_000  # people whose time is split at once
_NEAR = 1e-9  # years by which decimal times may miss a boundary
_MOST_ROWS = 50_000_000


class _Lives(NamedTuple):
    """Times in days, or in years."""

    born: Floats
    entry: Floats
    exit: Floats
    are_dates: bool

    def some(self, rows: Any) -> "_Lives":
        return _Lives(self.born[rows], self.entry[rows], self.exit[rows], self.are_dates)

    def age_at(self, time: Floats) -> Floats:
        return dates.exact_age(self.born, time) if self.are_dates else time - self.born

    def time_at(self, age: Floats) -> Floats:
        if not self.are_dates:
            return self.born + age
        whole = np.minimum(age, 999).astype(np.int32)
        return dates.birthday(self.born, whole) + (age - whole) * dates.DAYS_IN_A_YEAR

    def year_at(self, time: Floats) -> Ints:
        return dates.year_of(dates.Times(time, self.are_dates)).astype(np.int32)

    def new_year(self, year: Ints) -> Any:
        return dates.calendar().new_year[year] if self.are_dates else year


def person_years(
    records: pd.DataFrame,
    ages: Any,
    *,
    born: Hashable = "born",
    entry: Hashable = "entry",
    exit: Hashable = "exit",
    died: Hashable = "died",
    years: bool = False,
    cause: Hashable = None,
    causes: str | Mapping[str, str | Sequence[str]] | None = None,
    by: By = None,
) -> pd.DataFrame:
    """Split the time that people were followed by age group, and count their deaths.

    With dates, time is split at birthdays and on 1 January, a year of exposure is 365.25 days, and a death
    has the age and year of its day. With decimal years, a death on a boundary belongs to the interval that
    it ends, as in `follow_up`. Time and deaths outside `ages` are left out, with a warning.

    Parameters
    ----------
    records : DataFrame
        One row for each person, or for each spell of one.
    ages : list
        The starts or labels of the age groups. The last start is open.
    born, entry, exit : name
        The columns of times: all dates or text, or all decimal years.
    died : name, default "died"
        The column that is true, or 1, where the exit is a death.
    years : bool, default False
        Split by calendar year too, as the key `year`.
    cause, causes
        As in `count_deaths`.
    by : name or list of names, optional
        Columns that sort the people into populations.

    Returns
    -------
    DataFrame
        `deaths`, any `deaths_<cause>`, and the person-years `population`, by keys and age.

    Examples
    --------
    >>> people = pd.DataFrame({"born": [1950.0], "entry": [2012.5], "exit": [2018.0], "died": [True]})
    >>> person_years(people, [60, 65])
         deaths  population
    age
    60        0         2.5
    65        1         3.0
    """
    require_plain(records)
    starts, n = intervals_of(ages, "person_years()")
    edges = edges_of(starts, n)
    lives, is_death = _lives(records, born, entry, exit), flag(records, died)
    group, keys = groups_of(records, by)
    if clash := [key.name for key in keys if key.name in ("age", "year" if years else "age")]:
        raise LifeTableError(
            f"The result has the key {shown(clash[0])}, and by= names it too. Rename the column."
        )
    first = int(lives.year_at(lives.entry.min(keepdims=True))[0]) if years else 0
    span = int(lives.year_at(lives.exit.max(keepdims=True))[0]) - first + 1 if years else 1
    shape = (int(group.max()) + 1, span, len(starts))
    if np.prod(shape, dtype=float) > _MOST_ROWS:
        raise LifeTableError(
            f"by= makes {shape[0]:,} populations, which is too many. Leave out a person's own number."
        )
    exposure = _exposure(lives, edges, group, shape, first if years else None)

    dead = lives.some(is_death)
    time = dead.exit if lives.are_dates else dead.exit + np.where(dead.exit > dead.entry, -_NEAR, _NEAR)
    position = np.searchsorted(edges, dead.age_at(time), "right") - 1
    inside = (position >= 0) & (position < len(starts))
    year = np.clip(dead.year_at(time) - first, 0, span - 1) if years else 0
    cells = ((group[is_death] * span + year) * len(starts) + position)[inside]
    by_cause = record_causes.read(records, cause, causes, is_death)
    counts = by_cause.counted(cells, exposure.size, np.flatnonzero(is_death)[inside])

    doubts = [*by_cause.doubts, pooled_levels(records, group, by), _outside(lives, exposure, inside, edges)]
    if any(doubts):
        warn(" ".join(filter(None, doubts)))
    lived = (exposure + counts["deaths"].reshape(shape)).any(axis=2) | (not years)
    owner, period = (part.repeat(len(starts)) for part in np.nonzero(lived))
    index = [key.at(owner) for key in keys] + [
        Key("year", period, pd.RangeIndex(first, first + span))
    ] * bool(years)
    index.append(age_key(starts, np.tile(np.arange(len(starts)), lived.sum())))
    columns = {
        name: values.reshape(shape)[lived].ravel()
        for name, values in (counts | {"population": exposure}).items()
    }
    widths = {"n": np.tile(n, lived.sum())} if np.isfinite(n[-1]) else {}
    return pd.DataFrame(widths | columns, index=as_index(index))


def _lives(records: pd.DataFrame, *names: Hashable) -> _Lives:
    times = [dates.read(records, *pair) for pair in zip(("born", "entry", "exit"), names, strict=True)]
    if len({time.are_dates for time in times}) > 1:
        raise LifeTableError(
            "born=, entry= and exit= must all be dates, or all decimal years. Convert the odd one."
        )
    born, entry, exit = (time.values for time in times)
    faults = [
        (np.isnan(time.values), f"has no {shown(name)}") for time, name in zip(times, names, strict=True)
    ]
    faults += [(entry < born, "enters before birth"), (exit < entry, "leaves before entering")]
    faults.append((exit - born > 130 * (dates.DAYS_IN_A_YEAR if times[0].are_dates else 1), "lives past 130"))
    for wrong, fault in faults:
        if wrong.any():
            raise LifeTableError(
                f"The person {shown(records.index[wrong.argmax()])} {fault} ({wrong.sum():,} in all). "
                "Correct the rows."
                + " For those still followed, the exit is the study's end."
                * (wrong is faults[2][0])
            )
    return _Lives(born, entry, exit, times[0].are_dates)


def _exposure(lives: _Lives, edges: Floats, group: Ints, shape: tuple[int, ...], first: int | None) -> Floats:
    """Person-years by group, year and age.

    Each life is cut at the ages' edges. A piece then adds its first and last parts of a year directly, and
    the whole years between as a step up and a step down in a running count, so that years cost no rows.
    """
    _, span, width = shape
    size = int(np.prod(shape))
    parts, steps = np.zeros(size), np.zeros(size + width)
    chunk = max(_CHUNK, size // 4)
    for rows in (slice(start, start + chunk) for start in range(0, len(group), chunk)):
        own = lives.some(rows)
        low, high = (np.searchsorted(edges, own.age_at(time), "right") - 1 for time in (own.entry, own.exit))
        low, high = np.maximum(low, 0), np.minimum(high, width - 1)
        pieces = np.maximum(high - low + 1, 0)
        person = np.arange(len(pieces)).repeat(pieces)
        position = np.arange(len(person)) + (low - (np.cumsum(pieces) - pieces))[person]
        own = own.some(person)
        begin = np.maximum(own.entry, own.time_at(edges[position]))
        end = np.maximum(np.minimum(own.exit, own.time_at(edges[position + 1])), begin)
        cell = group[rows][person] * (span * width) + position
        if first is None:
            parts += np.bincount(cell, end - begin, size)
            continue
        opening, closing = (np.clip(own.year_at(time), first, first + span - 1) for time in (begin, end))
        at_opening, at_closing = (cell + (year - first) * width for year in (opening, closing))
        crosses = closing > opening
        parts += np.bincount(at_opening, np.minimum(end, own.new_year(opening + 1)) - begin, size)
        parts += np.bincount(at_closing, (end - own.new_year(closing)) * crosses, size)
        steps += np.bincount(at_opening + width, crosses, size + width) - np.bincount(
            at_closing, crosses, size + width
        )
    total = parts.reshape(shape)
    if first is not None:
        lengths = np.diff(lives.new_year(np.arange(first, first + span + 1)))
        total += np.cumsum(steps[:size].reshape(shape), axis=1) * lengths[:, None]
    return total / dates.DAYS_IN_A_YEAR if lives.are_dates else np.where(total > _NEAR, total, 0.0)


def _outside(lives: _Lives, exposure: Floats, inside: Mask, edges: Floats) -> str:
    followed = (lives.exit - lives.entry).sum() / (dates.DAYS_IN_A_YEAR if lives.are_dates else 1)
    lost = followed - exposure.sum()
    if lost <= 1e-9 * followed + _NEAR * exposure.size and inside.all():
        return ""
    return (
        f"{lost:,.6g} of {followed:,.6g} person-years, and {(~inside).sum():,} deaths, lie outside the ages "
        f"from {edges[0]:g} to {edges[-1]:g}, and are left out. Give ages= that cover them."
    )
