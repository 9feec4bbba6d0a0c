"""The columns that say which years a pooled window covers."""

from collections.abc import Hashable

import pandas as pd


def bounds_of(key: Hashable) -> tuple[str, str]:
    """The names of the columns with a window's first and last value of `key`."""
    return f"first_{key}", f"last_{key}"


def bounds_in(frame: pd.DataFrame) -> dict[Hashable, tuple[str, str]]:
    """The index levels and columns that are the middles of windows, each with the columns of its bounds."""
    names = (name for name in (*frame.index.names, *frame.columns) if name is not None)
    return {
        name: bounds_of(name) for name in names if all(bound in frame.columns for bound in bounds_of(name))
    }
