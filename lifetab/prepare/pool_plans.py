"""Which populations go into which pool: all together, by groups, in rolling windows, or as a total."""

import re
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifetab.core import Floats, Ints, Mask
from lifetab.errors import LifeTableError, listed, shown
from lifetab.frame import Gate, Key, nesting, windows
from lifetab.frame.keys import read_key

_MOST_UNSHARED = 1.05  # a total over the sum of its parts


class Plan(NamedTuple):
    """Population `member[i]` goes into its family's pool that has the value `code[i]` of the new key."""

    member: Ints
    code: Ints
    key: tuple[Hashable, pd.Index] | None  # the new key's name and values; None if it is dropped


class Over(NamedTuple):
    """The populations of a frame, seen across one key."""

    gate: Gate
    key: Key  # with one entry for each population
    others: list[Key]
    family: Ints
    is_total: Mask
    is_labelled: Mask
    people: Floats | None  # of each population

    @classmethod
    def of(cls, gate: Gate, name: Hashable) -> "Over":
        populations = gate.populations
        keys = populations.own_keys
        key, others = next(k for k in keys if k.name == name), [k for k in keys if k.name != name]
        family, labelled = nesting.families(others, len(populations)), nesting.labelled_totals(key)
        cells = populations.most_ages
        if "population" not in gate.schema:
            # Deaths alone are near a sum too often by chance, so they must equal it, weighted by age too.
            deaths = gate.numbers(
                "deaths" if "deaths" in gate.schema else [*gate.schema.additive, "at_risk"][0]
            )
            sums = [populations.sums(deaths * (populations.age_codes + 1.0) ** power) for power in (0, 1, 2)]
            summed = nesting.unlabelled_totals(
                key, family, sums[: 3 if (deaths % 1 == 0).all() else 1], cells, False
            )
            return cls(gate, key, others, family, labelled | summed, labelled, None)
        sums = [
            populations.sums(gate.numbers(name)) for name in ("population", "deaths") if name in gate.schema
        ]
        summed = nesting.unlabelled_totals(key, family, sums, cells)
        return cls(gate, key, others, family, labelled | summed, labelled, sums[0])

    def counted_once(self, members: Ints, pools: Ints) -> Mask:
        """Which members to keep: all of a pool's, or its total alone if it has one."""
        is_total = self.is_total[members]
        if not is_total.any():
            return ~is_total
        found = np.flatnonzero(is_total)[::-1]
        chosen = np.full(pools.max() + 1, -1)
        chosen[pools[found]] = found
        for i in found[(np.bincount(pools)[pools[found]] > 1) & ~self.is_labelled[members[found]]][:1]:
            self.gate.findings.note(
                f"{self.key.name}={shown(self.key.value(members[i]))} equals the sum of the others, or "
                "nearly, so it is taken for their total and not added to them. If it is a population of its "
                "own, sum with groupby()."
            )
        if self.people is not None:
            own = self.people[members]
            parts = np.bincount(pools, own * ~is_total)[pools[found]]
            for i in found[(parts > 0) & (own[found] > _MOST_UNSHARED * parts)][:1]:
                self.gate.findings.note(
                    f"The pool is {self.gate.populations.describe(members[i])} alone, which has far more "
                    "people than the rest together. To add up those, drop the total first."
                )
        return (chosen[pools] < 0) | (chosen[pools] == np.arange(len(members)))


def summed(over: Over) -> Plan:
    """Each family in one pool."""
    members = np.flatnonzero(over.counted_once(np.arange(len(over.family)), over.family))
    return Plan(members, np.zeros(len(members), dtype=np.int64), None)


def with_total(over: Over, label: Any) -> Plan:
    """Each population by itself, and each family's sum under `label`."""
    key = over.key
    if not pd.api.types.is_hashable(label):
        raise LifeTableError(f"label= is one value for {shown(key.name)}, such as 'total', not {label!r}.")
    if label in key.values[np.unique(key.codes[key.codes >= 0])].tolist():
        raise LifeTableError(
            f"The frame has {key.name}={shown(label)} already. Drop it first, or choose another label=."
        )
    if isinstance(key.values, pd.CategoricalIndex):
        kind = pd.CategoricalDtype(list(dict.fromkeys([*key.values.categories, label])), key.values.ordered)
        values = pd.CategoricalIndex([*key.values, label], dtype=kind)
    else:
        values = pd.Index([*key.values.tolist(), label], tupleize_cols=False)
    is_sortable = values.dtype != object or values.inferred_type == "string"
    rank, values = pd.factorize(values, sort=is_sortable)
    parts = summed(over).member
    codes = np.append(np.where(key.codes < 0, -1, rank[key.codes]), np.full(len(parts), rank[-1]))
    return Plan(np.append(np.arange(len(key.codes)), parts), codes, (key.name, values))


def grouped(over: Over, groups: Any) -> Plan:
    """The populations by a mapping of the key's values, or by a column."""
    key, populations = over.key, over.gate.populations
    if isinstance(groups, Mapping | pd.Series):
        found = _mapped(key, groups)
        name, codes, values = key.name, found.codes[key.codes], found.values
    elif isinstance(groups, Hashable) and groups in populations.names and groups != key.name:
        return summed(over)
    elif isinstance(groups, Hashable) and groups in populations.other_columns:
        if not populations.is_constant(groups):
            raise LifeTableError(
                f"The column {shown(groups)} differs between the ages of a population. Give each one group."
            )
        name, codes, values = read_key(over.gate.frame, groups).at(populations.first_rows)
    else:
        raise LifeTableError(
            f"groups= takes a dict from each {key.name} to its group, or one of the columns "
            f"{listed(populations.other_columns)}."
        )
    values = values.astype(np.int64) if values.dtype.kind == "f" and (values % 1 == 0).all() else values
    if (lost := (codes < 0) & ~over.is_total).any():
        names = dict.fromkeys(key.value(i) for i in np.flatnonzero(lost)[:10_000])
        raise LifeTableError(
            f"groups= has no group for {key.name} {listed(names, 5)}. Give each one, or drop them first."
        )
    members = np.flatnonzero(codes >= 0)
    if not len(members):
        raise LifeTableError(f"groups= has no group for any {key.name}. Check its keys.")
    members = members[
        over.counted_once(members, pd.factorize(over.family[members] * len(values) + codes[members])[0])
    ]
    return Plan(members, codes[members], (name, values))


def _mapped(key: Key, groups: Mapping | pd.Series) -> Key:
    """The group of each of a key's values, and last that of a missing value."""
    if isinstance(groups, Mapping):
        mapping = dict(groups)
        return read_key(pd.DataFrame({"group": [*map(mapping.get, key.values), None]}), "group")
    if groups.reset_index().drop_duplicates().iloc[:, 0].duplicated().any():
        raise LifeTableError(f"groups= puts one {key.name} into two groups. Give each a single one.")
    found = groups[~groups.index.duplicated()].reindex([*key.values, np.nan])  # keeps ordered categories
    return read_key(found.to_frame("group").reset_index(drop=True), "group")


def rolling(over: Over, window: Any) -> tuple[Plan, Ints]:
    """Each whole run of `window` values, under the middle one; and the value that each run starts at."""
    key = over.key
    if not isinstance(window, int | np.integer) or isinstance(window, bool) or window < 1:
        raise LifeTableError(f"window= is a whole number of years, such as 3, not {shown(window)}.")
    if windows.bounds_of(key.name)[0] in over.gate.schema:
        raise LifeTableError(f"{shown(key.name)} is in windows already. Pool the single years.")
    numbers = pd.to_numeric(key.values.astype(object), errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    value = np.append(numbers, np.nan)[key.codes]
    for i in np.flatnonzero(~(value % 1 == 0) & ~over.is_labelled)[:1]:
        raise LifeTableError(
            f"window= needs whole numbers, and {key.name} has {shown(key.value(i))}. Use single years."
        )
    used = np.flatnonzero(~over.is_labelled)
    order = used[np.lexsort((value[used], over.family[used]))]
    family, value, span = over.family[order], value[order].astype(np.int64), window - 1
    ahead = slice(span, None), slice(max(len(order) - span, 0))
    together = family[ahead[0]] == family[ahead[1]]
    starts = np.flatnonzero(together & (value[ahead[0]] - value[ahead[1]] == span))
    if not len(starts):
        raise LifeTableError(
            f"No population has {window} values of {key.name} in a row. Choose a shorter window=."
        )
    gaps = np.append((np.diff(family) == 0) & (np.diff(value) > 1), False)
    too_short = np.bincount(family[starts], minlength=family.max() + 1)[family] == 0
    for i in np.flatnonzero(gaps | too_short)[:1]:
        over.gate.findings.note(
            f"Windows that lack a {key.name} are left out, as beside "
            f"{over.gate.populations.describe(order[i])}."
        )
    firsts, codes = np.unique(value[starts], return_inverse=True)
    members = order[(starts[:, None] + np.arange(window)).ravel()]
    return Plan(members, codes.repeat(window), (key.name, pd.Index(firsts + span // 2))), firsts


def require_apart(over: Over, plan: Plan, pool: Ints) -> None:
    """Refuse to add up windows that share years, or populations whose windows differ."""
    gate = over.gate
    for key in gate.populations.own_keys:
        if (years := windows.years_of(gate, key)) is None:
            continue
        name, (first, last) = key.name, (own[plan.member] for own in years)
        order = np.lexsort((first, pool))
        same, (first, last) = np.diff(pool[order]) == 0, (first[order], last[order])
        if name == over.key.name and (same & (first[1:] <= last[:-1])).any():
            raise LifeTableError(
                f"The windows of {name} overlap, so their sum would count deaths twice. Pool the single "
                "years."
            )
        if name != over.key.name and (same & (np.abs(np.diff(first)) + np.abs(np.diff(last)) > 0)).any():
            raise LifeTableError(
                f"The populations have windows of {name} of different lengths. Pool the single years."
            )


def note_absent(over: Over, plan: Plan, pool: Ints) -> None:
    """Report a pool that lacks a member which like pools have, as when an area misses one year."""
    has_total = np.bincount(pool, over.is_total[plan.member]) > 0
    counted = ~has_total[pool]
    pool, members, code = pool[counted], plan.member[counted], plan.code[counted]
    sizes: Floats = np.bincount(pool).astype(float)[pool]
    if not len(sizes) or sizes.min() == sizes.max():
        return
    most = pd.Series(sizes).groupby([code, over.key.codes[members]]).transform("max").to_numpy()
    for i in np.flatnonzero(sizes < most)[:1]:
        place = ", ".join(f"{key.name}={shown(key.value(members[i]))}" for key in over.others)
        over.gate.findings.note(
            f"The pool for {place} has {sizes[i]:g} values of {over.key.name}, where another has "
            f"{most[i]:g}, so they do not cover the same. Supply the missing ones, or drop that pool."
        )


def note_same_people(over: Over, plan: Plan, pool: Ints) -> None:
    """Report members that have the same people at every age, as causes of death or a renamed place have."""
    populations = over.gate.populations
    if over.people is None or over.key.values.dtype.kind != "O" or over.key.name in ("year", "period"):
        return
    people = over.gate.numbers("population")
    mark = populations.sums(people * np.sqrt(populations.age_codes + np.pi))
    repeated = pd.DataFrame({"pool": pool, "mark": mark[plan.member]}).duplicated().to_numpy()
    if not re.search("cause|icd", str(over.key.name), re.IGNORECASE):
        # In made-up data and in models many have the same people. In real data one or two stand out.
        is_odd = np.bincount(pool, repeated) < np.bincount(pool) / 4
        repeated = repeated & is_odd[pool] & (over.people[plan.member] > 10_000)
    for i in plan.member[repeated][:1]:
        over.gate.findings.note(
            f"{populations.describe(i)} has the same people as another {over.key.name} in its pool, so they "
            "are counted twice. Drop one, or if they are causes of death, give each a column of deaths."
        )
