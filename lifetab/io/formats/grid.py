"""A file or sheet as a rectangle of text cells."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lifetab.core import Ints
from lifetab.errors import LifeTableError, shown
from lifetab.io.source import NoAges

_HEAD_CELLS, _HEAD_ROWS = 100_000, 300  # the most that is searched for titles and headings
_BATCH = 5_000  # rows that are Python strings at one time
_PADDING = 20  # a rectangle may hold this many times the cells that were in the file
_SPACES = " \t\n\u00a0\u202f\u200b\u3000"


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty, indexed by line number, with columns 0, 1, ..."""

    name: str
    cells: pd.DataFrame
    lengths: Ints  # how many cells each row had
    separator: str = ""
    decimal: str | None = None  # if the format settles it
    sheet: str = ""
    unended: bool = False

    @cached_property
    def head(self) -> list[list[str]]:
        """The first rows, among which titles and headings are looked for."""
        rows = max(min(_HEAD_ROWS, _HEAD_CELLS // self.cells.shape[1]), 12)
        return self.cells.iloc[:rows].to_numpy(dtype=object).tolist()

    def find(self, *headings: str) -> int | None:
        """The first row that has all these headings, in any letter case."""
        wanted = {heading.casefold() for heading in headings}
        return next(
            (i for i, row in enumerate(self.head[:100]) if wanted <= set(map(str.casefold, row))), None
        )

    def under(self, header: int, end: int | None = None) -> pd.DataFrame:
        """The rows under a one-line header, by their headings in lower case; of two alike, the first."""
        positions = {
            heading.casefold(): j for j, heading in reversed(list(enumerate(self.head[header]))) if heading
        }
        rows = np.arange(header + 1, len(self.cells) if end is None else end)
        self.require_rows(rows, max(j for j, heading in enumerate(self.head[header]) if heading) + 1)
        names = sorted(positions, key=positions.__getitem__)
        return self.cells.iloc[rows, [positions[name] for name in names]].set_axis(names, axis=1)

    def require_rows(self, rows: Ints, width: int) -> None:
        """Refuse a table with no rows, or with one that is cut short or runs past the header."""
        if not len(rows):
            raise LifeTableError(f"{self.name} has a header but no rows. Download or save it again.")
        wrong = self.lengths[rows] < (width if self.separator else 0)
        for j in range(width, self.cells.shape[1] if self.separator else 0):
            wrong |= is_filled(self.cells[j])[rows]
        for row in rows[wrong][:1]:
            short = self.lengths[row] < width
            cause = "The file may be cut off" if short else "A separator may lack its quotation marks"
            raise LifeTableError(
                f"{self.name}, line {self.cells.index[row]}: {self.lengths[row]} cells for {width} columns. "
                f"{cause}; correct the line or download it again."
            )


def is_filled(cells: pd.Series) -> np.ndarray:
    """Which cells hold anything."""
    return (cells != "").to_numpy(dtype=bool)


def each_distinct(cells: pd.Series, read: Callable[[Any], Any]) -> pd.Series:
    """`read` of every cell, called once for each distinct one."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    return pd.Series(pd.Index([read(cell) for cell in distinct]).take(codes), index=cells.index)


def from_rows(name: str, rows: Iterable[tuple[int, list[str]]], **about: Any) -> Grid:
    """Gather numbered rows, a batch at a time so that few cells are ever Python strings."""
    lines, batches, rows = [], [], iter(rows)
    while batch := list(islice(rows, _BATCH)):
        lines.append(np.array([line for line, _ in batch]))
        batches.append(pa.array([row for _, row in batch], pa.large_list(pa.large_string())))
    lengths = [np.diff(np.asarray(batch.offsets)) for batch in batches]
    width = max((int(length.max()) for length in lengths), default=0)
    cell_count = sum(int(length.sum()) for length in lengths)
    if width * sum(map(len, lines)) > _PADDING * cell_count + 10**6 or width > 2**14:
        line = np.concatenate(lines)[np.concatenate(lengths).argmax()]
        raise LifeTableError(
            f"{name}, line {line}: {shown(width)} cells are too many for a table. Check the file."
        )
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    for i, length in enumerate(lengths):
        flat, batches[i] = pc.utf8_trim(batches[i].flatten(), _SPACES), None
        starts = np.cumsum(length) - length
        filled = np.append(0, np.cumsum(np.asarray(pc.binary_length(flat)) > 0))
        kept = filled[starts + length] > filled[starts]
        lines[i], lengths[i], starts = lines[i][kept], length[kept], starts[kept]
        for j, column in enumerate(chunks):
            column.append(flat.take(pa.array(starts + j, mask=lengths[i] <= j)).fill_null(""))
    if not sum(map(len, lines)):
        raise NoAges(f"{name} is empty. Download or save it again.")
    cells = {j: pd.arrays.ArrowStringArray(pa.chunked_array(column)) for j, column in enumerate(chunks)}
    return Grid(name, pd.DataFrame(cells, index=np.concatenate(lines)), np.concatenate(lengths), **about)
