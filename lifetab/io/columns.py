"""Columns of cells and of labels, handled through their distinct values so that length costs little.

A column of cells is Arrow text. A column of labels is numbers, or else a categorical until the very end.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lifetab.core import Floats, Ints, Mask

TEXT = pd.ArrowDtype(pa.string())
_DENSE = 8  # numbers that span at most this many times their count are looked up in an array, not hashed


def is_coded(cells: pd.Series) -> bool:
    """Whether a column is a categorical."""
    return isinstance(cells.dtype, pd.CategoricalDtype)


def arrow(cells: pd.Series) -> pa.ChunkedArray:
    """A column of text as Arrow holds it."""
    array = pa.array(cells.array if isinstance(cells.dtype, pd.ArrowDtype) else cells.to_numpy(dtype=object))
    return (array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])).cast(pa.string())


def as_cells(array: pa.Array | pa.ChunkedArray, index: pd.Index) -> pd.Series:
    """The reverse of `arrow`."""
    return pd.Series(pd.arrays.ArrowExtensionArray(array), index=index, copy=False)


def as_mask(array: pa.Array | pa.ChunkedArray) -> Mask:
    """Arrow's booleans as NumPy's."""
    return np.array(array.to_numpy(zero_copy_only=False), dtype=bool)


def is_filled(cells: pd.Series) -> Mask:
    """Which cells hold anything."""
    if is_coded(cells):
        return (cells != "").to_numpy(dtype=bool)
    return as_mask(pc.greater(pc.binary_length(arrow(cells)), 0))


def encoded(array: pa.ChunkedArray) -> tuple[Ints, pa.Array]:
    """Each cell's position among the distinct ones, and those in the order in which they come."""
    whole = pc.dictionary_encode(array)
    if not len(array):
        return np.empty(0, dtype=np.int32), pa.array([], pa.string())
    return np.concatenate([chunk.indices.to_numpy() for chunk in whole.chunks]), whole.chunks[-1].dictionary


def factorized(cells: pd.Series) -> tuple[Ints, pd.Index]:
    """As `encoded`, for any column. A missing value is a value like the others."""
    if cells.dtype == TEXT:
        codes, distinct = encoded(arrow(cells))
        return codes, pd.Index(distinct.to_pandas())
    if is_coded(cells):
        codes, used = pd.factorize(cells.array.codes)
        return codes, _taken(cells.array.categories, used)
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    return codes, pd.Index(distinct)


def _taken(values: pd.Index, codes: Ints) -> pd.Index:
    """The values at these positions, and NaN for -1."""
    if codes.min(initial=0) < 0:
        values = values.insert(len(values), np.nan)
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
    codes, values = factorized(cells)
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
            result[name] = pd.concat(parts, ignore_index=True).array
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
    return from_codes(np.concatenate(codes), every.insert(len(every), np.nan), index)


def renumbered(numbers: Ints) -> Ints:
    """0, 1, ... for the distinct numbers, in the order in which they come."""
    heads = np.flatnonzero(np.append(True, numbers[1:] != numbers[:-1])[: len(numbers)])
    if 2 * len(heads) > len(numbers):
        return pd.factorize(numbers)[0]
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
        slots = np.full(size, -1, dtype=np.int32 if len(numbers) < 2**31 else np.int64)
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
    total = np.zeros(len(frame), dtype=np.int64) if within is None else within.astype(np.int64)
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


def sums(group: Ints, counts: pd.Series) -> np.ndarray:
    """Each group's sum, which is missing if a part is, and whole if the parts are."""
    added = np.bincount(group, floats(counts))
    return added.astype(np.int64) if counts.dtype == np.int64 else added


def with_columns(frame: pd.DataFrame, new: Mapping[Hashable, Any]) -> pd.DataFrame:
    """As `assign`, with no copy of the old columns or the new."""
    every = {name: column.array for name, column in frame.items()} | dict(new)
    return pd.DataFrame(every, index=frame.index, copy=False)
