"""The populations of a frame, as blocks of (population, age) arrays."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifetab import progress
from lifetab.core import Floats, Ints, Mask
from lifetab.errors import LifeTableError, listed, shown
from lifetab.frame import ordering, threads
from lifetab.frame.ages import Ages, Fault
from lifetab.frame.keys import By, Key, age_key, as_index, as_list, find_age, find_keys
from lifetab.frame.measures import RATES
from lifetab.frame.numbers import as_floats
from lifetab.frame.schema import Schema

BLOCK_CELLS = 80_000  # small enough for a formula's temporaries to stay in the processor's cache


class Pattern(NamedTuple):
    """A run of ages, and the numbers of the populations that have it."""

    ages: Ages
    n: Floats
    fault: Fault | None
    ids: Ints
    unstated: Mask  # the rows whose width is only inferred: neither a label nor a column `n` gives it
    summed: int  # how many times too large the column `n` is


@dataclass(frozen=True)
class Block:
    """Some populations with the same ages, and the frame's rows that hold them."""

    age: Floats
    n: Floats
    fault: Fault | None
    ids: Ints
    rows: slice | Ints  # population by population, age by age
    end_unstated: bool = False  # the last interval is open only because nothing says otherwise

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.ids), len(self.age)

    def take(self, column: np.ndarray) -> np.ndarray:
        """A copy of the block's part of a column, with each age contiguous: formulas run along ages."""
        # Reading it into the cache in order, and turning it there, is twice as fast as turning it at once.
        return np.asfortranarray(column[self.rows].copy().reshape(self.shape))

    def view(self, column: np.ndarray) -> np.ndarray:
        """The block's part of a column for reading only, without a copy where the rows allow."""
        return column[self.rows].reshape(self.shape)

    def some(self, which: Mask) -> "Block":
        """The block of some of these populations."""
        rows = np.arange(self.rows.start, self.rows.stop) if isinstance(self.rows, slice) else self.rows
        return replace(self, ids=self.ids[which], rows=rows.reshape(self.shape)[which].ravel())

    def put(self, column: np.ndarray, values: np.ndarray) -> None:
        """Write values, or anything that broadcasts to the block's shape, to its rows of a column."""
        if isinstance(self.rows, slice):
            column[self.rows].reshape(self.shape)[...] = values
        else:
            column[self.rows.reshape(self.shape)] = values


class Populations:
    """A frame's populations, numbered in the order of their keys."""

    def __init__(self, frame: pd.DataFrame, by: By = None, age: Hashable = "age") -> None:
        require_plain(frame)
        self.frame, self.by, self.age_name = frame, as_list(by), age
        self.age_codes, self.ages = find_age(frame, age)
        self.keys = find_keys(frame, by, age)
        self.order, self.bounds = ordering.sort_rows(self.keys, self.age_codes)
        self.patterns = list(self._find_patterns())
        all_apart = len(self) == len(frame) > 1 and len(self.patterns) > 1 and np.isinf(self.patterns[0].n[0])
        if all_apart and self.schema.own.keys() <= {"n"}:  # a summary's rows may be just that
            raise LifeTableError(
                f"Every row is a population of its own, told apart by {listed(self.names)}. "
                "Leave row labels out of by=, and take them out of the index with reset_index()."
            )

    def __len__(self) -> int:
        return len(self.bounds) - 1

    @property
    def frame(self) -> pd.DataFrame:
        """The rows. The gate may put in their place a frame with the same rows and sounder columns."""
        return self._frame

    @frame.setter
    def frame(self, frame: pd.DataFrame) -> None:
        self._frame, self.schema = frame, Schema.of(frame.columns.tolist())

    @property
    def names(self) -> list[Hashable]:
        """The names of the keys."""
        return [key.name for key in self.keys]

    @property
    def other_columns(self) -> list[Hashable]:
        """The frame's columns other than its keys and age."""
        taken = {*self.names, self.age_name, "age"}
        return [name for name in self.schema.columns if name not in taken]

    def rows(self, positions: Any = slice(None)) -> Any:
        """The frame's rows at some positions of the sorted order: all of them by default."""
        return positions if self.order is None else self.order[positions]

    @property
    def sorted_rows(self) -> Ints:
        """The frame's rows, by keys and age."""
        return np.arange(len(self.frame)) if self.order is None else self.order

    @property
    def first_rows(self) -> Ints:
        """The row of each population's first age."""
        return self.rows(self.bounds[:-1])

    @property
    def last_rows(self) -> Ints:
        """The row of each population's last age."""
        return self.rows(self.bounds[1:] - 1)

    @property
    def own_keys(self) -> list[Key]:
        """The keys with one entry for each population."""
        return [key.at(self.first_rows) for key in self.keys]

    def own_key(self, name: Hashable) -> Key:
        """One of those keys."""
        return next(key for key in self.keys if key.name == name).at(self.first_rows)

    @property
    def most_ages(self) -> int:
        """The number of rows of the population that has the most."""
        return int(np.diff(self.bounds).max())

    @property
    def sorted_owners(self) -> Ints:
        """The population of each of the sorted rows."""
        return np.repeat(np.arange(len(self)), np.diff(self.bounds))

    def widths(self) -> Floats:
        """The width of each row's interval."""
        return self.collect(lambda block: {"n": block.n})["n"]

    def sums(self, values: Floats) -> Floats:
        """Each population's sum of a column."""
        return np.add.reduceat(values[self.rows()], self.bounds[:-1])

    @staticmethod
    def starts_asked(age: Any) -> Floats | None:
        """The argument `age=`, one start or a list of them, in order."""
        if age is None:
            return None
        starts = Ages.parse(as_list(age)).start
        if not len(starts) or np.isnan(starts).any():
            raise LifeTableError(
                f"age= is the start of an interval, such as 65, or a list of them, not {shown(age)}."
            )
        return np.unique(starts)

    def slow_blocks(self, what: str) -> Iterator[Block]:
        """Smaller blocks, for work that takes long enough to show its progress."""
        sized = ((block, len(block.ids)) for block in self.blocks(BLOCK_CELLS // 4))
        return progress.shown_over(sized, len(self), what)

    def blocks(self, cells: int | None = None) -> Iterator[Block]:
        """Every population, a few thousand at a time."""
        for pattern in self.patterns:
            yield from self.blocks_of(pattern, cells)

    def blocks_of(self, pattern: Pattern, cells: int | None = None) -> Iterator[Block]:
        """The blocks of the populations that have one run of ages."""
        size = len(pattern.n)
        step = max(1, (cells or BLOCK_CELLS) // size)
        for first in range(0, len(pattern.ids), step):
            ids = pattern.ids[first : first + step]
            if ids[-1] - ids[0] + 1 == len(ids):
                positions: Any = slice(self.bounds[ids[0]], self.bounds[ids[-1] + 1])
            else:
                positions = (self.bounds[ids, None] + np.arange(size)).ravel()
            rows, unstated = self.rows(positions), bool(pattern.unstated[-1])
            yield Block(pattern.ages.start, pattern.n, pattern.fault, ids, rows, unstated)

    def collect(
        self,
        compute: Callable[[Block], Mapping[str, np.ndarray]],
        threaded: bool = False,
        cells: int | None = None,
    ) -> dict[str, np.ndarray]:
        """Run `compute` on every block, and gather its arrays into columns in the frame's row order.

        A block for which it returns nothing gets NaN. `threaded` lets the blocks after the first run at once.
        """
        skipped: list[Block] = []
        columns: dict[str, np.ndarray] = {}

        def run(block: Block) -> None:
            with np.errstate(all="ignore"):  # NaN and infinity are the formulas' way to say "undefined"
                made = compute(block)
            if not made:
                skipped.append(block)
            elif not columns:
                columns.update(_allocate(made, len(self.frame)))
            for name, values in made.items():
                block.put(columns[name], values)

        blocks = self.blocks(cells)
        for block in blocks:
            run(block)
            if columns and threaded and len(self.frame) >= threads.WORTHWHILE * len(self.patterns):
                threads.for_each(run, blocks)
        for block in skipped:
            for column in columns.values():
                block.put(column, np.full(1, np.nan))
        return columns

    def collect_sound(
        self, compute: Callable[[Block], Mapping[str, np.ndarray]], cells: int | None = None
    ) -> dict[str, np.ndarray]:
        """Like `collect`, but populations whose ages are faulty get NaN."""
        if all(pattern.fault for pattern in self.patterns):  # then only they can give the columns' names
            return self.collect(lambda block: dict.fromkeys(compute(block), np.full((1, 1), np.nan)))
        return self.collect(lambda block: {} if block.fault else compute(block), cells=cells)

    def sort(self) -> None:
        """Work from here on with a sorted copy of the frame, if it is not in order."""
        if self.order is not None:
            order, self.order = self.order, None
            self.frame = self.frame[self.other_columns].reset_index(drop=True).take(order)
            self.keys = [key.at(order) for key in self.keys]
            self.age_codes = self.age_codes[order]

    def index(self, rows: Ints | slice = slice(None)) -> pd.Index:
        """An index of keys and numeric age for some of the frame's rows."""
        return as_index(self.index_keys(rows))

    def index_keys(self, rows: Ints | slice) -> list[Key]:
        """The keys and the numeric age on some of the frame's rows."""
        starts, codes = self.ages.start, self.age_codes[rows]
        starts = starts[~np.isnan(starts)]
        distinct, position = np.unique(starts, return_inverse=True)
        if len(distinct) < len(starts):
            codes = position[codes]
        return [*(key.at(rows) for key in self.keys), age_key(distinct, codes)]

    def key_index(self) -> pd.Index:
        """An index with one entry per population."""
        return as_index(self.own_keys) if self.keys else pd.RangeIndex(1)

    def is_constant(self, name: Hashable) -> bool:
        """Whether a column has one value in each population, and so describes it."""
        try:
            codes = pd.factorize(self.frame[name])[0][self.rows()]
        except TypeError:  # lists and the like
            return False
        return bool((codes == np.repeat(codes[self.bounds[:-1]], np.diff(self.bounds))).all())

    def describe(self, population: int) -> str:
        """A population as a message names it, such as "area='A', sex='male'"; empty if there are no keys."""
        row = self.rows(self.bounds[population])
        return ", ".join(f"{key.name}={shown(key.value(row))}" for key in self.keys)

    def _find_patterns(self) -> Iterator[Pattern]:
        codes = self.age_codes[self.rows()]
        stated = as_floats(self.frame["n"])[self.rows()] if "n" in self.frame.columns else None
        schema = self.schema  # counts can be summed, but rates alone cannot
        adds_up = bool(schema.exposure or (schema.counts and not any(name in schema for name in RATES)))
        for ids in ordering.same_ages(self.bounds, codes, stated):
            first = slice(self.bounds[ids[0]], self.bounds[ids[0] + 1])
            ages = self.ages[codes[first]]
            if np.isnan(ages.start[-1]):
                raise LifeTableError(
                    f"The age {shown(ages.label[-1])}{within(self.describe(ids[0]))} cannot be read. "
                    "Use interval starts, or labels such as '<1', '1-4' and '85+', "
                    "and drop rows of totals and unknown ages."
                )
            own, summed, unstated = None if stated is None else stated[first], 1, np.isnan(ages.upper)
            if own is not None:
                summed, unstated = ages.times_summed(own) if adds_up else 1, unstated & np.isnan(own)
                own = own / summed
            yield Pattern(ages, *ages.widths(own), ids, unstated, summed)


def _allocate(like: Mapping[str, np.ndarray], length: int) -> dict[str, np.ndarray]:
    """Empty columns. The floats share one allocation, which the system maps a third faster."""
    floats = iter(np.empty((sum(values.dtype == float for values in like.values()), length)))
    return {
        name: next(floats) if values.dtype == float else np.empty(length, values.dtype)
        for name, values in like.items()
    }


def within(description: str) -> str:
    """The words that place a message in a population, if there is more than the one."""
    return f" in {description}" if description else ""


def require_plain(frame: pd.DataFrame) -> None:
    """Refuse a frame that is empty, or whose names do not each mean one thing."""
    if not isinstance(frame, pd.DataFrame):
        raise LifeTableError(f"This needs a DataFrame, not a {type(frame).__name__}.")
    if not len(frame):
        raise LifeTableError("The frame has no rows. Check the file or the filter that made it.")
    if isinstance(frame.columns, pd.MultiIndex):
        raise LifeTableError(
            "The columns have several levels. Move the populations to the rows with stack()."
        )
    levels = pd.Index([name for name in frame.index.names if name is not None], dtype=object)
    for names in (frame.columns, levels):
        if names.has_duplicates:
            raise LifeTableError(f"The name {shown(names[names.duplicated()][0])} is used twice. Rename one.")
