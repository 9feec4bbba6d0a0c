"""One row per person: read their columns, and count them by interval."""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lifetab.core import Floats, Ints, Mask
from lifetab.errors import LifeTableError, listed, require_positive, shown
from lifetab.frame import By, Key, as_list, name_of
from lifetab.frame.keys import as_index, combined, read_key, require_name
from lifetab.frame.numbers import as_floats, checked_counts
from lifetab.frame.populations import require_plain
from lifetab.frame.schema import require_cause_name

_MOST_INTERVALS = 100_000  # more can only be a mistake in the unit of time
_IDENTIFIER = re.compile(
    r"(.*[_ .])?(id|person|patient|subject|record|index)(_?(id|no|number))?", re.IGNORECASE
)
LIVED = "\0lived"  # the time that people were followed in an interval, in its widths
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


def pooled_levels(people: pd.DataFrame, group: Ints, by: By, matched: Sequence[Hashable] = ()) -> str:
    """A warning if an index level sorts the people into groups, and is not in `by` or `matched`.

    In counts such a level would be a key. Among persons it may be their number, so it is not taken for one.
    """
    names = [name for name in people.index.names if name is not None and name not in (*as_list(by), *matched)]
    keys = [read_key(people, name) for name in names if not _IDENTIFIER.fullmatch(str(name))]
    groups = Key(None, group, pd.RangeIndex(group.max() + 1))
    cells = {key.name: len(np.unique(combined([groups, key], len(group)))) for key in keys}
    grouping = [name for name, count in cells.items() if group.max() + 1 < count <= 0.8 * len(group)]
    if not grouping:
        return ""
    return (
        f"The people are taken together, though their index groups them by {listed(grouping)}. "
        f"For a result for each, pass by=[{listed([*as_list(by), *grouping])}]; "
        "to take them together, call reset_index() first."
    )


def sums(group: Ints, values: np.ndarray) -> Floats:
    """The sum of a figure of each person's, by group."""
    return np.bincount(group, values).astype(float)


def group_records(
    people: pd.DataFrame, by: By, width: float, entry: Any = None
) -> tuple[pd.DataFrame, list[str]]:
    """The counts of `follow_up`, and doubts about the records.

    A time of exit that falls on a boundary belongs to the interval that it ends; one of entry, to the next.
    """
    require_plain(people)
    require_positive("width", width)
    time, died = checked_counts(people, "time") / width, flag(people, "died")
    lost = flag(people, "lost") if "lost" in people.columns else np.zeros_like(died)
    planned = checked_counts(people, "planned") / width if "planned" in people.columns else None
    joined = (
        np.zeros(len(time)) if entry is None else checked_counts(*as_column(people, entry, "entry")) / width
    )
    backward = (joined > 0) & (joined >= time)
    for wrong, cause in (
        (backward, "leaves no later than they enter: with entry=, 'time' is that of exit"),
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
    first = np.minimum(np.floor(joined + 1e-9).astype(np.int64), interval)
    midway = joined > first + 1e-9
    if "cause" in people.columns:
        cause_key = read_key(people, "cause")
        for code in np.unique(cause_key.codes[died & (cause_key.codes >= 0)]):
            require_cause_name(str(cause_key.values[code]))
            events[name_of("deaths", str(cause_key.values[code]))] = died & (cause_key.codes == code)

    group, keys = groups_of(people, by)
    lowest, highest = np.full(group.max() + 1, interval.max()), np.zeros(group.max() + 1, dtype=np.int64)
    np.minimum.at(lowest, group, first)
    np.maximum.at(highest, group, interval)
    sizes = highest - lowest + 1
    owner, offset = np.repeat(np.arange(len(sizes)), sizes), np.cumsum(sizes) - sizes - lowest

    def count(step: Ints, who: Mask | slice = slice(None)) -> Ints:
        return np.bincount((offset[group] + step)[who], minlength=len(owner))

    ending, beginning = count(interval), count(first)
    late = count(first, midway)
    counts: dict[str, Any] = {"n": float(width), "at_risk": np.cumsum(beginning - ending) + ending - late}
    counts |= {name: count(interval, happened) for name, happened in events.items()}
    # Those whose follow-up ends on a boundary survive the whole interval, and are gone from the next.
    counts["completed"] = ending - counts["deaths"] - counts["withdrawn"] - counts["lost"]
    if entry is not None:
        # Everyone who is there at all, less what they miss of their first interval and of their last.
        missed = ((first, joined - first), (interval, interval + 1 - time))
        absent = sum(np.bincount(offset[group] + step, part, len(owner)) for step, part in missed)
        lived = counts["at_risk"] + late - absent
        counts |= {"late_entries": late, LIVED: np.maximum(lived, 0.0)}
    starts = pd.Index(np.round(np.arange(interval.max() + 1) * width, AGE_DIGITS))
    ages = Key("age", np.arange(len(owner)) - offset[owner], starts)
    index = as_index([*(key.at(owner) for key in keys), ages])
    doubts = [pooled_levels(people, group, by), _completed_units(time, width, died)]
    doubts.append(_unused_entry(people, entry))
    return pd.DataFrame(counts, index=index), list(filter(None, doubts))


def _completed_units(time: Floats, width: float, died: Mask) -> str:
    """A warning if the times, here in intervals, seem rounded down: whole numbers, with deaths at zero."""

    def whole(values: Floats) -> Mask:
        return np.abs(values - np.rint(values)) < 1e-9

    rounded = whole(time).all() or whole(time * width).all()
    if not (rounded and (died & (time == 0)).any() and (died & (time > 0) & whole(time)).any()):
        return ""
    return (
        "The times are whole numbers and some deaths are at 0, so they look like completed years. "
        "But a death on a boundary is counted in the interval that it ends, which is then one too early. "
        "Add half a unit to times that were rounded down."
    )


def _unused_entry(people: pd.DataFrame, entry: Any) -> str:
    """A warning if a column `entry` holds times that lie before each person's `time`."""
    if entry is not None or "entry" not in people.columns:
        return ""
    joined = as_floats(people["entry"])
    if not ((joined > 0).any() and ((joined < as_floats(people["time"])) | (joined == 0)).all()):
        return ""
    return (
        "The column 'entry' is not used, so everyone counts as followed from 0. If people entered late and "
        "'time' is that of their exit, pass entry='entry'; otherwise rename the column."
    )
