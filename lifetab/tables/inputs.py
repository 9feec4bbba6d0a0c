"""Decide what a frame offers to build a table from, and give those columns their usual names."""

from collections.abc import Hashable

import pandas as pd

from lifetab.errors import LifeTableError, listed, require_positive, shown
from lifetab.frame import Schema
from lifetab.frame.measures import RATES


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


def require_source(schema: Schema) -> None:
    """Refuse a frame with neither counts nor rates, or with counts that do not give its rates."""
    if "entered" in schema.own:
        raise LifeTableError("This table is from follow_up(), and finished. Call that again to change it.")
    if schema.exposure is None and not any(name in schema for name in RATES):
        raise LifeTableError(
            "A life table needs 'deaths' with 'population' or 'at_risk', or else one of 'mx', 'qx' and 'lx'; "
            f"the columns are {listed(schema.columns)}. Name others with deaths= and population=."
        )


def require_years(schema: Schema, years: float) -> None:
    """Refuse a `years=` that has no population to apply to, or may have been applied already."""
    require_positive("years", years)
    if schema.is_finished:
        raise LifeTableError("In a finished table 'population' is already in person-years. Leave years= out.")
    if schema.exposure != "population":
        raise LifeTableError("years= turns 'population' into person-years, and needs it beside 'deaths'.")
