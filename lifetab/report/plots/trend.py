"""Estimates over the years, with a fitted trend, a forecast's fan or what a baseline foretold."""

import warnings
from typing import Any

import numpy as np

from lifetab import drawing
from lifetab.core import Floats, Ints
from lifetab.drawing import Look
from lifetab.errors import LifeTableError
from lifetab.frame import Key, name_of
from lifetab.frame.axis import SEGMENT, SEGMENT_BOUNDS
from lifetab.frame.keys import as_index
from lifetab.report.plots import curves, data, labels, marks, years
from lifetab.report.plots.data import Request
from lifetab.report.plots.marks import Entry
from lifetab.report.tidy import Displayed
from lifetab.trends.methods import TrendMethods
from lifetab.trends.trend import fitted_values

_LARGE_DOTS = 25  # more years than this get small ones


class _Figure:
    """The series of some columns, and what the legend has to explain of the marks drawn so far."""

    def __init__(self, result: Displayed, request: Request) -> None:
        self.result, self.request, self.frame = result, request, result.frame
        self.key = years.require_key(result, request.over, "trend")
        names = data.columns(result, request.names or ["deaths"] * data.is_excess(result))
        self.expected = _expected_columns(result, names)
        self.names = [name for name in names if name not in self.expected.values()]
        self.rows, keys = data.at_age(result, self.names, request.age, every=result.is_summary)
        self.keys = data.but(keys, self.key)
        self.series, self.year = years.in_series(result, self.key, self.keys, self.rows)
        self.heads = np.array([rows[0] for rows in self.series])
        self.chosen = curves.standing_out(self.keys, self.heads, request)
        if not len(self.chosen) and (self.expected or request.joinpoints is not None):
            raise LifeTableError(
                f"{len(self.series):,} series are too many for each to have its "
                f"{'expected' if self.expected else 'fitted'} line. Select some, or highlight= a few"
                + (", or draw 'excess_percent'." if self.expected else ".")
            )
        self.parts = {
            name: data.with_limits(self.frame, name) for name in (*self.names, *self.expected.values())
        }
        data.require_values(np.array([self.parts[name][0, self.rows] for name in self.names]), self.names)
        # A fit checks the years by itself.
        data.check_alike(result, self.names, self.rows, keys if request.joinpoints is None else self.keys)
        self.fits = {name: self._fit(name) for name in self.names if request.joinpoints is not None}
        self.explained: dict[str, Any] = {}  # the legend's words, each with its mark
        self.banded: dict[str, list[Ints]] = {}  # the same for intervals, with the rows that they are on
        self.ax = drawing.axes(request.ax)

    def _fit(self, name: str) -> tuple[Floats, Floats]:
        """The line of `trend()` on each of the frame's rows, and the years at which that row's line turns."""
        request, result, rows = self.request, self.result, self.rows
        if any(years.forecast_rows(result, self.key, own).any() for own in self.series):
            raise LifeTableError(
                "joinpoints= fits a line to observed years, and the frame has forecast ones. Leave it out, "
                "or draw the observed years with it and then the forecast on the same ax=."
            )
        options = {"over": self.key.name, "age": request.age, "joinpoints": request.joinpoints}
        options |= {"log": request.log, "by": request.by}
        line = fitted_values(self.frame, name, **options)["fitted"]
        with warnings.catch_warnings(action="ignore"):  # they were given just now
            starts = TrendMethods(self.frame).trend(name, **options)["start"]

        def on_rows(values: Any) -> Floats:
            keys = [key.at(rows) for own in values.index.names for key in result.keys if key.name == own]
            found = np.full((len(self.frame), *values.shape[1:]), np.nan)
            found[rows] = values.reindex(as_index(keys)).to_numpy()
            return found

        if starts.index.nlevels == 1:
            return on_rows(line), np.tile(starts.to_numpy()[1:], (len(self.frame), 1))
        return on_rows(line), on_rows(starts.unstack(SEGMENT))[:, 1:]

    def draw(self) -> Any:
        result, ax, chosen = self.result, self.ax, self.chosen
        looks = drawing.Looks(self.keys, self.heads[chosen], len(self.names))
        called, titles = (
            labels.names(result, self.keys, self.heads[chosen]),
            labels.titles(result, self.names, self.rows),
        )
        entries: list[Entry] = []
        for column, name in enumerate(self.names):
            for i, series in enumerate(chosen):
                look = looks.of(i, column)
                self._series(name, self.series[series], look)
                sample = drawing.sample(
                    color=look.colour, linestyle=look.dash, marker=look.marker, markersize=4
                )
                entries.append((sample, labels.joined(called[i], titles.each[column])))
            every = [(self.year[rows], self.parts[name][0, rows]) for rows in self.series]
            entries += curves.bundle(ax, result, self.keys, self.heads, every, chosen, column, titles.each)
        entries += [(mark, words) for words, mark in self.explained.items()]
        entries += self._intervals() + curves.guides(ax, result, self.names, self.request)
        is_crowded = data.is_excess(result) or len(chosen) < len(self.series) or len(self.series) > 3
        drawing.plain_ticks(ax.yaxis)
        drawing.label(ax, years.mark(ax, result, self.key, self.rows, self.year), titles.axis)
        drawing.legend(ax, [entry for entry in entries if entry[1]], outside=is_crowded)
        return ax

    def _series(self, name: str, rows: Ints, look: Look) -> None:
        """One population's points, and the line that is drawn beside them, if there is one."""
        ahead = years.forecast_rows(self.result, self.key, rows)
        seen, beside = rows[~ahead], None
        line = {"color": look.colour, "linestyle": look.dash, "linewidth": 1.6}
        if name in self.fits:
            beside = "fitted trend"
        elif name in self.expected or (ahead.any() and len(seen)):
            beside = "expected" if name in self.expected else "forecast"
        if len(seen):
            dots = {"marker": look.marker, "markersize": 2.5 if len(rows) > _LARGE_DOTS else 4.5}
            thread = {"linestyle": "" if beside else look.dash, "linewidth": 1.2}
            self._curve(name, seen, " of the observed" * bool(beside), color=look.colour, **dots, **thread)
        if beside:
            self.explained["observed"] = drawing.sample(
                color=drawing.INK, marker="o", markersize=4, linestyle=""
            )
            self.explained[beside] = drawing.sample(color=drawing.INK, linewidth=1.6)
        if ahead.any():
            self._curve(name, rows[ahead], " of the forecast" if beside else "", **line)
        if name in self.expected:
            self._curve(self.expected[name], rows, " of the expected", **line)
        if name in self.fits:
            fitted, turns = self.fits[name]
            known = rows[~np.isnan(fitted[rows])]
            self.ax.plot(self.year[known], fitted[known], **line)
            if len(known) and len(at := turns[rows[0]][~np.isnan(turns[rows[0]])]):
                ring = {"marker": "o", "markersize": 7, "markerfacecolor": "white", "linestyle": ""}
                self.ax.plot(at, np.interp(at, self.year[known], fitted[known]), color=look.colour, **ring)
                self.explained["joinpoint"] = drawing.sample(color=drawing.INK, **ring)

    def _curve(self, name: str, rows: Ints, of: str, **look: Any) -> None:
        """A line with its band. `of` says in the legend what the band is the interval of."""
        x, parts = self.year[rows], self.parts[name][:, rows]
        self.ax.plot(x, parts[0], **({"marker": "_", "markersize": 9} if len(rows) == 1 else {}) | look)
        if np.isinf(parts[1:]).any() and np.isfinite(parts[0]).any():
            room = marks.room_for(self.parts[name][:, self.rows])
            marks.arrows(self.ax, x, parts, room, True, look["color"])
            self.explained[marks.CLIPPED], parts = marks.arrow_entry(True)[0], np.clip(parts, *room)
        if marks.band(self.ax, x, parts[1], parts[2], look["color"]):
            self.banded.setdefault(of, []).append(rows)

    def _intervals(self) -> list[Entry]:
        """One line for the bands if they have one level, and else one for the past and one for the future."""
        words = {of: labels.interval(self.result, list(self.parts), sets) for of, sets in self.banded.items()}
        if len(words) > 1 and len(set(words.values())) == 1:
            words = {"": words.popitem()[1]}
        return [(marks.band_sample(), text + of) for of, text in words.items()]


def _expected_columns(result: Displayed, names: list[str]) -> dict[str, str]:
    """For the observed columns of an excess, the columns of what the baseline foretold."""
    found = {}
    for name in names if data.is_excess(result) else ():
        meaning = data.meaning_of(result, name)
        if meaning and meaning.is_plain and meaning.measure.name in ("deaths", "ex"):
            found[name] = name_of(f"expected_{meaning.measure.name}", meaning.cause)
    return {name: other for name, other in found.items() if other in result.schema}


def trend(result: Displayed, request: Request) -> Any:
    """Each series over the years."""
    if request.log is not None and request.joinpoints is None:
        raise LifeTableError(
            "log= says how a line is fitted, so it needs joinpoints=. For a log scale, call "
            "set_yscale('log') on the axes."
        )
    return _segments(result, request) if data.has_segments(result) else _Figure(result, request).draw()


def _segments(result: Displayed, request: Request) -> Any:
    """A result of `trend()`: each segment's change as a level line over its years, inside its limits."""
    if request.joinpoints is not None:
        raise LifeTableError(
            "This is a result of trend(), which holds the changes and not the yearly figures. For the "
            "fitted line, call plot() with joinpoints= on the frame that trend() was called on."
        )
    name = data.one_column(result, request.names, "trend")
    rows, keys = data.at_age(result, [name], request.age, every=True)
    others: list[Key] = data.but(keys, data.key_named(keys, SEGMENT))
    series = [rows[own] for own in data.groups(others, rows)]
    heads = np.array([own[0] for own in series])
    if not len(chosen := curves.standing_out(others, heads, request)):
        raise LifeTableError(
            f"The segments of {len(series):,} series are too many to tell apart. Name a few with highlight=, "
            "or use kind='ranked'."
        )
    parts = data.with_limits(result.frame, name)
    data.require_values(parts[0, rows], [name])
    ends = np.column_stack([data.numbers(result.frame, bound) for bound in SEGMENT_BOUNDS])
    ax, looks, entries, banded = drawing.axes(request.ax), drawing.Looks(others, heads[chosen]), [], False
    for i, called in enumerate(labels.names(result, others, heads[chosen])):
        own, (colour, dash, _) = series[chosen[i]], looks.of(i)
        x = np.column_stack([ends[own], np.full(len(own), np.nan)]).ravel()  # NaN parts the segments
        value, lower, upper = np.where(np.isnan(x), np.nan, np.repeat(parts[:, own], 3, axis=1))
        entries.append((ax.plot(x, value, color=colour, linestyle=dash, linewidth=1.8)[0], called))
        banded |= marks.band(ax, x, lower, upper, colour)
    entries += [(marks.band_sample(), labels.interval(result, [name], [rows]))] * banded
    entries += curves.guides(ax, result, [name], request)
    years.whole_years(ax)
    drawing.plain_ticks(ax.yaxis)
    drawing.label(ax, "Year", labels.titles(result, [name], rows).axis)
    drawing.legend(ax, [entry for entry in entries if entry[1]], outside=True)
    return ax
