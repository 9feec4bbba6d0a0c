"""Merge ages into wider groups: counts by adding up, a finished table by abridging."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pandas as pd

from lifetab.core import Basis, Floats, Ints, Table
from lifetab.errors import LifeTableError, is_number, shown
from lifetab.frame import Block, Findings, Gate, Populations, Schema, TableGate, measures, write
from lifetab.frame.ages import intervals_of
from lifetab.frame.populations import within
from lifetab.tables.formulas.abridge import abridge, group_sums, merged_at_risk

# For a block: the positions at which its new groups begin, and where the last of them ends.
Grouping = Callable[[Block], tuple[Ints, float]]

_AT_THE_START = ("at_risk", "entered")
# Even if the same at every age, these do not hold for a wider interval.
_PER_INTERVAL = (
    "fraction",
    *(name for name in Table._fields if measures.MEASURES[name].of == measures.Of.INTERVAL),
)


def into_groups(findings: Findings, ages: Any) -> Grouping:
    """The grouping whose intervals are `ages`, as starts or labels."""
    starts, n = intervals_of(ages, "regroup()")
    _require_starts(findings.populations, starts, "A new group")
    new_end = starts[-1] + n[-1]

    def grouping(block: Block) -> tuple[Ints, float]:
        end = block.age[-1] + block.n[-1]
        inside = starts[(starts > block.age[0]) & (starts < end)]
        inside = inside if np.isfinite(end) else inside[inside <= block.age[-1]]
        split = np.isin(
            np.arange(len(block.age)), np.searchsorted(block.age, np.setdiff1d(inside, block.age)) - 1
        )
        _everywhere(
            findings, block, split, "A new group would split the interval", "Use the data's boundaries."
        )
        outside = (block.age + block.n > new_end) | (
            (block.age == block.age[0]) & (block.age[0] not in starts)
        )
        remedy = "Cover all the data's ages, or select the rows first."
        _everywhere(findings, block, outside, "The new groups do not fit the data", remedy)
        return np.flatnonzero(np.isin(block.age, inside) | (np.arange(len(block.age)) == 0)), end

    return grouping


def open_from(findings: Findings, open_age: Any) -> Grouping:
    """The grouping that makes one open interval of all ages from `open_age`."""
    if not is_number(open_age):
        raise LifeTableError(
            f"open_age= is the age at which the open interval starts, not {shown(open_age)}."
        )
    _require_starts(findings.populations, np.array([open_age], dtype=float), "open_age=")

    def grouping(block: Block) -> tuple[Ints, float]:
        already_open = np.isinf(block.n[-1]) and block.age[-1] < open_age
        if open_age not in block.age and not already_open:
            place = within(findings.populations.describe(block.ids[0]))
            raise LifeTableError(
                f"No interval starts at open_age={open_age:g}{place}. Choose an age that all have."
            )
        return np.flatnonzero(block.age <= open_age), np.inf

    return grouping


def regroup(gate: Gate, grouping: Grouping) -> pd.DataFrame:
    """The frame in wider groups: its counts, and its table if the gate is a table's."""
    findings, populations, schema = gate.findings, gate.populations, gate.schema
    stored = gate if isinstance(gate, TableGate) else None
    frame, names = populations.frame, populations.other_columns
    counts = {name: findings.numbers(name) for name in schema.additive if name in names}

    at_risk = findings.numbers("at_risk") if "at_risk" in names else np.empty(0)

    def compute(block: Block) -> dict[str, np.ndarray]:
        if stored is None:
            findings.broken_ages(block)
        # Faulty ages stay as they are, so that what comes next sees the fault too.
        heads, end = (np.arange(len(block.n)), np.nan) if block.fault else grouping(block)
        n = np.diff(block.age[heads], append=end) if not block.fault else np.zeros(len(heads))
        merged: dict[str, np.ndarray] = {"n": n, "size": np.diff(heads, append=len(block.age))}
        for name, column in counts.items():
            values = block.take(column)
            if stored is None:
                values[findings.impossible_counts(block, name, values, missing_ok=True)] = np.nan
            merged[name] = group_sums(values, heads)
        if "at_risk" in names and "deaths" in counts:
            merged["at_risk"] = merged_at_risk(block.take(counts["deaths"]), block.take(at_risk), heads)
        if stored is not None:
            merged |= _abridged(stored, block, heads, n)
        return {name: _on_heads(values, heads, block) for name, values in merged.items()}

    made = populations.collect(compute)
    rows = populations.sorted_rows
    rows = rows[made["size"][rows] > 0]
    unmerged = np.where(made.pop("size")[rows] == 1, rows, -1)

    result: dict[Hashable, Any] = {name: values[rows] for name, values in made.items()}
    if stored is not None:
        result["basis"] = write.basis_column(result["basis"])
    elif "n" not in names and not any(p.fault or np.isfinite(p.n[-1]) for p in populations.patterns):
        del result["n"]
    dropped = schema.derived | (
        schema.written_by(measures.LIFE_TABLE).keys() - {"ax"} if stored is None else set()
    )
    for name in names:
        if name not in result and name not in dropped:
            holds = name in _AT_THE_START or (name not in _PER_INTERVAL and populations.is_constant(name))
            result[name] = write.carried(frame[name], rows if holds else unmerged)
    order = [name for name in dict.fromkeys(["n", *names, *result]) if name in result]
    return write.new_frame({name: result[name] for name in order}, populations.index(rows))


def require_counts(schema: Schema) -> None:
    """Refuse a frame that has nothing that adds up over ages."""
    if not schema.counts or (schema.exposure is None and any(name in schema for name in measures.RATES)):
        raise LifeTableError(
            "regroup() needs counts or a finished table. Rates do not add up: call .lt.table() first."
        )


def _abridged(stored: TableGate, block: Block, heads: Ints, n: Floats) -> dict[str, np.ndarray]:
    table = abridge(block.age, stored.table(block), heads, n)
    rows = block.take(stored.basis)
    # A group that only reaches into the pooled ages has a count of its own.
    basis = np.maximum.reduceat(np.where(rows == Basis.POOLED.value, rows[:, :1], rows), heads, axis=1)
    basis = np.where(rows[:, heads] == Basis.POOLED.value, rows[:, heads], basis)
    if stored.schema.exposure == "population":
        # A merged rate weighs its ages by the table's survivors, and so is not the quotient of its counts.
        merged = (np.diff(heads, append=len(block.age)) > 1) & ~np.isnan(
            stored.take(block, "population")[:, heads]
        )
        basis = np.where(merged & (basis == Basis.OBSERVED.value), np.int8(Basis.GIVEN), basis)
    if np.isinf(n[-1]) and np.isfinite(block.n[-1]):
        cause = "Life expectancy is NaN because the new open interval has no death rate"
        lost = np.isnan(table.ex[:, 0]) & ~np.isnan(table.lx[:, 0])
        stored.findings.warning(
            block, lost, cause, "Give 'mx' or 'ex' in the last row, or use a lower open_age=."
        )
    return {**table._asdict(), "basis": np.where(np.isnan(table.qx), np.int8(-1), basis)}


def _on_heads(values: np.ndarray, heads: Ints, block: Block) -> np.ndarray:
    """Each group's value on its first row, and zero on the others."""
    spread = np.zeros(block.shape, dtype=values.dtype)
    spread[:, heads] = values
    return spread


def _everywhere(findings: Findings, block: Block, ages: np.ndarray, cause: str, remedy: str) -> None:
    findings.broken(block, np.broadcast_to(ages, block.shape), cause, remedy)


def _require_starts(populations: Populations, ages: Floats, what: str) -> None:
    starts = np.unique(np.concatenate([pattern.ages.start for pattern in populations.patterns]))
    for age in np.setdiff1d(ages, starts):
        nearest = np.sort(starts[np.argsort(np.abs(starts - age))[:2]])
        raise LifeTableError(
            f"{what} cannot start at {shown(age)}, because no interval of the data does. "
            f"The nearest start at {' and '.join(map(shown, nearest))}."
        )
