"""Draws of any result as one result: each figure's median, with its error and limits."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from lifetab.core import Floats, Ints
from lifetab.core.limits import tail_area
from lifetab.errors import LifeTableError, shown, warn
from lifetab.frame import By, Key, Schema, as_list, write
from lifetab.frame.gate import has_ages, has_basis
from lifetab.frame.keys import as_index, combined, read_key, require_name
from lifetab.frame.measures import LIMITS, limits_of
from lifetab.frame.numbers import as_floats
from lifetab.frame.populations import require_plain

_NO_ESTIMATES = ("n", "population", "at_risk", "weight", "crosson_age")


class _Cells:
    """The rows of the result, in the order in which they first come, each with its draws side by side."""

    def __init__(self, frame: pd.DataFrame, keys: list[Key], draw: Key) -> None:
        self.keys, self.cell = keys, pd.factorize(combined(keys, len(frame)))[0]
        order, self.sizes = np.argsort(self.cell, kind="stable"), np.bincount(self.cell)
        starts = np.cumsum(self.sizes) - self.sizes
        self.first, self.position = order[starts], np.empty_like(order)
        self.position[order] = np.arange(len(order)) - np.repeat(starts, self.sizes)
        repeated = pd.Index(self.cell * (len(draw.values) + 1) + draw.codes).duplicated()
        if repeated.any():
            row = int(repeated.argmax())
            raise LifeTableError(
                f"There are several rows for {self.describe(row, draw)}. Name what tells them apart with by=."
            )

    def describe(self, row: int, *more: Key) -> str:
        return ", ".join(f"{key.name}={shown(key.value(row))}" for key in (*self.keys, *more)) or "the result"

    def is_constant(self, column: pd.Series) -> bool:
        try:
            codes = pd.factorize(column)[0]
        except TypeError:  # lists and the like
            return False
        return bool((codes == codes[self.first][self.cell]).all())

    def in_order(self, values: Floats) -> Floats:
        """Each cell's draws from the least up, with the missing ones last."""
        draws = np.full((len(self.sizes), self.sizes.max()), np.nan)
        draws[self.cell, self.position] = values
        draws.sort(axis=1)
        return draws


def collapse(frame: pd.DataFrame, key: Hashable, level: float, by: By) -> pd.DataFrame:
    """One row in place of each row's draws."""
    require_plain(frame)
    for argument, name in (("key", key), *(("by", name) for name in as_list(by))):
        require_name(frame, argument, name)
    named = [name for name in dict.fromkeys([*frame.index.names, *as_list(by)]) if name not in (None, key)]
    named.sort(key=lambda name: name == "age")
    age = ["age"] if has_ages(frame) and "age" not in named else []  # in a summary it stays a column
    cells = _Cells(frame, [read_key(frame, name) for name in (*named, *age)], read_key(frame, key))
    if cells.sizes.max() < 2:
        raise LifeTableError(f"There is only one {shown(key)} for each row. Collapse before selecting one.")

    schema = Schema.of(frame.columns)
    result: dict[Any, Any] = {}
    incomplete = ""
    for name in (name for name in frame.columns if name not in (*named, key, *_of_one_draw(frame, schema))):
        column = frame[name]
        is_number = pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)
        if name in age or (not (is_number and _is_estimate(schema, name)) and cells.is_constant(column)):
            result[name] = write.carried(column, cells.first)
        elif is_number:
            draws = cells.in_order(as_floats(column))
            known = (~np.isnan(draws)).sum(axis=1)
            result |= zip(
                [name, *limits_of(str(name))], _figures(draws, known, cells.sizes, level), strict=True
            )
            if _is_estimate(schema, name) and (never := result[f"{name}_upper"] == 0).any():
                # Draws of no deaths give none, which is no proof that there is no risk.
                never &= result[f"{name}_lower"] == 0
                result[f"{name}_se"][never] = result[f"{name}_upper"][never] = np.nan
            if (lacking := (known > 0) & (known < cells.sizes)).any():
                cell = lacking.argmax()
                incomplete = incomplete or (
                    f"Some draws are NaN, such as {cells.sizes[cell] - known[cell]:,} of "
                    f"{cells.sizes[cell]:,} of {shown(name)} for {cells.describe(cells.first[cell])}. The "
                    "figures rest on the others, so their limits may be too narrow, and are NaN if most are. "
                    "Use more years of data, or wider groups."
                )
    if (fewest := cells.sizes.min()) * tail_area(level) < 1 - 1e-9:
        incomplete += f" {fewest} draws are too few for limits at level={level}. Take about 1,000."
    if incomplete:
        warn(incomplete.strip())
    index = as_index([one.at(cells.first) for one in cells.keys[: len(named)]]) if named else None
    collapsed = write.new_frame(result, pd.RangeIndex(len(cells.first)) if index is None else index)
    collapsed.columns.name = frame.columns.name
    return collapsed


def _of_one_draw(frame: pd.DataFrame, schema: Schema) -> set[Hashable]:
    """The columns that speak of a single draw: its own limits, tests and `basis`."""
    limits = {f"{name}_{part}" for name in frame.columns for part in LIMITS}
    tests = {name for name, meaning in schema.own.items() if meaning.contrast in ("z", "p")}
    return {*limits, *tests, *(["basis"] if has_basis(frame) else [])}


def _is_estimate(schema: Schema, name: Hashable) -> bool:
    """Whether a column gets limits even where its draws agree, so that every result has the same columns."""
    meaning = schema.known.get(name) if isinstance(name, str) else None
    if meaning is None or meaning.measure.name in _NO_ESTIMATES:
        return False
    return not (meaning.measure.name == "share" and meaning.without)


def _figures(draws: Floats, known: Ints, sizes: Ints, level: float) -> list[Floats]:
    """The median, standard deviation and limits of sorted draws, of which `known` are numbers."""

    def quantile(share: float) -> Floats:
        # The draw of rank k has on average k / (n + 1) of the distribution below it.
        place = np.clip(share * (known + 1) - 1, 0, np.maximum(known - 1, 0))
        below, above = (
            draws[np.arange(len(draws)), rank.astype(int)] for rank in (np.floor(place), np.ceil(place))
        )
        return np.where(below == above, below, below + (place % 1) * (above - below))

    with np.errstate(all="ignore"):
        median = quantile(0.5)
        offsets = np.where(draws == median[:, None], 0.0, draws - median[:, None])
        spread = np.nansum(offsets**2, axis=1) - np.nansum(offsets, axis=1) ** 2 / known
        figures = (
            median,
            np.sqrt(spread / (known - 1)),
            quantile(tail_area(level)),
            quantile(1 - tail_area(level)),
        )
    return [np.where(2 * known > sizes, figure, np.nan) for figure in figures]
