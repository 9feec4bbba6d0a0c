"""The causes that a call names, their deaths, and the columns that a new elimination outdates."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lifetab.core import Basis, Floats, Mask, Sample
from lifetab.core.rounding import exceed
from lifetab.errors import LifeTableError, listed, shown
from lifetab.frame import Block, Schema, TableGate, as_list, name_of
from lifetab.frame.measures import CROSSON
from lifetab.frame.schema import require_cause_name
from lifetab.frame.table_gate import require_last_rows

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

    def __init__(self, stored: TableGate, block: Block) -> None:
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
            remedy = "Combine only causes that share no deaths."
            findings.broken(self.block, self._excess([*map(self.of, causes)]), cause, remedy)
            self.note_overlap()
        return total

    def note_overlap(self) -> None:
        """Record, once, that the frame's causes cannot all be free of overlap."""
        if not self._warned:
            self._warned = True
            names = [name_of("deaths", name) for name in self.stored.schema.causes]
            everything = [np.nan_to_num(self.stored.take(self.block, name)) for name in names]
            cause = "Some of the frame's causes overlap: all together they exceed 'deaths'"
            remedy = "The result holds only if those that were combined share no deaths."
            self.stored.findings.warning(self.block, self._excess(everything), cause, remedy)

    def _excess(self, parts: list[Floats]) -> Mask:
        modelled = self.block.take(self.stored.basis) == Basis.MODEL.value
        return self.computed & exceed(parts, self.deaths, modelled)


def outdated_by(frame: pd.DataFrame, made: dict[str, np.ndarray], eliminating: bool) -> set[str]:
    """The columns that `made` outdates: those of a label that now means other deaths, and old components."""
    stale: set[str] = set()
    schema = Schema.of(frame.columns)
    for label in schema.labels:
        if (name := name_of("removed", without=label)) in made:
            same = np.allclose(
                frame[name].to_numpy(dtype=float), made[name], rtol=1e-12, atol=0, equal_nan=True
            )
            components = (
                {name_of(part, without=label) for part in (*CROSSON, "crosson_age")} if eliminating else ()
            )
            stale |= {column for column in schema.of_label(label) if not same or column in components}
    return stale


def whole_sample(stored: TableGate, block: Block, method: str) -> Sample:
    """The block's tables with their counts, which must cover all ages and have deaths to share out."""
    sample = stored.sample(block)
    stored.require_first_rows(block, sample.lx, method)
    require_last_rows(stored.findings, block, sample.qx, sample.ex, method)
    cause = "The cause columns are NaN from where a positive rate has no deaths to share out,"
    borrowed = sample.borrowing & (sample.deaths > 0).any(axis=1, keepdims=True)
    unshared = ~(sample.count > 0) & (sample.mx > 0) & ~borrowed
    remedy = "Supply 'deaths' at every age, or combine populations."
    stored.findings.warning(
        block,
        unshared,
        cause,
        "Nothing tells the causes beyond a study's end." if sample.followed_up else remedy,
    )
    return sample
