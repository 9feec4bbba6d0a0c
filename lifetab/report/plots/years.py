"""The axis of years: which key holds them, how its ticks read, and which of them are a forecast's."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from lifetab import drawing
from lifetab.core import Floats, Ints, Mask
from lifetab.errors import LifeTableError, listed, needs
from lifetab.frame import Key, windows
from lifetab.report.plots import data, labels
from lifetab.report.tidy import Displayed
from lifetab.trends.series import years_in

_MOST_WINDOWS = 6  # the labels of more would touch
_TITLES: dict[Hashable, str] = {"cohort": "Year of birth", "horizon": "Years ahead"}


def find_key(result: Displayed, over: Hashable) -> Key | None:
    """The key named `over`, or else the first with a name that means the time."""
    if over is not None or data.is_backtest(result):
        return data.key_named(result.keys, "horizon" if over is None else over)
    timed = [key for key in result.keys if str(key.name).casefold() in drawing.YEARS]
    return next(iter(data.varying(timed, result.rows) or timed), None)


def require_key(result: Displayed, over: Hashable, kind: str) -> Key:
    """The same, for a figure that cannot do without."""
    if (key := find_key(result, over)) is None:
        names = [key.name for key in result.keys]
        raise LifeTableError(
            f"kind={kind!r} draws over the years, and the frame has "
            f"{f'only the keys {listed(names)}' if names else 'no keys'}. Name the key that holds the years "
            "with over=, or use kind='ranked'."
        )
    return key


def in_series(result: Displayed, key: Key, keys: list[Key], rows: Ints) -> tuple[list[Ints], Floats]:
    """The rows of each population of the other `keys` in order of time, and the year of every row."""
    year = np.full(len(result.frame), np.nan)
    year[rows] = years_in(key.at(rows))
    rows = rows[np.argsort(year[rows], kind="stable")]
    series = [rows[own] for own in data.groups(keys, rows)]
    if any((np.diff(year[own]) == 0).any() for own in series):
        raise LifeTableError(
            f"Two values of {key.name!r} fall in the same year. Add them up with pool(), or give years with "
            "fractions as numbers."
        )
    return series, year


def widths(result: Displayed, key: Key, rows: Ints) -> Floats:
    """How many years each row covers."""
    if bounds := windows.bounds_in(result.frame).get(key.name):
        first, last = (data.numbers(result.frame, bound)[rows] for bound in bounds)
    else:
        first, last = np.array([windows.period(value) for value in key.values])[key.codes[rows]].T
    return np.nan_to_num(last - first) + 1


def forecast_rows(result: Displayed, key: Key, rows: Ints) -> Mask:
    """The last rows of one series, as far as their rates are a model's and have no deaths behind them."""
    frame = result.frame
    if key.name == "cohort" or "basis" not in frame.columns:  # a cohort's figures mix past and future
        return np.zeros(len(rows), dtype=bool)
    basis = frame["basis"].iloc[rows]
    is_collapsed = basis.isna().to_numpy() & ~np.isnan(data.numbers(frame, "Tx_se")[rows])
    unseen = (basis.isin(["model"]).to_numpy() | is_collapsed) & np.isnan(data.numbers(frame, "deaths")[rows])
    return np.logical_and.accumulate(unseen[::-1])[::-1]


def mark(ax: Any, result: Displayed, key: Key, rows: Ints, year: Floats) -> str:
    """Set the ticks, at whole years or at windows under their names, and return the axis' label."""
    distinct, first = np.unique(year[rows], return_index=True)
    is_windows = (widths(result, key, rows) > 1).all() or "/" in str(key.value(rows[0]))
    if is_windows:
        some = slice((len(distinct) - 1) % (step := -(-len(distinct) // _MOST_WINDOWS)), None, step)
        words = labels.names(result, [key], rows[first][some])
        ax.set_xticks(distinct[some], words, parse_math=False, usetex=False)
    elif len(distinct) <= _MOST_WINDOWS and (np.diff(distinct) >= np.ptp(distinct) / 8).all():
        ax.set_xticks(distinct, [f"{one:g}" for one in distinct])
    else:
        whole_years(ax)
    if key.name in _TITLES:
        return _TITLES[key.name]
    return ("Years" if is_windows else "Year") if str(key.name).casefold() in drawing.YEARS else str(key.name)


def whole_years(ax: Any) -> None:
    """Ticks at round years, written in full."""
    ticker = needs("matplotlib.ticker", "plot")
    ax.xaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
