"""Populations that differ only in the year, as series."""

from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifetab.core import Floats, Ints, Mask
from lifetab.errors import LifeTableError, is_number, shown
from lifetab.frame import Block, By, Gate, Key, as_list, nesting, windows
from lifetab.frame.keys import require_name
from lifetab.frame.partition import require_together
from lifetab.frame.populations import within

_PANEL_CELLS = 1_000_000


def keys_with(frame: pd.DataFrame, over: Hashable, by: By) -> list[Hashable]:
    """The `by=` for the gate, which makes a key of `over`."""
    require_name(frame, "over", over)
    require_together(over)
    return [*as_list(by), over]


def years_asked(name: str, years: Any) -> Floats:
    """An argument that is a year or several, in order."""
    asked = as_list(years)
    if not all(is_number(year) and np.isfinite(year) for year in asked):
        raise LifeTableError(f"{name}= takes years as numbers, such as 2020, not {shown(years)}.")
    if name == "skip" and isinstance(years, tuple) and len(years) == 2 and years[1] - years[0] > 1:
        raise LifeTableError(
            f"skip={shown(years)} looks like a range, and skip= names single years. Write "
            f"range({years[0]:g}, {years[1] + 1:g}) for them all, or {shown(list(years))} for just the two."
        )
    return np.unique(np.array(asked, dtype=float))


def year_key(name: Hashable, years: Floats) -> Key:
    """A key with these years: integers if they are all whole."""
    distinct, codes = np.unique(years, return_inverse=True)
    return Key(name, codes, pd.Index(distinct.astype(np.int64) if (distinct % 1 == 0).all() else distinct))


def years_in(key: Key) -> Floats:
    """Each entry's year: a number, a date's year, or the middle of a period such as "2015-19"."""
    values = (
        key.values.astype(key.values.categories.dtype)
        if isinstance(key.values, pd.CategoricalIndex)
        else key.values
    )
    if isinstance(values, pd.DatetimeIndex | pd.PeriodIndex):
        numbers = values.year.to_numpy(dtype=float)
    else:
        numbers = pd.to_numeric(values.astype(object), errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        if np.isnan(numbers).any():
            numbers = np.where(
                np.isnan(numbers), [np.mean(windows.period(label)) for label in values], numbers
            )
    years = np.append(numbers, np.nan)[key.codes]
    if not np.isfinite(years).all():
        raise LifeTableError(
            f"{key.name}={shown(key.value(int(np.isfinite(years).argmin())))} is no year. Use numbers, or "
            "periods such as '2015-2019', and drop totals over the years."
        )
    return years


class Panel(NamedTuple):
    """Some series with the same ages. Their years are to the left, in order, and are padded with NaN."""

    ids: Ints  # of the series
    age: Floats
    n: Floats
    year: Floats  # by series and place
    population: Ints  # the same, for the number of the gate's population; -1 in the padding
    rows: Ints  # the frame's, by series, place and age

    @property
    def present(self) -> Mask:
        return self.population >= 0

    def of(self, some: slice | Ints) -> "Panel":
        """Some of the series."""
        return Panel(
            self.ids[some], self.age, self.n, self.year[some], self.population[some], self.rows[some]
        )

    def as_block(self) -> Block:
        """Each series' last year as a block, for findings about the series."""
        last = self.population[np.arange(len(self.ids)), self.present.sum(axis=1) - 1]
        return Block(self.age, self.n, None, last, slice(0))

    def take(self, column: np.ndarray, padding: float = 0.0) -> Floats:
        """A column by series, place and age."""
        return np.where(self.present[..., None], column[self.rows], padding)


class Series:
    """A gate's populations, numbered by series: those of one series differ only in the key `over`."""

    def __init__(self, gate: Gate, over: Hashable) -> None:
        populations = gate.populations
        self.gate, self.over, key = gate, over, populations.own_key(over)
        others = [own for own in populations.own_keys if own.name != over]
        # These three have an entry for each population.
        self.number, self.year = nesting.families(others, len(populations)), years_in(key)
        bounds = windows.years_of(gate, key)
        self.width = np.ones_like(self.year) if bounds is None else np.nan_to_num(bounds[1] - bounds[0]) + 1
        self.order = np.lexsort((self.year, self.number))
        self.sizes = np.bincount(self.number)
        self.starts = np.cumsum(self.sizes) - self.sizes  # in that order
        self.keys = [own.at(self.order[self.starts]) for own in others]
        same = (np.diff(self.number[self.order]) == 0) & (np.diff(self.year[self.order]) == 0)
        if same.any():
            raise LifeTableError(
                f"{populations.describe(self.order[same.argmax()])} has the same year as another. "
                "Add them up with pool(), or give years with fractions as numbers."
            )

    def __len__(self) -> int:
        return len(self.sizes)

    def place(self, series: int) -> str:
        """The words that name a series in a message, if there is more than the one."""
        return within(", ".join(f"{key.name}={shown(key.value(series))}" for key in self.keys))

    def among(self, which: Mask, first: int | None = None) -> str:
        """The same for the first of some series, with their number."""
        count = f" ({which.sum():,} of {len(self):,} series)" if len(self) > 1 else ""
        return self.place(int(which.argmax()) if first is None else first) + count

    def panels(self) -> Iterator[Panel]:
        """Every series, some hundreds at a time. All the years of one must have the same sound ages."""
        populations, findings = self.gate.populations, self.gate.findings
        kind = np.empty(len(populations), dtype=int)
        alike: dict[bytes, int] = {}
        for i, pattern in enumerate(populations.patterns):
            kind[pattern.ids] = alike.setdefault(pattern.ages.start.tobytes() + pattern.n.tobytes(), i)
            for block in populations.blocks_of(pattern) if pattern.fault else ():
                findings.broken_ages(block)
        findings.raise_if_broken()
        own = kind[self.order[self.starts]]
        if (changed := kind != own[self.number]).any():
            raise LifeTableError(
                f"{populations.describe(int(changed.argmax()))} has other age groups than its series' first "
                "year. Give all the years the same, with regroup()."
            )
        for i in alike.values():
            pattern, members = populations.patterns[i], np.flatnonzero(own == i)
            step = max(_PANEL_CELLS // (int(self.sizes.max()) * len(pattern.n)), 1)
            for ids in np.split(members, range(step, len(members), step)):
                places = np.arange(self.sizes[ids].max())
                present = places < self.sizes[ids, None]
                which = self.order[np.where(present, self.starts[ids, None] + places, self.starts[ids, None])]
                rows = populations.rows(populations.bounds[which][..., None] + np.arange(len(pattern.n)))
                year = np.where(present, self.year[which], np.nan)
                yield Panel(ids, pattern.ages.start, pattern.n, year, np.where(present, which, -1), rows)
