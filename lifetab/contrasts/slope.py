"""The slope index across one key, for each population of the other keys."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifetab.contrasts.formulas import slope
from lifetab.contrasts.picked import Picked, pick
from lifetab.core import Floats, Ints
from lifetab.errors import LifeTableError, listed, shown, warn
from lifetab.frame import By, Key, nesting, windows, with_interval, write
from lifetab.frame.axis import index_of
from lifetab.frame.draws import DRAW
from lifetab.frame.keys import as_index


class Ordered(NamedTuple):
    """The estimates by set and group, with the groups in order. A set is a population of the other keys."""

    keys: list[Key]  # with an entry for each set
    rows: Ints  # of the frame; -1 where a set lacks a group
    value: Floats
    se: Floats
    people: Floats
    age: Any


def ordered_groups(
    frame: pd.DataFrame, key: Hashable, column: str, age: Any, order: Any, log: bool, level: float, by: By
) -> Ordered:
    """The groups through which the line is fitted. `by` includes the key."""
    groups = pick(frame, column, age, level, log, by, "slope_index", key)
    across = next(own for own in groups.keys if own.name == key)
    others = [own for own in groups.keys if own.name != key]
    family = nesting.families(others, len(groups.rows))
    rank, count = _ranks(across, order, family, groups)
    used = np.flatnonzero(rank >= 0)
    cell = family[used] * count + rank[used]
    if len(np.unique(cell)) < len(cell):
        raise LifeTableError(
            f"A value of {shown(key)} is repeated. Name what else tells the rows apart with by=."
        )
    value, se, people = tables = np.full((3, family.max() + 1, count), np.nan)
    tables.reshape(3, -1)[:, cell] = groups.value[used], groups.se[used], groups.people[used]
    people[people < 0] = np.nan
    rows = np.full(value.shape, -1)
    rows.reshape(-1)[cell] = groups.rows[used]
    entry = np.empty(len(value), dtype=np.int64)
    entry[family] = np.arange(len(family))
    return Ordered([own.at(entry) for own in others], rows, value, se, people, groups.age)


def slope_index(
    frame: pd.DataFrame, key: Hashable, column: str, age: Any, order: Any, log: bool, level: float, by: By
) -> pd.DataFrame:
    """See `df.lt.slope_index`. `by` includes the key."""
    groups = ordered_groups(frame, key, column, age, order, log, level, by)
    keys, value = groups.keys, groups.value
    with np.errstate(all="ignore"):
        (gap, gap_interval), (ratio, ratio_interval) = slope.indices(
            np.where(log & (value <= 0), np.nan, value), groups.se, groups.people, level, log
        )
    _report(keys, key, column, gap, ratio, gap_interval.se, log)
    made: dict[str, Any] = {} if groups.age is None else {"age": np.full(len(gap), groups.age)}
    made |= with_interval("sii", gap, gap_interval) | with_interval("rii", ratio, ratio_interval)
    result = write.new_frame(made, as_index(keys) if keys else pd.RangeIndex(1))
    return windows.carried(frame, result).rename_axis(columns=index_of(column))


def _ranks(key: Key, order: Any, family: Ints, groups: Picked) -> tuple[Ints, int]:
    """Each entry's place among the groups, or -1 for a total; and how many groups there are."""
    is_total = nesting.labelled_totals(key)
    if groups.deaths is not None:  # what is only nearly the sum must be left out of `order` too
        summed = nesting.summed_totals(family, [groups.people, groups.deaths], 100, order is not None)
        for i in np.flatnonzero(summed & ~is_total)[:1] if order is None else ():
            warn(
                f"{key.name}={shown(key.value(i))} equals the sum of the others, so it is left out as their "
                "total. To keep it, or to confirm this, list the groups in order=."
            )
        is_total |= summed
    is_total = np.bincount(key.codes + 1, is_total)[key.codes + 1] > 0
    if (key.codes < 0).any():
        raise LifeTableError(f"A population has no {key.name}. Give it one, or drop it.")
    present = np.unique(key.codes[~is_total])
    values = key.values[present]
    if order is not None:
        if (
            not pd.api.types.is_list_like(order)
            or isinstance(order, set | dict)
            or len(set(order)) < len(order)
        ):
            raise LifeTableError(
                f"order= lists the values of {shown(key.name)} from first to last, each once."
            )
        listing = pd.Index(list(order), dtype=object)
        places = listing.get_indexer(key.values.astype(object))
        if absent := [
            *values[places[present] < 0],
            *listing.difference(key.values[np.unique(key.codes)].astype(object), sort=False),
        ]:
            raise LifeTableError(
                f"order= and the frame differ in {listed(absent, 5)}. List every {key.name} but the total."
            )
        present = np.flatnonzero(places >= 0)[np.argsort(places[places >= 0])]
    elif not (isinstance(values, pd.CategoricalIndex) and values.ordered):
        numbers = pd.to_numeric(values.astype(object), errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        if np.isnan(numbers).any():
            raise LifeTableError(
                f"{shown(key.name)} has labels with no order of their own. List them from first to last, as "
                f"in order=[{listed(values, 12)}]."
            )
        present = present[np.argsort(numbers)]
    if len(present) < 2:
        raise LifeTableError(f"A slope needs two values of {shown(key.name)} or more, besides a total.")
    rank = np.full(len(key.values), -1)
    rank[present] = np.arange(len(present))
    return rank[key.codes], len(present)


def _report(
    keys: list[Key], key: Hashable, column: str, gap: Floats, ratio: Floats, se: Floats, log: bool
) -> None:
    zero = ", or is not above zero" * log
    faults = (
        (
            np.isnan(gap),
            f"The index is NaN where a {key} is absent, or its {shown(column)} or population is "
            f"missing{zero}",
            "Pool more years or groups.",
        ),
        (
            np.isnan(se) & ~np.isnan(gap) & all(own.name != DRAW for own in keys),
            f"The limits are NaN where a group's {shown(column)} has no standard error",
            "Use figures from counts.",
        ),
        (np.isnan(ratio) & ~np.isnan(gap), "'rii' is NaN where the line ends below zero", "Pass log=True."),
    )
    sentences = []
    for where, cause, remedy in faults:
        if where.any():
            place = ", ".join(f"{own.name}={shown(own.value(int(where.argmax())))}" for own in keys)
            sentences.append(
                f"{cause}{f', as in {place} ({where.sum():,} in all)' if place else ''}. {remedy}"
            )
    if sentences:
        warn(" ".join(sentences))
