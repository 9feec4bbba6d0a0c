"""Tell the rows of a table from the repeated headers, section titles and footnotes among and below them."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifetab.core import Mask
from lifetab.errors import LifeTableError
from lifetab.io import account, columns, limits, vocabulary, words
from lifetab.io.ages import infancy, ladder, wording
from lifetab.io.columns import is_filled, rows_where, which
from lifetab.io.formats import numbers
from lifetab.io.formats.grid import Grid
from lifetab.io.layout import sections
from lifetab.io.layout.column import Column
from lifetab.io.layout.header import Layout
from lifetab.io.options import Options

_YEAR = re.compile(r"(?:1[89]|2[01])\d\d")
_TITLE_LINES = 4  # above each section


class Body(NamedTuple):
    """A table's rows, the title of the section that each is in, and the notes below."""

    cells: pd.DataFrame
    sections: list[pd.Series]
    contexts: pd.Series | None  # what each row's age label says besides the age
    notes: list[str]
    unended: bool


def read(grid: Grid, layout: Layout, labels: list[Column], values: list[Column], options: Options) -> Body:
    """Every row with numbers is kept, up to the last that has an age, so none is lost without an error."""
    cells = grid.cells.iloc[layout.first :].copy(deep=False)
    filled, figures = np.zeros((2, len(cells)), dtype=np.int16)
    signs, places = np.zeros(len(cells), dtype=bool), {column.position for column in values}
    for j in cells.columns:
        written = is_filled(cells[j])
        filled += written
        if j in places:
            is_number, is_missing = numbers.kinds(cells[j])
            figures += is_number
            signs |= is_missing & written
    for j in layout.age_columns:
        cells[j] = columns.coded(cells[j])
    repeated = _repeats_header(grid, layout, cells, values)
    has_values = ((figures > 0) | signs) & ~repeated
    sections.fill_down(cells, layout, labels, values, has_values)

    contexts = None
    if layout.age_columns:
        contexts = _read_ages(grid.name, cells, layout, has_values, options)
        age = cells[layout.age_columns[0]]
        has_age = np.any([which(cells[j], _is_label) for j in layout.age_columns], axis=0) & ~repeated
        has_age &= (filled > 1) | ~which(age, _YEAR.fullmatch)
        if (filled == 1).any():  # "Total" alone on its line is the title of a section
            has_age &= (filled > 1) | ~which(age, words.is_total)
        footnote = which(age, re.compile(r"\d\d?").fullmatch) & ~has_values & (filled > 1)
        if footnote.any():
            footnote[footnote] = _has_sentence(cells[footnote], values)
    else:
        has_age = has_values & (signs | (2 * figures >= len(values)))
        few = has_values & ~has_age
        has_age[few] = figures[few] > sum(which(cells[c.position][few], _YEAR.fullmatch) for c in values)
        footnote = np.zeros_like(signs)
    last = len(cells) - 1 - int((has_age & has_values)[::-1].argmax()) if (has_age & has_values).any() else 0
    lone = (filled == 1) & ~has_age & (figures == 0)
    if repeated.any():  # a title in several cells, above the header of the next section
        for _ in range(_TITLE_LINES):
            lone |= np.roll(repeated | lone, -1) & ~(has_values | has_age | repeated)
    after = slice(last + 1, None)
    full = (figures[after] >= max(figures[0], 1)) & (
        filled[after] >= filled.min(where=has_age & has_values, initial=filled[last])
    )
    kept = ~lone & ~repeated
    kept[after] = ((has_age & ~footnote)[after] | full) & ~repeated[after]
    lone[after] = False

    _require_one_header(grid, layout, cells, kept, values)
    headed = [j for i in layout.header if i >= layout.names for j, cell in enumerate(grid.head[i]) if cell]
    # An age with no figures at all may lack its separators, unless the file stops there.
    checked = (
        kept & ~((filled == 1) & has_age & (np.arange(len(kept)) < len(kept) - grid.unended))
        if (filled == 1).any()
        else kept
    )
    widest = max((j + 1 for i in layout.header for j, cell in enumerate(grid.head[i]) if cell), default=0)
    grid.require_rows(
        np.append(np.zeros(layout.first, dtype=bool), checked), max([*headed, *places]) + 1, widest
    )
    below = layout.first + last + 1 + np.flatnonzero(~kept[after])
    notes = [" ".join(filter(None, row)) for row in grid.rows(below[:200])]
    _note(grid, cells.index[[kept.argmax(), last]], below)
    titles = sections.titled(grid, layout, cells, lone & ~repeated)
    if not titles and layout.age_columns:
        named = sections.over_ages(cells, layout.age_columns[0], has_age, has_values)
        titles = [] if named is None else [named]
    titles, contexts = (
        [rows_where(part, kept) for part in titles],
        None if contexts is None else rows_where(contexts, kept),
    )
    return Body(rows_where(cells, kept), titles, contexts, notes, grid.unended and bool(kept[-1]))


def _note(grid: Grid, ends: pd.Index, below: np.ndarray) -> None:
    account.note(grid.name, f"The figures by age are on lines {ends[0]} to {ends[1]}.")
    if len(below):
        account.note(grid.name, f"Left out as notes: {len(below)} lines from line {grid.line(below[0])} on.")


def _read_ages(
    name: str, cells: pd.DataFrame, layout: Layout, has_values: Mask, options: Options
) -> pd.Series | None:
    """Put the meanings of the age labels in their place, and return what else they say, if anything."""
    found = [
        label for j in layout.age_columns for label in columns.distinct(rows_where(cells[j], has_values))
    ]
    limits.require(name, "different ages", len(set(found)), options.max_bytes)
    found = [vocabulary.composed(label) for label in found if label]
    meanings = ladder.read(found, options.stated_ages)
    both = ladder.contexts(meanings, found) if len(layout.age_columns) == 1 else {}
    meanings |= {label: age for label, (age, _) in both.items()}
    account.note_meanings(name, meanings)
    first = cells[layout.age_columns[0]]
    for j in layout.age_columns if any(label != age for label, age in meanings.items()) else ():
        cells[j] = columns.each_distinct(
            cells[j], lambda label: meanings.get(vocabulary.composed(label), label)
        )
    if not both:
        return None
    return columns.each_distinct(first, lambda label: both.get(vocabulary.composed(label), ("", ""))[1])


def _is_label(text: str) -> bool:
    is_open = text.casefold() in wording.OPEN_LABELS
    return bool(text and (wording.is_known(text) or text.isdecimal() or is_open or infancy.span(text)))


def _has_sentence(rows: pd.DataFrame, values: list[Column]) -> Mask:
    """Which rows that begin with a number go on as a footnote does, not as an age with no figures."""
    texts = rows.to_numpy(dtype=object)
    places = [column.position for column in values]
    return np.array([any(row[places]) or any(" " in cell for cell in row[1:2]) for row in texts], dtype=bool)


def _repeats_header(grid: Grid, layout: Layout, cells: pd.DataFrame, values: list[Column]) -> Mask:
    repeated = np.zeros(len(cells), dtype=bool)
    for i in layout.header:
        same = np.full(len(cells), any(grid.head[i][column.position] for column in values))
        for j in (*layout.age_columns, *(column.position for column in values)):
            if not same.any():
                break
            same &= (cells[j] == grid.head[i][j]).to_numpy(dtype=bool)
        repeated |= same
    return repeated


def _require_one_header(
    grid: Grid, layout: Layout, cells: pd.DataFrame, kept: Mask, values: list[Column]
) -> None:
    """Refuse a second table with other headings, whose columns would pass for those of the first."""
    if not layout.age_columns or not layout.header:
        return
    heading = grid.head[layout.names][layout.age_columns[0]]
    rows = rows_where(cells, kept & which(cells[layout.age_columns[0]], heading.__eq__))
    if not heading:  # then a row of years gives it away
        rows = rows[np.all([which(rows[column.position], _YEAR.fullmatch) for column in values], axis=0)]
    if len(rows) and (heading or all("year" in column.keys for column in values)):
        line = rows.index[0]
        raise LifeTableError(
            f"{grid.name}, line {line}: a second table begins, with other headings. Read the first with "
            f"last_line={line - 1}, and the second with header_lines={line}."
        )
