"""Abridged tables in single years."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lifetab.core import Basis, ErrorSource, Floats, Table, delta_method
from lifetab.core.ax.infant import DEFAULT_A0
from lifetab.core.ax.rules import Assumptions
from lifetab.frame import Block, TableGate
from lifetab.frame.sex import male_share
from lifetab.frame.table_gate import require_last_rows
from lifetab.models.formulas import interpolation
from lifetab.models.modelled import Modelled, cut_below, modelled_frame


def expand(stored: TableGate, level: float) -> pd.DataFrame:
    """The expanded tables. Their limits carry the counts' chance through the interpolation."""
    findings, male = stored.findings, male_share(stored.populations, None)

    def expanded(block: Block) -> Modelled:
        age, n = interpolation.single_years(block.age, block.n)
        assume, old = Assumptions(age, n, "auto", DEFAULT_A0, male[block.ids]), stored.table(block)
        require_last_rows(findings, block, old.qx, old.ex, "expand()")
        owner = np.searchsorted(block.age, age, side="right") - 1
        basis = block.take(stored.basis)[:, owner]
        basis = np.where((n == block.n[owner]) & (basis != Basis.POOLED.value), basis, Basis.MODEL.value)
        made = Modelled(block, age, n, interpolation.expand(block.age, block.n, old, assume), basis, [])
        if "deaths" not in stored.schema:
            return made

        def rates(table: Table) -> Floats:
            new = interpolation.expand(block.age, block.n, table, assume)
            return np.stack([new.mx, new.qx, new.ax], axis=1)

        sample, together = stored.sample(block), np.ones(basis.shape, dtype=bool)
        stored.check_sample(block, sample, modelled=False)
        cause = "The limits are NaN where they depend on a rate that is modelled already, such as that"
        findings.warning(block, sample.modelled, cause, "For limits at all ages, expand the raw table.")
        # Unknown effects are kept out of the interpolation, and come back as a source of their own.
        (source,) = sample.with_variance.sources
        unknown = np.isnan(source.qx + source.ax) & (sample.lx > 0)
        mx, qx, ax = (np.where(unknown, 0.0, effect) for effect in source[:3])
        known = replace(sample.with_variance, sources=[ErrorSource(mx, qx, ax, source.pooled)])
        effects = delta_method.numerical_effects(rates, known)
        sources = [ErrorSource(effect[:, 0], effect[:, 1], effect[:, 2], together) for effect in effects]
        if unknown.any():
            lost = np.where(interpolation.reach(block.n, unknown)[:, owner], np.nan, 0.0)
            sources.append(ErrorSource(lost, np.where(np.isinf(n), 0.0, lost), lost, together))
        return made._replace(sources=sources, raw=sample, cut=cut_below(stored, block))

    blocks = stored.populations.blocks()
    return modelled_frame(stored, (expanded(block) for block in blocks if not block.fault), level)
