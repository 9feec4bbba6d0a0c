"""The trend of one estimate over the years, for each population of the other keys."""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from lifetab.contrasts.picked import Errors, pick
from lifetab.core import Floats, Ints, Mask
from lifetab.errors import LifeTableError, listed, require_level, shown, warn
from lifetab.frame import By, Gate, Key, Schema, windows, with_interval, write
from lifetab.frame.axis import SEGMENT, SEGMENT_BOUNDS, trend_of
from lifetab.frame.draws import DRAW, warn_of_forecast
from lifetab.frame.keys import as_index
from lifetab.frame.numbers import as_floats
from lifetab.frame.partition import split_by
from lifetab.frame.populations import require_plain
from lifetab.trends.formulas import changes
from lifetab.trends.formulas.joinpoints import fewest_years
from lifetab.trends.formulas.segments import Observed, steady_noise
from lifetab.trends.series import Series, keys_with, years_asked

_CELLS = 300_000  # the pairs of years that are worked on at once
_AT_AGE = "at age"  # the name of the age while it is one more key of the series
_MOST_JOINPOINTS = 9


class _Fits:
    """The series of an estimate in a frame, and their trends."""

    def __init__(
        self,
        frame: pd.DataFrame,
        column: str,
        over: Hashable,
        age: Any,
        joinpoints: Any,
        log: Any,
        level: float,
        by: By,
    ) -> None:
        require_plain(frame)
        require_level(level)
        by = keys_with(frame, over, by)
        self.column, self.level, self.log = column, level, _is_rate(frame, column, over, log)
        self.asked = _joinpoints(joinpoints)
        names = [*frame.index.names, *by]
        if SEGMENT in names:
            raise LifeTableError(f"The result has a key {SEGMENT!r}, and so has the frame. Rename it.")
        if DRAW in names and self.asked is None:
            raise LifeTableError(
                "With joinpoints='auto' each draw would have segments of its own, which collapse() cannot "
                "match. Give the joinpoints' years or their number."
            )
        warn_of_forecast(frame, "trend()")
        errors: Errors = "unused" if DRAW in names else "optional"
        self.picked = picked = pick(frame, column, age, level, self.log, by, "trend", over, errors)
        keys = [key._replace(name=_AT_AGE) if key.name == "age" else key for key in picked.keys]
        bounds = {
            name: as_floats(frame[name])[picked.rows] for name in windows.bounds_in(frame).get(over, ())
        }
        # Series are made of populations, so each estimate becomes a population with one age.
        gate = Gate(pd.DataFrame({"age": 0, **bounds}, index=as_index(keys)), ages=None)
        populations = gate.populations
        if (repeated := np.diff(populations.bounds) > 1).any():
            raise LifeTableError(
                f"There are several rows for {populations.describe(int(repeated.argmax()))}. Name what tells "
                "them apart with by=."
            )
        self.series = Series(gate, over)
        self.value, self.se = picked.value[populations.first_rows], picked.se[populations.first_rows]
        for wrong, what, remedy in (
            (np.isinf(self.value), "is infinite", "Make it NaN to leave the year out."),
            (self.log & (self.value < 0), "is below zero", "Pass log=False if it is no rate."),
            (self.se < 0, "has an error below zero", "Check the error, or the order of the limits."),
        ):
            if wrong.any():
                place = populations.describe(int(wrong.argmax()))
                raise LifeTableError(f"{shown(column)} {what} in {place}. {remedy}")

    def __iter__(self) -> Iterator[tuple[Ints, Ints, changes.Trend]]:
        """Some series of one length at a time: their numbers, their populations by year, and their trends."""
        series = self.series
        used = series.order[~np.isnan(self.value[series.order])]
        lengths = np.bincount(series.number[used], minlength=len(series))
        starts, (short, need) = np.cumsum(lengths) - lengths, self._too_short(used, lengths)
        if (
            isinstance(self.asked, np.ndarray)
            and split_by.get() is None
            and not series.year.min() < self.asked[0] <= self.asked[-1] < series.year.max()
        ):
            raise LifeTableError(
                f"joinpoints= must lie between the first year, {series.year.min():g}, and the last, "
                f"{series.year.max():g}."
            )
        if short.all() and split_by.get() is None:
            raise LifeTableError(f"There are too few years{series.among(short)}. {need}")
        endless = np.zeros(len(series), dtype=bool)
        for length in np.unique(lengths[~short]):
            alike, step = np.flatnonzero((lengths == length) & ~short), max(_CELLS // length**2, 1)
            for ids in np.split(alike, range(step, len(alike), step)):
                which = used[starts[ids, None] + np.arange(length)]
                year, value = series.year[which], self.value[which]
                with np.errstate(all="ignore"):
                    noise = steady_noise(year, value, self.se[which], self.log)
                    seen = Observed(
                        year, value, noise, np.round(np.median(series.width[which], axis=1)), self.log
                    )
                    made = changes.trend(seen, self.asked, self.level)
                endless[ids] = ~made.found
                yield ids, which, made
        sentences = []
        if short.any():
            sentences.append(f"The trend is NaN where there are too few years{series.among(short)}. {need}")
        if endless.any():
            sentences.append(
                f"The trend is NaN where {shown(self.column)} is zero in all or nearly all the years of a "
                f"segment{series.among(endless)}. Pool areas, take fewer joinpoints, or pass log=False."
            )
        if sentences:
            warn(" ".join(sentences))

    def _too_short(self, used: Ints, lengths: Ints) -> tuple[Mask, str]:
        """The series that lack the years for these joinpoints, and the words for what they need."""
        asked, series = self.asked, self.series
        fewest = len(asked) + 3 if isinstance(asked, np.ndarray) else fewest_years(asked or 0)
        short, need = lengths < fewest, f"It needs {fewest} years with a value of {shown(self.column)}"
        if isinstance(asked, np.ndarray):
            year = series.year[used]
            for start, end in zip([-np.inf, *asked], [*asked, np.inf], strict=True):
                short |= np.bincount(series.number[used], (year >= start) & (year <= end), len(series)) < 2
            need += ", and two in each segment"
        return short, need + ". Add years" + (", or take fewer joinpoints." if fewest > 3 else ".")


def trend(
    frame: pd.DataFrame,
    column: str,
    over: Hashable,
    age: Any,
    joinpoints: Any,
    log: Any,
    level: float,
    by: By,
) -> pd.DataFrame:
    """See `df.lt.trend`."""
    fits = _Fits(frame, column, over, age, joinpoints, log, level, by)
    parts, count = list(fits), np.ones(len(fits.series), dtype=np.int64)
    for ids, _, made in parts:
        count[ids] = made.segments
    first, owner = np.cumsum(count) - count, np.repeat(np.arange(len(count)), count)
    names = ["slope", "apc", "aapc"] if fits.log else ["slope"]
    bounds, figures = np.full((2, len(owner)), np.nan), np.full((len(names), 4, len(owner)), np.nan)
    for ids, _, made in parts:
        series, segment = np.nonzero(~np.isnan(made.start))
        rows = first[ids[series]] + segment
        bounds[:, rows] = made.start[series, segment], made.end[series, segment]
        figures[:, :, rows] = [made.figures[name][:, series, segment] for name in names]
    columns: dict[str, Any] = {} if fits.picked.age is None else {"age": np.full(len(owner), fits.picked.age)}
    columns |= zip(SEGMENT_BOUNDS, bounds, strict=True)
    for name, (value, *interval) in zip(names, figures, strict=True):
        columns |= with_interval(name, value, interval)
    segments = Key(SEGMENT, np.arange(len(owner)) - first[owner], pd.Index(np.arange(1, count.max() + 1)))
    result = write.new_frame(columns, _index([*(key.at(owner) for key in fits.series.keys), segments]))
    stated = None if DRAW in result.index.names else level  # collapse() will choose its own
    return windows.carried(frame, result).rename_axis(columns=trend_of(column, frame.columns.name, stated))


def fitted_values(
    frame: pd.DataFrame,
    column: str = "ex",
    *,
    over: Hashable = "year",
    age: Any = None,
    joinpoints: Any = 0,
    log: bool | None = None,
    level: float = 0.95,
    by: By = None,
) -> pd.DataFrame:
    """The line of `trend()` with the same arguments, by population and year, in the estimate's unit.

    The columns are `time`, which is the year as a number, `value` and `fitted`. Both are NaN in a year that
    has no value.
    """
    fits = _Fits(frame, column, over, age, joinpoints, log, level, by)
    series, fitted = fits.series, np.full(len(fits.value), np.nan)
    for _, which, made in fits:
        fitted[which] = made.fitted
    keys = [key.at(series.number) for key in series.keys] + [series.gate.populations.own_key(over)]
    columns = {"time": series.year, "value": fits.value, "fitted": fitted}
    return write.new_frame(columns, _index(keys)).iloc[series.order]


def _index(keys: list[Key]) -> pd.Index:
    return as_index([key._replace(name="age") if key.name == _AT_AGE else key for key in keys])


def _is_rate(frame: pd.DataFrame, column: Any, over: Hashable, log: Any) -> bool:
    """Whether the line is fitted to the logarithm of the column's mean."""
    numeric = [name for name, dtype in frame.dtypes.items() if dtype.kind in "fiu" and name != over]
    if not isinstance(column, str) or column not in numeric:
        raise LifeTableError(
            f"trend() finds no numbers in a column {shown(column)}. Name one of {listed(numeric)}, "
            "or first call the method that makes it, such as table() for 'ex'."
        )
    if log is not None and not isinstance(log, bool | np.bool_):
        raise LifeTableError(f"log= is True, False or None, not {shown(log)}.")
    meaning = Schema.of(frame.columns).meanings.get(column)
    return bool(meaning and meaning.measure.is_rate and meaning.is_plain) if log is None else bool(log)


def _joinpoints(asked: Any) -> Floats | int | None:
    """The years of the joinpoints, or their number, or None if that is to be chosen."""
    if pd.api.types.is_list_like(asked):
        years = years_asked("joinpoints", asked)
        return years if len(years) else 0
    if isinstance(asked, str) and asked == "auto":
        return None
    if pd.api.types.is_integer(asked) and 0 <= asked <= _MOST_JOINPOINTS:
        return int(asked)
    raise LifeTableError(
        f"joinpoints= is a number from 0 to {_MOST_JOINPOINTS}, a list of years such as [2010], or 'auto', "
        f"not {shown(asked)}."
    )
