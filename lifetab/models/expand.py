"""Abridged tables in single years."""

import numpy as np
import pandas as pd

from lifetab.core import Basis, ErrorSource, Floats, Ints, Mask, Sample
from lifetab.core.ax.infant import DEFAULT_A0
from lifetab.core.ax.rules import Assumptions
from lifetab.frame import Block, TableGate
from lifetab.frame.draws import Draws, has_draws
from lifetab.frame.populations import BLOCK_CELLS
from lifetab.frame.sex import male_share
from lifetab.frame.table_gate import require_last_rows
from lifetab.models.assemble import Modelled
from lifetab.models.formulas import interpolation
from lifetab.models.formulas.joint import JointSources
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
        cause = "The single years are rough, and may be off by a factor of two or more, in the wide age group"
        rough = np.isfinite(block.n) & (block.n > 2 * interpolation.WIDE) & (old.qx > 0)
        findings.warning(block, rough, cause, "Expand a table in narrower groups, if there is one.")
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
        made = made._replace(sources=sample.with_variance.sources, raw=sample, cut=cut_below(stored, block))
        if single is None:
            return made
        unknown = np.isnan(made.sources[0].qx + made.sources[0].ax) & (sample.lx > 0)
        sources = [_unknown_source(sample, owner, n, unknown)] if unknown.any() else []
        ends = (old.qx == 1) & (block.n > 1) & np.isfinite(block.n)
        cause = "The single years have no limits in the group where the cohort dies out, which starts"
        findings.warning(block, ends, cause, "Their deaths are spread as its 'ax' says.")
        made = made._replace(assumed=ends[:, owner]) if ends.any() else made
        return made._replace(sources=sources, joint=_joint_sources(sample, single, owner, n, unknown))

    blocks = stored.populations.blocks(BLOCK_CELLS // 4)
    return modelled_frame(stored, (expanded(block) for block in blocks if not block.fault), level, draws)


def _joint_sources(
    sample: Sample, single: interpolation.Expansion, owner: Ints, n: Floats, unknown: Mask
) -> JointSources:
    """The effects of each group's deaths on all the single years. Those that are `unknown` are left out."""
    table, (source,), whole = single.table, sample.with_variance.sources, n == sample.n[owner]
    own = [np.where(unknown, 0.0, np.nan_to_num(effect)) for effect in source[:3]]
    # By population, source and row. Pooled rows move together, with the last.
    rows = np.arange(len(sample.n))
    moved = np.where(source.pooled, rows[-1], rows)[:, None, :] == rows[:, None]
    on_log_hazard = np.nan_to_num(own[1] / (sample.px * -np.log1p(-sample.qx)))[:, None, :]
    change = np.empty((len(n), len(rows), len(table.qx)))
    closed = len(single.spline.owner)
    single.spline.response(single.shares, (moved * on_log_hazard)[:, :, single.group], change[:closed])
    change[whole] = moved[:, :, owner[whole]].T
    wide = ~whole & (sample.n[owner] > interpolation.WIDE)  # their shape follows `ax`, and not the neighbours
    change[wide] = (moved[:, :, owner[wide]] * on_log_hazard[:, :, owner[wide]]).T

    qx = np.nan_to_num(table.px * -np.log1p(-table.qx), copy=False)
    if (sample.qx[:, np.isfinite(sample.n)] == 1).any():
        qx[sample.qx[:, owner] == 1] = 0.0
    unit = np.nan_to_num(qx * n * (table.mx / table.qx) ** 2, copy=False), qx, np.zeros_like(qx)
    for effect, old in zip(unit, own, strict=True):
        effect[:, whole] = old[:, owner[whole]]
    return JointSources(change, ErrorSource(*unit, np.ones(qx.shape, dtype=bool)))


def _unknown_source(sample: Sample, owner: Ints, n: Floats, unknown: Mask) -> ErrorSource:
    """A source that is NaN in the years that depend on a row whose error is not known."""
    lost = np.where(interpolation.reach(sample.n, unknown)[:, owner], np.nan, 0.0)
    return ErrorSource(lost, np.where(np.isinf(n), 0.0, lost), lost, np.ones(lost.shape, dtype=bool))
