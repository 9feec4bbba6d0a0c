"""Find the ages in a grid, and from them its titles, its header and its first row of numbers."""

from collections.abc import Callable
from typing import NamedTuple

from lifetab.errors import LifeTableError
from lifetab.io import words
from lifetab.io.ages import ladder, wording
from lifetab.io.formats.grid import Grid
from lifetab.io.layout.figures import has_figures, no_ages, numbers_columns, numbers_in
from lifetab.io.layout.ladders import Ladders, count_up, decoded, ladder_columns
from lifetab.io.options import Options, column_name

_HEADER_LINES = 6  # the most that a header may have
_Found = tuple[int, int, list[int]]  # as `first`, `names` and `age_columns`


class Layout(NamedTuple):
    """Rows and columns are positions in the grid."""

    first: int  # the first row of numbers
    header: list[int]  # the rows that may be headings, from the top down
    names: int  # the one among them that names the ages, or holds them; -1 if there is no header
    age_columns: list[int]  # none if the ages run across the top
    stated: bool = False  # all of `header` is headings


def find(grid: Grid, options: Options) -> Layout:
    """Ages are under a heading that says so, or else wherever the numbers in the labels form a ladder."""
    rows, ladders = grid.head, Ladders(grid, options)
    if options.header_lines is not None or grid.header is not None:
        return _under_stated_header(grid, ladders, options)
    found = _named(grid, ladders, options, exact=True) or _named(grid, ladders, options, exact=False)
    found = found or _by_position(grid, ladders, options) or _across(rows, ladders) or _unnamed(rows, ladders)
    if found is None:
        raise no_ages(grid, None)
    first, names, age_columns = found
    if names < 0:
        age, beside = column_name(age_columns[0]), column_name(age_columns[0] + 1)
        raise LifeTableError(
            f"{grid.name} has no header above its ages. Name its columns, as in header_lines=[], "
            f"columns={{{age!r}: 'age', {beside!r}: 'deaths'}}."
        )
    last_label = min(age_columns, default=0)
    header = [
        i
        for i in range(names, first)
        if i == names or sum(map(bool, rows[i])) > 1 or any(rows[i][last_label + 1 :])
    ]
    header = [i for i in header if i == names or not numbers_columns(rows[i])]
    following = next((i for i in range(first + 1, len(rows)) if sum(map(bool, rows[i])) > 1), first)
    if _only_numbers_columns(rows[first], rows[following], age_columns):
        first = following
    top = names
    while top > 0 and names - top < _HEADER_LINES and any(rows[top - 1][1:]):
        top -= 1
    return Layout(first, [*range(top, names), *header], names, age_columns)


def _only_numbers_columns(row: list[str], following: list[str], age_columns: list[int]) -> bool:
    """Whether the first row of numbers counts 1, 2, 3 under the headings, above figures of another size."""
    figures = numbers_in([cell for j, cell in enumerate(following) if j not in age_columns])
    is_lettered = any(len(row[j]) == 1 and row[j].isalpha() for j in age_columns)
    if not is_lettered and not any(len(cell) > 2 for cell in figures):
        return False
    if numbers_columns(row) or not age_columns:
        return numbers_columns(row)
    own, next_age = (wording.parsed(cells[age_columns[0]]).start for cells in (row, following))
    return numbers_columns(row, fewest=2) and not own < next_age


def _under_stated_header(grid: Grid, ladders: Ladders, options: Options) -> Layout:
    rows, lines = grid.head, options.header_lines
    header = [grid.header or 0] if lines is None else [i for i in range(len(rows)) if grid.line(i) in lines]
    if absent := set(lines or ()) - {grid.line(i) for i in header}:
        raise LifeTableError(
            f"header_lines= names line {min(absent)} of {grid.name}, which is empty or far below the others. "
            "Lines count from 1, as in an editor or a spreadsheet."
        )
    below = range(header[-1] + 1 if header else 0, len(rows))
    first = next((i for i in below if len(numbers_in(rows[i])) > (not header)), below.start)
    if first >= len(rows):
        grid.require_rows(slice(0), 0)
    width = range(len(rows[0]))
    for exact in (True, False):
        for i in reversed(header or [-1]):
            row = rows[i] if header else [""] * len(width)
            named = [j for j in width if _names_age(row[j], j, options, exact)]
            if "age" in options.columns.values() and named:
                return Layout(first, header, i, named, True)
            for j in (j for j in named if 2 * len(ladders.down(j)) >= len(ladders.labels(j)) - 3):
                if ladders.down(j):
                    j = decoded(ladders, row, j)
                    return Layout(first, header, i, [k for k in width if row[k] == row[j]], True)
    counts = {i: len(ladders.across(i)) for i in header}
    if max(counts.values(), default=0) >= 2:
        return Layout(first, header, max(counts, key=counts.__getitem__), [], True)
    if age_columns := ladder_columns(ladders, len(width)):
        return Layout(first, header, header[-1] if header else -1, age_columns, True)
    raise no_ages(grid, header[-1] if header else None)


def _names_age(cell: str, j: int, options: Options, exact: bool) -> bool:
    if "age" in options.columns.values():
        return options.renamed(cell, j) == "age" and (cell != "age" or options.columns.get("age") == "age")
    if not cell[:1].isalpha() or options.renamed(cell, j) != cell:
        return False
    return words.key_name(cell) == "age" if exact else words.mentions_age(cell)


def _named(grid: Grid, ladders: Ladders, options: Options, exact: bool) -> _Found | None:
    rows = grid.head
    stated = "age" in options.columns.values()
    for i, row in enumerate(rows):
        headed = [j for j, cell in enumerate(row) if cell and _names_age(cell, -1, options, exact)]
        if not headed:
            continue
        if not exact and (sum(map(bool, row)) < 2 or any(map(wording.is_age, row)) or has_figures(row)):
            continue
        for j in sorted(headed, key=lambda j: (row[j].casefold() != "age", j)):
            below = [k for k in range(i + 1, min(i + 40, len(rows))) if _is_data(rows[k], j, ladders)]
            cells = [rows[k][j] for k in below if rows[k][j]]
            nearby = range(i + 1, min(i + 3, len(rows)))
            closer = not exact and any(
                _names_age(rows[k][j], -1, options, False) and k not in below for k in nearby
            )
            mostly_ages = 2 * sum(ladders.is_age(j, cell) for cell in cells) >= len(cells) > 0
            mostly_ages = mostly_ages or stated or ladder.is_of_ages(ladders.down(j).values())
            if not exact and not _may_be_ages(ladders, i, j):
                continue
            if below and below[0] - i <= _HEADER_LINES and mostly_ages and not closer:
                j = j if stated else decoded(ladders, row, j)
                return below[0], i, [k for k, cell in enumerate(row) if cell == row[j]]
            if exact and i == len(rows) - 1 and sum(map(bool, row)) > 1 and not has_figures(row):
                grid.require_rows(slice(0), 0)
    return None


def _may_be_ages(ladders: Ladders, i: int, j: int) -> bool:
    """Whether a heading that mentions age is over ages, not over mean ages or the counts of one age."""
    ages = ladders.down(j)
    is_ladder = ladder.links(ages.values()) >= min(2, len(ladders.labels(j)) - 1)
    return (is_ladder or any(map(wording.is_age_text, ages))) and not ladder.is_of_ages(
        ladders.across(i).values()
    )


def _by_position(grid: Grid, ladders: Ladders, options: Options) -> _Found | None:
    """The column that `columns=` calls the age by its number."""
    named = [j for j in range(len(grid.head[0])) if options.renamed("", j) == "age"]
    if not named:
        return None
    j = named[0]
    return _from_first(grid.head, named, lambda row: ladders.is_age(j, row[j]) or has_figures(row))


def _is_data(row: list[str], age: int, ladders: Ladders) -> bool:
    others = row[:age] + row[age + 1 :]
    if ladders.is_age(age, row[age]):
        return any(others)
    return has_figures(others) or bool(row[age] and not words.key_name(row[age]) and numbers_in(others))


def _across(rows: list[list[str]], ladders: Ladders) -> _Found | None:
    passed = 0  # rows of figures
    for i, row in enumerate(rows[:-1]):
        ages = ladders.across(i) if sum(map(bool, row)) > 1 else {}
        surely = sum(map(wording.is_age_text, ages)) >= 2 or len(ages.keys() & ladders.stated.keys()) >= 2
        bare = [cell for cell in ages if wording.is_age(cell)]
        if surely or ladder.is_of_ages(ages.values()) or count_up(bare, ((1,), (5,), (1, 4, 5), (1, 4, 10))):
            below = [k for k in range(i + 1, len(rows)) if numbers_in(rows[k])][:2]
            first = below[0] if below else None
            if (
                below
                and not has_figures(rows[below[0]])
                and not rows[below[0]][0]
                and len(set(rows[below[0]])) < len(ages) / 2
            ):
                first = below[-1]  # years under each age
            only_ages = len(set(numbers_in(row)) - ages.keys()) <= len(ages) // 20
            if (
                first is not None
                and only_ages
                and 6 * sum(cell in ages for cell in row) > len(numbers_in(rows[first]))
            ):
                return (first, i, []) if not any(map(wording.is_age_text, rows[first])) else None
        passed += has_figures(row) and sum(map(bool, row)) > 2
        if passed > (len(set(row)) < len(row) / 3):  # a heading such as 2024.08 repeats itself
            break
    return None


def _unnamed(rows: list[list[str]], ladders: Ladders) -> _Found | None:
    if not (found := ladder_columns(ladders, len(rows[0]))):
        return None
    j = found[0]
    return _from_first(
        rows, found, lambda row: row[j] in ladders.down(j) and bool(numbers_in(row[:j] + row[j + 1 :]))
    )


def _from_first(
    rows: list[list[str]], found: list[int], has_age: Callable[[list[str]], bool]
) -> _Found | None:
    """The table begins with its first age, or with the rows of figures just above that."""
    first = next((i for i, row in enumerate(rows) if has_age(row)), None)
    first = next((i for i, row in enumerate(rows) if has_figures(row)), None) if first is None else first
    if first is None:
        return None
    while first > 0 and has_figures(rows[first - 1]) and sum(map(bool, rows[first - 1])) > 1:
        if numbers_columns(rows[first - 1]):
            break
        first -= 1
    above = [i for i in range(first) if any(rows[i][found[0] + 1 :])] or [
        i for i in range(first) if any(rows[i][1:])
    ]
    above = [i for i in above if not numbers_columns(rows[i])]
    return first, above[-1] if above else -1, found
