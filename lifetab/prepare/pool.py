"""Add up the counts of the populations in each pool, in the age groups that they share."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from lifetab.core import Basis, Floats, Ints, Mask
from lifetab.errors import LifeTableError, shown
from lifetab.frame import Gate, Key, measures, nesting, windows, write
from lifetab.frame.draws import has_draws
from lifetab.frame.keys import age_key, as_index
from lifetab.prepare import pool_plans
from lifetab.prepare.pool_plans import Over, Plan

_HARMLESS_OPEN_AGE = 90  # from there, life expectancy at birth is too high by under a tenth of a year


def pool(gate: Gate, name: Hashable, label: Any, groups: Any, window: Any) -> pd.DataFrame:
    """See `df.lt.pool`."""
    counts = _counts(gate)
    over, firsts = Over.of(gate, name), None
    if window is not None:
        plan, firsts = pool_plans.rolling(over, window)
    elif groups is not None:
        plan = pool_plans.grouped(over, groups)
    else:
        plan = pool_plans.summed(over) if label is None else pool_plans.with_total(over, label)
    new = [Key(plan.key[0], plan.code, plan.key[1])] if plan.key else []
    keys = [
        own
        for key in gate.populations.own_keys
        for own in (new if key.name == name else [key.at(plan.member)])
    ]
    pools = nesting.families(keys, len(plan.member))
    pool_plans.require_apart(over, plan, pools)
    if window is None:
        pool_plans.note_absent(over, plan, pools)
        pool_plans.note_same_people(over, plan, pools)
    entry = np.empty(pools.max() + 1, dtype=np.int64)  # one member of each pool
    entry[pools] = np.arange(len(pools))

    result, sizes, ages = _added(gate, counts, plan, pools, entry)
    described = _described(gate, plan, pools, entry, {*counts, *(key.name for key in keys)})
    if firsts is not None:
        first = firsts[plan.code[entry]]
        described |= dict(zip(windows.bounds_of(name), (first, first + window - 1), strict=True))
    rows = np.repeat(np.arange(len(entry)), sizes)
    result |= {column: values.take(rows) for column, values in described.items()}
    index = as_index([*(key._replace(codes=key.codes[entry].repeat(sizes)) for key in keys), ages])
    return write.new_frame(result, index)


def _counts(gate: Gate) -> list[str]:
    """The columns that add up over populations, once it is clear that they can."""
    schema, findings = gate.schema, gate.findings
    names = [*schema.additive, *(["at_risk"] if "at_risk" in schema else [])]
    if not names or (schema.exposure is None and any(name in schema for name in measures.RATES)):
        raise LifeTableError("pool() needs counts, such as 'deaths' and 'population'. Rates do not add up.")
    if has_draws(gate.populations) and gate.rows_of(Basis.MODEL) is not None:
        raise LifeTableError(
            "pool() cannot add up a model's draws: each population's allowance for its few deaths would add "
            "up too, and the errors that they share would cancel. Pool the counts first, or resample() them "
            "and then pool."
        )
    if gate.is_summary or "entered" in schema.own:
        raise LifeTableError(
            "pool() needs counts by age. Call it before summary(), and give follow_up() all the records."
        )
    for block in gate.populations.blocks():
        findings.broken_ages(block)
    for name in names:
        values = gate.numbers(name)
        if not (values.min() >= 0 and values.max() < np.inf):
            for block in gate.populations.blocks():
                findings.impossible_counts(block, name, block.take(values), missing_ok=True)
    findings.raise_if_broken()
    return [name for name in map(str, gate.populations.other_columns) if name in names]


def _added(
    gate: Gate, names: list[str], plan: Plan, pools: Ints, entry: Ints
) -> tuple[dict[Hashable, Any], Ints, Key]:
    """The pools' counts and widths, how many rows each pool has, and their ages."""
    from scipy.sparse import csr_array

    populations, patterns = gate.populations, gate.populations.patterns
    starts = np.unique(np.concatenate([pattern.ages.start for pattern in patterns]))
    shape = len(populations), len(starts)
    has_start, ends = np.zeros(shape, dtype=bool), np.empty(shape[0])
    for pattern in patterns:
        has_start[pattern.ids[:, None], np.searchsorted(starts, pattern.ages.start)] = True
        ends[pattern.ids] = pattern.ages.start[-1] + pattern.n[-1]
    adding = csr_array((np.ones(len(pools)), (pools, plan.member)), shape=(len(entry), shape[0]))
    if len(patterns) == 1:
        shared = np.ones((len(entry), len(starts)), dtype=bool)
    else:
        _require_same_range(gate, plan, pools, entry, starts[has_start.argmax(axis=1)], ends)
        shared = adding @ has_start.astype(float) == np.bincount(pools)[:, None]
        _note_lower_open_age(gate, plan, pools, starts, has_start, shared, ends)
    heads = None if shared.all() else np.flatnonzero(shared)

    result: dict[Hashable, Any] = {}
    for name in names:
        sums = (adding @ _by_age(gate.numbers(name)[populations.rows()], has_start)).ravel()
        if heads is not None:  # those at risk are counted at a group's start, and the rest over all of it
            sums = sums[heads] if name == "at_risk" else np.add.reduceat(sums, heads)
        is_whole = gate.frame[name].dtype == np.int64
        result[name] = sums.astype(np.int64) if is_whole else sums
    sizes = shared.sum(axis=1)
    codes = np.tile(np.arange(len(starts), dtype=np.int16), len(entry))
    codes = codes if heads is None else codes[heads]
    if "n" in gate.schema or np.isfinite(ends).any():
        end = np.append(starts[codes[1:]], np.nan)
        end[np.cumsum(sizes) - 1] = ends[plan.member[entry]]
        result = {"n": end - starts[codes], **result}
    return result, sizes, age_key(starts, codes)


def _by_age(values: Floats, has_start: Mask) -> Floats:
    """Sorted rows by population and age, with zeros at the ages where a population has no row."""
    if has_start.size == len(values):
        return values.reshape(has_start.shape)
    table = np.zeros(has_start.shape)
    table[has_start] = values
    return table


def _require_same_range(gate: Gate, plan: Plan, pools: Ints, entry: Ints, first: Floats, end: Floats) -> None:
    own, other = plan.member, plan.member[entry[pools]]
    for i in np.flatnonzero((first[own] != first[other]) | (end[own] != end[other]))[:1]:
        one, another = (
            f"{gate.populations.describe(p)} has the ages from {shown(first[p])} to {shown(end[p])}"
            for p in (own[i], other[i])
        )
        raise LifeTableError(f"{one}, and {another}. Give the populations of a pool the same range of ages.")


def _note_lower_open_age(
    gate: Gate, plan: Plan, pools: Ints, starts: Floats, has_start: Mask, shared: Mask, ends: Floats
) -> None:
    """Warn where a pool's open age is lower than some member's, and so low that it biases the table."""
    own, pooled = (np.where(mask, starts, -np.inf).max(axis=1) for mask in (has_start, shared))
    lowered = (pooled[pools] < np.minimum(own[plan.member], _HARMLESS_OPEN_AGE)) & np.isinf(ends[plan.member])
    for i in np.flatnonzero(lowered)[:1]:
        gate.findings.note(
            f"The pool's open age group starts at {shown(pooled[pools[i]])}, since the data of some of its "
            f"populations end there, and those of {gate.populations.describe(plan.member[i])} go to "
            f"{shown(own[plan.member[i]])}. A lower open age overstates life expectancy. To compare them, "
            "give all the same ages with regroup(), or make the tables with close()."
        )


def _described(gate: Gate, plan: Plan, pools: Ints, entry: Ints, taken: set) -> dict[Hashable, Any]:
    """The user's columns that describe populations, for the pools whose members agree in them."""
    populations, found = gate.populations, {}
    ours = {*taken, *gate.schema.own, *gate.schema.known, "fraction"}
    for name in (name for name in populations.other_columns if name not in ours):
        if populations.is_constant(name):
            rows = populations.first_rows[plan.member]
            codes = pd.factorize(gate.frame[name].iloc[rows])[0]
            agree = np.bincount(pools, codes != codes[entry[pools]]) == 0
            if agree.any():
                found[name] = write.carried(gate.frame[name], np.where(agree, rows[entry], -1))
    return found
