"""The causes that a call names, and their deaths, checked."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from lifetab.core.arrays import Floats, Mask
from lifetab.core.causes import Eliminated
from lifetab.core.sampling import Sample
from lifetab.errors import LifeTableError, listed, shown
from lifetab.frame import columns
from lifetab.frame.findings import Findings
from lifetab.frame.keys import as_list
from lifetab.frame.populations import Block
from lifetab.frame.stored import Stored

Groups = dict[str, list[str]]  # the causes that go together under each label


def named_causes(present: Iterable[Hashable], causes: Any, required: bool = True) -> list[str]:
    """The causes that an argument names; all of the frame's for None."""
    known = columns.causes(present)
    if causes is None and required and not known:
        raise LifeTableError(
            "The frame has no causes. Give each a column 'deaths_<cause>', or see widen_causes()."
        )
    names = known if causes is None else [str(cause) for cause in as_list(causes)]
    if required and not names:
        raise LifeTableError(f"No cause is named. The frame's causes are {listed(known)}.")
    for name in names:
        if name not in known:
            if columns.CAUSE_PREFIX + name in present:
                columns.require_cause_name(name)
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
    """Refuse a label whose columns would be taken for a cause's, or would overwrite the user's own."""
    columns.require_cause_name(label)
    names = list(present)
    taken = [f"{prefix}_{label}" for prefix in ("deaths", "removed", "share", *columns.ELIMINATED)]
    ours = columns.of_label(names, label)
    for name in taken:
        if name in names and name not in ours:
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
            name = columns.CAUSE_PREFIX + cause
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
                self.block, self._excess(total), cause, "Combine only causes that share no deaths."
            )
            if not self._warned:
                self._warned = True
                names = [columns.CAUSE_PREFIX + name for name in columns.causes(self.stored.frame.columns)]
                everything = np.nansum([self.stored.take(self.block, name) for name in names], axis=0)
                cause = "Some of the frame's causes overlap: all together they exceed 'deaths'"
                remedy = "The result holds only if those that were combined share no deaths."
                findings.thin(self.block, self._excess(everything), cause, remedy)
        return total

    def _excess(self, total: Floats) -> Mask:
        return self.computed & (total > self.deaths * (1 + 1e-9))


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
