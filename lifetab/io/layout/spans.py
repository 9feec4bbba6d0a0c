"""The lines of a header, with each heading written over all the columns that it spans."""

from itertools import pairwise

from lifetab.io import words
from lifetab.io.formats.grid import Grid
from lifetab.io.layout.figures import numbers_in
from lifetab.io.layout.header import Layout


def used(grid: Grid, layout: Layout) -> list[int]:
    """The rows of the header. One above the row of names belongs to it if it is understood or needed."""
    rows = [i for i in layout.header if i >= layout.names]
    start = min(layout.age_columns, default=len(grid.head[0]))
    for i in reversed([i for i in layout.header if i < layout.names]):
        texts = list(zip(*lines(grid, layout, rows).values(), strict=True))
        above, below = grid.head[i], grid.head[layout.first]
        flags = {
            j
            for j, cell in enumerate(below)
            if not numbers_in([cell]) and not any(grid.head[k][j] for k in rows)
        }
        headed = [
            text for j, text in enumerate(texts) if any(text) and j not in (*layout.age_columns, *flags)
        ]
        bare = any(above[j] and below[j] and not any(texts[j]) for j in range(start + 1, len(texts)))
        if len(set(headed)) == len(headed) and not bare and (not _is_heading(above) or _is_unit(above)):
            break
        rows.insert(0, i)
    return rows


def _is_unit(row: list[str]) -> bool:
    """Whether a line has only a unit, at its right end, where it is about the whole table."""
    cells = [j for j, cell in enumerate(row) if cell]
    said = words.meaning(row[cells[0]])
    return len(cells) == 1 and not any(said[:3]) and bool(said.per or said.scale > 1) and cells[0] > 1


def _is_heading(row: list[str]) -> bool:
    """Whether a line above the header says only which year, sex or measure the columns are for."""
    cells = row[1:] if words.mentions(row[0], "year") and len(row[0]) < 30 else row
    return all(not cell or words.key_name(cell) or not words.meaning(cell).unread for cell in cells)


def lines(grid: Grid, layout: Layout, rows: list[int]) -> dict[int, list[str]]:
    """The header's rows. A heading of an upper one holds for the empty cells to its right, as a unit does."""
    found: dict[int, list[str]] = {}
    for i in reversed(rows):
        row = grid.head[i]
        if i == rows[-1] and i > layout.names and _has_only_units(row):
            found[i] = _units(row, [grid.head[k] for k in rows[:-1]])
        elif i == rows[-1]:
            found[i] = list(row)
        else:
            stops = layout.age_columns if i > layout.names else []
            found[i] = _centred(row, found[min(found)], layout) or _to_the_right(row, stops)
    return {i: found[i] for i in rows}


def _to_the_right(row: list[str], stops: list[int]) -> list[str]:
    filled = list(row)
    for j in (j for j in range(1, len(row)) if not row[j] and j not in stops):
        if not words.key_name(filled[j - 1]) and (j > 1 or not words.meaning(row[0]).unread):
            filled[j] = filled[j - 1]
    return filled


def _centred(row: list[str], below: list[str], layout: Layout) -> list[str] | None:
    """Where the line below repeats itself, and each run has one heading above it, wherever that stands."""
    first = next((j for j, cell in enumerate(below) if cell and below.count(cell) > 1), None)
    if first is None or first in layout.age_columns:
        return None
    end = max(j for j, cell in enumerate(below) if cell) + 1
    runs = list(pairwise([*(j for j, cell in enumerate(below) if cell == below[first]), end]))
    above = [[cell for cell in row[start:stop] if cell] for start, stop in runs]
    if any(len(own) != 1 for own in above) or all(row[start] for start, _ in runs):
        return None
    filled = list(row)
    for (start, stop), (heading,) in zip(runs, above, strict=True):
        filled[start:stop] = [heading] * (stop - start)
    return filled


def _has_only_units(row: list[str]) -> bool:
    said = [words.meaning(cell) for cell in row[1:] if cell]
    return not row[0] and (len(said) == 1 or all(not (s.unread or s.sexes or s.years) for s in said))


def _units(row: list[str], upper: list[list[str]]) -> list[str]:
    """One unit holds for all the columns to its right. Of several, each holds under its own heading."""
    filled, several = list(row), sum(map(bool, row)) > 1
    for j in range(1, len(row)):
        if not row[j] and any(line[j] for line in upper) and not (several and upper[0][j]):
            filled[j] = filled[j - 1]
    return filled
