"""Abridged tables in single years."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lifetab.core import Basis, ErrorSource, Floats, Ints, Sample
from lifetab.core.ax.infant import DEFAULT_A0
from lifetab.core.ax.rules import Assumptions
from lifetab.frame import Block, TableGate
from lifetab.frame.draws import Draws, has_draws
from lifetab.frame.populations import BLOCK_CELLS
from lifetab.frame.sex import male_share
from lifetab.frame.table_gate import require_last_rows
from lifetab.models.assemble import Modelled
from lifetab.models.formulas import interpolation
from lifetab.models.modelled import cut_below, modelled_frame


def expand(stored: TableGate, level: float, draws: Draws | None) -> pd.DataFrame:
    """The expanded tables. Their limits carry the counts' chance through the interpolation."""
    findings, male = stored.findings, male_share(stored.populations, None)

    def expanded(block: Block) -> Modelled:
        age, n = interpolation.single_years(block.age, block.n)
        assume, old = Assumptions(age, n, "auto", DEFAULT_A0, male[block.ids]), stored.table(block)
        require_last_rows(findings, block, old.qx, old.ex, "expand()")
        owner = np.searchsorted(block.age, age, side="right") - 1
        basis = block.take(stored.basis)[:, owner]
        basis = np.where((n == block.n[owner]) & (basis != Basis.POOLED.value), basis, Basis.MODEL.value)
        single = interpolation.expand(block.age, block.n, old, assume) if len(n) > len(block.n) else None
        made = Modelled(block, age, n, single.table if single else old, basis, [])
        if "deaths" not in stored.schema:
            return made
        sample = stored.sample(block)
        stored.check_sample(block, sample, modelled=False)
        cause = "The limits are NaN where they depend on a rate that is modelled already, such as that"
        remedy = (
            "For limits at all ages, pass draws=1000 to the first model, and end the chain with collapse()."
        )
        findings.warning(
            block, sample.modelled & (not (draws or has_draws(stored.populations))), cause, remedy
        )
        sources = list(_sources(sample, single, owner, n)) if single else sample.with_variance.sources
        return made._replace(sources=sources, raw=sample, cut=cut_below(stored, block))

    blocks = stored.populations.blocks(BLOCK_CELLS // 4)
    return modelled_frame(stored, (expanded(block) for block in blocks if not block.fault), level, draws)


def _sources(
    sample: Sample, single: interpolation.Expansion, owner: Ints, n: Floats
) -> Iterator[ErrorSource]:
    """The effects of each group's deaths on all the single years; the pooled groups count as one."""
    table, (source,) = single.table, sample.with_variance.sources
    closed, whole, together = (
        len(single.spline.owner),
        n == sample.n[owner],
        np.ones(table.qx.shape, dtype=bool),
    )
    # Unknown effects are kept out of the interpolation, and come back as a source of their own.
    unknown = np.isnan(source.qx + source.ax) & (sample.lx > 0)
    own = [np.where(unknown, 0.0, np.nan_to_num(effect)) for effect in source[:3]]
    relative = np.nan_to_num(own[1] / (sample.px * -np.log1p(-sample.qx)))  # the effect on the log hazard
    by_hazard = np.where(whole, 0.0, np.nan_to_num(table.px * -np.log1p(-table.qx)))[:, :closed]
    by_qx = np.where(whole, 0.0, np.nan_to_num(n * (table.mx / table.qx) ** 2))

    ages, alone = np.arange(len(sample.n)), ~source.pooled
    response = single.spline.responses(single.shares)
    for rows in (source.pooled, *((ages == x) & alone for x in ages)):
        if not rows.any():
            continue
        qx, ax = np.zeros(table.qx.shape, order="F"), np.zeros(table.qx.shape, order="F")
        change = response((relative * rows)[:, single.group])
        np.multiply(by_hazard, change, out=qx[:, :closed])
        mx, kept = qx * by_qx, np.flatnonzero(whole & np.any(rows[:, owner], axis=0))
        for effect, old in zip((mx, qx, ax), own, strict=True):
            effect[:, kept] = old[:, owner[kept]] * rows[:, owner[kept]]
        yield ErrorSource(mx, qx, ax, together)
    if unknown.any():
        lost = np.where(interpolation.reach(sample.n, unknown)[:, owner], np.nan, 0.0)
        yield ErrorSource(lost, np.where(np.isinf(n), 0.0, lost), lost, together)
