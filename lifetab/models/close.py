"""Carry life tables to the highest ages with a fitted law."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from lifetab import progress
from lifetab.core import Basis, ErrorSource, Floats, Mask, life_table
from lifetab.errors import LifeTableError, is_number, shown
from lifetab.frame import Block, Gate, TableGate
from lifetab.frame.ages import AgeRange
from lifetab.frame.draws import Draws, has_draws
from lifetab.frame.sex import MALE_SHARE, male_share
from lifetab.models.assemble import Modelled
from lifetab.models.drawn import with_drawn_errors
from lifetab.models.formulas.law import Law
from lifetab.models.model import Model
from lifetab.models.modelled import cut_below, modelled_frame, note_impossible_lives
from lifetab.models.observations import Observations
from lifetab.models.old_age import Curve, Task, curve, has_own_open_rate
from lifetab.tables.build import stored_table
from lifetab.tables.row_rates import counts_at_own_rates

# The Human Mortality Database fits from 80, and uses the fit once 100 or fewer of a sex die, or from 95.
_FIT_FROM, _FEW_DEATHS, _LATEST = 80, 100, 95
_SMALLER_SEX = 0.4  # about its share of the deaths near age 90, for a table of both
# Martinelle fits from 85, for the Swedish tables that are observed up to 90.
_HIS_FIT_FROM, _HIS_START = 85, 91
_LEAST_SPAN = 20  # years of age to fit, for data that end early
_GROWTHS = (-0.1, 0.2)  # what a user may state; beyond these, per cent were meant


def require_growth(growth: float | None) -> None:
    """Refuse a growth that no population has."""
    if growth is not None and not (is_number(growth) and _GROWTHS[0] <= growth <= _GROWTHS[1]):
        raise LifeTableError(
            f"growth= is a yearly rate from {_GROWTHS[0]} to {_GROWTHS[1]}, such as 0.03 for 3%, "
            f"not {shown(growth)}."
        )


def table_to_close(gate: Gate) -> TableGate:
    """The frame's table, or else its default one, with all that was found on the way."""
    stored = stored_table(gate, strict=True)
    if stored.findings is not gate.findings:
        gate.findings.notes += stored.findings.notes
        stored.findings = gate.findings.continued(stored.populations)
        cause = "The table is NaN because an age has no population or rate, or because nobody died"
        for block in stored.populations.blocks():
            missing = np.isnan(stored.take(block, "lx")[:, 0])
            stored.findings.warning(block, missing, cause, "Use wider groups with regroup(), or smooth().")
    return stored


def close(
    stored: TableGate,
    law: Law,
    to: float,
    ages: AgeRange | None,
    start: float | None,
    growth: float | None,
    level: float,
    draws: Draws | None,
) -> pd.DataFrame:
    """The tables with the law's rates at the top."""
    exposure = stored.schema.exposure
    his = law.name == "martinelle"
    model = Model.of(law)
    # His least squares leave out the open group, so they cannot use a growth that was stated for it.
    his_way = his and exposure and not (growth is not None and exposure == "population")
    data = Observations(stored, law, "martinelle" if his_way else "auto", ages)
    data.missing = np.isnan(stored.numbers("lx"))[stored.populations.first_rows]
    if has_draws(stored.populations):  # each is a possible truth, and their spread is the uncertainty
        data.modelled = None
    if exposure == "population" and (abridged := has_own_open_rate(stored)).any():
        rows = stored.populations.sorted_rows[abridged[stored.populations.sorted_owners]]
        data.numbers["deaths"] = data.numbers["deaths"].copy()
        data.numbers["deaths"][rows] = counts_at_own_rates(stored, Basis.GIVEN)["deaths"][rows]
    both_sexes = male_share(stored.populations, None) == MALE_SHARE["total"]
    few = _FEW_DEATHS * np.where(both_sexes, 1 / _SMALLER_SEX, 1.0)
    start = _HIS_START if his and start is None else start

    def closed(block: Block) -> Modelled:
        if not has_draws(stored.populations):
            _require_unmodelled(stored, block, exposure is not None)
        age, n = _ages_up_to(block, to)
        lowest = min(_HIS_FIT_FROM if his else _FIT_FROM, block.age[-1] - _LEAST_SPAN)
        data.span = ages or (block.age[max(np.searchsorted(block.age, lowest, "right") - 1, 0)], np.inf)
        modelled = age >= _first_modelled(stored, block, start, few)[:, None]
        # The law also gives the intervals that were split or added, and the new open one.
        modelled |= (n != np.resize(block.n, len(n))) | (np.arange(len(n)) >= len(block.n)) | np.isinf(n)
        first = int(modelled.any(axis=0).argmax())
        task = Task(stored, block, stored.table(block), age[first:], n[first:], ages is not None, growth)
        made = _closed(task, age, n, modelled, curve(task, data, model))
        note_impossible_lives(stored, made)
        return made

    sized = ((block, len(block.ids)) for block in stored.populations.blocks())
    blocks = progress.shown_over(sized, len(stored.populations), "Closing")
    return modelled_frame(stored, (closed(block) for block in blocks if not block.fault), level, draws)


def _require_unmodelled(stored: TableGate, block: Block, counted: bool) -> None:
    """Refuse a model's rows among data, or beside counts: the fit and the limits would take them for data."""
    modelled = block.take(stored.basis) == Basis.MODEL.value
    mixed = counted | ~modelled.all(axis=1, keepdims=True)
    remedy = (
        "Close the raw table, before expand(); "
        "pass draws=1000 to the first model; or close these rates alone, without limits, by "
        "table[['n', 'mx', 'ax']].lt.close()."
    )
    cause = "close() needs observed rates, and the table is modelled already"
    stored.findings.broken(block, modelled & mixed & np.isfinite(block.n), cause, remedy)
    stored.findings.raise_if_broken()


def _ages_up_to(block: Block, to: float) -> tuple[Floats, Floats]:
    """The block's ages, continued in steps of its last closed width, with an open interval at `to`."""
    end = block.age[-1] + (block.n[-1] if np.isfinite(block.n[-1]) else 0)
    if to < end:
        raise LifeTableError(
            f"The table goes on to age {end:g}. Pass a higher to=, or build it with open_age={to:g}."
        )
    closed = block.n[np.isfinite(block.n)]
    step = closed[-1] if closed.size else 1.0
    age = np.unique(np.concatenate([block.age, np.arange(block.age[-1], to, step), [to]]))
    return age, np.diff(age, append=np.inf)


def _first_modelled(stored: TableGate, block: Block, start: float | None, few: Floats) -> Floats:
    """For each population the age from which the law's rates replace its own; thin ages always are."""
    basis = block.take(stored.basis)
    replaced: Mask = (
        (basis == Basis.POOLED.value) | (basis < 0) | (block.age >= (_LATEST if start is None else start))
    )
    if start is None and "deaths" in stored.frame.columns:
        replaced |= (block.age >= _FIT_FROM) & (
            stored.take(block, "deaths") <= few[block.ids, None] * block.n
        )
    return np.where(replaced.any(axis=1), block.age[replaced.argmax(axis=1)], np.inf)


def _closed(task: Task, age: Floats, n: Floats, modelled: Mask, top: Curve) -> Modelled:
    """The tables with the curve's rates in the `modelled` rows, and every source of their errors."""
    stored, block, old, first = task.stored, task.block, task.raw, len(age) - len(task.age)
    undefined = np.isnan(top.rates.mx) & modelled[:, first:] & ~top.failed[:, None]
    cause = "Life expectancy is NaN because the law's force of mortality is negative at some ages"
    stored.findings.warning(
        block, np.any(undefined, axis=1), cause, "Pass a higher start=, or use another law."
    )
    row = np.minimum(np.arange(len(age)), len(block.age) - 1)

    def joined(own: Floats, fitted: Floats | float, rows: slice | Mask = slice(None)) -> Floats:
        """The law's figure in the modelled rows, the data's own in the others of `rows`, and else zero."""
        whole = np.zeros(modelled.shape, order="F")
        whole[:, : len(block.age)][:, rows] = own[:, rows]
        np.copyto(whole[:, first:], fitted, where=modelled[:, first:])
        return whole

    mx, qx, ax = map(joined, (old.mx, old.qx, old.ax), top.rates)
    table = life_table(n, mx, ax, qx, old.lx[:, 0])
    basis = np.where(modelled, Basis.MODEL.value, block.take(stored.basis)[:, row])
    if not stored.schema.exposure:
        return Modelled(block, age, n, table, basis, [])
    sample = stored.sample(block)
    raw, everywhere = sample.with_variance.sources[0][:3], np.ones(modelled.shape, dtype=bool, order="F")

    def source(rows: slice | Mask, on_law: Iterable[Floats | float], together: Mask) -> ErrorSource:
        mx, qx, ax = (joined(own, fitted, rows) for own, fitted in zip(raw, on_law, strict=True))
        return ErrorSource(mx, qx, ax, together)

    # The deaths of a row outside the fit move that row alone.
    sources = [source(~top.inside, (0.0, 0.0, 0.0), ~everywhere)]
    # A row that is both fitted and kept moves its own rate and the law's together.
    for x, effect in zip(np.flatnonzero(top.inside), top.of_rows, strict=True):
        sources.append(source(slice(x, x + 1), effect, everywhere))
    by_chance = len(sources)
    if top.of_grouping is not None and top.of_grouping.any():
        of_mx = old.mx * top.of_grouping
        mx, qx, ax = (joined(of_mx * slope, 0.0) for slope in (1.0, sample.qx_slope, sample.ax_slope))
        sources.append(ErrorSource(mx, qx, ax, everywhere))
    sources += [source(slice(0), effect, everywhere) for effect in top.of_others]
    made = Modelled(block, age, n, table, basis, sources, sample, cut_below(stored, block))
    return with_drawn_errors(stored, made, sources[by_chance:]) if has_draws(stored.populations) else made
