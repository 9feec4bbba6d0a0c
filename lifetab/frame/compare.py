"""Set each population against a reference population."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lifetab.core import contrasts
from lifetab.core.arrays import Floats, Mask
from lifetab.core.contrasts import Estimate
from lifetab.errors import LifeTableError, listed, shown
from lifetab.frame import columns, write
from lifetab.frame.findings import Findings
from lifetab.frame.lookup import Lookup, find_partners
from lifetab.frame.partition import require_together
from lifetab.frame.populations import Block, Populations


class Pairs:
    """Each population with its reference: the one that has `key == reference` and the same other keys."""

    def __init__(self, populations: Populations, key: Hashable, reference: Any) -> None:
        require_together(key)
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

    def reference_block(self, findings: Findings, block: Block) -> Block:
        """The block's references, which must have its ages."""
        unlike = (self.lookup.take(self._widths, block) != block.n).any(axis=1)
        unlike |= np.diff(self.populations.bounds)[self.lookup.partner[block.ids]] != len(block.n)
        remedy = "Give both the same ages with regroup() or open_age=."
        findings.broken(block, unlike, "The ages differ from the reference's", remedy)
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


def compare(
    findings: Findings, pairs: Pairs, names: Sequence[str], numbers: Mapping[str, Floats], level: float
) -> pd.DataFrame:
    """Differences, ratios and tests for `names`. `numbers` holds each with its `_se` and `_upper`."""
    populations, lookup = pairs.populations, pairs.lookup
    shape = populations.collect(lambda block: {"n": block.n, "first": block.age[:1]})

    def compute(block: Block) -> dict[str, np.ndarray]:
        result = {}
        if block.fault:
            findings.broken_ages(block, np.any(~np.isnan(block.take(numbers[names[0]])), axis=1))
        for name in names:
            parts = [numbers[part] for part in (name, f"{name}_se", f"{name}_upper")]
            own = Estimate(*(block.take(part) for part in parts))
            other = Estimate(*(lookup.take(part, block) for part in parts))
            unlike = lookup.rows(block) < 0
            if columns.is_per_population(name):
                rows = populations.first_rows[lookup.partner[block.ids], None]
                own = Estimate(*(part[:, :1] for part in own))
                other, unlike = Estimate(*(part[rows] for part in parts)), np.zeros_like(unlike)
            if columns.is_per_interval(name):
                unlike |= lookup.take(shape["n"], block) != block.n
            if columns.is_from_radix(name):
                _require_same_start(findings, block, lookup, shape["first"], numbers["lx"], name)
            cause = "The comparison is NaN where the reference has no such age interval"
            findings.thin(block, unlike, cause, "Give both the same ages with regroup() or open_age=.")
            for part, values in _contrast(own, other, name, level).items():
                result[f"{name}_{part}"] = np.where(unlike, np.nan, values)
        return result

    return pairs.frame(populations.collect(compute))


def _contrast(own: Estimate, other: Estimate, name: str, level: float) -> dict[str, Floats]:
    gap, is_rate = own.value - other.value, columns.is_rate(name)
    interval = (contrasts.rate_difference if is_rate else contrasts.difference)(own, other, level)
    if name.startswith(("qx", "risk")):
        interval = interval._replace(
            lower=np.maximum(interval.lower, -1), upper=np.minimum(interval.upper, 1)
        )
    result = {"diff": gap, **dict(zip(columns.limits_of("diff"), interval, strict=True))}
    if is_rate:
        result["ratio"] = own.value / other.value
        result |= zip(columns.limits_of("ratio"), contrasts.rate_ratio(own, other, level), strict=True)
    result["z"], result["p"] = contrasts.z_test(gap, interval.se)
    if is_rate:
        result["p"] = contrasts.rate_test(own, other, level)
    return result


def _require_same_start(
    findings: Findings, block: Block, lookup: Lookup, first_age: Floats, lx: Floats, name: str
) -> None:
    own, other = block.take(lx)[:, 0], lookup.take(lx, block)[:, 0]
    differs = (lookup.take(first_age, block)[:, 0] != block.age[0]) | (np.abs(own - other) > 0)
    cause = f"{shown(name)} counts from another age or radix than the reference's"
    findings.broken(block, differs, cause, "Build both tables from the same first age, with the same radix=.")
