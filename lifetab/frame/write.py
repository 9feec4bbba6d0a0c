"""Results into frames: a new one, or columns appended in place."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lifetab.core.arrays import Ints
from lifetab.frame.columns import BASES, limits_of

_FRAGMENTED = 100  # pandas warns when an insertion leaves more separate blocks than this


def new_frame(columns: Mapping[Any, Any], index: pd.Index) -> pd.DataFrame:
    """A frame that takes over the arrays in `columns` without copying them."""
    columns = {
        name: pd.Series(values, index=index, dtype=object) if values.dtype == object else values
        for name, values in columns.items()  # or pandas would guess a dtype for objects
    }
    return pd.DataFrame(columns, index=index, copy=len(columns) > _FRAGMENTED / 2)


def carried(column: pd.Series, rows: Ints | None = None) -> Any:
    """A copy of a column's values, or of those in `rows`; -1 stands for a missing one."""
    values = column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array
    return values.copy() if rows is None else pd.api.extensions.take(values, rows, allow_fill=True)


def owned(values: np.ndarray, column: pd.Series) -> np.ndarray:
    """Values read from a column, copied unless reading them made a copy already."""
    converted = isinstance(column.dtype, np.dtype) and column.dtype != values.dtype
    return values if converted else values.copy()


def basis_column(codes: Ints) -> pd.Categorical:
    """`Basis` codes as the column `basis`."""
    return pd.Categorical.from_codes(codes, categories=BASES, validate=False)


def append(frame: pd.DataFrame, columns: Mapping[str, np.ndarray], drop: Iterable[str] = ()) -> pd.DataFrame:
    """Add or replace columns in place, and drop `drop` and the limits that the old values had."""
    stale = {*drop, *(limit for name in columns for limit in limits_of(name))}
    for name in stale.intersection(frame.columns).difference(columns):
        del frame[name]
    if frame.shape[1] + len(columns) <= _FRAGMENTED:
        _insert(frame, columns)
        return frame
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.PerformanceWarning)
        _insert(frame, columns)
    # pandas has no public way to defragment in place; without this one the frame is only slower.
    getattr(frame, "_consolidate_inplace", lambda: None)()
    return frame


def _insert(frame: pd.DataFrame, columns: Mapping[str, np.ndarray]) -> None:
    for name, values in columns.items():
        if name in frame.columns:
            frame.isetitem(frame.columns.get_loc(name), values)
        else:
            frame.insert(frame.shape[1], name, values)
