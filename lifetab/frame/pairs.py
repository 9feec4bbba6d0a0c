"""Pair each population with its reference, and say what the two have in common."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lifetab.core import Floats, Ints, Mask
from lifetab.errors import LifeTableError, listed, shown
from lifetab.frame import measures, nesting, windows, write
from lifetab.frame.draws import has_draws
from lifetab.frame.gate import Gate
from lifetab.frame.lookup import Lookup, find_partners
from lifetab.frame.partition import require_together
from lifetab.frame.populations import Block

PART, TOTAL = 1, -1  # what a population is beside its reference; 0 if the two are independent


class Pairs:
    """Each population with its reference: the one that has `key == reference` and the same other keys."""

    def __init__(self, gate: Gate, key: Hashable, reference: Any) -> None:
        require_together(key)
        self.gate, self.key, populations = gate, key, gate.populations
        keys = {own.name: own for own in populations.own_keys}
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
        """For each population, whether it is a part of its reference or their total; see `find_roles`."""
        self._note_overlaps()
        roles = find_roles(self.gate, self.key, self.lookup)
        self._note_near_totals(roles)
        return roles

    def _note_near_totals(self, roles: Ints) -> None:
        """What is nearly the sum of the others may be their total, or be so by chance."""
        gate, populations, partner = self.gate, self.populations, self.lookup.partner
        if "deaths" not in gate.schema or "population" not in gate.schema:
            return
        key = populations.own_key(self.key)
        sums = [populations.sums(gate.numbers(name)) for name in ("population", "deaths")]
        near = nesting.unlabelled_totals(key, partner, sums, populations.most_ages)
        doubtful = (near | near[partner]) & (roles == 0) & ~self.is_reference
        for block in populations.blocks() if doubtful.any() else ():
            name = shown(key.value(int(near.argmax())))
            cause = f"The errors take {name} for independent, though it is nearly the sum of the others,"
            gate.findings.warning(
                block, doubtful[block.ids], cause, "If it is their total, rename it 'total'."
            )

    def _note_overlaps(self) -> None:
        """Windows that have years in common share deaths, which the errors do not allow for."""
        key = self.populations.own_key(self.key)
        if (years := windows.years_of(self.gate, key)) is not None and not has_draws(self.populations):
            (first, last), partner = years, self.lookup.partner
            overlaps = (first <= last[partner]) & (last >= first[partner]) & ~self.is_reference
            for block in self.populations.blocks():
                cause = "The errors are too large, because the window overlaps the reference's,"
                remedy = "Compare windows that have no year in common."
                self.gate.findings.warning(block, overlaps[block.ids], cause, remedy)

    def shared_deaths(self, block: Block) -> Floats | None:
        """The correlation of the block's deaths with its references', row by row; None if they share none."""
        nested = self.roles[block.ids, None] != 0
        return nested * row_correlation(self.gate, self.lookup, block) if nested.any() else None

    def reference_block(self, block: Block) -> Block:
        """The block's references, which must have its ages."""
        findings, remedy = (
            self.gate.findings,
            "Give both the same age groups with regroup(), in childhood and at the open age too.",
        )
        findings.broken(
            block, ~self.lookup.has_the_same_ages(block), "The ages differ from the reference's", remedy
        )
        findings.raise_if_broken()
        return replace(block, rows=self.lookup.rows(block).ravel(), ids=self.lookup.partner[block.ids])

    def frame(self, made: Mapping[str, np.ndarray]) -> pd.DataFrame:
        """Computed columns as a new sorted frame, without the references' rows."""
        populations = self.populations
        rows = populations.sorted_rows
        rows = rows[np.repeat(~self.is_reference, np.diff(populations.bounds))]
        return windows.carried(self.gate.frame, write.by_age(populations, made, rows))


def find_roles(gate: Gate, key: Hashable, lookup: Lookup) -> Ints:
    """Each population's role. A total is labelled as one, or is the sum of the others across `key`."""
    populations, partner = gate.populations, lookup.partner
    values = populations.own_key(key)
    labelled = nesting.labelled_totals(values)
    members = np.bincount(partner, minlength=len(partner))[partner]
    names = [name for name in measures.COUNTS if name in gate.schema]
    if not (labelled.any() or (members.max() > 2 and len(names) > 1)):
        return np.zeros(len(partner), dtype=int)

    theirs = populations.collect(lambda block: {"row": lookup.rows(block)})["row"]
    matched, heads = theirs >= 0, populations.bounds[:-1]

    def throughout(rows: Mask) -> Mask:
        return np.logical_and.reduceat(rows[populations.sorted_rows], heads)

    summed, larger, smaller = (members > 2) & (len(names) > 1), np.ones_like(labelled), np.ones_like(labelled)
    for counts in (np.nan_to_num(gate.numbers(name)) for name in names):
        family = np.bincount(theirs[matched], counts[matched], minlength=len(counts))[theirs]
        leeway = 1e-7 * family + nesting.ROUNDING * members.max() * (counts % 1 > 0).any()
        summed &= throughout(matched & (np.abs(family - 2 * counts) <= leeway)) & ~throughout(counts == 0)
        total = populations.sums(counts)
        larger, smaller = larger & (total >= total[partner]), smaller & (total <= total[partner])
    if len(names) > 1 and (
        not matched.all()
        or len(populations.patterns) > 1
        or any(np.isnan(gate.numbers(name)).any() for name in names)
    ):
        # Where age groups differ or a count is suppressed, the sums over all ages show the total.
        sums = [populations.sums(gate.numbers(name)) for name in names]
        summed |= nesting.summed_totals(partner, sums, populations.most_ages)
        larger, smaller = larger | summed, smaller | summed[partner]
    is_total, is_reference = labelled | summed, partner == np.arange(len(partner))
    return np.select([is_reference, is_total[partner] & smaller, is_total & larger], [0, PART, TOTAL], 0)


def row_correlation(gate: Gate, lookup: Lookup, block: Block, name: str = "deaths") -> Floats:
    """The correlation, row by row, between a part's deaths and its total's."""
    own, other = gate.take(block, name), lookup.take(gate.numbers(name), block)
    most = np.maximum(own, other)
    return np.where(most == 0, 0.0, np.sqrt(np.minimum(own, other) / most))
