"""Results into frames: a new one, or columns appended in place."""

from collections.abc import Collection, Mapping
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


def append(
    frame: pd.DataFrame, columns: Mapping[str, np.ndarray], drop: Collection[str] = ()
) -> pd.DataFrame:
    """Add or replace columns in place, and drop `drop` and the limits that the old values had."""
    stale = {*drop, *(limit for name in (*columns, *drop) for limit in limits_of(name))}
    stale = stale.intersection(frame.columns).difference(columns)
    if frame.shape[1] + len(columns) > _FRAGMENTED and hasattr(frame, "_update_inplace"):
        # Column by column, pandas takes quadratic time and warns. Its way to swap in a whole
        # frame, which every `inplace=True` uses, is not public; hence the check above.
        order = list(dict.fromkeys([*frame.columns.difference(list(stale), sort=False), *columns]))
        kept = frame.drop(columns=[*stale, *columns], errors="ignore").reset_index(drop=True)
        whole = pd.concat([kept, pd.DataFrame(columns)], axis=1)[order].copy()
        whole.index, whole.columns.name = frame.index, frame.columns.name
        frame._update_inplace(whole)
        return frame
    for name in stale:
        del frame[name]
    for name, values in columns.items():
        if name in frame.columns:
            frame.isetitem(frame.columns.get_loc(name), values)
        else:
            frame.insert(frame.shape[1], name, _uncopied(values, frame.index))
    return frame


def _uncopied(values: np.ndarray, index: pd.Index) -> Any:
    """pandas 3 copies an array that is inserted, but not a Series."""
    return pd.Series(values, index=index, copy=False) if values.dtype == float else values
