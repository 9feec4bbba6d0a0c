"""Turn a table of any layout into rows by key and age."""

from typing import Any

import numpy as np
import pandas as pd

from lifetab.errors import LifeTableError, listed, warn
from lifetab.frame.schema import is_count
from lifetab.io import words
from lifetab.io.formats import numbers
from lifetab.io.formats.grid import Grid, each_distinct, is_filled
from lifetab.io.layout import body, header, headings, stacked, units
from lifetab.io.layout.headings import Column
from lifetab.io.layout.units import Titles, Unit
from lifetab.io.options import Options
from lifetab.io.source import NoAges, Source


def read(grid: Grid, options: Options) -> list[Source]:
    """One source, or one for each measure if they are stacked in a column."""
    found = header.find(grid, options)
    labels, values, top = headings.read(grid, found, options)
    if not values:
        raise NoAges(f"{grid.name} has no ages with numbers beside them. Check the file.")
    rows = body.read(grid, found, labels, values)
    above = [row for i, row in enumerate(grid.head[: found.first]) if i < top or i not in found.header]
    titles = Titles([" ".join(filter(None, row)) for row in above], grid.sheet, rows.notes)
    if rows.sections is not None and titles.lines[-1:] == rows.sections.iloc[:1].tolist():
        titles = titles._replace(lines=titles.lines[:-1])
    about = _labels(grid, rows, labels, options)
    measures = None if values[0].measure else stacked.measure_column(about, titles)
    for name, value in titles.keys().items():
        if name not in about and not any(name in column.keys for column in values):
            about[name] = pd.Series(value, index=rows.cells.index)
    spare = [name for name in ("section",) if name in about]
    if grid.sheet and "sheet" not in about:
        about["sheet"], spare = pd.Series(grid.sheet, index=rows.cells.index), [*spare, "sheet"]

    first = found.age_columns[0] if found.age_columns else values[0].position
    left = {_name(column) for column in labels if column.position < first}
    reader = _Reader(grid, rows, found.age_columns, values, titles, options)
    if measures is None:
        default = values[0].measure or units.of_table(grid.name, titles, options, [c.name for c in values])
        parts = [(Unit(default), np.ones(len(rows.cells), dtype=bool))]
        if unit := stacked.unit_column(about):
            if len({c.measure for c in values}) == 1 and not any(c.derived and c.numeric for c in labels):
                parts = stacked.by_unit(grid.name, about.pop(unit), default)
            else:  # it may be about any of the columns, so it counts for no more than a note
                titles.notes.extend(about[unit].dropna().unique())
    else:
        parts = stacked.by_measure(grid.name, about, measures)
    frames = [frame for part in parts for frame in reader.frames(about, *part)]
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
        )
        for frame in frames
    ]


def _name(column: Column) -> str:
    return column.name or f"column_{column.position + 1}"


def _labels(grid: Grid, rows: body.Body, labels: list[Column], options: Options) -> dict[str, pd.Series]:
    """The columns that are not values, by name. One with no heading is known by its labels."""
    about: dict[str, pd.Series] = {}
    if rows.sections is not None:  # their column, if it has nothing else, is not a second key
        labels = [c for c in labels if not c.is_key or is_filled(rows.cells[c.position]).any()]
    names = {column.name for column in labels}
    texts = [(column, rows.cells[column.position]) for column in labels]
    if rows.sections is not None:
        texts.append((Column(-1, "", numeric=False), rows.sections))
    for column, cells in texts:
        if not column.name:
            if not is_filled(cells).any() or cells.tolist()[:9] in (list("012345678"), list("123456789")):
                continue  # row numbers
            column.name, cells = _unnamed(cells, names, "section" if column.position < 0 else _name(column))
            names.add(column.name)
        if column.name in about:
            raise LifeTableError(
                f"{grid.name} has two columns for {column.name!r}. Rename one, in the file or with columns=."
            )
        about[column.name] = numbers.labels(
            cells, _mark_if_clear(grid, cells, options) if column.numeric and not column.is_key else None
        )
    return about


def _unnamed(cells: pd.Series, taken: set[str], otherwise: str) -> tuple[str, pd.Series]:
    said = {text: words.meaning(text) for text in cells.unique()[: stacked.FEW]}
    sexes = {text: words.sex(text) or (s.sexes[0] if len(s.sexes) == 1 else None) for text, s in said.items()}
    years = {text: str(s.years[0]) if len(s.years) == 1 else None for text, s in said.items()}
    for name, found in (("sex", sexes), ("year", years)):
        understood = len(said) < stacked.FEW and all(found.values())
        if name not in taken and understood and set(found.values()) != {"total"}:
            return name, cells.map(found).astype(cells.dtype)
    return otherwise, cells


def _mark_if_clear(grid: Grid, cells: pd.Series, options: Options) -> str | None:
    try:
        stated = grid.decimal or options.decimal
        return stated or numbers.decimal_mark(grid.name, [cells], grid.separator, counts=False)
    except LifeTableError:
        return None


class _Reader:
    """Reads the columns of values, and lays those of different years, sexes or ages end to end."""

    def __init__(
        self,
        grid: Grid,
        rows: body.Body,
        ages: list[int],
        values: list[Column],
        titles: Titles,
        options: Options,
    ) -> None:
        self.name, self.rows, self.ages, self.values = grid.name, rows, ages, values
        self.titles, self.options = titles, options
        counts = not any(column.measure and not is_count(column.measure) for column in values)
        cells = [rows.cells[column.position] for column in values]
        self.decimal = (
            grid.decimal or options.decimal or numbers.decimal_mark(grid.name, cells, grid.separator, counts)
        )
        self.dash_is_zero = units.dash_is_zero([*titles.lines, *rows.notes])
        self.dashes: list[int] = []

    def frames(self, about: dict[str, pd.Series], default: Unit, chosen: np.ndarray) -> list[pd.DataFrame]:
        """The chosen rows, in a frame for each set of keys that the headings have."""
        cells = self.rows.cells[chosen]
        sexed = {column.measure for column in self.values if "sex" in column.keys}
        alone = len({column.measure for column in self.values}) == 1 and bool(chosen.all())
        blocks: dict[tuple, dict[str, Any]] = {}
        used: dict[Unit, None] = {}
        for column in self.values:
            keys = ({"sex": "total"} if column.measure in sexed else {}) | column.keys
            if twice := [name for name in keys if name in about]:
                raise LifeTableError(
                    f"{self.name} has {listed(twice)} both in a column and in its headings. "
                    f"Rename the column."
                )
            age = max((j for j in self.ages if j < column.position), default=min(self.ages, default=None))
            block = blocks.setdefault(
                (age, *sorted(keys.items())), keys | ({} if age is None else {"age": cells[age]})
            )
            unit = Unit(
                column.measure or default.measure, column.per or default.per, max(column.scale, default.scale)
            )
            values = self._numbers(cells[column.position], column.name, unit.measure, block["age"])
            measure, values = units.scaled(self.name, values, unit, self.titles, alone, self.options)
            block[measure] = values
            used[unit._replace(measure=measure)] = None
        for unit in used:
            units.check_scale(self.name, self.titles, unit, alone)
        if self.dashes and self.dash_is_zero is None:
            warn(
                f"{self.name}, line {min(self.dashes)}: a dash, "
                f"here and in {len(self.dashes) - 1} more cells, is "
                "read as zero, as statistical offices use it. If it means 'not available', empty those cells."
            )
            self.dashes = []
        alike: dict[frozenset, list[pd.DataFrame]] = {}
        labels = {name: values[chosen] for name, values in about.items()}
        for block in blocks.values():
            alike.setdefault(frozenset(block), []).append(pd.DataFrame(labels | block))
        return [pd.concat(frames) for frames in alike.values()]

    def _numbers(self, cells: pd.Series, heading: str, measure: str, age: pd.Series | str) -> pd.Series:
        values = numbers.numbers(self.name, cells, heading, self.decimal)
        if is_count(measure) and self.dash_is_zero is not False and values.isna().any():
            dash = cells.isin(numbers.DASHES).to_numpy(dtype=bool)
            ages = age[dash] if isinstance(age, pd.Series) else pd.Series(age, index=cells.index[dash])
            self.dashes += ages.index[each_distinct(ages, words.is_age).to_numpy(dtype=bool)].tolist()
            values = values.mask(dash, 0)
        return values
