"""Work out from a header of one or more lines what each column holds."""

from dataclasses import dataclass, field
from typing import Any

from lifetab.errors import LifeTableError, listed, shown, warn
from lifetab.frame import name_of
from lifetab.frame.schema import is_count
from lifetab.io import words
from lifetab.io.formats import numbers
from lifetab.io.formats.grid import Grid
from lifetab.io.layout.header import Layout
from lifetab.io.options import Options
from lifetab.io.source import is_measure
from lifetab.io.write import unguarded

_SAMPLE = 200  # rows from which a column is judged to hold numbers


@dataclass
class Column:
    """A column of labels, or one of values with what its headings say of them."""

    position: int
    name: str  # a key's usual name, or else the heading
    numeric: bool
    is_key: bool = False
    measure: str | None = None
    keys: dict[str, Any] = field(default_factory=dict)  # its year, sex, age or group
    unread: list[str] = field(default_factory=list)
    per: float | None = None
    scale: int = 1
    derived: bool = False
    value: bool = False  # headed by a word such as "number"
    total: bool = False
    on_a_date: bool = False


def read(grid: Grid, layout: Layout, options: Options) -> tuple[list[Column], list[Column], int]:
    """The columns of labels, those of values, and the top row of the header."""
    used = [i for i in layout.header if i >= layout.names]
    for i in reversed([i for i in layout.header if i < layout.names]):
        texts = list(zip(*(_filled(grid.head[k], k == used[-1]) for k in used), strict=True))
        headed = [text for j, text in enumerate(texts) if any(text) and j not in layout.age_columns]
        if len(set(headed)) == len(headed) and not _is_heading(grid.head[i]):
            break
        used.insert(0, i)
    found = _columns(grid, layout, used, options)
    values = _values(grid, found, layout)
    taken = {column.position for column in values} | set(layout.age_columns)
    # A column that is not wanted, under a year or a sex, would pass for one about the whole row.
    is_wide = len(values) > 1 and any(column.keys for column in values)
    labels = [c for c in found if c.position not in taken and not (c.numeric and c.keys and is_wide)]
    return labels, values, used[0]


def _is_heading(row: list[str]) -> bool:
    """Whether a line above the header says only which year, sex or measure the columns are for."""
    return all(not cell or words.key_name(cell) or not words.meaning(cell).unread for cell in row)


def _filled(row: list[str], is_last: bool) -> list[str]:
    """A heading of an upper line holds for the empty cells to its right."""
    filled = list(row)
    for j in range(1, 0 if is_last else len(row)):
        if not row[j] and not words.key_name(filled[j - 1]) and (j > 1 or not words.meaning(row[0]).unread):
            filled[j] = filled[j - 1]
    return filled


def _columns(grid: Grid, layout: Layout, used: list[int], options: Options) -> list[Column]:
    lines = {i: _filled(grid.head[i], i == used[-1]) for i in used}
    names = {options.columns.get(cell, cell) for cell in grid.head[layout.names]}
    is_ours = {"basis", "Lx"} <= names  # a table that lifetab wrote
    sexed = {
        i for i, line in lines.items() if any(words.meaning(cell).sexes for cell in line if _is_plain(cell))
    }
    sample = grid.cells.iloc[layout.first : layout.first + _SAMPLE]
    sample = sample[(sample != "").sum(axis=1).to_numpy() > 1]
    found = []
    for j in grid.cells.columns:
        own = [unguarded(grid.head[i][j]) for i in used if grid.head[i][j]]
        if not own and not (sample[j] != "").any():
            continue
        is_number, is_missing = numbers.kinds(sample[j])
        heading = unguarded(grid.head[layout.names][j]) or (own[-1] if own else "")
        name = options.columns.get(heading, heading)
        column = Column(j, name, bool((is_number | is_missing).mean() > 0.5))
        found.append(column)
        key = None if is_ours and name not in ("year", "sex", "cause") else words.key_name(name)
        names_a_key = key and key != "age" and (key == name or key not in names)
        if j in layout.age_columns or name in options.by or names_a_key:
            column.is_key, column.name = True, name if name in options.by or not key else key
        elif is_ours:
            column.measure, column.per = name if is_measure(name) else None, 1.0
        else:
            for i, line in lines.items():
                text = options.columns.get(line[j], line[j])
                has_ages = i == layout.names and not layout.age_columns
                _add(column, text, i in sexed, has_ages, "deaths" in map(str.casefold, names))
    return found


def _is_plain(text: str) -> bool:
    return not words.meaning(text).unread


def _add(column: Column, text: str, sexed: bool, has_ages: bool, has_deaths: bool) -> None:
    """Take in what one of a column's headings says."""
    said = words.meaning(text)
    if not text:
        return
    if has_ages and (words.is_age(text) or words.is_total(text) or words.is_unknown_age(text)):
        column.keys["age"] = text
        return
    prefix = name_of("deaths", "")
    cause = prefix + text[len(prefix) :]
    if text.casefold().startswith(prefix) and (said.unread or (has_deaths and not said.sexes)):
        column.measure = cause if is_measure(cause) else None
        return
    column.per, column.scale = said.per or column.per, max(said.scale, column.scale)
    column.derived |= said.derived
    if text.casefold() == "fraction":
        column.measure = "fraction"
    elif said.unread or max(len(said.measures), len(said.sexes), len(said.years)) > 1:
        column.unread.append(text)
    else:
        column.measure = said.measures[0] if said.measures else column.measure
        column.per = column.per or (1.0 if words.is_symbol(text) else None)
        column.value |= said.value
        column.total |= said.total
        column.on_a_date |= words.is_date(text)
        if said.years:
            column.keys["year"] = said.years[0]
        if said.sexes or (said.total and sexed):
            column.keys["sex"] = said.sexes[0] if said.sexes else "total"


def _values(grid: Grid, found: list[Column], layout: Layout) -> list[Column]:
    free = [column for column in found if not column.is_key]
    if not layout.age_columns:
        last = [column for column in free if "age" in column.keys]
        for column in free:
            if column.numeric and last[0].position < column.position < last[-1].position:
                column.keys.setdefault("age", column.name)  # to be refused as unreadable, not passed over
        free = [column for column in free if "age" in column.keys]
    named = [column for column in free if column.measure]
    counts = [c for c in named if not is_count(c.measure) or not (c.derived or (c.per and c.per != 1))]
    plain = [c for c in counts if not (c.derived and c.measure in ("mx", "qx", "ex"))]
    if values := plain or [c for c in named if c.per]:
        to_the_letter = [c for c in values if c.name.casefold() == str(c.measure).casefold()]
        exact = {column.measure for column in to_the_letter}
        values = [c for c in values if c.keys or c.measure not in exact or c in to_the_letter]
        if {"deaths", "population"} <= {column.measure for column in values}:
            # Beside counts, rates of no known unit are not needed.
            values = [c for c in values if c.per or c.measure not in ("mx", "qx")]
    else:
        numeric = [column for column in free if column.numeric and (column.name or column.keys)]
        numeric = [column for column in numeric if not column.derived] or numeric
        texts = [c.position for c in found if c.is_key or not c.numeric]
        values = (
            [column for column in numeric if column.keys]
            or [column for column in numeric if column.value]
            or [column for column in numeric if column.position > max(texts, default=-1)]
            or numeric
        )
        taken = {column.position for column in values}
        after_ages = [c for c in numeric if c.position > min(layout.age_columns, default=0)]
        beside = [c.name for c in after_ages if c.position not in taken]
        if beside and not any(column.value and not column.keys for column in values):
            warn(
                f"{grid.name}: the numbers under {listed([c.name for c in values], 4)} are read, "
                f"but not those under {listed(beside, 4)}. If they are wanted, rename them with columns=."
            )
    _tell_apart(grid, layout, values)
    return values


def _tell_apart(grid: Grid, layout: Layout, values: list[Column]) -> None:
    """Give the key "group" to columns that differ only in headings that were not understood."""

    def repeated() -> list[Column]:
        seen: dict[Any, Column] = {}
        return [c for c in values if seen.setdefault((c.measure, *sorted(c.keys.items())), c) is not c]

    if repeated():
        for column in values:
            column.keys["group"] = ", ".join(column.unread) or (
                column.name if column.measure is None or column.on_a_date else ""
            )
    for column in repeated()[:1]:
        raise LifeTableError(
            f"{grid.name}, line {grid.cells.index[layout.names]}: there are two columns for "
            f"{shown(column.measure or column.name)}. Rename one, in the file or with columns=."
        )
