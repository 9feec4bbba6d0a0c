"""Tell rows of figures from titles, headings and notes, among the first rows of a grid."""

import re
from functools import lru_cache

from lifetab.errors import listed, shown
from lifetab.io import words
from lifetab.io.ages import wording
from lifetab.io.formats import numbers
from lifetab.io.formats.grid import Grid
from lifetab.io.options import column_name
from lifetab.io.source import NoAges


@lru_cache(maxsize=2**14)
def _is_number(cell: str) -> bool:
    return bool(re.match(rf"(?:{numbers.NUMBER})(?:$|[ *(\[])", cell)) and not wording.is_age_text(cell)


def numbers_in(row: list[str]) -> list[str]:
    """The cells that are numbers, with any flags after them."""
    return [cell for cell in row if cell and _is_number(cell)]


def has_figures(row: list[str]) -> bool:
    """Whether a row has numbers that are not years."""
    return any(cell and _is_number(cell) and not _is_dated(cell) for cell in row)


def _is_dated(cell: str) -> bool:
    return words.year(cell) is not None or bool(re.match(r"(?:19|20)\d\d [^\W\d]{3}", cell))


def numbers_columns(row: list[str], fewest: int = 4) -> bool:
    """Whether a row only numbers the columns, as yearbooks do under their headings."""
    cells = [cell for cell in row if cell]
    counted = [cell.strip("()-") for cell in cells if not (len(cell) == 1 and cell.isalpha())]
    enough = len(counted) >= fewest or (len(counted) >= 2 and cells[-1].endswith(")"))
    firsts = (1,) if fewest > 2 else (0, 1)  # a long row from 0 is ages
    return enough and any(counted == [str(first + i) for i in range(len(counted))] for first in firsts)


def has_numbers(grid: Grid) -> bool:
    """Whether a grid looks like a table of figures rather than contents, notes or a list of codes."""
    return sum(sum(words.year(cell) is None for cell in numbers_in(row)) > 1 for row in grid.head[:40]) > 2


def no_ages(grid: Grid, names: int | None) -> NoAges:
    """The refusal, with what the file seems to hold and the arguments that would read it."""
    rows = grid.head[:100]
    figures = next((i for i, row in enumerate(rows) if i and has_figures(row) and sum(map(bool, row)) > 1), 0)
    if names is None:
        names = max(
            range(figures or len(rows)), key=lambda i: (sum(map(bool, rows[i])), i if figures else -i)
        )
    headings = listed((cell[:40] for cell in rows[names] if cell), 12)
    found = f"{grid.name} has no ages: its headings seem to be {headings}, on line {grid.line(names)}."
    if not figures or figures <= names:
        return NoAges(f"{found} Download it by age, or say where its header is with header_lines=.")
    texts = [j for j, cell in enumerate(rows[figures]) if cell and not numbers_in([cell])] or [0]
    texts = [j for j, cell in enumerate(rows[names]) if words.key_name(cell) == "age"] or texts
    j = max(texts, key=lambda j: len({row[j] for row in rows[figures:]}))
    labels = list(dict.fromkeys(row[j][:40] for row in rows[figures:] if row[j]))[:3] or [""]
    arguments = f"columns={{{shown(rows[names][j] or column_name(j))}: 'age'}}"
    arguments = f"header_lines={grid.line(names)}, {arguments}" if grid.line(names) > 0 else arguments
    if not wording.is_age(labels[0]):
        arguments += f" and what each means, as in age_labels={{{shown(labels[0])}: '0-4'}}"
    return NoAges(f"{found} Download it by age or, if {listed(labels)} are ages, pass {arguments}.")
