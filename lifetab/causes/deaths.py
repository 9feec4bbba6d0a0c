"""The causes that a call names, and their deaths, checked."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from lifetab.causes.formulas.decrements import Eliminated
from lifetab.core.arrays import Floats, Mask
from lifetab.core.identities import Basis
from lifetab.core.rounding import exceed
from lifetab.core.sample import Sample
from lifetab.core.tail import OLD_AGE
from lifetab.errors import LifeTableError, listed, shown
from lifetab.frame.findings import Findings
from lifetab.frame.keys import as_list
from lifetab.frame.measures import name_of
from lifetab.frame.populations import Block
from lifetab.frame.schema import Schema, require_cause_name
from lifetab.frame.table_gate import Stored

_WIDEST, _EARLY_OPEN = 20, 75  # years
_MANY_DEATHS, _YEARS_AT_STAKE = 1000, 1.5

Groups = dict[str, list[str]]  # the causes that go together under each label
Causes = str | Sequence[str] | None


def named_causes(present: Iterable[Hashable], causes: Any, required: bool = True) -> list[str]:
    """The causes that an argument names; all of the frame's for None."""
    known = Schema.of(present).causes
    if causes is None and required and not known:
        raise LifeTableError(
            "The frame has no causes. Give each a column 'deaths_<cause>', or see widen_causes()."
        )
    names = known if causes is None else [str(cause) for cause in as_list(causes)]
    if required and not names:
        raise LifeTableError(f"No cause is named. The frame's causes are {listed(known)}.")
    for name in names:
        if name not in known:
            if name_of("deaths", name) in present:
                require_cause_name(name)
            raise LifeTableError(
                f"The cause {shown(name)} is not known. The frame's causes are {listed(known)}."
            )
    return list(dict.fromkeys(names))


def named_groups(present: Iterable[Hashable], causes: Any) -> Groups:
    """Each cause under its own name or, for a mapping, several under each of its labels."""
    if not isinstance(causes, Mapping):
        return {cause: [cause] for cause in named_causes(present, causes)}
    groups = {str(label): named_causes(present, members) for label, members in causes.items()}
    for label, members in groups.items():
        if members != [label]:
            require_new_label(present, label)
    return groups


def require_new_label(present: Iterable[Hashable], label: str) -> None:
    """Refuse a label that is a cause's name, or whose share a column of the user's would pass for."""
    require_cause_name(label)
    schema = Schema.of(present)
    for name in (name_of("deaths", label), name_of("share", without=label)):
        if name in schema and name not in schema.own:
            raise LifeTableError(
                f"The label {shown(label)} collides with the column {shown(name)}. Rename one of them."
            )


class CauseDeaths:
    """Reads one block's deaths by cause, and records what is wrong with them."""

    def __init__(self, stored: Stored, block: Block) -> None:
        self.stored, self.block = stored, block
        self.deaths = stored.take(block, "deaths")
        self.computed: Mask = block.take(stored.basis) >= 0  # elsewhere the table is NaN already
        self._checked: dict[str, Floats] = {}
        self._warned = False

    def of(self, cause: str) -> Floats:
        """The deaths from one cause."""
        if cause not in self._checked:
            name = name_of("deaths", cause)
            values = np.where(self.computed, self.stored.take(self.block, name), 0.0)
            self.stored.findings.impossible_causes(
                self.block, name, values, np.where(self.computed, self.deaths, 0.0)
            )
            self._checked[cause] = values
        return self._checked[cause]

    def together(self, causes: Sequence[str]) -> Floats:
        """The deaths from several causes, which must not overlap."""
        total = sum((self.of(cause) for cause in causes), start=np.zeros_like(self.deaths))
        if len(causes) > 1:
            findings = self.stored.findings
            cause = f"The causes {listed(causes)} overlap: together they exceed 'deaths'"
            findings.broken(
                self.block,
                self._excess([*map(self.of, causes)]),
                cause,
                "Combine only causes that share no deaths.",
            )
            if not self._warned:
                self._warned = True
                names = [name_of("deaths", name) for name in self.stored.schema.causes]
                everything = [np.nan_to_num(self.stored.take(self.block, name)) for name in names]
                cause = "Some of the frame's causes overlap: all together they exceed 'deaths'"
                remedy = "The result holds only if those that were combined share no deaths."
                findings.thin(self.block, self._excess(everything), cause, remedy)
        return total

    def _excess(self, parts: list[Floats]) -> Mask:
        modelled = self.block.take(self.stored.basis) == Basis.MODEL.value
        return self.computed & exceed(parts, self.deaths, modelled)


def note_thin_elimination(
    findings: Findings, block: Block, sample: Sample, result: Eliminated, label: str
) -> None:
    """Record where an eliminated table ran out of deaths."""
    nothing_left = np.isnan(result.table.ex[:, -1])
    if result.repooled.any():
        cause = (
            f"Without {shown(label)} the open interval has no deaths, so the top ages are pooled, starting"
        )
        findings.thin(
            block, result.repooled & ~nothing_left[:, None], cause, "Use a lower open_age= in table()."
        )
        cause = f"Without {shown(label)} nobody dies, so life expectancy is NaN"
        findings.thin(
            block, result.repooled[:, -1] & nothing_left, cause, "Combine populations, or use more years."
        )
    cause = f"The cohort's last deaths are all from {shown(label)}, and nobody is carried beyond them,"
    ends = (sample.qx == 1) & (result.kept == 0) & np.isfinite(block.n)
    findings.thin(block, ends, cause, "The gain is understated; merge the last ages with regroup().")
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
    findings.thin(block, named & matters[:, None], cause, remedy)
