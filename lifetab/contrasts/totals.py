"""How estimates correlate between a population and a total of which it is a part."""

import numpy as np

from lifetab.contrasts.formulas.differences import Estimate
from lifetab.core import Basis, Columns, Floats, Sample, delta_method
from lifetab.core.tail import pooled_total
from lifetab.frame import Block, Gate, Lookup, name_of
from lifetab.frame.pairs import row_correlation
from lifetab.frame.schema import Meaning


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
        return rows if gate.basis is None else _with_pooled_rows(gate, lookup, block, deaths, rows)

    def both(name: str) -> tuple[Floats, Floats]:
        return gate.take(block, name), lookup.take(gate.numbers(name), block)

    if kind == "asr" and {"weight", "population"} <= set(gate.schema.columns):
        first, second = (
            np.where(weight * count == 0, 0.0, weight / people * np.sqrt(count))
            for weight, count, people in zip(both("weight"), both(deaths), both("population"), strict=True)
        )
        pairs = (first * rows, second), (first, first), (second, second)
        sums = [(a * b).sum(axis=1, keepdims=True) for a, b in pairs]
        return np.where(sums[1] * sums[2] == 0, 0.0, sums[0] / np.sqrt(sums[1] * sums[2]))
    if kind in ("lx", "ex") and gate.is_table:
        basis = np.full(block.shape, Basis.OBSERVED.value)  # a model's rates follow their deaths too
        tables = [
            Sample(block.age, block.n, mx, ax, qx, lx, ex, basis, np.where(dead > 0, dead, np.inf))
            for mx, ax, qx, lx, ex, dead in zip(*map(both, (*Columns._fields, "deaths")), strict=True)
        ]
        return delta_method.correlation(kind, tables[0].with_variance, tables[1].with_variance, rows)
    return None


def _with_pooled_rows(gate: Gate, lookup: Lookup, block: Block, deaths: str, rows: Floats) -> Floats:
    """The correlation of the rows' rates, where a pooled rate rests on the deaths of several ages."""
    assert gate.basis is not None
    pooled = [
        codes == Basis.POOLED.value for codes in (block.take(gate.basis), lookup.take(gate.basis, block))
    ]
    counts = gate.take(block, deaths), lookup.take(gate.numbers(deaths), block)
    shared = pooled_total(np.minimum(*counts), pooled[0] & pooled[1])
    sizes = pooled_total(counts[0], pooled[0]) * pooled_total(counts[1], pooled[1])
    return np.where(pooled[0] | pooled[1], np.where(sizes == 0, 0.0, shared / np.sqrt(sizes)), rows)
