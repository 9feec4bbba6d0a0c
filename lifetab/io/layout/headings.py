"""Work out from a header of one or more lines what each column holds."""

import re

import numpy as np
import pandas as pd

from lifetab.errors import LifeTableError, listed
from lifetab.io import columns, words
from lifetab.io.ages import ladder
from lifetab.io.formats import numbers
from lifetab.io.formats.grid import Grid
from lifetab.io.layout import spans
from lifetab.io.layout import values as value_columns
from lifetab.io.layout.column import Column
from lifetab.io.layout.header import Layout
from lifetab.io.options import Options, column_name
from lifetab.io.source import is_measure
from lifetab.saving import unguarded

_SAMPLE = 200  # rows from which a column is judged to hold numbers


def read(grid: Grid, layout: Layout, options: Options) -> tuple[list[Column], list[Column], int]:
    """The columns of labels, those of values, and the top row of the header."""
    used = layout.header if layout.stated else spans.used(grid, layout)
    found = _without_twins(grid, layout, _columns(grid, layout, used, options))
    known = {text for column in found for text in (*column.headings, column_name(column.position))}
    if absent := [str(name) for name in options.values if str(name) not in known]:
        raise LifeTableError(
            f"values= names {listed(absent)}, but {grid.name} has {listed(c.name for c in found)}."
        )
    values = value_columns.among(grid, found, layout, options)
    taken = {column.position for column in values} | set(layout.age_columns)
    # A column that is not wanted, under a year or a sex, would pass for one about the whole row.
    is_wide = len(values) > 1 and any(column.keys for column in values)
    labels = [c for c in found if c.position not in taken and not (c.numeric and c.keys and is_wide)]
    names = [column.name for column in labels]
    for column in labels:
        if (
            options.values
            and column.numeric
            and not column.is_key
            and (column.measure or names.count(column.name) > 1)
        ):
            column.name = f"{column.name}_{column.position + 1}"
    return labels, values, used[0] if used else layout.first


def _ages_across(row: list[str], options: Options) -> dict[str, tuple[str, str]]:
    """Each heading that is an age, with its meaning and anything else that it says, such as "male"."""
    labels = [cell for cell in row if cell and not words.key_name(cell) and options.renamed(cell) == cell]
    meanings = ladder.read(labels, options.stated_ages)
    return ladder.contexts(meanings, labels) or {label: (age, "") for label, age in meanings.items()}


def _columns(grid: Grid, layout: Layout, used: list[int], options: Options) -> list[Column]:
    lines = spans.lines(grid, layout, used)
    named = grid.head[layout.names] if used else [""] * len(grid.head[0])
    names = {options.renamed(cell) for cell in named}
    is_ours = {"basis", "Lx"} <= names  # a table that lifetab wrote
    has_deaths = "deaths" in map(str.casefold, names)
    ages = {} if layout.age_columns else _ages_across(named, options)
    labelled = lines[layout.names] if ages else named
    if ages:
        lines[layout.names] = [ages[cell][1] if cell in ages else cell for cell in lines[layout.names]]
    letters = {i: words.sexes_of_letters(line) for i, line in lines.items()}
    sexed = {
        i
        for i, line in lines.items()
        if any(_names_sex(letters[i].get(cell, cell) or "") for cell in set(line))
    }
    sample = grid.cells.iloc[layout.first : layout.first + _SAMPLE]
    filled = {j: columns.is_filled(cells) for j, cells in sample.items()}
    is_row = np.sum(list(filled.values()), axis=0) > 1
    found = []
    for j in grid.cells.columns:
        own = [unguarded(grid.head[i][j]) for i in used if grid.head[i][j]]
        if not own and not filled[j][is_row].any():
            continue
        is_number, is_missing = numbers.kinds(sample[j])
        if not own and not is_number.any() and not filled[j][:5].any():
            continue  # only footnotes reach so far
        heading = unguarded(named[j]) or (own[-1] if own else "")
        if ages and words.key_name(heading) == "age":  # it names the row of ages, not this column
            heading = own[-1] if own[-1] != heading else ""
        name = options.renamed(heading, j)
        column = Column(j, name, bool(2 * (is_number | is_missing)[is_row].sum() > is_row.sum()))
        column.headings = [line[j] for line in lines.values() if line[j]] + own[-1:] * (named[j] in ages)
        column.panel = max(
            (k for k in layout.age_columns if k < j), default=min(layout.age_columns, default=None)
        )
        found.append(column)
        key = None if is_ours and name not in ("year", "sex", "cause") else words.key_name(name)
        is_unit = column.numeric and name == heading and any(map(_names_measure, column.headings))
        names_a_key = key and key != "age" and (key == name or key not in names) and not is_unit
        if names_a_key and key != name and column.numeric and _are_figures(sample[j][is_number], key):
            key = names_a_key = None  # as under POL, for Poland
        if j in layout.age_columns or name in options.by or names_a_key:
            column.is_key, column.name = True, name if name in options.by or not key else key
        elif is_ours:
            column.measure, column.per = name if is_measure(name) else None, 1.0
        else:
            if labelled[j] in ages:
                column.keys["age"] = ages[labelled[j]][0]
            for i, line in lines.items():
                text = options.renamed(line[j])
                if letters[i].get(text, text) is None:  # a letter among others that are no sexes
                    column.unread.append(text)
                elif not (key and line[j] == heading):
                    column.take_in(letters[i].get(text) or text, i in sexed, has_deaths)
                column.per = words.meaning(line[j]).per or column.per  # a renamed heading keeps its unit
            if is_measure(options.renamed("", j)):
                column.measure, column.derived = name, False
            column.stated = name != heading and is_measure(name)
    return found


def _are_figures(cells: pd.Series, key: str | None) -> bool:
    """Whether a column's numbers are too varied for sexes, or for years."""
    found = columns.distinct(cells)
    if key == "year":
        return len(found) > 0.8 * len(cells) > 8 and not any(map(words.year, found[:3]))
    return key == "sex" and len(found) > 6


def _names_sex(text: str) -> bool:
    return bool(words.meaning(text).sexes) and not words.meaning(text).unread


def _names_measure(text: str) -> bool:
    said = words.meaning(text)
    return not said.unread and bool(said.measures) and said.measures[0] not in ("deaths", "population")


def _without_twins(grid: Grid, layout: Layout, found: list[Column]) -> list[Column]:
    """Of two columns for one key, as SDMX has a code and a label, the one that is better understood."""
    sample = grid.sample.loc[grid.line(layout.first) :]
    tests = {"sex": words.sex, "year": words.year, "cause": lambda text: re.search(r"\w \w", text)}
    for key, understood in tests.items():
        twins = [column for column in found if column.is_key and column.name == key]
        if len(twins) < 2:
            continue
        best = max(twins, key=lambda c: columns.which(sample[c.position], understood).sum())
        rows = sample[columns.is_filled(sample[best.position])]
        for column in (column for column in twins if column is not best):
            pairs = rows[[best.position, column.position]].drop_duplicates()
            if pairs[best.position].is_unique and (key != "cause" or not pairs[column.position].ne("").any()):
                found = [other for other in found if other is not column]
            else:
                column.name = column.headings[-1]
    return found
