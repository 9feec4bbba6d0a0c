"""Which years a pooled window covers, by its columns or by its label."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from lifetab.core import Floats
from lifetab.frame.gate import Gate
from lifetab.frame.keys import Key, column_or_level

_PERIOD = re.compile(r"((?:18|19|20)\d\d) ?(?:[-/\u2013]|to) ?(\d\d)?(\d\d)")


def bounds_of(key: Hashable) -> tuple[str, str]:
    """The names of the columns with a window's first and last value of `key`."""
    return f"first_{key}", f"last_{key}"


def bounds_in(frame: pd.DataFrame) -> dict[Hashable, tuple[str, str]]:
    """The index levels and columns that are the middles of windows, each with the columns of its bounds."""
    names = (name for name in (*frame.index.names, *frame.columns) if name is not None)
    return {
        name: bounds_of(name) for name in names if all(bound in frame.columns for bound in bounds_of(name))
    }


def years_of(gate: Gate, key: Key) -> tuple[Floats, Floats] | None:
    """Each population's first and last year, if this key of theirs holds windows."""
    if bounds := bounds_in(gate.frame).get(key.name):
        first, last = (gate.numbers(bound)[gate.populations.first_rows] for bound in bounds)
        return first, last
    if key.values.dtype.kind != "O" or not len(key.values) or np.isnan(period(key.values[0])[0]):
        return None
    first, last = np.array([*map(period, key.values), (np.nan, np.nan)])[key.codes].T
    return first, last


def period(label: object) -> tuple[float, float]:
    """The years of "2015-17". Those of "2015/16" and "2015-2020" run from one midsummer to another."""
    if not (match := _PERIOD.fullmatch(str(label).strip())):
        return np.nan, np.nan
    first = int(match[1])
    span = (int(match[3]) - first) % 100
    return first, first + span - (span == 1 or span % 5 == 0)


def carried(source: pd.DataFrame, result: pd.DataFrame) -> pd.DataFrame:
    """The result, with the bounds of any windows of `source` that are in its index."""
    for name, bounds in bounds_in(source).items():
        if name in result.index.names and bounds[0] not in result.columns:
            middles = column_or_level(source, name)
            known = (
                source[list(bounds)].set_index(pd.Index(middles, name=name)).reset_index().drop_duplicates()
            )
            if known[name].is_unique:
                for bound in bounds:
                    result[bound] = result.index.get_level_values(name).map(known.set_index(name)[bound])
    return result
