"""Check a finished table for rounding, edits and splices, block by block."""

from typing import Any

import numpy as np

from lifetab.core import Basis, Columns, Floats, Ints, Mask, agreement
from lifetab.core.agreement import Counts, Settled
from lifetab.core.ax.rules import by_same_rule
from lifetab.core.rounding import Range, half_unit
from lifetab.frame import measures
from lifetab.frame.findings import Findings
from lifetab.frame.populations import BLOCK_CELLS, Block

EX_TOLERANCE = 0.05  # years by which the rates may miss a stated life expectancy
_EDITED = (
    "The table was edited, or joined from two. Call table() again, in which the counts win; "
    "to keep an edited 'mx', drop 'deaths' or 'population' first."
)


def settle(findings: Findings, basis: Ints, rebuilding: bool) -> tuple[dict[str, Any], Floats | None]:
    """The columns that change once their rounding is undone. What rounding does not explain is recorded.

    When `rebuilding`, they are instead what a new table should start from, and the second result is each
    population's separation factor, or NaN.
    """
    populations = findings.populations
    names = [*Columns._fields, *(name for name in measures.COUNTS if name in populations.frame.columns)]
    numbers = {name: findings.numbers(name) for name in names}
    followed_up = "entered" in populations.schema.own
    changed: dict[str, Any] = {}
    separation = np.full(len(populations), np.nan)

    def read(block: Block, take: Any) -> tuple[Columns, Ints, Counts]:
        cells = {name: take(block, values) for name, values in numbers.items()}
        table = Columns(*(cells.pop(name) for name in Columns._fields))
        return table, take(block, basis), Counts(**cells, followed_up=followed_up)

    with np.errstate(all="ignore"):
        for whole in populations.blocks(BLOCK_CELLS // 4):
            if whole.fault or (untouched := agreement.is_untouched(whole.n, *read(whole, Block.view))).all():
                continue
            block = whole.some(~untouched)
            table, codes, counts = read(block, Block.take)
            settled = agreement.settle(block.age, block.n, table, codes, counts)
            columns = settled.columns
            _note_lost_digits(findings, block, table, settled)
            if rebuilding:
                columns, separation[block.ids] = _to_rebuild(block, table, settled, counts)
            else:
                findings.warning(block, settled.unlike_counts, "The rate does not fit the counts", _EDITED)
                others = settled.unlike_each_other & ~settled.unlike_counts.any(axis=1, keepdims=True)
                findings.warning(
                    block, others, "'mx', 'ax', 'qx', 'lx' and 'ex' do not fit each other", _EDITED
                )
            if not changed:
                changed = {name: numbers[name].copy() for name in Columns._fields} | {"basis": basis.copy()}
            for name, values in {**columns._asdict(), "basis": settled.basis}.items():
                block.put(changed[name], values)
    return changed, None if np.isnan(separation).all() else separation


def _note_lost_digits(findings: Findings, block: Block, stored: Columns, settled: Settled) -> None:
    """Record where every statement of the rates was rounded so far that they no longer give `ex`."""
    edited = (settled.unlike_counts | settled.unlike_each_other).any(axis=1)
    gap = np.abs(settled.columns.ex - stored.ex)[:, 0] - half_unit(stored.ex)[:, 0]
    cause = "The table is rounded too coarsely for its rates to give its life expectancy"
    findings.warning(
        block, (gap > EX_TOLERANCE) & ~edited, cause, "Use the table from before it was rounded."
    )


def misses_rate(mx: Floats, deaths: Floats, population: Floats) -> Mask:
    """The rows whose counts do not give their rate, whatever the rounding."""
    rate, above, below = (Range.of(values[None, :]) for values in (mx, deaths, population))
    with np.errstate(all="ignore"):
        return rate.misses(above.over(below))[0]


def _to_rebuild(block: Block, stored: Columns, settled: Settled, counts: Counts) -> tuple[Columns, Floats]:
    """The columns with `ax` following the rates that will win, and Jensen's factor set apart from it."""
    table, n = settled.columns, block.n
    winning = table.mx
    if counts.deaths is not None and counts.population is not None:
        counted = np.isin(settled.basis, (Basis.OBSERVED.value, Basis.POOLED.value))
        winning = np.where(counted, counts.deaths / counts.population, winning)

    separation, ax = np.where(settled.separated, table.ax[:, 0], np.nan), table.ax.copy()
    behind_qx = n[0] + 1 / settled.made_from[:, 0] - n[0] / table.qx[:, 0]
    ax[:, 0] = np.where(settled.separated, np.clip(behind_qx, 0, 1), ax[:, 0])
    by_rule, explained = by_same_rule(
        block.age, n, settled.made_from, ax, settled.ax_tolerance, winning, settled.basis, counts.population
    )
    ax = np.where(explained | (settled.basis == Basis.POOLED.value), by_rule, ax)

    ex = table.ex.copy()
    if np.isinf(n[-1]):  # here an `ex` outranks the rate, unless it is the rate that was edited
        own_ex = Range.of(stored.ex).misses(Range.of(stored.ax))[:, -1]
        outdated = settled.unlike_each_other.any(axis=1) & ~own_ex & (winning[:, -1] > 0)
        ex[:, -1] = ax[:, -1] = np.where(own_ex, stored.ex[:, -1], np.where(outdated, np.nan, ex[:, -1]))
    else:  # the `ex` of a table that was cut off rests on its last rate, and cannot follow an edit of that
        edited = (settled.unlike_counts | settled.unlike_each_other)[:, -1]
        ex[edited & (np.abs(winning - settled.made_from) > 1e-9 * winning)[:, -1], -1] = np.nan
    return table._replace(ax=ax, ex=ex), separation
