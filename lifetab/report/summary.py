"""One row per population."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from lifetab.core import Floats, Ints
from lifetab.core.arrays import sum_from_age
from lifetab.core.rounding import half_unit
from lifetab.errors import shown
from lifetab.frame import Block, Gate, Schema, name_of, write
from lifetab.frame.ages import REPEATED
from lifetab.frame.measures import MEASURES, limits_of
from lifetab.frame.table_gate import require_last_rows
from lifetab.tables.outdated import note_outdated

_TOTALS = {measure.total for measure in MEASURES.values()}


def summarize(gate: Gate, age: Any, quiet: bool = False) -> pd.DataFrame:
    """The estimates at `age`, the counts from there up, and the columns that describe the population.

    With a list of ages there is a row for each, and the age is in the index. `quiet` reports nothing.
    """
    populations, findings, schema, frame = gate.populations, gate.findings, gate.schema, gate.as_saved
    starts = populations.starts_asked(age)
    note_outdated(gate)
    names = populations.other_columns
    adding = {name for name, meaning in schema.known.items() if meaning.is_plain and meaning.measure.adds_up}
    sums = [name for name in map(str, names) if name in adding or name in schema.counts]

    def compute(block: Block) -> dict[str, np.ndarray]:
        if gate.has_faulty_ages(block) and not _is_stratified(gate, block):
            computed = None if gate.basis is None else np.any(block.take(gate.basis) >= 0, axis=1)
            findings.broken_ages(block, computed)
        if sums and gate.is_table and not gate.is_summary:
            require_last_rows(
                findings, block, gate.take(block, "qx"), gate.take(block, "ex"), "The sum of the counts"
            )
        wanted = block.age[:1] if starts is None else starts
        position = np.unique((block.age == wanted[:, None]).argmax(axis=1))
        for start in np.setdiff1d(wanted, block.age):
            cause = f"No interval starts at age {shown(start)}"
            remedy = "Choose an age that every population has."
            findings.broken(block, np.ones(len(block.ids), dtype=bool), cause, remedy)
        made: dict[str, np.ndarray] = {"\0chosen": np.isin(np.arange(len(block.age)), position)}
        for name in sums:
            made |= _summed(gate, block, name, position)
        return made

    made = populations.collect(compute)
    if not quiet:
        findings.report()
    rows = populations.sorted_rows
    rows = rows[made["\0chosen"][rows]]
    result: dict[Hashable, Any] = {"age": populations.index(rows).get_level_values("age").to_numpy()}
    for name in names:
        meaning = schema.known.get(str(name))
        if name in made:
            result[name] = made[str(name)][rows]
        elif meaning and meaning.measure.name in _TOTALS:
            continue  # it stands under the name of what it adds up
        elif meaning and meaning.measure.name == "expected_deaths":
            result |= _observed_beside(gate, meaning.cause, rows) | {name: write.carried(frame[name], rows)}
        elif (
            (meaning and name != "weight")
            or _has_limits_or_is_one(schema, name)
            or populations.is_constant(name)
        ):
            result[name] = write.carried(frame[name], rows)
    if pd.api.types.is_list_like(age):
        del result["age"]
        if not gate.is_table and sums:  # so that no method takes the rows for adjoining age groups
            result["n"] = np.full(len(rows), np.inf)
        return write.new_frame(result, populations.index(rows))
    return write.new_frame(result, populations.key_index())


def _summed(gate: Gate, block: Block, name: str, position: Ints) -> dict[str, Floats]:
    """A column's sums from each age on. Their limits cannot be added up, and come from its total."""
    schema, values = gate.schema, gate.take(block, name)
    made, meaning = {name: values if gate.is_summary else sum_from_age(values)}, schema.known.get(name)
    limits = [limit for limit in limits_of(name) if limit in schema]
    if gate.is_summary:
        return made
    if meaning is None or meaning.measure.total is None:
        unknown = [*limits, name] if limits and schema.is_collapsed else limits  # nor do medians add up
        return made | dict.fromkeys(unknown, np.full((1, 1), np.nan))
    total = name_of(meaning.measure.total, meaning.cause, meaning.without)
    holds = np.zeros(block.shape, dtype=bool)
    if total in schema:
        stored = gate.take(block, total)
        holds = ~(np.abs(stored - made[name]) > 1e-9 * np.abs(stored)) | schema.is_collapsed
        if not holds.all():
            holds = ~(np.abs(stored - made[name]) > half_unit(stored) + sum_from_age(half_unit(values)))
        made[name] = np.where(holds, stored, made[name])
    if limits:
        cause = f"The limits of the summed {shown(meaning.measure.name)} are NaN, for want of their own"
        gate.findings.warning(
            block,
            np.any(~holds[:, position], axis=1),
            cause,
            "Summarize the whole result, made afresh; and draws before collapse().",
        )
    for own, of_total in zip(limits_of(name), limits_of(total), strict=True):
        if own in limits:
            made[own] = np.where(holds, gate.take(block, of_total) if of_total in schema else np.nan, np.nan)
    return made


def _observed_beside(gate: Gate, cause: str | None, rows: np.ndarray) -> dict[Hashable, Floats]:
    """The deaths behind a ratio that was saved without them, if its digits still give them."""
    observed, smr, expected = (name_of(name, cause) for name in ("observed_deaths", "smr", "expected_deaths"))
    if observed in gate.schema or smr not in gate.schema:
        return {}
    ratio, scale = gate.numbers(smr)[rows], gate.numbers(expected)[rows]
    is_rounded = (ratio == np.round(ratio, 6)).all()
    if is_rounded and np.nanmax(half_unit(ratio[None, :]) * scale, initial=0) > 0.5:
        return {}
    deaths = ratio * scale
    return {observed: np.where(np.abs(deaths - np.rint(deaths)) < 1e-9 * deaths, np.rint(deaths), deaths)}


def _has_limits_or_is_one(schema: Schema, name: Hashable) -> bool:
    """Whether a column of the user's is an estimate by its company, or one of its limits."""
    return schema.has_limits(name) or any(
        name in limits_of(str(other)) for other in schema.columns if schema.has_limits(other)
    )


def _is_stratified(gate: Gate, block: Block) -> bool:
    """Whether the ages repeat because `standardize()` took several strata for one population."""
    if block.fault is None or block.fault.cause != REPEATED or "weight" not in gate.schema.own:
        return False
    return bool(np.allclose(gate.take(block, "weight").sum(axis=1), 1))
