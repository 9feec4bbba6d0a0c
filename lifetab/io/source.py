"""What a reader returns, and how that becomes an indexed frame."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifetab.errors import LifeTableError, listed, shown
from lifetab.frame import columns
from lifetab.frame.ages import Ages
from lifetab.frame.sex import standard_sex

MEASURES = (*columns.COUNTS, *columns.TABLE, "fraction")


class Source(NamedTuple):
    """One file's rows, with keys and age as plain columns."""

    name: str
    frame: pd.DataFrame
    keys: tuple[Hashable, ...] = ()  # besides year and sex
    subject: str = ""  # whom the file says it is about


def is_measure(name: Hashable) -> bool:
    """Whether a column holds counts or estimates."""
    return isinstance(name, str) and (name in MEASURES or name.partition("_")[0] in MEASURES)


def usual_names(name: str, headers: Iterable[Hashable]) -> list[Hashable]:
    """Headers with our names in our spelling. `lx` and `Lx` differ, so exact case comes first."""
    known = ("age", "year", "sex", *MEASURES)
    folded = {usual.casefold(): usual for usual in reversed(known)}

    def usual(header: Hashable) -> Hashable:
        if not isinstance(header, str) or header in known:
            return header
        if header.casefold().startswith(columns.CAUSE_PREFIX):
            return columns.CAUSE_PREFIX + header[len(columns.CAUSE_PREFIX) :]
        return folded.get(header.casefold(), header)

    names = pd.Index([usual(header) for header in headers], dtype=object, tupleize_cols=False)
    if names.has_duplicates:
        raise LifeTableError(
            f"{name} has two columns named {shown(names[names.duplicated()][0])}. Rename one."
        )
    if "age" not in names:
        raise LifeTableError(f"{name} has no ages: its columns are {listed(names)}. Name one of them 'age'.")
    return list(names)


def tidy_sex(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with "female", "male" and "total" for the words that mean them."""
    if "sex" not in frame.columns:
        return frame
    words = {word: standard_sex(word) or word for word in frame["sex"].dropna().unique()}
    return frame.assign(sex=frame["sex"].map(words))


def indexed(source: Source, by: list[Hashable]) -> pd.DataFrame:
    """The source by keys and age. Labels become starts and widths if they mean the same throughout."""
    frame = source.frame
    if absent := [name for name in by if name not in frame.columns]:
        raise LifeTableError(f"by= names {listed(absent)}, but {source.name} has {listed(frame.columns)}.")
    codes, labels = pd.factorize(frame["age"], use_na_sentinel=False)
    ages = Ages.parse(labels)
    order = np.argsort(ages.start)
    if not np.isnan(ages.start).any():
        n, fault = ages[order].widths()
        if fault is None:
            whole = (ages.start % 1 == 0).all()
            frame = frame.assign(age=ages.start.astype(np.int64 if whole else float)[codes])
            if "n" not in frame.columns and not np.isnan(ages.upper).all():
                frame.insert(0, "n", n[np.argsort(order)][codes])
    keys = [*source.keys, *by, *(name for name in ("year", "sex") if name in frame.columns), "age"]
    frame = frame.set_index(list(dict.fromkeys(keys)))
    return (
        frame.sort_index(kind="stable") if frame.index.get_level_values("age").dtype.kind in "if" else frame
    )
