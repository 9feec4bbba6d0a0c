"""Choose the columns that hold the table's values, and tell them apart."""

import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from lifetab.errors import LifeTableError, listed, shown, warn
from lifetab.frame.schema import is_count
from lifetab.io import account, columns, words
from lifetab.io.formats import numbers
from lifetab.io.formats.grid import Grid
from lifetab.io.layout import edges, identities
from lifetab.io.layout.column import Column
from lifetab.io.layout.header import Layout
from lifetab.io.layout.preview import Preview
from lifetab.io.options import Options, column_name

_ROWS = 200_000  # from which a column of numbers is judged to be one of codes


def among(grid: Grid, found: list[Column], layout: Layout, options: Options) -> list[Column]:
    """The columns of values, each with its measure if the file shows it."""
    free = [column for column in found if not column.is_key]
    preview = Preview(grid, layout, found, options)
    if options.values:
        wanted = set(map(str, options.values))
        values = [c for c in free if wanted & {*c.headings, column_name(c.position)}]
        for column in values if not layout.age_columns else ():
            column.keys.setdefault("age", column.name)
    else:
        if not layout.age_columns:
            free = edges.with_ages(free, preview)
        elif not any(column.name == "basis" for column in found):
            identities.settle(grid.name, [column for column in free if column.numeric], preview, options)
        values = (
            _named(free) or _mentioned(free, options) or _unnamed(grid, found, free, layout, preview, options)
        )
    if any("year" in column.keys for column in values):
        values = [c for c in values if "year" in c.keys or not c.total]  # as rows of totals over years are
    _tell_apart(grid, layout, values)
    return values


def _named(free: list[Column]) -> list[Column]:
    named = [column for column in free if column.measure]
    counts = [c for c in named if not is_count(c.measure) or not (c.derived or (c.per and c.per != 1))]
    counts += [
        c for c in named if c.measure == "deaths" and c not in counts and c.per and _beside_people(named)
    ]
    plain = [c for c in counts if not (c.derived and c.measure in ("mx", "qx", "ex"))]
    values = plain or [c for c in named if c.per]
    to_the_letter = [c for c in values if c.name.casefold() == str(c.measure).casefold()]
    exact = {column.measure for column in to_the_letter}
    values = [c for c in values if c.keys or c.measure not in exact or c in to_the_letter]
    if {"deaths", "population"} <= {column.measure for column in values}:
        # Beside counts, rates of no known unit are not needed.
        values = [c for c in values if c.per or c.measure not in ("mx", "qx")]
    return values


def _beside_people(named: list[Column]) -> bool:
    """Whether the only deaths are "per 1,000" or the like, and there is no other rate."""
    return not any(c.measure == "mx" or (c.measure == "deaths" and not c.per) for c in named)


def _mentioned(free: list[Column], options: Options) -> list[Column]:
    """Columns of different measures whose headings have other words too, as "Deaths in the district" has."""
    said = {c: c.mentioned() for c in free if c.numeric and c.mentioned() and not c.derived}
    places = Counter((measure, *column.keys.items()) for column, measure in said.items())
    if len(set(said.values())) < 2 or max(places.values()) > 1 or is_count(options.measure):
        return []
    for column, measure in said.items():
        column.measure = measure
    return _named(free)


def _unnamed(
    grid: Grid, found: list[Column], free: list[Column], layout: Layout, preview: Preview, options: Options
) -> list[Column]:
    """The columns of numbers, when no heading says what they are."""
    numeric = [column for column in free if column.numeric and (column.name or column.keys)]
    if layout.age_columns and len(numeric) > 1:
        codes = [c for c in numeric if not (c.keys or c.value) and _is_code(grid, layout, c)]
        numeric = [column for column in numeric if column not in codes] or numeric
        for column in numeric:
            column.derived |= _is_share(preview.first_population(column)[1], preview.numbers(column))
    if numeric and all(c.derived and not c.per for c in numeric) and is_count(options.measure):
        warn(
            f"{grid.name}: the numbers under {listed([c.name for c in numeric], 4)} look like rates or "
            f"shares, but are read as {options.measure}. Check that they are counts."
        )
    numeric = [column for column in numeric if not column.derived] or numeric
    keyed = [column for column in numeric if column.keys]
    if (
        len(keyed) == 1 < len(numeric)
        and list(keyed[0].keys) == ["sex"]
        and layout.age_columns
        and not any(c.value for c in numeric)
    ):
        keyed[0].keys, keyed[0].unread = {}, [keyed[0].name]  # one sex alone, among others, may be a place
    texts = [c.position for c in found if c.is_key or not c.numeric]
    if len(layout.age_columns) > 1:
        texts = [position for position in texts if position <= layout.age_columns[0]]
    values = (
        [column for column in numeric if column.keys]
        or [column for column in numeric if column.value]
        or [column for column in numeric if column.position > max(texts, default=-1)]
        or [column for column in numeric if column.position > min(layout.age_columns, default=-1)]
        or numeric
    )
    after_ages = [c for c in numeric if c.position > min(layout.age_columns, default=0)]
    beside = [c.name for c in after_ages if c not in values]
    if beside and not any(column.value and not column.keys for column in values):
        warn(
            f"{grid.name}: the numbers under {listed([c.name for c in values], 4)} are read, "
            f"but not those under {listed(beside, 4)}. If they are wanted, choose the columns with values=."
        )
    return values


def _is_code(grid: Grid, layout: Layout, column: Column) -> bool:
    """Whether a column's numbers are years or codes, since each of them comes with all the ages."""
    rows = grid.cells.iloc[layout.first : layout.first + _ROWS]
    rows = rows[numbers.kinds(rows[column.position])[0]]
    own, labels = columns.factorized(rows[column.position])
    age, ages = columns.factorized(rows[layout.age_columns[0]])
    if len(ages) < 4 or labels.tolist() == ["0"] or not all(map(str.isdigit, labels[:50])):
        return False
    if len(labels) < 500 and all(re.fullmatch(r"(?:1[89]|2[01])\d\d", label) for label in labels):
        return True
    return columns.count_distinct(own.astype(np.int64) * len(ages) + age) >= 0.9 * len(labels) * len(ages)


def _is_share(by_age: np.ndarray, all_rows: pd.Series) -> bool:
    """Whether a column is percentages of its total."""
    fractional = (by_age != by_age.round()).sum() > len(by_age) / 2 > 2
    return bool(
        fractional and all_rows.max() <= 100.2 and (abs(np.nansum(by_age) - 100) < 1 or all_rows.max() == 100)
    )


def _tell_apart(grid: Grid, layout: Layout, values: list[Column]) -> None:
    """Give a year, or else the key "group", to columns that differ only in unknown words."""
    first_ages = {j: grid.head[layout.first][j] for j in layout.age_columns}

    def repeated() -> list[Column]:
        seen: dict[Any, Column] = {}
        places = [(c.measure, first_ages.get(c.panel or 0), *sorted(c.keys.items())) for c in values]
        return [c for c, place in zip(values, places, strict=True) if seen.setdefault(place, c) is not c]

    if any("year" in column.keys for column in values):  # a month among years, say
        for column in (column for column in values if len(column.unread) == 1 and "year" not in column.keys):
            if re.match(r"\d{4}", column.unread[0]):
                column.keys["year"] = column.unread.pop()
    years = [words.meaning(" ".join(column.unread)).years for column in values]
    if repeated() and all(len(own) == 1 for own in years) and len(set(years)) > 1:
        for column, (year,) in zip(values, years, strict=True):
            column.keys.setdefault("year", year)
            column.unread = [text.replace(str(year), "").strip(" _-.,") for text in column.unread]
    if repeated():
        several = len({column.measure for column in values}) > 1
        for measure in (
            {column.measure for column in values} if several else ()
        ):  # drop what describes the measure
            alike = [column for column in values if column.measure == measure]
            shared = set.intersection(*(set(column.unread) for column in alike)) if len(alike) > 1 else set()
            for column in alike:
                column.unread = [text for text in column.unread if text not in shared]
        for column in values:
            column.keys.setdefault(
                "group",
                ", ".join(column.unread)
                or (column.name if column.measure is None or column.on_a_date else ""),
            )
        account.note(grid.name, "Headings that are not understood become the key 'group'.")
    for column in repeated()[:1]:
        others = repeated()
        kept = [column_name(c.position) for c in values if c not in others]
        raise LifeTableError(
            f"{grid.name}, line {grid.line(layout.names)}: there are two columns for "
            f"{shown(column.measure or column.name)}. To read only the first of each, pass "
            f"values=[{listed(kept, 200)}]."
        )
