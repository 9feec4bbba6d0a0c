"""Abridged tables in single years."""

import numpy as np
import pandas as pd

from lifetab.core import noise
from lifetab.core.arrays import Floats
from lifetab.core.ax import Assumptions
from lifetab.core.kernel import Basis, Table
from lifetab.core.noise import Source
from lifetab.frame.assumptions import DEFAULT_A0
from lifetab.frame.modelled import Modelled, as_piece, as_table, read_counts
from lifetab.frame.populations import Block
from lifetab.frame.sex import male_share
from lifetab.frame.stored import Stored, require_last_rows
from lifetab.models import expand as model


def expand(stored: Stored, level: float) -> pd.DataFrame:
    """The expanded tables. Their limits carry the counts' chance through the interpolation."""
    findings = stored.findings
    counts, male = read_counts(findings), male_share(stored.populations, None)

    def expanded(block: Block) -> Modelled:
        age, n = model.single_years(block.age, block.n)
        assume, old = Assumptions(age, n, "auto", DEFAULT_A0, male[block.ids]), stored.table(block)
        require_last_rows(findings, block, old.qx, old.ex, "expand()")
        owner = np.searchsorted(block.age, age, side="right") - 1
        basis = block.take(stored.basis)[:, owner]
        basis = np.where((n == block.n[owner]) & (basis != Basis.POOLED.value), basis, Basis.MODEL.value)
        made = Modelled(block, age, n, model.expand(block.age, block.n, old, assume), basis, [])
        if "deaths" not in counts:
            return made

        def rates(table: Table) -> Floats:
            new = model.expand(block.age, block.n, table, assume)
            return np.stack([new.mx, new.qx, new.ax], axis=1)

        sample, together = stored.sample(block), np.ones(basis.shape, dtype=bool)
        stored.check_sample(block, sample, cells=False)
        effects = noise.numerical_effects(rates, sample.noisy)
        return made._replace(
            sources=[Source(e[:, 0], e[:, 1], e[:, 2], together) for e in effects], raw=sample
        )

    with np.errstate(all="ignore"):
        blocks = (block for block in stored.populations.blocks() if not block.fault)
        return as_table(findings, [as_piece(findings, expanded(block), level, counts) for block in blocks])
