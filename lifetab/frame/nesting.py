"""Populations that are compared with a total of which they are a part, and so share their deaths with it."""

from collections.abc import Hashable

import numpy as np

from lifetab.core import noise
from lifetab.core.arrays import Floats, Ints, Mask
from lifetab.core.contrasts import Estimate
from lifetab.core.kernel import Basis
from lifetab.core.sampling import Sample
from lifetab.frame import measures, sex
from lifetab.frame.gate import Gate
from lifetab.frame.lookup import Lookup
from lifetab.frame.measures import name_of
from lifetab.frame.populations import Block
from lifetab.frame.schema import Meaning

PART, TOTAL = 1, -1  # what a population is beside its reference; 0 if the two are independent
_ROUNDING = 0.015  # counts given to two decimals add up to their total within this, for each part


def find_roles(gate: Gate, key: Hashable, lookup: Lookup) -> Ints:
    """Each population's role. A total is labelled as one, or is the sum of the others across `key`."""
    populations, partner = gate.populations, lookup.partner
    values = next(own for own in populations.keys if own.name == key).at(populations.first_rows)
    labelled = np.array([*(sex.is_total(key, value) for value in values.values), False])[values.codes]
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
        leeway = 1e-7 * family + _ROUNDING * members.max() * (counts % 1 > 0).any()
        summed &= throughout(matched & (np.abs(family - 2 * counts) <= leeway)) & ~throughout(counts == 0)
        total = np.add.reduceat(counts[populations.sorted_rows], heads)
        larger, smaller = larger & (total >= total[partner]), smaller & (total <= total[partner])
    is_total, is_reference = labelled | summed, partner == np.arange(len(partner))
    return np.select([is_reference, is_total[partner] & smaller, is_total & larger], [0, PART, TOTAL], 0)


def row_correlation(gate: Gate, lookup: Lookup, block: Block, name: str = "deaths") -> Floats:
    """The correlation, row by row, between a part's deaths and its total's."""
    own, other = gate.take(block, name), lookup.take(gate.numbers(name), block)
    most = np.maximum(own, other)
    return np.where(most == 0, 0.0, np.sqrt(np.minimum(own, other) / most))


def correlation(
    gate: Gate, lookup: Lookup, block: Block, meaning: Meaning | None, own: Estimate, other: Estimate
) -> Floats | None:
    """The correlation between a part's estimates and its total's; None for a measure that has no formula."""
    if meaning is None or meaning.without or "deaths" not in gate.schema:
        return None
    kind, deaths = meaning.measure.name, name_of("deaths", meaning.cause)
    if kind in ("smr", "isr", "cdr"):  # each is a count of deaths over a constant
        counts = [np.where(one.value == 0, 0.0, (one.value / one.se) ** 2) for one in (own, other)]
        return np.nan_to_num(np.sqrt(np.minimum(*counts) / np.maximum(*counts)))
    if gate.is_summary or deaths not in gate.schema:
        return None
    rows = row_correlation(gate, lookup, block, deaths)
    if kind in ("mx", "qx"):
        return rows

    def both(name: str) -> tuple[Floats, Floats]:
        return gate.take(block, name), lookup.take(gate.numbers(name), block)

    if kind == "asr" and {"weight", "population"} <= set(gate.schema.columns):
        first, second = (
            np.where(weight * count == 0, 0.0, weight / people * np.sqrt(count))
            for weight, count, people in zip(both("weight"), both(deaths), both("population"), strict=True)
        )
        sums = [
            (a * b).sum(axis=1, keepdims=True)
            for a, b in ((first * rows, second), (first, first), (second, second))
        ]
        return np.where(sums[1] * sums[2] == 0, 0.0, sums[0] / np.sqrt(sums[1] * sums[2]))
    if kind in ("lx", "ex") and gate.is_table:
        basis = np.full(block.shape, Basis.OBSERVED.value)  # a model's rates follow their deaths too
        tables = [
            Sample(block.age, block.n, mx, ax, qx, lx, ex, basis, np.where(count > 0, count, np.inf)).noisy
            for mx, ax, qx, lx, ex, count in zip(
                *map(both, ("mx", "ax", "qx", "lx", "ex", "deaths")), strict=True
            )
        ]
        return noise.correlation(kind, tables[0], tables[1], rows)
    return None
