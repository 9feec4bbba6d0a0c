"""A frame's columns as the arrays that the figures draw."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from lifetab.core.arrays import Floats, Ints
from lifetab.errors import LifeTableError, listed, shown
from lifetab.frame import columns, tidy
from lifetab.frame.keys import By, Key
from lifetab.frame.numbers import as_floats
from lifetab.frame.populations import Block, Populations


def require_columns(frame: pd.DataFrame, names: Sequence[Hashable]) -> None:
    """Refuse names that are not numeric columns."""
    if absent := [name for name in names if name not in frame.columns or frame[name].dtype.kind not in "fiu"]:
        raise LifeTableError(
            f"plot() finds no numbers in {listed(absent)}. Call the method that makes them, such as table(), "
            f"or choose from {listed(tidy.measures(frame.columns))}."
        )


def default_columns(frame: pd.DataFrame) -> list[str]:
    """`ex`, or else the first figure that has limits."""
    found = [str(name) for name in frame.columns if columns.has_limits(name, frame.columns)]
    return found[:1] if found and "ex" not in frame.columns else ["ex"]


def with_limits(frame: pd.DataFrame, name: str) -> tuple[Floats, Floats, Floats]:
    """A column and its limits, NaN if it has none."""
    value, lower, upper = (
        as_floats(frame[column]) if column in frame.columns else np.full(len(frame), np.nan)
        for column in (name, f"{name}_lower", f"{name}_upper")
    )
    return value, lower, upper


def names_of(keys: Sequence[Key], rows: Ints) -> list[str]:
    """What to call the populations on these rows."""
    return [", ".join(str(key.value(row)) for key in keys) for row in rows]


def only_block(populations: Populations, kind: str) -> Block:
    """The one population that a figure has room for."""
    if len(populations) > 1:
        raise LifeTableError(
            f"kind={kind!r} draws one population, and there are {len(populations):,}. Select one, such as "
            f"{populations.describe(0)}, and give each its own ax=."
        )
    return next(populations.blocks())


def at_age(frame: pd.DataFrame, age: float | None, by: By) -> tuple[Ints, list[str], str]:
    """One row for each population, their names, and words for the age if they share one."""
    keys, rows, first = tidy.places(frame, by)
    if not keys or keys[-1].name != "age":
        if age is not None:
            raise LifeTableError("age= needs a frame by age. Leave it out.")
        return first, names_of(keys, first), ""
    ages = keys[-1].values.take(keys[-1].codes)
    chosen = first if age is None else rows[ages[rows] == age]
    if len(chosen) < len(first):
        raise LifeTableError(
            f"Not every population has an interval that starts at age={shown(age)}. Choose another."
        )
    shared = ages[chosen].unique()
    return chosen, names_of(keys[:-1], chosen), f" at age {shown(shared[0])}" if len(shared) == 1 else ""


def edges(block: Block) -> Floats:
    """The intervals' boundaries. The open one is drawn as wide as the one before, and five years at least."""
    last = block.n[-1] if np.isfinite(block.n[-1]) else max([5.0, *block.n[-2:-1]])
    return np.append(block.age, block.age[-1] + last)
