"""Decide what a frame offers to build a table from, and give those columns their usual names."""

from collections.abc import Hashable

import pandas as pd

from lifetab.errors import LifeTableError, listed, require_positive, shown
from lifetab.frame import columns

RATES = ("mx", "qx", "lx")
_FINISHED = ("n", "mx", "ax", "qx", "lx", "ex", "basis")


def with_usual_names(frame: pd.DataFrame, **names: Hashable) -> pd.DataFrame:
    """The frame with, say, the column given as `deaths="D"` named "deaths". Its data are not copied."""
    renamed = {name: usual for usual, name in names.items() if name != usual}
    if not renamed:
        return frame
    for name, usual in renamed.items():
        if name not in frame.columns:
            raise LifeTableError(
                f"{usual}= names {shown(name)}, but the columns are {listed(frame.columns)}."
            )
    if len(set(names.values())) < len(names):
        raise LifeTableError(f"{listed(names)} must be different columns, not {listed(names.values())}.")
    frame = frame.copy(deep=False)
    for usual in set(renamed.values()).intersection(frame.columns).difference(renamed):
        del frame[usual]
    frame.columns = [renamed.get(name, name) for name in frame.columns]
    return frame


def exposure(frame: pd.DataFrame) -> str | None:
    """The column that `deaths` is counted against, if the frame has counts."""
    present = [name for name in ("population", "at_risk") if name in frame.columns]
    return present[0] if present and "deaths" in frame.columns else None


def require_source(frame: pd.DataFrame) -> None:
    """Refuse a frame with neither counts nor rates, or with counts that do not give its rates."""
    if "entered" in frame.columns and is_finished(frame):
        raise LifeTableError("This table is from follow_up(), and finished. Call that again to change it.")
    if exposure(frame) is None and not any(name in frame.columns for name in RATES):
        raise LifeTableError(
            "A life table needs 'deaths' with 'population' or 'at_risk', or else one of 'mx', 'qx' and 'lx'; "
            f"the columns are {listed(frame.columns)}. Name others with deaths= and population=."
        )


def require_years(frame: pd.DataFrame, years: float) -> None:
    """Refuse a `years=` that has no population to apply to, or may have been applied already."""
    require_positive("years", years)
    if is_finished(frame):
        raise LifeTableError("In a finished table 'population' is already in person-years. Leave years= out.")
    if exposure(frame) != "population":
        raise LifeTableError("years= turns 'population' into person-years, and needs it beside 'deaths'.")


def is_finished(frame: pd.DataFrame) -> bool:
    """Whether the frame has the columns of `table()` that later methods use."""
    return all(name in frame.columns for name in _FINISHED)


def require_finished(frame: pd.DataFrame, method: str) -> None:
    """Refuse a frame that `table()` did not make."""
    if not is_finished(frame):
        missing = [name for name in _FINISHED if name not in frame.columns]
        raise LifeTableError(
            f"{method}() needs a life table, and {listed(missing)} are missing. Call .lt.table() first."
        )


def kept_columns(names: list[Hashable]) -> list[Hashable]:
    """Those of a frame's columns that a new table carries along unchanged."""
    replaced = {*columns.TABLE, *columns.derived(names)}
    return [name for name in names if name not in replaced]
