"""Columns of any numeric dtype as plain float arrays."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from lifetab.core import Floats
from lifetab.errors import LifeTableError, listed, shown


def as_floats(column: pd.Series) -> Floats:
    """The column as float64, which may share its memory. What is missing or no number becomes NaN."""
    if column.dtype.kind in "bmMc":
        return np.full(len(column), np.nan)
    if column.dtype.kind not in "fiu":
        column = pd.to_numeric(column.astype(object), errors="coerce")
    if isinstance(column.dtype, np.dtype):
        return np.asarray(column, dtype=np.float64)
    return column.to_numpy(dtype=np.float64, na_value=np.nan)


def checked_counts(frame: pd.DataFrame, name: Hashable, missing_ok: bool = False) -> Floats:
    """A column of counts in a frame that has no ages to report by. What is no count is refused."""
    if name not in frame.columns:
        raise LifeTableError(f"The column {name!r} is missing; the columns are {listed(frame.columns)}.")
    values = as_floats(frame[name])
    bad = ~((values >= 0) & (values < np.inf)) & (frame[name].notna().to_numpy() | (not missing_ok))
    if bad.any():
        row = bad.argmax()
        raise LifeTableError(
            f"The column {name!r} holds {shown(frame[name].iloc[row])} in the row {shown(frame.index[row])}. "
            "Give a number that is not negative."
        )
    return values
