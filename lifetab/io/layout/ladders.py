"""Which columns and rows of a grid hold ages, by the ladders that their labels form."""

from functools import cached_property

import numpy as np

from lifetab.frame.ages import Ages
from lifetab.io import columns, vocabulary, words
from lifetab.io.ages import infancy, ladder, wording
from lifetab.io.formats import numbers
from lifetab.io.formats.grid import Grid
from lifetab.io.options import Options

_SEARCHED = 60  # columns that may hold the ages without a heading that says so
_MOST_LABELS = 1_000  # in a column of ages that no heading names


class Ladders:
    """What the labels of each column and row of a grid mean as ages."""

    def __init__(self, grid: Grid, options: Options) -> None:
        self.grid, self.stated = grid, options.stated_ages
        self._down: dict[int, dict[str, str]] = {}

    @cached_property
    def _numeric(self) -> np.ndarray:
        sample = self.grid.sample.iloc[:, : 2 * _SEARCHED]
        return np.array([numbers.kinds(cells)[0] for _, cells in sample.items()])

    def labels(self, j: int) -> list[str]:
        """The cells of a column that have a number beside them."""
        beside = np.delete(self._numeric, j, axis=0) if j < len(self._numeric) else self._numeric
        return [label for label in columns.distinct(self.grid.sample[j][beside.any(axis=0)]) if label]

    def down(self, j: int) -> dict[str, str]:
        """The ages in a column."""
        if j not in self._down:
            labels = [vocabulary.composed(label) for label in self.labels(j)]
            self._down[j] = self._ages(labels) if len(labels) <= _MOST_LABELS else {}
        return self._down[j]

    def across(self, i: int) -> dict[str, str]:
        """The ages in a row."""
        return self._ages([cell for cell in self.grid.head[i] if cell])

    def _ages(self, labels: list[str]) -> dict[str, str]:
        found, given = ladder.read(labels, self.stated), set(labels)
        return {
            label: age
            for label, age in found.items()
            if label in given and (wording.is_age(age) or infancy.span(age))
        }

    def is_age(self, j: int, cell: str) -> bool:
        """Whether a cell of this column is an age."""
        return wording.is_age(cell) or (bool(cell) and cell in self.down(j))


def decoded(ladders: Ladders, headings: list[str], j: int) -> int:
    """The column of ages: `j`, unless its labels are only codes for the age groups in another."""
    own = ladders.down(j)
    if any(wording.is_age_text(label) for label in own):
        return j
    sample = ladders.grid.sample
    for k in (
        k
        for k, heading in enumerate(headings)
        if k != j and heading != headings[j] and words.mentions_age(heading)
    ):
        theirs = ladders.down(k)
        pairs = {
            pair for pair in zip(sample[j].tolist(), sample[k].tolist(), strict=True) if pair[1] in theirs
        }
        codes, groups = [code for code, _ in pairs], [group for _, group in pairs]
        if (
            len(set(codes)) == len(set(groups)) == len(pairs)
            and sum(not wording.is_bare(g) for g in groups) >= 2
        ):
            said = Ages.parse(wording.english(own.get(code, code)) for code in codes).start
            meant = Ages.parse(wording.english(theirs[group]) for group in groups).start
            if not np.array_equal(said, meant) or not all(map(wording.is_age, codes)):
                return k
    return j


def ladder_columns(ladders: Ladders, width: int) -> list[int]:
    """The column whose labels are most surely ages, and any that repeat its ladder or go on with it."""
    found = {j: ladders.down(j) for j in range(min(width, _SEARCHED))}
    scores = {j: _sureness(ladders, j, ages) for j, ages in found.items() if len(ages) >= 2}
    if not (likely := [j for j, score in scores.items() if score]):
        return []
    best = max(likely, key=lambda j: (scores[j], len(found[j])))
    apart = [j for j in likely if scores[j] > 1 and j > best + 1 and not found[j].keys() & found[best].keys()]
    return [j for j in likely if found[j] == found[best] or (j in apart and _goes_on(found[best], found[j]))]


def _goes_on(first: dict[str, str], later: dict[str, str]) -> bool:
    starts = [[wording.parsed(age).start for age in ages.values()] for ages in (first, later)]
    return min(starts[1]) > max(starts[0])


def _sureness(ladders: Ladders, j: int, ages: dict[str, str]) -> int:
    """3 for ages in known words, 2 in other words, 1 for bare numbers, and 0 for no ages."""
    if sum(map(wording.is_age_text, ages)) >= 2 or len(ages.keys() & ladders.stated.keys()) >= 2:
        return 3
    if 2 * len(ages) < len(ladders.labels(j)):
        return 0
    if count_up(list(ages), ((1, 4, 5),)):
        return 1
    if not ladder.is_of_ages(ages.values()):
        return 0
    if not all(map(wording.is_bare, ages)):
        return 2
    return int(not _is_named_by_another(ladders.grid, j, ages))


def _is_named_by_another(grid: Grid, j: int, ages: dict[str, str]) -> bool:
    """Whether bare numbers are codes or the rows' own numbers, since each has one name beside it."""
    rows = grid.sample[columns.which(grid.sample[j], ages.__contains__)]
    for k in (k for k in rows.columns[:_SEARCHED] if k != j):
        is_number, is_missing = numbers.kinds(rows[k])
        if (is_number | is_missing).mean() < 0.5 and len(columns.distinct(rows[k])) > len(ages) / 2:
            return len(rows[[j, k]].drop_duplicates()) == len(ages)
    return False


def count_up(cells: list[str], patterns: tuple[tuple[int, ...], ...]) -> bool:
    """Whether bare numbers rise by just the steps of one of the usual groupings."""
    steps = np.diff(Ages.parse(map(wording.english, cells)).start)
    return len(cells) >= 5 and tuple(np.unique(steps)) in patterns
