"""Find the ages in a grid, and from them its titles, its header and its first row of numbers."""

import re
from typing import NamedTuple

import numpy as np

from lifetab.errors import LifeTableError, listed
from lifetab.frame.ages import Ages
from lifetab.io import words
from lifetab.io.formats.grid import Grid
from lifetab.io.formats.numbers import NUMBER
from lifetab.io.options import Options
from lifetab.io.source import NoAges

_HEADER_LINES = 6  # the most that a header may have
_Rows = list[list[str]]


class Layout(NamedTuple):
    """Rows and columns are positions in the grid."""

    first: int  # the first row of numbers
    header: list[int]  # the rows that may be headings, from the top down
    names: int  # the one among them that names the ages, or holds them
    age_columns: list[int]  # none if the ages run across the top


def find(grid: Grid, options: Options) -> Layout:
    """Ages are under a heading that says so, or else wherever labels such as "1-4" line up."""
    rows = grid.head
    found = _named(grid, options, exact=True) or _named(grid, options, exact=False)
    found = found or _across(rows) or _unnamed(rows)
    if found is None:
        widest = max(rows[:30], key=lambda row: sum(map(bool, row)))
        headings = listed((cell[:40] for cell in widest if cell), 12)
        raise NoAges(
            f"{grid.name} has no ages: its headings seem to be {headings}. Download it by age, or name "
            "the column of ages, as in columns={'agecat': 'age'}."
        )
    first, names, age_columns = found
    header = [i for i in range(names, first) if i == names or sum(map(bool, rows[i])) > 1 or not rows[i][0]]
    top = names
    while top > 0 and names - top < _HEADER_LINES and any(rows[top - 1][1:]):
        top -= 1
    if names < 0:
        raise LifeTableError(
            f"{grid.name} has no header above its ages. Add one, such as age,deaths,population."
        )
    return Layout(first, [*range(top, names), *header], names, age_columns)


def _numbers(row: list[str]) -> list[str]:
    return [
        cell for cell in row if re.match(rf"(?:{NUMBER})(?:$|[ *(\[])", cell) and not words.is_age_text(cell)
    ]


def _has_figures(row: list[str]) -> bool:
    """Whether a row has numbers that are not years."""
    return any(words.year(cell) is None for cell in _numbers(row))


def _named(grid: Grid, options: Options, exact: bool) -> tuple[int, int, list[int]] | None:
    rows = grid.head

    def names_age(cell: str) -> bool:
        if "age" in options.columns.values():
            return options.columns.get(cell) == "age"
        return cell not in options.columns and (
            words.key_name(cell) == "age" if exact else words.mentions_age(cell)
        )

    for i, row in enumerate(rows):
        worded = [j for j, cell in enumerate(row) if cell[:1].isalpha() or cell in options.columns]
        headed = [j for j in worded if names_age(row[j])]
        if not exact and (sum(map(bool, row)) < 2 or any(map(words.is_age, row)) or _has_figures(row)):
            continue
        for j in sorted(headed, key=lambda j: (row[j].casefold() != "age", j)):
            below = [k for k in range(i + 1, min(i + 40, len(rows))) if _is_data(rows[k], j)]
            cells = [rows[k][j] for k in below if rows[k][j]]
            closer = any(names_age(rows[k][j]) for k in range(i + 1, min(i + 3, len(rows))) if not exact)
            mostly_ages = 2 * sum(map(words.is_age, cells)) >= len(cells) > 0
            if below and below[0] - i <= _HEADER_LINES and mostly_ages and not closer:
                if "age" not in options.columns.values():
                    j = _decoded(row, [rows[k] for k in below], j)
                return below[0], i, [k for k, cell in enumerate(row) if cell == row[j]]
            if exact and i == len(rows) - 1 and sum(map(bool, row)) > 1:
                grid.require_rows(np.empty(0, dtype=np.int64), 0)
    return None


def _decoded(headings: list[str], rows: _Rows, j: int) -> int:
    """The column of ages: `j`, unless its numbers are only codes for the age groups in another."""
    if any(words.is_age_text(row[j]) for row in rows):
        return j
    for k in (k for k, heading in enumerate(headings) if words.mentions_age(heading)):
        pairs = {(row[j], row[k]) for row in rows if words.is_age(row[k])}
        codes, groups = [code for code, _ in pairs], [group for _, group in pairs]
        if len(set(codes)) == len(set(groups)) == len(pairs) and sum(map(words.is_age_text, groups)) >= 2:
            said, meant = (Ages.parse(map(words.age_label, texts)).start for texts in (codes, groups))
            if not np.array_equal(said, meant):
                return k
    return j


def has_numbers(grid: Grid) -> bool:
    """Whether a grid looks like a table of figures rather than contents, notes or a list of codes."""
    return sum(sum(words.year(cell) is None for cell in _numbers(row)) > 1 for row in grid.head[:40]) > 2


def _is_data(row: list[str], age: int) -> bool:
    others = row[:age] + row[age + 1 :]
    if words.is_age(row[age]):
        return any(others)
    return _has_figures(others) or bool(row[age] and not words.key_name(row[age]) and _numbers(others))


def _across(rows: _Rows) -> tuple[int, int, list[int]] | None:
    for i, row in enumerate(rows[:-1]):
        cells = list(dict.fromkeys(cell for cell in row if words.is_age(cell)))
        if sum(map(words.is_age_text, cells)) >= 2 or _count_up(cells, ((1,), (5,), (1, 4, 5), (1, 4, 10))):
            first = next((k for k in range(i + 1, len(rows)) if _numbers(rows[k])), None)
            only_ages = len(_numbers(row)) <= len(cells)
            if first is not None and only_ages and 2 * len(cells) > len(_numbers(rows[first])) / 3:
                return (first, i, []) if not any(words.is_age_text(cell) for cell in rows[first]) else None
        if _has_figures(row) and sum(map(bool, row)) > 2:
            break
    return None


def _unnamed(rows: _Rows) -> tuple[int, int, list[int]] | None:
    def ages(j: int) -> list[str]:
        return list(
            dict.fromkeys(row[j] for row in rows if words.is_age(row[j]) and _numbers(row[:j] + row[j + 1 :]))
        )

    found = {j: ages(j) for j in range(min(len(rows[0]), 30))}
    labelled = [j for j, cells in found.items() if sum(map(words.is_age_text, cells)) >= 2]
    columns = [j for j, cells in found.items() if j in labelled or _count_up(cells, ((1, 4, 5),))]
    if not columns:
        return None
    j = max(columns, key=lambda j: len(found[j]))
    first = next(
        i for i, row in enumerate(rows) if row[j] == found[j][0] and _numbers(row[:j] + row[j + 1 :])
    )
    while first > 0 and _has_figures(rows[first - 1]) and sum(map(bool, rows[first - 1])) > 1:
        first -= 1
    above = [i for i in range(first) if any(rows[i][1:])]
    return first, above[-1] if above else -1, [k for k in columns if found[k] == found[j]]


def _count_up(cells: list[str], patterns: tuple[tuple[int, ...], ...]) -> bool:
    """Whether bare numbers rise by just the steps of one of the usual groupings."""
    steps = np.diff(Ages.parse(map(words.age_label, cells)).start)
    return len(cells) >= 5 and tuple(np.unique(steps)) in patterns
