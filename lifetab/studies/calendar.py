"""Which life table holds for each person, as the calendar moves on with their age."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifetab.core import Floats, Ints
from lifetab.errors import LifeTableError, listed, shown
from lifetab.frame import Findings, Key
from lifetab.frame.keys import read_key
from lifetab.frame.lookup import find_partners
from lifetab.frame.numbers import as_floats

_CALENDAR = ("year", "yr", "calendar_year", "period", "time", "time_period")
_YEARS = (1700, 2200)  # numbers in this range may be calendar years


class Stretch(NamedTuple):
    """A part of some people's follow-up that they each spend under one table."""

    who: Ints
    population: Ints
    start: Floats  # ages
    end: Floats


def stretches(people: pd.DataFrame, findings: Findings, start: Floats, end: Floats) -> Iterator[Stretch]:
    """Each person's follow-up from the age `start` to `end`, cut where the table for another year begins.

    A person's year is that of entry, and a whole one means its first day. A table holds from the start of
    its year to that of the next table, and the last one for ever.
    """
    populations, everyone = findings.populations, np.arange(len(people))
    keys = populations.own_keys
    present = [*people.columns, *people.index.names]
    if absent := [key.name for key in keys if key.name not in present and len(np.unique(key.codes)) > 1]:
        raise LifeTableError(
            f"The table varies by {listed(absent)}, which the people lack. Add it, or select one table."
        )
    keys = [key for key in keys if key.name in present]
    own = [read_key(people, key.name) for key in keys]
    place = next((i for i, key in enumerate(keys) if str(key.name).casefold() in _CALENDAR), None)
    years, entry = (None, None) if place is None else (_as_years(keys[place]), _as_years(own[place]))
    if place is None or years is None or entry is None:
        if place is None and (like := next(filter(_holds_years, keys), None)):
            findings.note(
                f"Each person stays under the table for their {shown(like.name)} throughout. If that is the "
                "calendar year, call it 'year' in both frames, and it moves on with age; if not, 'cohort'."
            )
        elif place is not None and len(np.unique(keys[place].codes)) > 1:
            findings.note(
                f"Each person stays under the table for their {shown(keys[place].name)} throughout, "
                "because its values are not years. Give both the first year of each period, and the "
                "calendar moves on."
            )
        yield Stretch(everyone, _partners(people.index, own, keys), start, end)
        return

    calendar, (begins, first) = keys[place], np.unique(years, return_index=True)
    if (early := entry < begins[0]).any():
        name = f"{calendar.name}={shown(own[place].value(int(early.argmax())))}"
        refuse(people.index, early, f"has {name}, which the table lacks")
    leaving = entry + (end - start)
    for begin, stop, code in zip(begins, [*begins[1:], np.inf], calendar.codes[first], strict=True):
        who = np.flatnonzero((entry < stop) & ((leaving > begin + 1e-9) | (entry >= begin)))
        if who.size:
            theirs = [key.at(who) for key in own]
            theirs[place] = calendar._replace(codes=np.full(len(who), code))
            ages = (np.clip(start[who] + (year - entry[who]), start[who], end[who]) for year in (begin, stop))
            yield Stretch(who, _partners(people.index[who], theirs, keys), *ages)
    covered = begins[-1] + (begins[-1] - begins[-2] if len(begins) > 1 else 1)
    if (late := leaving > covered + 1e-9).any():
        findings.note(
            f"The tables end with {calendar.name}={shown(begins[-1])}, which is used for the later years too "
            f"({late.sum():,} of {len(people):,} people). Add tables for those years, or drop the people's "
            f"{shown(calendar.name)} and select one table."
        )


def _holds_years(key: Key) -> bool:
    """Whether a key has several values, all of them years, and is not named for the year of birth."""
    years, name = _as_years(key), str(key.name).casefold()
    if years is None or any(word in name for word in ("cohort", "birth", "born")):
        return False
    return bool(_YEARS[0] <= years.min() < years.max() <= _YEARS[1])


def _as_years(key: Key) -> Floats | None:
    """A key's values as numbers, or None if some are not."""
    years = np.append(as_floats(key.values.to_series()), np.nan)[key.codes]
    return None if np.isnan(years).any() else years


def _partners(index: pd.Index, own: list[Key], keys: list[Key]) -> Ints:
    population = find_partners(own, keys, len(index))
    if (population < 0).any():
        values = ", ".join(f"{key.name}={shown(key.value(int(population.argmin())))}" for key in own)
        refuse(index, population < 0, f"has {values}, which the table lacks")
    return population


def refuse(
    index: pd.Index, which: np.ndarray, cause: str, remedy: str = "Extend the table, or leave them out."
) -> None:
    """Raise an error that names the first of these people."""
    others = which.sum() - 1  # there may be more under another year's table
    more = f" (and at least {others:,} more)" if others else ""
    raise LifeTableError(f"The person {shown(index[which.argmax()])} {cause}{more}. {remedy}")
