"""Columns of cells and of labels, handled through their distinct values so that length costs little.

A column of cells is Arrow text. A column of labels is numbers, or else a categorical until the very end.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from lifetab.core import Floats, Ints, Mask
from lifetab.io.arrays import arrow, by_chunk, encoded, lengths

TEXT = pd.ArrowDtype(pa.string())
_DENSE = 8  # numbers that span at most this many times their count are looked up in an array, not hashed


def is_coded(cells: pd.Series) -> bool:
    """Whether a column is a categorical."""
    return isinstance(cells.dtype, pd.CategoricalDtype)


def is_filled(cells: pd.Series) -> Mask:
    """Which cells hold anything."""
    if is_coded(cells):
        return (cells != "").to_numpy(dtype=bool)
    return by_chunk(arrow(cells), lambda chunk: lengths(chunk) > 0)


def factorized(cells: pd.Series) -> tuple[Ints, pd.Index]:
    """As `encoded`, for any column. A missing value is a value like the others."""
    if cells.dtype == TEXT:
        codes, distinct = encoded(arrow(cells))
        return codes, pd.Index(distinct.to_pandas())
    if is_coded(cells):
        codes = cells.array.codes
        if _are_in_order(codes):
            return codes.astype(np.int32, copy=False), cells.array.categories[: int(codes.max()) + 1]
        codes, used = pd.factorize(codes, size_hint=1024)
        return codes, _taken(cells.array.categories, used)
    codes, distinct = pd.factorize(cells, use_na_sentinel=False, size_hint=1024)
    return codes, pd.Index(distinct)


def _are_in_order(codes: Ints) -> bool:
    """Whether codes first come as 0, 1, ..., as they do until rows are dropped or moved."""
    if not len(codes) or codes[0] != 0 or codes.min() < 0:
        return False
    start = codes[: int(codes.argmax()) + 1]
    heads = start[np.append(True, start[1:] != start[:-1])]
    return bool((np.diff(np.maximum.accumulate(heads)) <= 1).all())


def _with_missing(values: pd.Index) -> pd.Index:
    """The values and then NaN, so that the position -1 is missing."""
    return pd.Index(
        pd.Series(values).reindex(range(len(values) + 1)), dtype=object if values.dtype == object else None
    )


def _taken(values: pd.Index, codes: Ints) -> pd.Index:
    """The values at these positions, and NaN for -1."""
    if codes.min(initial=0) < 0:
        values = _with_missing(values)
    return values.take(codes)


def from_codes(codes: Ints, values: Sequence[Any] | pd.Index, index: pd.Index) -> pd.Series:
    """The column of labels whose row `i` holds `values[codes[i]]`."""
    values = values if isinstance(values, pd.Index) else pd.Index(values, tupleize_cols=False)
    if values.dtype.kind != "O":
        return pd.Series(values.array.take(codes), index=index, copy=False)
    merged, distinct = pd.factorize(values)
    codes = codes if len(distinct) == len(values) else merged.astype(np.int32)[codes]
    return pd.Series(pd.Categorical.from_codes(codes, distinct, validate=False), index=index, copy=False)


def coded(cells: pd.Series) -> pd.Series:
    """The same values as a column of labels."""
    return cells if is_coded(cells) else from_codes(*factorized(cells), cells.index)


def constant(value: Any, index: pd.Index) -> pd.Series:
    """A column of labels that are all the same."""
    return from_codes(np.zeros(len(index), dtype=np.int8), [value], index)


def distinct(cells: pd.Series) -> list[Any]:
    """The values of a column, each once, in the order in which they come."""
    return factorized(cells)[1].tolist()


def each_distinct(cells: pd.Series, read: Callable[[Any], Any]) -> pd.Series:
    """`read` of every cell, called once for each distinct one."""
    codes, values = factorized(cells)
    return from_codes(codes, [read(value) for value in values.tolist()], cells.index)


def which(cells: pd.Series, test: Callable[[Any], Any]) -> Mask:
    """The cells that pass a test, which is called once for each distinct one."""
    is_short = (
        is_coded(cells)
        and len(cells.array.categories) < min(len(cells), 1000)
        and cells.array.codes.min() >= 0
    )
    codes, values = (cells.array.codes, cells.array.categories) if is_short else factorized(cells)
    return np.array([bool(test(value)) for value in values.tolist()], dtype=bool)[codes]


def replaced(cells: pd.Series, rows: Mask, others: pd.Series | str) -> pd.Series:
    """A column of labels with `others` on these rows."""
    ours, values = factorized(cells)
    theirs, more = factorized(constant(others, cells.index) if isinstance(others, str) else others)
    return from_codes(np.where(rows, theirs + len(values), ours), [*values, *more], cells.index)


def plain(cells: pd.Series) -> pd.Series:
    """A column of labels in the type that pandas would give its values."""
    if not is_coded(cells):
        return cells
    return pd.Series(_taken(cells.array.categories, cells.array.codes), index=cells.index)


def rows_where(frame: Any, chosen: Mask) -> Any:
    """The chosen rows of a frame or column, which are not copied if they lie together."""
    count = int(np.count_nonzero(chosen))
    first = int(chosen.argmax()) if count else 0
    return frame.iloc[first : first + count] if chosen[first : first + count].all() else frame[chosen]


def concatenated(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """The frames end to end, with their labels still coded."""
    if len(frames) == 1:
        return frames[0]
    index = pd.Index(np.concatenate([frame.index.to_numpy() for frame in frames]))
    result: dict[Hashable, Any] = {}
    for name in dict.fromkeys(name for frame in frames for name in frame.columns):
        parts = [frame[name] if name in frame.columns else constant(np.nan, frame.index) for frame in frames]
        if any(map(is_coded, parts)):
            result[name] = _joined_labels([coded(part) for part in parts], index).array
        else:
            result[name] = pd.concat(
                [part for part in parts if len(part)] or parts[:1], ignore_index=True
            ).array
    return pd.DataFrame(result, index=index, copy=False)


def _joined_labels(parts: list[pd.Series], index: pd.Index) -> pd.Series:
    codes, values, starts, size = [], [], {}, 0
    for part in parts:
        own, labels = (part.array.codes, part.array.categories) if is_coded(part) else pd.factorize(part)
        if id(labels) not in starts:  # the parts of a wide table share their labels
            starts[id(labels)], size = size, size + len(labels)
            values.append(labels)
        codes.append(np.where(own < 0, -1, own.astype(np.int32) + starts[id(labels)]))
    first, *others = [labels for labels in values if len(labels)] or [pd.Index([], dtype=object)]
    every = first.append(others) if others else first
    return from_codes(np.concatenate(codes), _with_missing(every), index)


def renumbered(numbers: Ints) -> Ints:
    """0, 1, ... for the distinct numbers, in the order in which they come."""
    changes = np.append(True, numbers[1:] != numbers[:-1])[: len(numbers)]
    if 2 * np.count_nonzero(changes) > len(numbers):
        return pd.factorize(numbers, size_hint=1024)[0]
    heads = np.flatnonzero(changes)
    return np.repeat(pd.factorize(numbers[heads])[0], np.diff(heads, append=len(numbers)))


def count_distinct(numbers: Ints) -> int:
    """How many different numbers there are, none of them negative."""
    size = int(numbers.max(initial=0)) + 1
    if size > _DENSE * len(numbers):
        return len(pd.unique(numbers))
    seen = np.zeros(size, dtype=bool)
    seen[numbers] = True
    return int(np.count_nonzero(seen))


def sorting(numbers: Ints) -> Ints | None:
    """The stable order of numbers that are not negative, or None if they are in it."""
    if (numbers[1:] >= numbers[:-1]).all():
        return None
    if (size := int(numbers.max()) + 1) <= _DENSE * len(numbers):
        slots: Ints = np.full(size, -1, dtype=np.int32)
        slots[numbers] = np.arange(len(numbers))
        if len(order := slots[slots >= 0]) == len(numbers):
            return order
    return np.argsort(numbers, kind="stable")


def in_any(group: Ints, rows: Mask) -> Mask:
    """The rows whose group has one of these rows."""
    marked = np.zeros(int(group.max(initial=0)) + 1, dtype=bool)
    marked[group[rows]] = True
    return marked[group]


def codes_of(cells: pd.Series) -> tuple[Ints, int]:
    """Numbers that are equal where the values are, and how many there may be, with the least work."""
    if is_coded(cells):
        return cells.array.codes, len(cells.array.categories) + 2
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind == "i" and len(cells):
        values = cells.to_numpy()
        if (count := int(values.max()) - int(values.min()) + 1) <= 2**20:
            return values - values.min(), count
    codes, values = factorized(cells)
    return codes, len(values)


def first_rows(numbers: Ints) -> Ints:
    """Where each of 0, 1, ... comes first, given that they come first in that order."""
    return np.flatnonzero(np.append(True, numbers[1:] > np.maximum.accumulate(numbers)[:-1])[: len(numbers)])


def numbered(frame: pd.DataFrame, names: Sequence[Hashable], within: Ints | None = None) -> Ints:
    """0, 1, ... for the distinct rows of these columns, or of these and some earlier numbers."""
    total: Ints = np.zeros(len(frame), dtype=np.int64) if within is None else within.astype(np.int64)
    size = int(total.max(initial=0)) + 1
    for name in names:
        codes, count = codes_of(frame[name])
        if size * count >= 2**62:
            total = renumbered(total)
            size = int(total.max()) + 1
        total *= count
        total += codes
        size *= count
    return renumbered(total)


def floats(cells: pd.Series) -> Floats:
    """A column of numbers of any type, with NaN for the missing."""
    return cells.to_numpy(dtype=float, na_value=np.nan)


def added(group: Ints, values: Floats, size: int = 0) -> Floats:
    """Each group's sum, for at least `size` groups."""
    return np.asarray(np.bincount(group, values, size), dtype=float)


def editable(counts: pd.Series) -> np.ndarray:
    """A copy of a column of numbers, as floats unless they are whole."""
    return counts.to_numpy(copy=True) if counts.dtype == np.int64 else floats(counts).copy()


def sums(group: Ints, counts: pd.Series) -> np.ndarray:
    """Each group's sum, which is missing if a part is, and whole if the parts are."""
    total = added(group, floats(counts))
    return total.astype(np.int64) if counts.dtype == np.int64 else total


def with_columns(frame: pd.DataFrame, new: Mapping[Any, Any]) -> pd.DataFrame:
    """As `assign`, with no copy of the old columns or the new."""
    every = {name: column.array for name, column in frame.items()} | dict(new)
    return pd.DataFrame(every, index=frame.index, copy=False)
