"""Read the columns of values, and lay those of different years, sexes or ages end to end."""

from typing import Any

import numpy as np
import pandas as pd

from lifetab.errors import LifeTableError, listed, warn
from lifetab.frame.schema import is_count
from lifetab.io import columns
from lifetab.io.ages import wording
from lifetab.io.formats import numbers
from lifetab.io.formats.grid import Grid
from lifetab.io.layout import units
from lifetab.io.layout.body import Body
from lifetab.io.layout.column import Column
from lifetab.io.layout.units import Titles, Unit
from lifetab.io.options import Options


def _beside_sexes(column: Column) -> str:
    """A column with no sex, beside those with one, is their total unless its heading says otherwise."""
    return "total" if column.total else ", ".join(column.unread) or "total"


class Blocks:
    """A block is the columns that have the same keys in their headings."""

    def __init__(
        self,
        grid: Grid,
        rows: Body,
        values: list[Column],
        titles: Titles,
        options: Options,
        multipliers: pd.Series | None,
    ) -> None:
        self.name, self.rows, self.values = grid.name, rows, values
        self.titles, self.options, self.multipliers = titles, options, multipliers
        counts = not any(column.measure and not is_count(column.measure) for column in values)
        cells = [rows.cells[column.position] for column in values]
        self.decimal = (
            grid.decimal or options.decimal or numbers.decimal_mark(grid.name, cells, grid.separator, counts)
        )
        self.dash_is_zero = units.dash_is_zero([*titles.lines, *rows.notes])
        self.dashes: list[int] = []

    def frames(self, about: dict[str, pd.Series], default: Unit, chosen: np.ndarray) -> list[pd.DataFrame]:
        """The chosen rows, in a frame for each set of keys that the headings have."""
        chosen = np.broadcast_to(chosen, len(self.rows.cells))
        cells = columns.rows_where(self.rows.cells, chosen)
        sexed = {column.measure for column in self.values if "sex" in column.keys}
        alone = len({column.measure for column in self.values}) == 1 and bool(chosen.all())
        blocks: dict[tuple, dict[str, Any]] = {}
        by_unit: dict[Unit, list[tuple[tuple, pd.Series]]] = {}
        for column in self.values:
            keys = ({"sex": _beside_sexes(column)} if column.measure in sexed else {}) | column.keys
            if twice := [name for name in keys if name in about]:
                raise LifeTableError(
                    f"{self.name} has {listed(twice)} both in a column and in its headings. "
                    f"Rename the column with columns=."
                )
            place = (column.panel, *sorted(keys.items()))
            if place not in blocks:
                blocks[place] = {name: columns.constant(value, cells.index) for name, value in keys.items()}
                blocks[place] |= {} if column.panel is None else {"age": cells[column.panel]}
            unit = Unit(
                column.measure or default.measure, column.per or default.per, max(column.scale, default.scale)
            )
            values = self._numbers(cells[column.position], column.name, unit.measure, blocks[place]["age"])
            by_unit.setdefault(unit, []).append((place, values))
        for unit, found in by_unit.items():
            measure, scaled = self._scaled([values for _, values in found], unit, chosen, alone)
            for (place, _), values in zip(found, scaled, strict=True):
                blocks[place][measure] = values
        self._report_dashes()
        alike: dict[frozenset, list[pd.DataFrame]] = {}
        labels = {name: columns.rows_where(values, chosen) for name, values in about.items()}
        for (panel, *_), block in blocks.items():
            frame = pd.DataFrame(
                {name: part.array for name, part in (labels | block).items()}, cells.index, copy=False
            )
            if len({column.panel for column in self.values}) > 1:  # one panel of ages may be shorter
                own = [column.position for column in self.values if column.panel == panel]
                frame = frame[np.any([columns.is_filled(cells[j]) for j in (panel, *own)], axis=0)]
            alike.setdefault(frozenset(block), []).append(frame)
        return [columns.concatenated(frames) for frames in alike.values()]

    def _scaled(
        self, found: list[pd.Series], unit: Unit, chosen: np.ndarray, alone: bool
    ) -> tuple[str, list[pd.Series]]:
        """The measure of the columns that have one unit, and their values as people or per person."""
        if (
            self.multipliers is not None
            and not self.options.scale
            and is_count(unit.measure)
            and not unit.per
        ):  # they outrank any words
            multipliers = columns.rows_where(self.multipliers, chosen)
            return unit.measure, [units.times(values, multipliers) for values in found]
        measure, scaled = units.scaled(self.name, found, unit, self.titles, alone, self.options)
        if not self.options.scale:
            units.check_scale(self.name, self.titles, unit._replace(measure=measure), alone)
        return measure, scaled

    def _numbers(self, cells: pd.Series, heading: str, measure: str, age: pd.Series) -> pd.Series:
        values = numbers.numbers(self.name, cells, heading, self.decimal)
        if is_count(measure) and self.dash_is_zero is not False and values.isna().any():
            dash = cells.isin(numbers.DASHES).to_numpy(dtype=bool)
            self.dashes += cells.index[dash][columns.which(age[dash], wording.is_age)].tolist()
            values = values.mask(dash, 0)
        return values

    def _report_dashes(self) -> None:
        if self.dashes and self.dash_is_zero is None:
            warn(
                f"{self.name}, line {min(self.dashes)}: a dash, here and in {len(self.dashes) - 1} more "
                "cells, is read as zero, as statistical offices use it. If it means 'not available', empty "
                "those cells."
            )
        self.dashes = []
