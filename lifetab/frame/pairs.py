"""Pair each population with its reference, and say what the two have in common."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lifetab.core.arrays import Floats, Ints, Mask
from lifetab.errors import LifeTableError, listed, shown
from lifetab.frame import nesting, write
from lifetab.frame.gate import Gate
from lifetab.frame.lookup import Lookup, find_partners
from lifetab.frame.partition import require_together
from lifetab.frame.populations import Block


class Pairs:
    """Each population with its reference: the one that has `key == reference` and the same other keys."""

    def __init__(self, gate: Gate, key: Hashable, reference: Any) -> None:
        require_together(key)
        self.gate, self.key, populations = gate, key, gate.populations
        keys = {k.name: k.at(populations.first_rows) for k in populations.keys}
        varying = keys.pop(key)
        if not pd.api.types.is_hashable(reference):
            raise LifeTableError(f"The reference is one value of {shown(key)}, not {reference!r}.")
        code = -1 if pd.isna(reference) is True else varying.values.astype(object).get_indexer([reference])[0]
        self.is_reference: Mask = (varying.codes == code) & (code >= 0 or pd.isna(reference) is True)
        if not self.is_reference.any():
            present = varying.values[np.unique(varying.codes[varying.codes >= 0])]
            raise LifeTableError(f"No population has {key}={shown(reference)}. There are {listed(present)}.")
        if self.is_reference.all():
            raise LifeTableError(
                f"Every population has {key}={shown(reference)}, so there is nothing to compare."
            )
        references = np.flatnonzero(self.is_reference)
        others = list(keys.values())
        partner = find_partners(others, [k.at(references) for k in others], len(populations))
        if (partner < 0).any():
            raise LifeTableError(
                f"{populations.describe(int(partner.argmin()))} has no partner "
                f"with {key}={shown(reference)}. Add one, or leave the population out."
            )
        self.populations, self.lookup = populations, Lookup(populations, references[partner])

    @cached_property
    def roles(self) -> Ints:
        """For each population, whether it is a part of its reference or their total; see `nesting`."""
        return nesting.find_roles(self.gate, self.key, self.lookup)

    def shared_deaths(self, block: Block) -> Floats | None:
        """The correlation of the block's deaths with its references', row by row; None if they share none."""
        nested = self.roles[block.ids, None] != 0
        return nested * nesting.row_correlation(self.gate, self.lookup, block) if nested.any() else None

    def has_the_same_ages(self, block: Block) -> Mask:
        """Which of the block's references have its ages."""
        same = np.all(self.lookup.take(self._widths, block) == block.n, axis=1)
        return same & (np.diff(self.populations.bounds)[self.lookup.partner[block.ids]] == len(block.n))

    def reference_block(self, block: Block) -> Block:
        """The block's references, which must have its ages."""
        findings, remedy = self.gate.findings, "Give both the same ages with regroup() or open_age=."
        findings.broken(block, ~self.has_the_same_ages(block), "The ages differ from the reference's", remedy)
        findings.raise_if_broken()
        return replace(block, rows=self.lookup.rows(block).ravel(), ids=self.lookup.partner[block.ids])

    @cached_property
    def _widths(self) -> Floats:
        return self.populations.collect(lambda block: {"n": block.n})["n"]

    def frame(self, made: Mapping[str, np.ndarray]) -> pd.DataFrame:
        """Computed columns as a new sorted frame, without the references' rows."""
        populations = self.populations
        rows = populations.sorted_rows
        rows = rows[np.repeat(~self.is_reference, np.diff(populations.bounds))]
        return write.new_frame({name: values[rows] for name, values in made.items()}, populations.index(rows))
