"""The slope index across one key, for each population of the other keys."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifetab.contrasts.compare import needs_errors
from lifetab.contrasts.formulas import slope
from lifetab.core import Floats, Ints, limits
from lifetab.core.arrays import sum_from_age
from lifetab.errors import LifeTableError, listed, shown, warn
from lifetab.frame import Block, By, Gate, Key, TableGate, nesting, windows, with_interval, write
from lifetab.frame.draws import DRAW
from lifetab.frame.gate import has_ages
from lifetab.frame.keys import age_key, as_index, find_keys
from lifetab.frame.measures import Of
from lifetab.frame.numbers import as_floats
from lifetab.frame.schema import index_of
from lifetab.intervals.columns import intervals
from lifetab.tables.outdated import note_outdated


class _Groups(NamedTuple):
    """One entry for each population, or for each population and age."""

    keys: list[Key]
    rows: Ints
    value: Floats
    se: Floats
    people: Floats
    deaths: Floats | None = None
    age: Any = None  # the one age of all the estimates, if they have one


def slope_index(
    frame: pd.DataFrame, key: Hashable, column: str, age: Any, order: Any, log: bool, level: float, by: By
) -> pd.DataFrame:
    """See `df.lt.slope_index`. `by` includes the key."""
    if has_ages(frame):
        groups = _at_ages(Gate(frame, by, ages=None), column, age, level)
    elif age is not None:
        raise LifeTableError("The frame has no ages. Leave age= out.")
    else:
        value, people = as_floats(frame[column]), as_floats(frame["population"])
        groups = _Groups(
            find_keys(frame, by, "age"),
            np.arange(len(frame)),
            value,
            _errors(frame, column, level, log),
            people,
        )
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
    with np.errstate(all="ignore"):
        people[people < 0] = np.nan
        (gap, gap_interval), (ratio, ratio_interval) = slope.indices(
            np.where(log & (value <= 0), np.nan, value), se, people, level, log
        )
    entry = np.empty(len(value), dtype=np.int64)
    entry[family] = np.arange(len(family))
    keys = [own.at(entry) for own in others]
    _report(keys, key, column, gap, ratio, gap_interval.se, log)
    made: dict[str, Any] = {} if groups.age is None else {"age": np.full(len(gap), groups.age)}
    made |= with_interval("sii", gap, gap_interval) | with_interval("rii", ratio, ratio_interval)
    result = write.new_frame(made, as_index(keys) if keys else pd.RangeIndex(1))
    return windows.carried(frame, result).rename_axis(columns=index_of(column))


def _errors(frame: pd.DataFrame, column: str, level: float, log: bool) -> Floats:
    """The stored standard errors, or those that the stored limits imply at this level."""
    if f"{column}_se" in frame.columns:
        return as_floats(frame[f"{column}_se"])
    if not {f"{column}_lower", f"{column}_upper"} <= set(frame.columns):
        raise LifeTableError(
            f"{shown(column)} has no standard errors or limits, and the frame has no counts by age to make "
            "them from. Call standard_errors() before summary()."
        )
    lower, upper = (as_floats(frame[f"{column}_{limit}"]) for limit in ("lower", "upper"))
    with np.errstate(all="ignore"):
        width = as_floats(frame[column]) * np.log(upper / lower) if log else upper - lower
    return width / (2 * limits.z_value(level))


def _at_ages(gate: Gate, column: str, age: Any, level: float) -> _Groups:
    """The estimates at the ages asked for, each weighted by the people of that age and over."""
    populations, findings = gate.populations, gate.findings
    note_outdated(gate)
    meaning = gate.schema.meanings.get(column)
    of = meaning.measure.of if meaning else Of.AGE
    if gate.is_table and not gate.is_summary and needs_errors(gate, [column]) and "deaths" in gate.schema:
        se = intervals(TableGate.of(gate, "slope_index", needs_deaths=True), [column], level)[f"{column}_se"]
    else:
        se = _errors(gate.frame, column, level, False)
    wanted = populations.starts_asked(age)
    _require_age(gate, column, of, wanted)
    counted = [name for name in ("population", "deaths") if name in gate.schema]

    def compute(block: Block) -> dict[str, np.ndarray]:
        if not gate.is_summary:
            findings.broken_ages(block, np.any(~np.isnan(gate.take(block, column)), axis=1))
        if wanted is not None and of != Of.POPULATION and not np.isin(wanted, block.age).all():
            cause = f"No interval starts at age {listed(np.setdiff1d(wanted, block.age))}"
            findings.broken(block, np.ones(len(block.ids), dtype=bool), cause, "Choose an age that all have.")
        is_first = np.arange(len(block.age)) == 0
        every = np.ones_like(is_first) if gate.is_summary else is_first
        chosen = is_first if of == Of.POPULATION else every if wanted is None else np.isin(block.age, wanted)
        own = gate.is_summary or of == Of.INTERVAL
        sums = {
            name: gate.take(block, name) if own else sum_from_age(gate.take(block, name)) for name in counted
        }
        return {"chosen": chosen, "age": block.age, **sums}

    made = populations.collect(compute)
    findings.report()
    rows = populations.sorted_rows[made["chosen"][populations.sorted_rows]]
    keys = [own.at(rows) for own in populations.keys]
    starts, codes = np.unique(made["age"][rows], return_inverse=True)
    several = pd.api.types.is_list_like(age) or len(rows) > len(populations)
    if len(starts) > 1 and not several and of != Of.POPULATION:
        raise LifeTableError(
            f"The populations start at different ages, {listed(starts, 4)}. Choose one with age=."
        )
    keys += [age_key(starts, codes)] if several and of != Of.POPULATION else []
    deaths = made["deaths"][rows] if "deaths" in made else None
    only = None if several or of == Of.POPULATION else age_key(starts, codes).value(0)
    return _Groups(keys, rows, gate.numbers(column)[rows], se[rows], made["population"][rows], deaths, only)


def _require_age(gate: Gate, column: str, of: Of, wanted: Floats | None) -> None:
    if (
        of == Of.POPULATION
        and wanted is not None
        and wanted.tolist() != [np.nanmin(gate.populations.ages.start)]
    ):
        raise LifeTableError(
            f"{shown(column)} is no figure at one age. Leave age= out, and give standardize() the ages=."
        )
    if of == Of.INTERVAL and wanted is None and not gate.is_summary:
        raise LifeTableError(
            f"{shown(column)} is a figure for each age group. Choose one with age=, or call summary() first "
            "for a sum over the ages."
        )


def _ranks(key: Key, order: Any, family: Ints, groups: _Groups) -> tuple[Ints, int]:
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
