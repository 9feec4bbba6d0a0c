"""Columns of any numeric dtype as plain float arrays."""

import numpy as np
import pandas as pd

from lifetab.core.arrays import Floats


def as_floats(column: pd.Series) -> Floats:
    """The column as float64, which may share its memory. What is missing or no number becomes NaN."""
    if column.dtype.kind in "bmMc":
        return np.full(len(column), np.nan)
    if column.dtype.kind not in "fiu":
        column = pd.to_numeric(column.astype(object), errors="coerce")
    if isinstance(column.dtype, np.dtype):
        return np.asarray(column, dtype=np.float64)
    return column.to_numpy(dtype=np.float64, na_value=np.nan)
