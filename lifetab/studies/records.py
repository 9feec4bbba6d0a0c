"""One row per person: read their columns, and count them by interval."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from lifetab.core.arrays import Floats, Ints, Mask
from lifetab.errors import LifeTableError, listed, require_positive, shown
from lifetab.frame import columns
from lifetab.frame.keys import By, Key, as_index, as_list, combined, read_key, require_name
from lifetab.frame.numbers import checked_counts
from lifetab.frame.populations import require_plain

_MOST_INTERVALS = 100_000
AGE_DIGITS = 12  # so that three intervals of 0.1 end at 0.3


def flag(people: pd.DataFrame, name: Hashable) -> Mask:
    """A column of True and False, or of 1 and 0."""
    if name not in people.columns:
        raise LifeTableError(
            f"The column {shown(name)} is missing; the columns are {listed(people.columns)}."
        )
    column = people[name]
    valid = (
        column.astype(object).isin([0, 1]).to_numpy()
        if column.dtype.kind == "O"
        else ((column == 0) | (column == 1)).fillna(False).to_numpy(bool)
    )
    if not valid.all():
        row = valid.argmin()
        raise LifeTableError(
            f"{shown(name)} is {shown(column.iloc[row])} for the person {shown(people.index[row])}. "
            f"Use True and False, or 1 and 0."
        )
    return (column == 1).to_numpy(dtype=bool)


def as_column(people: pd.DataFrame, value: Any, argument: str) -> tuple[pd.DataFrame, Hashable]:
    """The frame and name of a figure for each person: a column, a Series by their index, or an array."""
    if isinstance(value, Hashable) and not isinstance(value, range):
        return people, value
    if isinstance(value, pd.Series) and not value.index.equals(people.index):
        if value.index.has_duplicates or not people.index.isin(value.index).all():
            raise LifeTableError(
                f"{argument}= is a Series that does not have one value for each label of the people's index. "
                "Give it their index, or pass an array in their order."
            )
        value = value.reindex(people.index)
    if np.shape(value) != (len(people),):
        raise LifeTableError(
            f"{argument}= takes a column's name, or one value for each of the {len(people):,} people."
        )
    return pd.Series(value).set_axis(people.index).to_frame(argument), argument


def groups_of(people: pd.DataFrame, by: By) -> tuple[Ints, list[Key]]:
    """Each person's group by the columns `by`, and the groups' keys. An index of persons is no key."""
    for name in as_list(by):
        require_name(people, "by", name)
    keys = [read_key(people, name) for name in as_list(by)]
    _, first, group = np.unique(combined(keys, len(people)), return_index=True, return_inverse=True)
    return group, [key.at(first) for key in keys]


def sums(group: Ints, values: np.ndarray) -> Floats:
    """The sum of a figure of each person's, by group."""
    return np.bincount(group, values).astype(float)


def group_records(people: pd.DataFrame, by: By, width: float) -> pd.DataFrame:
    """The counts of `follow_up`. A time that falls on a boundary belongs to the interval that it ends."""
    require_plain(people)
    require_positive("width", width)
    time, died = checked_counts(people, "time") / width, flag(people, "died")
    lost = flag(people, "lost") if "lost" in people.columns else np.zeros_like(died)
    planned = checked_counts(people, "planned") / width if "planned" in people.columns else None
    for wrong, cause in (
        (died & lost, "both died and was lost"),
        (planned is not None and time > planned + 1e-9, "has a 'time' beyond 'planned'"),
    ):
        if np.any(wrong):
            raise LifeTableError(
                f"The person {shown(people.index[np.argmax(wrong)])} {cause}. Correct the row."
            )
    if time.max() > _MOST_INTERVALS:
        raise LifeTableError(f"The longest 'time' spans {time.max():.0f} intervals. Pass a larger width=.")
    interval = np.maximum(np.ceil(time - 1e-9).astype(np.int64) - 1, 0)
    partway = ~died & (time < interval + 1 - 1e-9)
    events = {"deaths": died, "withdrawn": partway & ~lost, "lost": partway & lost}
    if planned is not None:
        due = planned < interval + 1 - 1e-9
        events |= {"due_deaths": died & due, "due_lost": events["lost"] & due}
    if "cause" in people.columns:
        cause_key = read_key(people, "cause")
        for code in np.unique(cause_key.codes[died & (cause_key.codes >= 0)]):
            columns.require_cause_name(str(cause_key.values[code]))
            events[f"{columns.CAUSE_PREFIX}{cause_key.values[code]}"] = died & (cause_key.codes == code)

    group, keys = groups_of(people, by)
    sizes = np.zeros(group.max() + 1, dtype=np.int64)
    np.maximum.at(sizes, group, interval + 1)
    starts, owner = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(sizes)), sizes)
    row, step = starts[group] + interval, np.arange(len(owner)) - starts[owner]
    ending = np.bincount(row, minlength=len(owner))
    left_before = np.cumsum(ending) - ending
    counts = {
        "n": float(width),
        "at_risk": np.bincount(group)[owner] - (left_before - left_before[starts][owner]),
    }
    counts |= {name: np.bincount(row[happened], minlength=len(owner)) for name, happened in events.items()}
    # Those whose follow-up ends on a boundary survive the whole interval, and are gone from the next.
    counts["completed"] = ending - counts["deaths"] - counts["withdrawn"] - counts["lost"]
    ages = Key("age", step, pd.Index(np.round(np.arange(sizes.max()) * width, AGE_DIGITS)))
    return pd.DataFrame(counts, index=as_index([*(key.at(owner) for key in keys), ages]))
