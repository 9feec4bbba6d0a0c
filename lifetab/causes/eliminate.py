"""The life table without some causes, and where it rests on too little."""

from typing import Any

import numpy as np
import pandas as pd

from lifetab.causes.deaths import CauseDeaths, Groups, require_new_label, whole_sample
from lifetab.causes.formulas import decrements
from lifetab.causes.formulas.decrements import Eliminated
from lifetab.core import Basis, Floats, Sample
from lifetab.core.tail import OLD_AGE
from lifetab.errors import LifeTableError, is_number, shown
from lifetab.frame import Block, Findings, TableGate, as_list, name_of
from lifetab.frame.ages import Ages
from lifetab.frame.measures import CROSSON

_WIDEST, _EARLY_OPEN = 20, 75  # years; a wider group, or an earlier open one, distorts a gain
_MANY_DEATHS, _YEARS_AT_STAKE = 1000, 1.5  # set so that sound small-area data stay quiet


def eliminate(stored: TableGate, groups: Groups, share: Any, components: Any) -> dict[str, np.ndarray]:
    """The tables without each group of causes, and a record of what was taken out."""
    prefix = share_prefix(stored.frame, share)
    for label in groups if prefix else ():
        require_new_label(stored.frame.columns, prefix + label)
    splits = _split_ages(components)

    def compute(block: Block) -> dict[str, np.ndarray]:
        sample, deaths = whole_sample(stored, block, "eliminate()"), CauseDeaths(stored, block)
        part = share_by_age(stored, block, share)
        made: dict[str, np.ndarray] = {}
        for name, members in groups.items():
            label, removed = prefix + name, deaths.together(members)
            removed = removed * part if prefix else removed
            result = decrements.eliminate(sample, removed, part)
            note_thin_elimination(stored.findings, block, sample, result, label)
            table = result.table
            found = {"mx": table.mx, "qx": table.qx, "lx": table.lx, "ex": table.ex}
            found |= {"gain": np.maximum(table.ex - sample.ex, 0.0), "removed": removed}
            if prefix:
                found["share"] = part
            if components is not False:
                split = np.broadcast_to(_split_for_rows(stored, block, splits), block.shape)
                parts = decrements.crosson(block.age, split, stored.table(block), table)
                found |= {**dict(zip(CROSSON, parts, strict=True)), "crosson_age": split}
            made |= {name_of(measure, without=label): values for measure, values in found.items()}
        return made

    return stored.populations.collect(compute, threaded=True)


def share_prefix(frame: pd.DataFrame, share: Any) -> str:
    """What `share=` puts before a label; nothing if all the deaths are removed."""
    if is_number(share) and 0 <= share <= 1:
        return "" if share == 1 else f"{100 * share:.10g}pct_"
    if isinstance(share, str) and share in frame.columns:
        return f"{share}_"
    raise LifeTableError(
        "share= is a number from 0 to 1, or the name of a column that holds one for each age."
    )


def share_by_age(stored: TableGate, block: Block, share: Any) -> Floats:
    """The block's part of the column that `share=` names, or its one number."""
    if is_number(share):
        return np.full(1, float(share))
    part = stored.take(block, share)
    cause = f"The share {shown(share)} is not a number from 0 to 1"
    stored.findings.broken(block, ~((part >= 0) & (part <= 1)), cause, "Use 0 to remove nothing.", part)
    return part


def _split_ages(components: Any) -> Floats | None:
    if isinstance(components, bool):
        return None
    ages = Ages.parse(as_list(components)).start
    if not ages.size or np.isnan(ages).any():
        raise LifeTableError("components= is True, or the ages at which to split the gain, such as [25, 65].")
    return np.unique(ages)


def _split_for_rows(stored: TableGate, block: Block, splits: Floats | None) -> Floats:
    """For each age the next age to split at, or infinity."""
    splits = block.age if splits is None else splits
    for age in np.setdiff1d(splits[splits > block.age[0]], block.age):
        cause = f"components= has the age {shown(age)}, at which no interval starts"
        stored.findings.broken(block, np.ones(len(block.ids), dtype=bool), cause, "Use the table's ages.")
    return np.append(splits, np.inf)[np.searchsorted(splits, block.age, side="right")]


def note_thin_elimination(
    findings: Findings, block: Block, sample: Sample, result: Eliminated, label: str
) -> None:
    """Record where an eliminated table ran out of deaths."""
    nothing_left = np.isnan(result.table.ex[:, -1])
    if result.repooled.any():
        cause = (
            f"Without {shown(label)} the open interval has no deaths, so the top ages are pooled, starting"
        )
        findings.warning(
            block, result.repooled & ~nothing_left[:, None], cause, "Use a lower open_age= in table()."
        )
        cause = f"Without {shown(label)} nobody dies, so life expectancy is NaN"
        findings.warning(
            block, result.repooled[:, -1] & nothing_left, cause, "Combine populations, or use more years."
        )
    cause = f"The cohort's last deaths are all from {shown(label)}, and nobody is carried beyond them,"
    ends = (sample.qx == 1) & (result.kept == 0) & np.isfinite(block.n)
    findings.warning(block, ends, cause, "The gain is understated; merge the last ages with regroup().")
    _note_coarse_ages(findings, block, sample, result, label)


def _note_coarse_ages(
    findings: Findings, block: Block, sample: Sample, result: Eliminated, label: str
) -> None:
    """Record where much of the gain comes from groups that are too wide for a constant force and share.

    In an open interval from 65, that gives twice the true gain. A table abridged to such groups is always
    told. Counts in such groups are told where chance in the deaths is too small to hide it.
    """
    early = np.isinf(block.n) & (block.age < OLD_AGE)
    wide = np.isfinite(block.n) & (block.n > _WIDEST)
    if not (early.any() or wide.any()) or sample.population is None:
        return
    abridged = sample.basis == Basis.GIVEN.value
    counted = early & (block.age < _EARLY_OPEN) & (sample.count >= _MANY_DEATHS)
    coarse = (abridged & (early | wide)) | counted
    lost = (1 - result.kept) * sample.lx * sample.qx * sample.ex / sample.lx[:, :1]  # about each row's part
    rough = np.where(coarse, lost, 0.0).sum(axis=1)
    matters = (4 * rough > lost.sum(axis=1)) & (abridged.any(axis=1) | (rough > _YEARS_AT_STAKE))
    named = np.where(coarse[:, -1:], early, coarse)  # the open interval does the most harm
    cause = f"The gain without {shown(label)} is rough, and may be far too large, because of a wide age group"
    remedy = "Eliminate in finer groups with a later open interval, before any regroup()."
    findings.warning(block, named & matters[:, None], cause, remedy)
