"""A file or sheet as a rectangle of text cells."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lifetab.core import Ints, Mask
from lifetab.errors import LifeTableError, shown
from lifetab.io import arrays
from lifetab.io.columns import is_filled
from lifetab.io.limits import MAX_BYTES, Allowance
from lifetab.io.source import NoAges

WIDEST = 2**14  # columns, as in a spreadsheet
_HEAD_CELLS, _HEAD_ROWS = 100_000, 300  # the most that is searched for titles and headings
_SAMPLE_ROWS = 3_000
_BATCH = 50_000  # cells that are Python strings at one time
_PADDING = 20  # a rectangle may hold this many times the cells that were in the file
_SPACES = " \t\r\n\u00a0\u202f\u200b\u3000"
NumberedRows = Iterable[tuple[int, list[str]]]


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
    header: int | None = None  # the one row of headings, if the format settles it

    @cached_property
    def head(self) -> list[list[str]]:
        """The first rows, among which titles and headings are looked for."""
        return self.rows(slice(max(min(_HEAD_ROWS, _HEAD_CELLS // self.cells.shape[1]), 12)))

    def rows(self, positions: slice | Ints) -> list[list[str]]:
        """Some rows as lists of text."""
        chosen = (
            self.cells.iloc[positions]
            if isinstance(positions, slice)
            else arrays.picked(self.cells, positions)
        )
        columns = [arrays.arrow(cells).to_pylist() for _, cells in chosen.items()]
        return [[unicodedata.normalize("NFC", cell) for cell in row] for row in zip(*columns, strict=True)]

    @cached_property
    def sample(self) -> pd.DataFrame:
        """The first rows and some from all over, since a long file may keep one age for many rows."""
        if len(self.cells) <= 2 * _SAMPLE_ROWS:
            return self.cells
        scattered = np.random.default_rng(0).integers(len(self.cells), size=_SAMPLE_ROWS)
        return arrays.picked(self.cells, np.union1d(np.arange(_SAMPLE_ROWS), scattered))

    def line(self, row: int) -> int:
        """The line of the file that a row begins on."""
        return int(self.cells.index[row])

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
        rows = slice(header + 1, end)
        width = max(j for j, heading in enumerate(self.head[header]) if heading) + 1
        self.require_rows(rows, width)
        names = sorted(positions, key=positions.__getitem__)
        return self.cells.iloc[rows, [positions[name] for name in names]].set_axis(names, axis=1)

    def require_rows(self, rows: Mask | slice, width: int, widest: int = 0) -> None:
        """Refuse a table with no rows, or with one that is cut short or runs past the header."""
        chosen = np.zeros(len(self.cells), dtype=bool)
        chosen[rows] = True
        if not chosen.any():
            raise LifeTableError(f"{self.name} has a header but no rows. Download or save it again.")
        if not self.separator:
            return
        wrong = self.lengths < width
        for j in range(max(width, widest), self.cells.shape[1]):
            wrong |= is_filled(self.cells[j])
        for row in np.flatnonzero(wrong & chosen)[:1].tolist():
            short = self.lengths[row] < width
            cause = "The file may be cut off" if short else "A separator may lack its quotation marks"
            raise LifeTableError(
                f"{self.name}, line {self.line(row)}: {self.lengths[row]} cells for {width} columns. "
                f"{cause}; correct the line or download it again."
            )


class Piece(NamedTuple):
    """Some of a grid's rows."""

    lines: Ints
    lengths: Ints
    columns: list[pa.Array]


def piece(lines: Ints, columns: Sequence[pa.Array], lengths: Ints | None = None) -> Piece:
    """These rows without the spaces around their cells, and without those that are empty."""
    lengths = np.full(len(lines), len(columns), dtype=np.int16) if lengths is None else lengths
    columns = [_trimmed(column) for column in columns]
    filled = np.zeros(len(lines), dtype=bool)
    for column in columns:
        filled |= arrays.lengths(column) > 0
        if filled.all():
            return Piece(lines, lengths, columns)
    return Piece(lines[filled], lengths[filled], [column.filter(pa.array(filled)) for column in columns])


def _trimmed(column: pa.Array) -> pa.Array:
    letters = arrays.letters(column)
    return pc.utf8_trim(column, _SPACES) if letters.size and letters.min() <= ord(" ") else column


def ragged_piece(name: str, lines: Ints, rows: pa.ListArray) -> Piece:
    """Rows of any lengths, filled up with empty cells."""
    lengths = np.diff(rows.offsets.to_numpy())
    _require_compact(name, lines, lengths)
    cells, starts = rows.flatten(), np.cumsum(lengths) - lengths
    columns = [
        cells.take(pa.array(starts + j, mask=lengths <= j)).fill_null("") for j in range(lengths.max())
    ]
    return piece(lines, columns, lengths.astype(np.int16))


def _require_compact(name: str, lines: Ints, lengths: Ints) -> None:
    """Refuse a row so much longer than the others that filling them up would use all memory."""
    width = int(lengths.max())
    if width > WIDEST or width * len(lengths) > _PADDING * int(lengths.sum()) + 10**6:
        raise LifeTableError(
            f"{name}, line {lines[lengths.argmax()]}: {shown(width)} cells are too many for a table. "
            "Check the file."
        )


def pieces_of(name: str, rows: NumberedRows) -> Iterator[Piece]:
    """Numbered rows, a batch at a time so that few cells are ever Python strings."""
    lines: list[int] = []
    batch: list[list[str]] = []
    size = 0
    for line, row in chain(rows, [(-1, [])]):
        if row:
            lines.append(line)
            batch.append(row)
            size += len(row) + sum(map(len, row)) // 100
        if batch and (size > max(_BATCH, 100 * len(row)) or line < 0):
            yield ragged_piece(name, np.array(lines), pa.array(batch, pa.list_(pa.string())))
            lines, batch, size = [], [], 0


def from_pieces(name: str, pieces: Iterable[Piece], allowance: Allowance, **about: Any) -> Grid:
    """The pieces one below the other."""
    kept, rows, width, size = [], 0, 0, 0
    for part in pieces:
        if len(part.lines):
            kept.append(part)
            rows, width = rows + len(part.lines), max(width, len(part.columns))
            allowance.require_table(rows, width)
            size += sum(column.nbytes - 4 * len(column) for column in part.columns)
            if size > MAX_BYTES:  # a workbook stores a repeated text once
                Allowance(allowance.name, allowance.limit).require(size)
    if not kept:
        raise NoAges(f"{name} is empty. Download or save it again.")
    lines, lengths = (np.concatenate(parts) for parts in list(zip(*kept, strict=True))[:2])
    _require_compact(name, lines, lengths)
    allowance.cells += rows * width
    blank = pa.repeat(pa.scalar(""), max(len(part.lines) for part in kept))
    cells = {
        j: pd.arrays.ArrowExtensionArray(
            pa.chunked_array([p.columns[j] if j < len(p.columns) else blank[: len(p.lines)] for p in kept])
        )
        for j in range(width)
    }
    return Grid(name, pd.DataFrame(cells, index=pd.Index(lines, copy=False), copy=False), lengths, **about)


def from_rows(name: str, rows: NumberedRows, allowance: Allowance, **about: Any) -> Grid:
    """Gather numbered rows."""
    return from_pieces(name, pieces_of(name, rows), allowance, **about)
