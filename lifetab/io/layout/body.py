"""Tell the rows of a table from the repeated headers, section titles and footnotes among and below them."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifetab.core import Mask
from lifetab.errors import LifeTableError
from lifetab.io import words
from lifetab.io.formats import numbers
from lifetab.io.formats.grid import Grid, each_distinct, is_filled
from lifetab.io.layout.header import Layout
from lifetab.io.layout.headings import Column


class Body(NamedTuple):
    """A table's rows, the title of the section that each is in, and the notes below."""

    cells: pd.DataFrame
    sections: pd.Series | None
    notes: list[str]
    unended: bool


def read(grid: Grid, layout: Layout, labels: list[Column], values: list[Column]) -> Body:
    """Every row with numbers is kept, up to the last that has an age, so none is lost without an error."""
    cells = grid.cells.iloc[layout.first :].copy()
    filled = np.sum([is_filled(cells[j]) for j in cells.columns], axis=0)
    figures, signs = np.zeros(len(cells), dtype=np.int32), np.zeros(len(cells), dtype=bool)
    for column in values:
        is_number, is_missing = numbers.kinds(cells[column.position])
        figures += is_number
        signs |= is_missing & is_filled(cells[column.position])
    repeated = _repeats_header(grid, layout, cells, values)
    has_values = ((figures > 0) | signs) & ~repeated
    _fill_down(cells, layout, labels, values, has_values)

    if layout.age_columns:
        age = cells[layout.age_columns[0]]
        has_age = each_distinct(age, _is_label).to_numpy(dtype=bool) & ~repeated
        has_age &= (filled > 1) | ~_is_year(age)
        footnote = age.str.fullmatch(r"\d").to_numpy(dtype=bool) & (figures == 0) & ~signs & (filled > 1)
    else:
        dates = np.sum([_is_year(cells[column.position]) for column in values], axis=0)
        has_age = has_values & (signs | (2 * figures >= len(values)) | (figures > dates))
        footnote = np.zeros_like(signs)
    last = np.flatnonzero(has_age & has_values).max(initial=0)
    inside = np.arange(len(cells)) <= last
    full = (figures >= max(figures[0], 1)) & (filled >= filled[last])
    lone = (filled == 1) & ~has_age & (figures == 0)
    kept = np.where(inside, ~lone, (has_age & ~footnote) | full) & ~repeated

    _require_one_header(grid, layout, cells[kept], values)
    rows = layout.first + np.flatnonzero(kept)
    headed = [j for i in layout.header if i >= layout.names for j, cell in enumerate(grid.head[i]) if cell]
    grid.require_rows(rows, max([*headed, *(column.position for column in values)]) + 1)
    notes = [" ".join(filter(None, row)) for row in cells[~inside & ~kept].head(200).to_numpy(dtype=object)]
    sections = _sections(grid, layout, cells, lone & inside & ~repeated)
    if sections is None and layout.age_columns:
        sections = _sexes_over_ages(cells, layout.age_columns[0], has_age)
    return Body(
        cells[kept], None if sections is None else sections[kept], notes, grid.unended and bool(kept[-1])
    )


def _is_label(text: str) -> bool:
    tests = words.is_age, words.is_total, words.is_unknown_age, re.compile(r"\d+").fullmatch
    return bool(text) and any(test(text) for test in tests)


def _is_year(cells: pd.Series) -> Mask:
    return cells.str.fullmatch(r"(?:1[89]|2[01])\d\d").to_numpy(dtype=bool)


def _sexes_over_ages(cells: pd.DataFrame, column: int, has_age: Mask) -> pd.Series | None:
    """Sections that each begin with their total, on a row with the sex in place of an age."""
    sex = each_distinct(cells[column], lambda text: words.sex(text) or "").to_numpy(dtype=object)
    heads = (sex != "") & np.append(has_age[1:] & (sex[1:] == ""), False)
    if not heads[0] or (sex[heads] == "total").all():
        return None
    cells.loc[heads, column] = "total"
    return pd.Series(sex, index=cells.index, dtype="string[pyarrow]").where(heads).ffill()


def _repeats_header(grid: Grid, layout: Layout, cells: pd.DataFrame, values: list[Column]) -> Mask:
    repeated = np.zeros(len(cells), dtype=bool)
    for i in layout.header:
        same = np.ones(len(cells), dtype=bool)
        for j in (*layout.age_columns, *(column.position for column in values)):
            same &= (cells[j] == grid.head[i][j]).to_numpy(dtype=bool)
            if not same.any():
                break
        repeated |= same & any(grid.head[i][column.position] for column in values)
    return repeated


def _require_one_header(grid: Grid, layout: Layout, cells: pd.DataFrame, values: list[Column]) -> None:
    """Refuse a second table with other headings, whose columns would pass for those of the first."""
    if not layout.age_columns:
        return
    heading = grid.head[layout.names][layout.age_columns[0]]
    rows = cells[(cells[layout.age_columns[0]] == heading).to_numpy(dtype=bool)]
    if not heading:  # then a row of years gives it away
        rows = rows[np.all([_is_year(rows[column.position]) for column in values], axis=0)]
    if len(rows) and (heading or all("year" in column.keys for column in values)):
        raise LifeTableError(
            f"{grid.name}, line {rows.index[0]}: a second table begins, with other headings. "
            "Save each table as a file or sheet of its own."
        )


def _fill_down(
    cells: pd.DataFrame, layout: Layout, labels: list[Column], values: list[Column], rows: Mask
) -> None:
    """A label that is written only where it changes holds for the rows below."""
    left = sorted(j for j in (*(c.position for c in labels), *layout.age_columns) if j < values[0].position)
    for j in left[:-1]:
        column = cells[j][rows]
        written = is_filled(column)
        sparse = 0 < 2 * written.sum() <= len(written) and not (written[1:] & written[:-1]).any()
        if written[:1].all() and sparse:
            cells.loc[rows, j] = column.where(written).ffill()


def _sections(grid: Grid, layout: Layout, cells: pd.DataFrame, lone: Mask) -> pd.Series | None:
    """For each row, the nearest line above it that has a single cell."""
    above = [row for row in grid.head[: layout.first] if sum(map(bool, row)) == 1]
    if not lone.any():
        return None
    titles = pd.Series(None, index=cells.index, dtype=object)
    titles[lone] = ["".join(row) for row in cells[lone].to_numpy(dtype=object)]
    return titles.astype("string[pyarrow]").ffill().fillna("".join(above[-1]) if above else "")
