"""Turn a table of any layout into rows by key and age."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lifetab.errors import LifeTableError, listed
from lifetab.io import account, columns, limits, words
from lifetab.io.formats import numbers
from lifetab.io.formats.grid import Grid
from lifetab.io.layout import body, figures, header, headings, stacked, units
from lifetab.io.layout.blocks import Blocks
from lifetab.io.layout.column import Column
from lifetab.io.layout.units import Titles, Unit
from lifetab.io.options import Options, column_name
from lifetab.io.source import NoAges, Source

_SECTIONS = ("section", *(f"section_{level}" for level in range(2, 60)))


def read(grid: Grid, options: Options) -> list[Source]:
    """One source, or one for each measure if they are stacked in a column."""
    grid = _cropped(grid, options)
    found = header.find(grid, options)
    labels, values, top = headings.read(grid, found, options)
    if not values:
        raise NoAges(
            f"{grid.name} has no ages with numbers beside them. Check the file, or say where its headings "
            "are with header_lines=, and which columns hold the numbers with values=."
        )
    _note_columns(grid, found, top, labels, values)
    rows = body.read(grid, found, labels, values, options)
    measures = len({column.measure for column in values})
    limits.require(grid.name, "rows", len(rows.cells) * len(values) // measures, options.max_bytes)
    above = [row for i, row in enumerate(grid.head[: found.first]) if i < top or i not in found.header]
    titles = Titles([" ".join(filter(None, row)) for row in above], grid.sheet, rows.notes)
    for section in reversed(rows.sections):
        if titles.lines[-1:] == [section.iloc[0]]:
            titles = titles._replace(lines=titles.lines[:-1])
    about = _labels(grid, rows, labels, options)
    stack = None if values[0].measure else stacked.measure_column(about, titles, options)
    for name, value in titles.keys().items():
        if name not in about and not any(name in column.keys for column in values):
            about[name] = columns.constant(value, rows.cells.index)
            account.note(grid.name, f"The {name} is {value}, from a title or the sheet's name.")
    spare = [name for name in about if name in _SECTIONS]
    if grid.sheet and "sheet" not in about:
        about["sheet"], spare = columns.constant(grid.sheet, rows.cells.index), [*spare, "sheet"]

    if stack is None:
        parts = _by_unit(grid, about, labels, values, titles, options)
    else:
        parts = stacked.by_measure(grid.name, about, stack, options)
    multipliers = stacked.multipliers(grid.name, about)
    blocks = Blocks(grid, rows, values, titles, options, multipliers)
    frames = [frame for part in parts for frame in blocks.frames(about, *part)]
    first = found.age_columns[0] if found.age_columns else values[0].position
    left = {_name(column) for column in labels if column.position < first}
    position = {_name(column): column.position for column in labels}
    position |= {str(column.measure): column.position for column in reversed(values)}
    return [
        Source(
            (grid.name,),
            frame[sorted(frame.columns, key=lambda name: position.get(name, len(grid.head[0])))],
            keys=tuple(name for name in frame.columns if name in left or name == "group"),
            spare_keys=tuple(name for name in spare if name in frame.columns),
            on_a_date=any(column.on_a_date for column in values),
            unended=rows.unended,
            ages_read=True,
            hinted=titles.hinted(),
            age_heading=grid.head[found.names][first] if found.age_columns and found.header else "",
        )
        for frame in frames
    ]


def _cropped(grid: Grid, options: Options) -> Grid:
    """The grid without the tables above the stated header and the lines after the last."""
    lines = grid.cells.index
    start, end = (
        0,
        int(np.searchsorted(lines, options.last_line, "right")) if options.last_line else len(lines),
    )
    if options.header_lines:
        top = int(np.searchsorted(lines, min(options.header_lines)))
        above = grid.rows(slice(max(top - 10, 0), top))[::-1]
        is_data = [figures.has_figures(row) and sum(map(bool, row)) > 1 for row in above]
        start = top - [*is_data, True].index(True)
    if start >= end:
        raise LifeTableError(f"{grid.name} has no rows between header_lines= and last_line=. Check them.")
    if (start, end) == (0, len(lines)):
        return grid
    unended = grid.unended and end == len(lines)
    return replace(
        grid, cells=grid.cells.iloc[start:end], lengths=grid.lengths[start:end], unended=unended, header=None
    )


def _note_columns(
    grid: Grid, found: header.Layout, top: int, labels: list[Column], values: list[Column]
) -> None:
    lines = [str(grid.line(i)) for i in found.header if i >= top]
    if lines:
        account.note(grid.name, f"The header is on line{'s' * (len(lines) > 1)} {', '.join(lines)}.")
    where = (
        f"down {', '.join(map(column_name, found.age_columns))}" if found.age_columns else "across the top"
    )
    account.note(grid.name, f"The ages run {where}.")
    for column in values if len(values) <= 12 else [*values[:6], *values[-3:]]:
        said = [column.measure or "values", *(f"{key} {value!r}" for key, value in column.keys.items())]
        headed = " / ".join(column.headings)[:80]
        account.note(grid.name, f"{column_name(column.position)}, {headed!r}, holds {', '.join(said)}.")
    if len(values) > 12:
        account.note(grid.name, f"There are {len(values)} such columns in all.")
    used = {*found.age_columns, *(column.position for column in (*labels, *values))}
    others = [cell for j, cell in enumerate(grid.head[found.names]) if cell and j not in used]
    if others and found.header:
        account.note(grid.name, f"Left out: the columns {listed(others, 12)}.")


def _by_unit(
    grid: Grid,
    about: dict[str, pd.Series],
    labels: list[Column],
    values: list[Column],
    titles: Titles,
    options: Options,
) -> list[tuple[Unit, np.ndarray]]:
    """The rows of a table that has no column of measures, in one part for each unit."""
    unnamed = [column for column in values if not column.measure]
    default = (
        units.of_table(grid.name, titles, options, unnamed, about) if unnamed else str(values[0].measure)
    )
    if unit := stacked.unit_column(about):
        if len({c.measure for c in values}) == 1 and not any(c.derived and c.numeric for c in labels):
            return stacked.by_unit(grid.name, about, unit, default)
        # It may be about any of the columns, so it counts for no more than a note.
        titles.notes.extend(label for label in columns.distinct(about[unit]) if isinstance(label, str))
    return [(Unit(default), np.ones(1, dtype=bool))]


def _name(column: Column) -> str:
    return column.name or column_name(column.position)


def _labels(grid: Grid, rows: body.Body, labels: list[Column], options: Options) -> dict[str, pd.Series]:
    """The columns that are not values, by name. One with no heading is known by its labels."""
    about: dict[str, pd.Series] = {}
    if rows.sections:  # their column, if it has nothing else, is not a second key
        labels = [c for c in labels if not c.is_key or columns.is_filled(rows.cells[c.position]).any()]
    names = {column.name for column in labels}
    texts = [(column, rows.cells[column.position], _name(column)) for column in labels]
    for cells, name in (*zip(rows.sections, _SECTIONS, strict=False), (rows.contexts, "group")):
        if cells is not None:
            texts.append((Column(-1, "", numeric=False), cells, name))
    for column, cells, otherwise in texts:
        if not column.name:
            if not columns.is_filled(cells).any() or _numbers_rows(cells):
                continue  # row numbers
            column.name, cells = _unnamed(cells, names, otherwise)
            names.add(column.name)
        if column.name in about:
            if column.is_key and not cells.astype(object).equals(
                rows.cells[_first(labels, column)].astype(object)
            ):
                raise LifeTableError(
                    f"{grid.name} has two columns for {column.name!r}. Rename one, as in "
                    f"columns={{'{column_name(column.position)}': 'other'}}."
                )
            column.name = f"{column.name}_{column.position + 1}"
        about[column.name] = numbers.labels(
            cells, _mark_if_clear(grid, cells, options) if column.numeric and not column.is_key else None
        )
    return about


def _numbers_rows(cells: pd.Series) -> bool:
    start = cells.iloc[:9].tolist()
    return start == list("123456789") or (len(start) > 1 and start == list("012345678")[: len(start)])


def _first(labels: list[Column], column: Column) -> int:
    return next(other.position for other in labels if other.name == column.name)


def _unnamed(cells: pd.Series, taken: set[str], otherwise: str) -> tuple[str, pd.Series]:
    said = {text: words.meaning(text) for text in columns.factorized(cells)[1][: stacked.FEW]}
    letters = words.sexes_of_letters(said)
    sexes = {text: letters[text] if text in letters else _sex_in(text, s) for text, s in said.items()}
    years = {text: str(s.years[0]) if len(s.years) == 1 else None for text, s in said.items()}
    for name, found in (("sex", sexes), ("year", years)):
        understood = len(said) < stacked.FEW and all(found.values())
        if name not in taken and understood and set(found.values()) != {"total"}:
            return name, columns.each_distinct(cells, found.get)
    return otherwise, cells


def _sex_in(text: str, said: words.Meaning) -> str | None:
    if said.total and not said.sexes and words.mentions(text, "sex"):
        return "total"
    return words.sex(text) or (said.sexes[0] if len(said.sexes) == 1 else None)


def _mark_if_clear(grid: Grid, cells: pd.Series, options: Options) -> str | None:
    try:
        stated = grid.decimal or options.decimal
        return stated or numbers.decimal_mark(grid.name, [cells], grid.separator, counts=False)
    except LifeTableError:
        return None
