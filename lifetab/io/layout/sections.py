"""Keys that a table writes once, above the rows that they hold for."""

import re
from itertools import compress, pairwise

import numpy as np
import pandas as pd

from lifetab.core import Mask
from lifetab.io import columns, vocabulary, words
from lifetab.io.ages import infancy, wording
from lifetab.io.formats.grid import Grid
from lifetab.io.layout.column import Column
from lifetab.io.layout.header import Layout


def titled(grid: Grid, layout: Layout, cells: pd.DataFrame, lone: Mask) -> list[pd.Series]:
    """For each row, the nearest title line above it, at each level if sections lie within sections."""
    places = np.flatnonzero(lone)
    rows = grid.rows(layout.first + places) if len(places) else []
    is_title = np.array([bool(_title(row)) for row in rows], dtype=bool)
    places, rows = places[is_title], list(compress(rows, is_title))
    filled = sum(map(bool, rows[int(np.append(np.diff(places) > 1, True).argmax())])) if rows else 1
    above = [
        row
        for row in grid.head[: layout.first if filled == 1 else layout.names]
        if sum(map(bool, row)) == filled
    ]
    between = [
        row
        for row in grid.head[max(layout.header, default=-1) + 1 : layout.first]
        if sum(map(bool, row)) == 1
    ]
    is_indented = len({_level(row)[0] for row in between}) > 1 and _level(between[-1])[0] < min(
        layout.age_columns, default=np.inf
    )
    levels = [_level(row) for row in rows]
    in_pairs = (np.diff(places) == 1) & np.array([a[1] != b[1] for a, b in pairwise(levels)], dtype=bool)
    part = slice(0, 1) if is_indented else slice(1, 2) if in_pairs.any() else slice(0)
    found = []
    for level in dict.fromkeys(own[part] for own in (*map(_level, between * is_indented), *levels)):
        own = np.array([its[part] == level for its in levels], dtype=bool)
        starts = np.zeros(len(cells), dtype=bool)
        starts[places[own]] = True
        first = [row for row in above if _level(row)[part] == level][-1:] or [[]]
        found.append(
            columns.from_codes(
                np.cumsum(starts), list(map(_title, (*first, *compress(rows, own)))), cells.index
            )
        )
    return found


def _title(row: list[str]) -> str:
    """A line's text. One that ends in "(continued)" counts only for its sex or year."""
    text = " ".join(filter(None, row))
    parts = re.fullmatch(r"(.*?)[ ,-]*\(?([^\W\d]+)\.?\)?", text[-200:])
    is_continued = parts and vocabulary.whole_word(parts[2], "continued")
    if not (parts and is_continued):
        return text
    return parts[1] if words.sex(parts[1]) or words.year(parts[1]) else ""


def _level(row: list[str]) -> tuple[int, str]:
    """A title's indentation, and whether it is a sex, a year or something else."""
    text = _title(row)
    kind = "sex" if words.sex(text) else "other" if words.year(text) is None else "year"
    return next(j for j, cell in enumerate(row) if cell), kind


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
    is_nested = True  # all columns so far were written once, as the outer levels of a pivot table are
    for j in left[:-1]:
        everywhere = columns.is_filled(cells[j])
        written = everywhere[rows]
        together = written[1:] & written[:-1]
        sparse = 0 < 2 * written.sum() <= len(written) and not together.any()
        if is_nested and not sparse and 0 < written.sum() <= 0.7 * len(written):
            codes = columns.factorized(cells[j])[0][rows]
            sparse = not (together & (codes[1:] == codes[:-1])).any()
        is_nested = bool(written[:1].all() and sparse)
        if is_nested:
            cells[j] = columns.replaced(cells[j], rows, _carried_down(cells[j], everywhere & rows))
