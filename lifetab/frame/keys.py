"""Find the age and the keys of a frame, and code each as integers in sorted order."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifetab.core import Floats, Ints
from lifetab.errors import LifeTableError, listed, shown
from lifetab.frame.ages import Ages

By = Hashable | Sequence[Hashable] | None


class Key(NamedTuple):
    """A column or index level. Row `i` holds `values[codes[i]]`; a missing value has the code -1."""

    name: Hashable
    codes: Ints
    values: pd.Index

    def at(self, rows: Ints | slice) -> "Key":
        """The key on some of its rows."""
        return self._replace(codes=self.codes[rows])

    def value(self, row: int) -> Any:
        """What one row holds."""
        return np.nan if self.codes[row] < 0 else self.values[self.codes[row]]


def read_key(frame: pd.DataFrame, name: Hashable) -> Key:
    """The index level or column `name`."""
    index = frame.index
    if name not in index.names:
        return _factorized(name, frame[name])
    if name in frame.columns and not pd.Index(frame[name]).equals(index.get_level_values(name)):
        raise LifeTableError(
            f"{shown(name)} is both an index level and a different column. Rename one of them."
        )
    if not isinstance(index, pd.MultiIndex):
        return _factorized(name, index)
    level = list(index.names).index(name)
    codes, values = index.codes[level], index.levels[level]
    if values.is_monotonic_increasing:
        return Key(name, codes, values)
    rank, values = pd.factorize(values, sort=True)
    return Key(name, np.append(rank, -1)[codes], values)


def column_or_level(frame: pd.DataFrame, name: Hashable) -> pd.Series:
    """The column `name`, or else the values of that index level."""
    return frame[name] if name in frame.columns else frame.index.get_level_values(name).to_series()


def find_keys(frame: pd.DataFrame, by: By, age: Hashable) -> list[Key]:
    """What tells populations apart: the named index levels other than age, then `by`."""
    wanted = as_list(by)
    for name in wanted:
        require_name(frame, "by", name)
        if name == age:
            raise LifeTableError(f"by= names the age, {shown(age)}. Name only what tells populations apart.")
    names = [name for name in frame.index.names if name is not None and name != age]
    if "age" in names + wanted:
        raise LifeTableError(f"Both 'age' and {shown(age)} are given as the age. Drop or rename one of them.")
    return [read_key(frame, name) for name in dict.fromkeys(names + wanted)]


def find_age(frame: pd.DataFrame, name: Hashable) -> tuple[Ints, Ages]:
    """Each row's position among the distinct ages, and those ages by their starts.

    Missing and unreadable ages come last, with a start of NaN.
    """
    if name in frame.index.names or name in frame.columns:
        key = read_key(frame, name)
    elif name == "age" and frame.index.names == [None] and _looks_like_ages(frame.index):
        key = _factorized(name, frame.index)
    else:
        raise LifeTableError(
            f"Nothing is named {shown(name)}: the frame has {_names(frame)}. Rename the column, or name it "
            "in table() with age=; or call rename_axis('age') if the index holds ages and not row numbers."
        )
    ages = Ages.parse([*key.values, np.nan])
    order = np.argsort(ages.start, kind="stable")
    if (order == np.arange(len(order))).all() and key.codes.min() >= 0:
        return key.codes, ages
    return np.argsort(order)[key.codes], ages[order]


def combined(keys: Sequence[Key], length: int) -> Ints:
    """One integer per row that sorts as the keys do together, missing values last."""
    total, size = np.zeros(length, dtype=np.int64), 1
    for key in keys:
        count = len(key.values) + 1
        if size * count >= 2**48:  # leaves room to append the age
            distinct, total = np.unique(total, return_inverse=True)
            size = len(distinct)
        total = total * count + np.where(key.codes < 0, np.int64(count - 1), key.codes)
        size *= count
    return total


def in_order(keys: Sequence[Key]) -> tuple[list[Key], Ints]:
    """The keys sorted, and the place that each entry has gone to."""
    order = np.argsort(combined(keys, len(keys[0].codes)), kind="stable")
    return [key.at(order) for key in keys], np.argsort(order)


def as_index(keys: Sequence[Key]) -> pd.Index:
    """The keys as an index: flat for one key, a `MultiIndex` for several."""
    names, codes, levels = map(list, zip(*keys, strict=True))
    index = pd.MultiIndex(levels=levels, codes=codes, names=names, verify_integrity=False)
    return index if len(keys) > 1 else index.get_level_values(0)


def age_key(ages: Floats, codes: Ints) -> Key:
    """The level `age` for these distinct starts: integers if they are all whole."""
    return Key("age", codes, pd.Index(ages.astype(np.int64) if (ages % 1 == 0).all() else ages))


def as_list(names: Any) -> list[Any]:
    """An argument that takes one name or several, as a list."""
    if names is None:
        return []
    return list(names) if pd.api.types.is_list_like(names) else [names]


def require_name(frame: pd.DataFrame, argument: str, name: Any) -> None:
    """Refuse an argument that names no column or index level."""
    if not isinstance(name, Hashable) or not (name in frame.index.names or name in frame.columns):
        raise LifeTableError(f"{argument}= names {shown(name)}, but the frame has {_names(frame)}.")


def _names(frame: pd.DataFrame) -> str:
    levels = [name for name in frame.index.names if name is not None]
    return f"the columns {listed(frame.columns)}" + (
        f" and the index levels {listed(levels)}" if levels else ""
    )


def _factorized(name: Hashable, values: pd.Series | pd.Index) -> Key:
    try:
        codes, distinct = pd.factorize(values, sort=True)
    except TypeError:  # values of kinds that have no common order
        codes, distinct = pd.factorize(values)
    return Key(name, codes, distinct)


def _looks_like_ages(index: pd.Index) -> bool:
    """Unnamed integers may be row numbers; labels, intervals and 0, 1, 5, 10, ... are not."""
    ages = Ages.parse(index.unique()[:1000])
    starts = np.sort(ages.start)
    abridged = len(starts) > 2 and (starts == [0, 1, *range(5, 5 * len(starts) - 5, 5)]).all()
    return bool(abridged or not np.isnan(ages.upper).all())
