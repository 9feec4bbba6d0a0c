"""One estimate of each population with its error, from a table, a summary or a frame without ages."""

from collections.abc import Hashable
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from lifetab.contrasts.compare import needs_errors
from lifetab.contrasts.unlike import warn_of_unlike
from lifetab.core import Floats, Ints, limits
from lifetab.core.arrays import sum_from_age
from lifetab.errors import LifeTableError, listed, shown
from lifetab.frame import Block, By, Gate, Key, Schema, TableGate
from lifetab.frame.gate import has_ages
from lifetab.frame.keys import age_key, find_keys
from lifetab.frame.measures import Of
from lifetab.frame.numbers import as_floats
from lifetab.intervals.columns import intervals
from lifetab.tables.outdated import note_outdated

Errors = Literal["needed", "optional", "unused"]
_LOST_PEOPLE = "The groups are weighted by their people, and the rows of some ages were cut off"
_KEEP_ROWS = "Keep all the rows and pass age=, or call summary() first."


class Picked(NamedTuple):
    """One entry for each population, or for each population and age."""

    keys: list[Key]
    rows: Ints
    value: Floats
    se: Floats
    people: Floats
    deaths: Floats | None = None
    age: Any = None  # the one age of all the estimates, if they have one


def pick(
    frame: pd.DataFrame,
    column: str,
    age: Any,
    level: float,
    log: bool,
    by: By,
    method: str,
    across: Hashable,
    errors: Errors = "needed",
) -> Picked:
    """The estimates in `column`, for a line through the values of the key `across`.

    Errors that are "optional" and cannot be had, or are "unused", are NaN.
    """
    if has_ages(frame):
        gate = Gate(frame, by, ages=None)
        picked = _at_ages(gate, column, age, level, method, errors)
        warn_of_unlike(gate, column, picked.rows, [across])
        return picked
    if age is not None:
        raise LifeTableError("The frame has no ages. Leave age= out.")
    people = as_floats(frame["population"]) if "population" in frame else np.full(len(frame), np.nan)
    if errors == "needed" and {"mx", "deaths", "population", "n", "ex"} <= set(frame.columns):
        mx, deaths, n, ex = (as_floats(frame[name]) for name in ("mx", "deaths", "n", "ex"))
        meaning = Schema.of(frame.columns).meanings.get(column)
        is_one_row = np.allclose(mx * people, deaths, rtol=1e-6) and (ex > n).any()
        if is_one_row and not (meaning and meaning.measure.of == Of.INTERVAL):
            raise LifeTableError(f"{_LOST_PEOPLE}. {_KEEP_ROWS}")
    se = _errors(frame, column, level, log, errors)
    return Picked(find_keys(frame, by, "age"), np.arange(len(frame)), as_floats(frame[column]), se, people)


def _errors(frame: pd.DataFrame, column: str, level: float, log: bool, errors: Errors) -> Floats:
    """The stored standard errors, or those that the stored limits imply at this level."""
    unknown = np.full(len(frame), np.nan)
    if errors == "unused":
        return unknown
    if f"{column}_se" in frame.columns:
        return as_floats(frame[f"{column}_se"])
    if not {f"{column}_lower", f"{column}_upper"} <= set(frame.columns):
        if errors == "optional":
            return unknown
        raise LifeTableError(
            f"{shown(column)} has no standard errors or limits, and the frame has no counts by age to make "
            "them from. Call standard_errors() before summary()."
        )
    lower, upper = (as_floats(frame[f"{column}_{limit}"]) for limit in ("lower", "upper"))
    with np.errstate(all="ignore"):
        width = as_floats(frame[column]) * np.log(upper / lower) if log else upper - lower
    return width / (2 * limits.z_value(level))


def _at_ages(gate: Gate, column: str, age: Any, level: float, method: str, errors: Errors) -> Picked:
    """The estimates at the ages asked for, each weighted by the people of that age and over."""
    populations, findings = gate.populations, gate.findings
    note_outdated(gate)
    meaning = gate.schema.meanings.get(column)
    of = meaning.measure.of if meaning else Of.AGE
    can_make = gate.is_table and not gate.is_summary and "deaths" in gate.schema and errors != "unused"
    can_make &= errors == "needed" or column in gate.schema.estimates([column])
    if can_make and needs_errors(gate, [column]):
        se = intervals(TableGate.of(gate, method, needs_deaths=True), [column], level)[f"{column}_se"]
    else:
        se = _errors(gate.frame, column, level, False, errors)
    wanted = populations.starts_asked(age)
    _require_age(gate, column, of, wanted)
    counted = [name for name in ("population", "deaths") if name in gate.schema]

    def compute(block: Block) -> dict[str, np.ndarray]:
        if not gate.is_summary:
            findings.broken_ages(block, np.any(~np.isnan(gate.take(block, column)), axis=1))
        if wanted is not None and of != Of.POPULATION and not np.isin(wanted, block.age).all():
            cause = f"No interval starts at age {listed(np.setdiff1d(wanted, block.age))}"
            findings.broken(block, np.ones(len(block.ids), dtype=bool), cause, "Choose an age that all have.")
        if errors == "needed" and not gate.is_summary:  # then the people are weights
            _require_all_people(gate, block, of)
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
    people = made["population"][rows] if "population" in made else np.full(len(rows), np.nan)
    only = None if several or of == Of.POPULATION else age_key(starts, codes).value(0)
    return Picked(keys, rows, gate.numbers(column)[rows], se[rows], people, deaths, only)


def _require_all_people(gate: Gate, block: Block, of: Of) -> None:
    """Refuse a frame that has lost some of the ages which its estimates stand for."""
    if of == Of.POPULATION and "weight" in gate.schema.own:
        cut = np.nansum(gate.take(block, "weight"), axis=1) < 0.9
    elif of == Of.AGE and "ex" in gate.schema:
        cut = gate.take(block, "ex")[:, -1] > block.n[-1]
    else:
        return
    gate.findings.broken(block, cut, _LOST_PEOPLE, _KEEP_ROWS)


def _require_age(gate: Gate, column: str, of: Of, wanted: Floats | None) -> None:
    if (
        of == Of.POPULATION
        and wanted is not None
        and wanted.tolist() != [np.nanmin(gate.populations.ages.start)]
    ):
        raise LifeTableError(
            f"{shown(column)} is no figure at one age. Leave age= out, and give standardize() the ages=."
        )
    meaning = gate.schema.meanings.get(column)
    if (
        meaning
        and meaning.measure.adds_up
        and of == Of.INTERVAL
        and not gate.is_summary
        and gate.populations.most_ages > 1
    ):
        raise LifeTableError(
            f"{shown(column)} may mean one age group's, or the sum from an age on. For the sum, call "
            "summary() first. For one group, select its rows, as in query('age == 65'), and pass that age=."
        )
    if of == Of.INTERVAL and wanted is None and not gate.is_summary:
        raise LifeTableError(f"{shown(column)} is a figure for each age group. Choose one with age=.")
