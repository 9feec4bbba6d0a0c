"""A first look at a table's numbers, from its first rows, before its columns are settled."""

from functools import cached_property

import numpy as np
import pandas as pd

from lifetab.core import Floats, Ints
from lifetab.errors import LifeTableError
from lifetab.io import columns
from lifetab.io.ages import ladder, wording
from lifetab.io.formats import numbers
from lifetab.io.formats.grid import Grid
from lifetab.io.layout.column import Column
from lifetab.io.layout.header import Layout
from lifetab.io.options import Options

_ROWS = 3_000


class Preview:
    """The numbers are read as well as they can be, and nothing is refused."""

    def __init__(self, grid: Grid, layout: Layout, found: list[Column], options: Options) -> None:
        self.grid, self.found, self.options = grid, found, options
        self.rows = grid.cells.iloc[layout.first : layout.first + _ROWS]
        self._firsts: dict[int, tuple[Floats, Ints]] = {}

    @cached_property
    def _decimal(self) -> str:
        cells = [self.rows[column.position] for column in self.found if column.numeric and not column.is_key]
        try:
            stated = self.grid.decimal or self.options.decimal
            return stated or numbers.decimal_mark(self.grid.name, cells, self.grid.separator, counts=False)
        except LifeTableError:
            return "."

    def numbers(self, column: Column) -> pd.Series:
        """A column's first rows, with NaN for what is no number."""
        return pd.Series(numbers.converted(self.rows[column.position], self._decimal)[0], dtype=float)

    def first_population(self, column: Column) -> tuple[Floats, Floats]:
        """The ages of the table's first population, in order, and the column's numbers at them."""
        panel = column.panel or 0
        if panel not in self._firsts:
            self._firsts[panel] = self._first(panel)
        ages, rows = self._firsts[panel]
        return ages, self.numbers(column).to_numpy()[rows]

    def _first(self, panel: int) -> tuple[Floats, Ints]:
        codes, labels = columns.factorized(self.rows[panel])
        meanings = ladder.read(labels[:1000], self.options.stated_ages)
        start = np.array([wording.parsed(meanings.get(label, "")).start for label in labels])[codes]
        chosen = start <= wording.OLDEST
        first = int(chosen.argmax())
        for column in self.found:
            if column.position != panel and (column.is_key or not column.numeric or column.position < panel):
                cells = self.rows[column.position].to_numpy(dtype=object)
                if len(set(cells[start == start[first]]) - {""}) > 1 and len(set(cells)) < len(cells) / 2:
                    chosen &= (cells == cells[first]) | (cells == "")
        ages, at = np.unique(start[chosen], return_index=True)
        return ages, np.flatnonzero(chosen)[at]
