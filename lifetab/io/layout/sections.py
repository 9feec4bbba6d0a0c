"""Keys that a table writes once, above the rows that they hold for."""

import numpy as np
import pandas as pd

from lifetab.core import Mask
from lifetab.io import columns, words
from lifetab.io.ages import infancy, wording
from lifetab.io.formats.grid import Grid
from lifetab.io.layout.column import Column
from lifetab.io.layout.header import Layout


def titled(grid: Grid, layout: Layout, cells: pd.DataFrame, lone: Mask) -> list[pd.Series]:
    """For each row, the nearest line above it that has a single cell, at each level of indentation."""
    between = [
        row
        for row in grid.head[max(layout.header, default=-1) + 1 : layout.first]
        if sum(map(bool, row)) == 1
    ]
    rows = grid.rows(layout.first + np.flatnonzero(lone)) if lone.any() else []
    levels = sorted({_indent(row) for row in between})
    if len(levels) > 1 and levels[-1] < min(layout.age_columns, default=len(cells.columns)):
        found = []
        for level in levels:
            own = np.array([_indent(row) == level for row in rows], dtype=bool)
            starts = np.zeros(len(cells), dtype=bool)
            starts[np.flatnonzero(lone)[own]] = True
            first = [row[level] for row in between if row[level]][-1]
            titles = [first, *(row[level] for row in rows if row[level])]
            found.append(columns.from_codes(np.cumsum(starts), titles, cells.index))
        return found
    if not rows:
        return []
    filled = sum(map(bool, rows[0]))
    above = [
        row
        for row in grid.head[: layout.first if filled == 1 else layout.names]
        if sum(map(bool, row)) == filled
    ]
    titles = [" ".join(filter(None, row)) for row in (*(above[-1:] or [[]]), *rows)]
    return [columns.from_codes(np.cumsum(lone), titles, cells.index)]


def _indent(row: list[str]) -> int:
    return next(j for j, cell in enumerate(row) if cell)


def over_ages(cells: pd.DataFrame, column: int, has_age: Mask, has_values: Mask) -> pd.Series | None:
    """Sections that each begin with their total, on a row with a sex or a place where the age would be."""
    age = cells[column]
    if wording.is_age(age.iloc[0]) or len(age) < 2:
        return None
    is_step = columns.which(age, lambda text: wording.is_age(text) or infancy.span(text))
    heads = ~is_step & has_values & np.append(has_age[1:] & is_step[1:], False)
    names = columns.distinct(age[heads])
    sexes = [words.sex(name) for name in names]
    if all(sexes):
        if not heads[0] or set(sexes) == {"total"}:
            return None
    else:
        heads &= np.append((age == age.iloc[1]).to_numpy(dtype=bool)[1:], False)
        if not heads[0] or len(columns.distinct(age[heads])) < 2:
            return None
    cells[column] = columns.replaced(age, heads, "total")
    return _carried_down(age, heads)


def _carried_down(cells: pd.Series, written: Mask) -> pd.Series:
    """Each row with the nearest cell above it that is written; the first row must be."""
    codes, labels = columns.factorized(cells)
    source = np.maximum.accumulate(np.where(written, np.arange(len(cells)), 0))
    return columns.from_codes(codes[source], labels, cells.index)


def fill_down(
    cells: pd.DataFrame, layout: Layout, labels: list[Column], values: list[Column], rows: Mask
) -> None:
    """A label that is written only where it changes holds for the rows below."""
    left = sorted(j for j in (*(c.position for c in labels), *layout.age_columns) if j < values[0].position)
    for j in left[:-1]:
        everywhere = columns.is_filled(cells[j])
        written = everywhere[rows]
        sparse = 0 < 2 * written.sum() <= len(written) and not (written[1:] & written[:-1]).any()
        if written[:1].all() and sparse:
            cells[j] = columns.replaced(cells[j], rows, _carried_down(cells[j], everywhere & rows))
